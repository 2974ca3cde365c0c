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
    return result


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
