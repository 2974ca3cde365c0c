"""Basel IRB capital of each line, from its projection under the baseline."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.parallel import spread
from lossbook.portfolio.capital import basel_correlation, irb_capital, pd_floor
from lossbook.projections.commitments import DRAWINGS
from lossbook.projections.projection import Forecaster, Segment, in_blocks

# Basel's, in euros.
SME_SALES_LIMIT = 50e6


def line_capital(segment: Segment, sme_sales_limit: float = SME_SALES_LIMIT) -> pl.DataFrame:
    """Each line's long-run PD, downturn LGD, EAD, maturity, correlation and capital.

    Every line must have its `exposure_class`. The PDs are next year's, scaled so that the book's
    default rate is its mean over past years. What comes of today's arrears, or of failing to
    repay at maturity, is not scaled. A line in default has a PD of 1, and holds capital for the
    downturn's addition to its LGD. The LGD is the economic one where the book gives that, and the
    EAD counts the line's `drawings`.
    """
    of_block = partial(_capital, sme_sales_limit, segment.forecaster)
    return pl.concat(spread(of_block, in_blocks(segment.lines)))


def _capital(sme_sales_limit: float, forecaster: Forecaster, lines: pl.DataFrame) -> pl.DataFrame:
    drawn = lines.with_columns(pl.col("exposure") + DRAWINGS)
    year, is_in_default = forecaster.first_year(drawn), lines["is_in_default"].to_numpy()
    pd, usual, ead = year.within(slice(4))
    at_once = np.where(lines["is_past_due"], pd, np.minimum(year.pd_at_maturity, pd))
    yearly = (pd - at_once) * 12 / column(lines, "months_left").clip(1, 12)
    pd = (at_once + yearly * forecaster.long_run_scales(lines)).clip(max=0.999)
    raised = forecaster.downturn_lgd(usual)
    lgd, ead = usual if raised is None else raised, np.maximum(ead, column(drawn, "exposure"))
    if year.economic_lgd is not None:
        interest = replace(year, lgd=year.economic_lgd).within(slice(4))[1] - usual
        lgd, usual = ((each + interest).clip(0, 1) for each in (lgd, usual))
    maturity = column(lines, "maturity_years").clip(1, 5)
    sales = 50 * column(lines, "annual_sales") / sme_sales_limit
    share = np.zeros(lines.height)
    for name in lines["exposure_class"].unique():
        own = (lines["exposure_class"] == name).to_numpy()
        pd[own] = pd[own].clip(min=pd_floor(name))
        share[own] = irb_capital(pd[own], lgd[own], maturity[own], name, sales[own])
    pd, share = np.where(is_in_default, 1.0, pd), np.where(is_in_default, lgd - usual, share)
    return lines.select(
        "exposure_class",
        long_run_pd=pd,
        downturn_lgd=lgd,
        regulatory_ead=ead,
        maturity_years=maturity,
        basel_correlation=line_correlations(lines, pd, sme_sales_limit),
        capital=share * ead,
        risk_weighted_assets=12.5 * share * ead,
    )


def line_correlations(
    lines: pl.DataFrame, pd: Floats, sme_sales_limit: float = SME_SALES_LIMIT
) -> Floats:
    """Basel's asset correlation of each line, by its own `exposure_class` and `annual_sales`."""
    found, sales = np.zeros(lines.height), 50 * column(lines, "annual_sales") / sme_sales_limit
    for name in lines["exposure_class"].unique():
        own = (lines["exposure_class"] == name).to_numpy()
        found[own] = basel_correlation(pd[own], name, sales[own])
    return found
