"""Each past year's losses, against the distribution that was forecast as the year began."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import partial

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.errors import TooFewEventsError
from lossbook.parallel import spread
from lossbook.portfolio import Dependence, LossDistribution, Pool, RandomLgd, simulate_pool
from lossbook.portfolio.choices import Choices
from lossbook.portfolio.correlation import Prior, estimate_correlations
from lossbook.portfolio.coverage import coverage_test
from lossbook.portfolio.pool import label_codes

QUANTILES = {"p01": 0.01, "p05": 0.05, "p50": 0.5, "p95": 0.95, "p99": 0.99}


def backtest(
    history: pl.DataFrame,
    paths: int,
    seed: int,
    choices: Choices,
    priors: Mapping[int, Prior] | None = None,
) -> pl.DataFrame:
    """One row for each year, `dependence` and `outcome`.

    `history` has a row for each line and `year`: its `sector` and `region`, the `pd, lgd, ead,
    lgd_concentration` that were forecast, and `is_default, actual_loss`. A year's correlations come
    from the years before it and from its `priors`, or else from Basel. A charge-off of unknown
    amount counts at its predicted amount. A year in which most do, or which has no forecast of the
    exposures, is tested by count alone.
    """
    years = history["year"].unique().sort()
    history = history.with_columns(
        **{name: label_codes(name, history[name], history.height) for name in ("sector", "region")}
    )
    by_year = spread(partial(_test_year, history, paths, seed, choices, priors or {}), years)
    return pl.DataFrame([row for rows in by_year for row in rows], infer_schema_length=None)


def _test_year(
    history: pl.DataFrame,
    paths: int,
    seed: int,
    choices: Choices,
    priors: Mapping[int, Prior],
    year: int,
) -> list[dict[str, object]]:
    rows, past = history.filter(year=year), history.filter(pl.col("year") < year)
    try:
        own = estimate_correlations(past)
    except TooFewEventsError:
        own = None
    prior = priors.get(year)
    estimated = prior.dependence(own) if prior else own.dependence() if own else None
    choices = choices.given(prior)
    source, correlated = choices.dependence(estimated, column(rows, "pd"), own is None)
    results, draws = [], None
    for outcome, pool, lgd, actual in _outcomes(rows, past, choices):
        for name, dependence in (("independent", Dependence()), ("correlated", correlated)):
            tied = lgd if dependence.total or lgd is None else RandomLgd(lgd.quantiles)
            distribution = simulate_pool(pool, dependence, paths, seed, lgd=tied, draws=draws)
            draws = distribution.draws
            results.append(
                {
                    "calendar_year": year,
                    "outcome": outcome,
                    "dependence": name,
                    "correlation": dependence.correlation,
                    "correlation_source": source if name == "correlated" else None,
                    "loans": rows.height,
                    "unknown_amounts": rows["actual_loss"].null_count(),
                    "is_lgd_assumed": rows["lgd_concentration"].has_nulls(),
                    **_placed(actual, distribution),
                }
            )
    return results


def _outcomes(
    rows: pl.DataFrame, past: pl.DataFrame, choices: Choices
) -> Iterator[tuple[str, Pool, RandomLgd | None, float]]:
    sector, region = rows["sector"], rows["region"]
    pool = Pool.one_period(rows["pd"], 1, 1, sector=sector, region=region)
    yield "count", pool, None, float(rows["is_default"].sum())
    is_known = 2 * rows["actual_loss"].null_count() <= int(rows["is_default"].sum())
    if is_known and not rows["ead"].has_nulls():
        fitted = rows["lgd_concentration"].drop_nulls().to_numpy()
        pool = Pool.one_period(rows["pd"], rows["lgd"], rows["ead"], sector=sector, region=region)
        actual = rows["actual_loss"].fill_null(rows["lgd"] * rows["ead"]).to_numpy().sum()
        yield (
            "amount",
            pool,
            choices.lgd_draws(float(np.median(fitted)), past) if len(fitted) else None,
            float(actual),
        )


def _placed(actual: float, distribution: LossDistribution) -> dict[str, object]:
    losses = distribution.losses
    quantiles = {name: distribution.var(level).value for name, level in QUANTILES.items()}
    return {
        "actual": actual,
        "predicted": distribution.expected_loss,
        **quantiles,
        "actual_percentile": float(np.mean(losses < actual) + np.mean(losses == actual) / 2),
        "is_exceeded": actual > quantiles["p99"],
    }


def coverage(results: pl.DataFrame) -> pl.DataFrame:
    """For each `outcome` and `dependence` of a backtest, the test of its 99% VaR, and its width."""
    rows = [
        {
            "outcome": outcome,
            "dependence": dependence,
            **asdict(coverage_test(years.height, int(years["is_exceeded"].sum()), 0.99)),
            "years_inside": int(years["actual"].is_between(years["p05"], years["p95"]).sum()),
            "var_over_expected": float(np.median(years["p99"] / years["predicted"])),
        }
        for (outcome, dependence), years in results.group_by(
            "outcome", "dependence", maintain_order=True
        )
    ]
    return pl.DataFrame(rows)
