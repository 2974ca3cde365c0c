"""PD, LGD, exposure and expected loss of the live loans, year by year to maturity."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.pd import marginal_default_probabilities
from lossbook.term_loans.book import LoanBook, with_period_terms, with_scheduled_balance
from lossbook.term_loans.fitting import LoanModels

# Column suffix and length of each horizon; None runs to maturity.
HORIZON_YEARS = {"1y": 1, "5y": 5, "lifetime": None}


def forecast(book: LoanBook, models: LoanModels) -> pl.DataFrame:
    """One row a live loan with months left to run, under the baseline economy.

    `exposure` is the scheduled balance at the as-of date. For each horizon, `ead` is averaged
    over the time of default and `lgd` over the money at default, so that `expected_loss` is
    exactly pd · lgd · ead. Losses are not discounted.
    """
    live = book.start_rows().filter("is_live")
    years = int(np.ceil(column(live, "months_remaining").max(initial=0) / 12))
    default, prepayment, lgd, ead = np.zeros((4, years, live.height))
    for year in range(years):
        is_running = column(live, "months_remaining") > 12 * year
        periods = _periods_ahead(models.economy.project(live.filter(is_running), year), year)
        default[year, is_running] = models.default.predict(periods)
        if models.prepayment is not None:
            prepayment[year, is_running] = models.prepayment.predict(periods)
        lgd[year, is_running] = models.lgd.predict(periods)
        ead[year, is_running] = models.lgd.exposure_at_default(periods)

    live_share = None if models.live_share is None else models.live_share.predict(live)
    marginal = marginal_default_probabilities(default, prepayment, live_share)
    result = with_scheduled_balance(live, pl.col("months_on_book")).select(
        "loan_id", "vintage", exposure="scheduled_balance"
    )
    for suffix, length in HORIZON_YEARS.items():
        pd = marginal[:length].sum(axis=0).clip(max=1.0)
        at_default = (marginal * ead)[:length].sum(axis=0)
        loss = (marginal * ead * lgd)[:length].sum(axis=0)
        result = result.with_columns(
            pl.Series(f"pd_{suffix}", pd),
            pl.Series(f"lgd_{suffix}", _ratio(loss, at_default)),
            pl.Series(f"ead_{suffix}", _ratio(at_default, pd)),
            pl.Series(f"expected_loss_{suffix}", loss),
        )
    for suffix in ("1y", "lifetime"):
        usual = column(result, f"lgd_{suffix}")
        raised = models.downturn.apply(usual) if models.downturn else np.full_like(usual, np.nan)
        result = result.with_columns(pl.Series(f"downturn_lgd_{suffix}", raised).fill_nan(None))
    return result


def risk_drivers(book: LoanBook, models: LoanModels, count: int = 3) -> pl.DataFrame:
    """`loan_id, rank, feature, log_odds`: what most raises each live loan's hazard next year.

    `log_odds` is the feature's effect over its mean effect on the book that the models were
    fitted to. Features that lower the risk are not listed.
    """
    live = _periods_ahead(book.start_rows().filter("is_live"), 0)
    effects = {"loan_id": pl.String, "feature": pl.String, "log_odds": pl.Float64}
    parts = [pl.DataFrame(schema=effects)]
    for effect in models.default.contributions(live) if live.height else ():
        above = effect - models.mean_effects[effect.name]
        parts.append(live.select("loan_id", feature=pl.lit(effect.name), log_odds=above))
    return (
        pl.concat(parts)
        .filter(pl.col("log_odds") > 1e-9)
        .sort("loan_id", "log_odds", "feature", descending=[False, True, False])
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("loan_id"))
        .filter(pl.col("rank") <= count)
    )


def _periods_ahead(loans: pl.DataFrame, year: int) -> pl.DataFrame:
    periods = loans.with_columns(
        months_on_book=pl.col("months_on_book") + 12 * year,
        months_observed=(pl.col("months_remaining") - 12 * year).clip(upper_bound=12),
    )
    middle = pl.col("months_on_book") + (pl.col("months_observed") - 1) / 2
    return with_scheduled_balance(with_period_terms(periods), middle)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.asarray(
        np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
    )
