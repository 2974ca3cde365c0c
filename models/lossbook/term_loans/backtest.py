"""Each past year's losses, against the distribution that was forecast as the year began."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.errors import TooFewEventsError
from lossbook.parallel import spread
from lossbook.portfolio import Dependence, LossDistribution, Pool, RandomLgd, simulate_pool
from lossbook.portfolio.choices import Choices
from lossbook.portfolio.correlation import estimate_correlations
from lossbook.term_loans.book import LoanBook, has_known_loss
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.projection import with_mid_period_balance
from lossbook.validation.coverage import coverage_test

QUANTILES = {"p01": 0.01, "p05": 0.05, "p50": 0.5, "p95": 0.95, "p99": 0.99}


def past_forecasts(book: LoanBook, default: Contest, loss: Contest) -> Iterator[pl.DataFrame]:
    """The loans at risk at each cut, with what its champions expected of the next year.

    Where no LGD could be fitted, a default loses its whole balance and `lgd_concentration` is
    null. `actual_loss` is null where a charge-off's amount is unknown.
    """
    losses = book.loss_rows()
    amounts = losses.filter(has_known_loss(losses, book.assumptions)).select(
        "loan_id", "charge_off_amount"
    )
    for window in default.windows:
        cut, name = window.cut, default.champion(window.cut)
        if (name, cut) not in default.test.fits:
            continue
        rows = default.test.predictions(name, cut).filter(
            pl.col("period_start").dt.year() == cut + 1, pl.col("vintage") <= cut
        )
        forecast = rows.join(amounts, "loan_id", "left", maintain_order="left").select(
            "loan_id",
            "is_default",
            calendar_year=pl.lit(cut + 1),
            pd="predicted",
            actual_loss=pl.when("is_default").then("charge_off_amount").otherwise(0.0),
        )
        fit = loss.test.fits.get((loss.champion(cut), cut))
        rows = with_mid_period_balance(book.with_true_terms(rows))
        yield forecast.with_columns(
            lgd=fit.predict(rows) if fit else 1.0,
            ead=fit.exposure_at_default(rows) if fit else rows["scheduled_balance"],
            lgd_concentration=pl.lit(fit and fit.distribution.concentration, pl.Float64),
        )


def backtest(history: pl.DataFrame, paths: int, seed: int, choices: Choices) -> pl.DataFrame:
    """One row for each year, `dependence` and `outcome`, from rows of `past_forecasts`.

    `history` names the year `year`, and has a `sector` and a `region`. A year's correlations come
    from the years before it, or from Basel where those are too few. A charge-off of unknown
    amount counts at its predicted amount, and a year in which most do is tested by count alone.
    """
    years = history["year"].unique().sort()
    by_year = spread(partial(_test_year, history, paths, seed, choices), years)
    return pl.DataFrame([row for rows in by_year for row in rows], infer_schema_length=None)


def _test_year(
    history: pl.DataFrame, paths: int, seed: int, choices: Choices, year: int
) -> list[dict[str, object]]:
    rows, past = history.filter(year=year), history.filter(pl.col("year") < year)
    try:
        estimated = estimate_correlations(past).dependence()
    except TooFewEventsError:
        estimated = None
    source, correlated = choices.dependence(estimated, column(rows, "pd"))
    results = []
    for outcome, pool, lgd, actual in _outcomes(rows, past, choices):
        for name, dependence in (("independent", Dependence()), ("correlated", correlated)):
            tied = lgd if dependence.total or lgd is None else RandomLgd(lgd.quantiles)
            distribution = simulate_pool(pool, dependence, paths, seed, lgd=tied)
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
    if 2 * rows["actual_loss"].null_count() <= int(rows["is_default"].sum()):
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
