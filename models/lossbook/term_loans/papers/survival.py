"""Bykov et al.'s Cox regression (3.2): macro covariates alone, on every loan-month."""

import numpy as np
import polars as pl

from lossbook.estimators import Features
from lossbook.pd import Cox, CoxFit

COX_COVARIATES = (
    "unemployment_pct",
    "house_price_growth_pct",
    "house_price_since_approval_pct",
    "industry_gdp_growth_pct",
    "sp500_return_pct",
    "consumer_confidence",
    "fed_funds_pct",
    "baa_spread_pct",
)


def fit_cox(months: pl.DataFrame, extra_series: tuple[str, ...] = ()) -> CoxFit:
    """Time is months on book. A loan whose early months are absent enters late."""
    spans = months.with_columns(start="months_on_book", stop=pl.col("months_on_book") + 1)
    return Cox(Features((*COX_COVARIATES, *extra_series))).fit(spans)


def survival_curves(fit: CoxFit, months: pl.DataFrame) -> list[pl.DataFrame]:
    """For each covariate, `feature, percentile, value, time, survival` at three of its values.

    They end where few loans are left: past maturity, those are only the ones yet to be charged off.
    """
    at_risk = np.bincount(months["months_on_book"].to_numpy())
    last = np.flatnonzero(at_risk >= 0.01 * at_risk.max())[-1] + 1
    percentiles = [10, 50, 90]
    curves = []
    for term in fit.design.numeric:
        values = np.percentile(months[term.name].drop_nulls().to_numpy(), percentiles).tolist()
        curves.append(
            fit.survival_curves(term.name, values).with_columns(
                feature=pl.lit(term.name), percentile=np.repeat(percentiles, len(fit.times))
            )
        )
    return [curve.filter(pl.col("time") <= last) for curve in curves]
