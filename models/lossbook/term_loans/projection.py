"""The live loans' PD, LGD and exposure in each year ahead, under one outlook."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.pd import marginal_default_probabilities
from lossbook.scenarios import EconomyPath, Outlook
from lossbook.term_loans.book import with_period_terms, with_scheduled_balance
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.same_year import same_year_score, shifted

BASELINE = Outlook()
_BLOCK_LOANS = 100_000


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays are years by `loans`.

    `pd` is the chance, seen from the as-of date, of default in the year, and `survival` that of
    neither default nor prepayment by its end. `months` is the part of it before maturity.
    """

    loans: pl.DataFrame
    economy: EconomyPath
    pd: Floats
    lgd: Floats
    ead: Floats
    survival: Floats
    months: Floats

    @property
    def expected_losses(self) -> Floats:
        return self.pd * self.lgd * self.ead

    def balance(self, months_ahead: int = 0) -> Floats:
        """Each loan's scheduled balance, that long after the as-of date."""
        loans = with_scheduled_balance(self.loans, pl.col("months_on_book") + months_ahead)
        return column(loans, "scheduled_balance") * (
            column(loans, "months_remaining") > months_ahead
        )

    def share_within(self, months_ahead: int) -> Floats:
        """The share of each year's defaults that falls within that many months."""
        left = months_ahead - 12.0 * np.arange(len(self.months))[:, None]
        return np.asarray((left / self.months.clip(min=1)).clip(0, 1))


def project(
    live: pl.DataFrame, models: LoanModels, outlook: Outlook = BASELINE, years: int | None = None
) -> Projection:
    """For rows of a book's `start_rows`, to their maturity or for so many `years`.

    A loan in workout is certain to be charged off in the first year.
    """
    remaining = column(live, "months_remaining")
    years = years or years_to_run(live)
    economy = outlook.path(live, models.economy, years)
    effect = None if outlook is BASELINE else models.same_year
    usual = BASELINE.path(live, models.economy, years) if effect else economy
    months = (remaining - 12 * np.arange(years)[:, None]).clip(0, 12)
    default, prepayment, lgd, ead = np.zeros((4, years, live.height))
    for year, is_running in enumerate(months > 0):
        periods = periods_ahead(economy.known_after(year).filter(is_running), year)
        default[year, is_running] = models.default.predict(periods)
        if effect:
            news = same_year_score(effect, economy, year) - same_year_score(effect, usual, year)
            default[year] = shifted(default[year], news)
        if models.prepayment is not None:
            prepayment[year, is_running] = models.prepayment.predict(periods)
        lgd[year, is_running] = models.lgd.predict(periods)
        ead[year, is_running] = models.lgd.exposure_at_default(periods)

    live_share = None if models.live_share is None else models.live_share.predict(live)
    pd = marginal_default_probabilities(default, prepayment, live_share)
    survival = np.cumprod((1 - default) * (1 - prepayment), axis=0)
    survival = np.minimum(survival, 1 - pd.cumsum(axis=0)).clip(min=0)
    projection = Projection(live, economy, pd, lgd, ead, survival, months)
    if (is_in_workout := live["is_in_workout"].to_numpy()).any():
        pd[:, is_in_workout] = survival[:, is_in_workout] = 0
        pd[0, is_in_workout] = 1
        ead[0, is_in_workout] = np.maximum(ead[0], projection.balance())[is_in_workout]
    return projection


def years_to_run(live: pl.DataFrame) -> int:
    return max(int(np.ceil(column(live, "months_remaining").max(initial=0) / 12)), 1)


def in_blocks(live: pl.DataFrame) -> list[pl.DataFrame]:
    """A projection to maturity takes kilobytes a loan, so a large book goes a block at a time."""
    return list(live.iter_slices(_BLOCK_LOANS)) or [live]


def periods_ahead(loans: pl.DataFrame, year: int) -> pl.DataFrame:
    periods = loans.with_columns(
        months_on_book=pl.col("months_on_book") + 12 * year,
        months_observed=(pl.col("months_remaining") - 12 * year).clip(upper_bound=12),
    )
    return with_mid_period_balance(with_period_terms(periods))


def with_mid_period_balance(periods: pl.DataFrame) -> pl.DataFrame:
    middle = pl.col("months_on_book") + (pl.col("months_observed") - 1) / 2
    return with_scheduled_balance(periods, middle)
