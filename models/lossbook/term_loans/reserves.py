"""Stress loss and expected credit loss under CECL and IFRS 9."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.scenarios import STRESS_MONTHS
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.projection import Projection, in_blocks, project


def credit_losses(projection: Projection) -> pl.DataFrame:
    """`stress_loss, ecl_12m, ecl_lifetime` of each loan, from a projection to maturity.

    The stress loss covers nine quarters and is not discounted. The other two are discounted at
    the loan's own rate from the middle of each period, unless it is in workout.
    """
    losses, loans = projection.expected_losses, projection.loans
    middle = 12 * np.arange(len(losses))[:, None] + projection.months / 2
    middle = middle * ~loans["is_in_workout"].to_numpy()
    discounted = losses * (1 + column(loans, "interest_rate_pct") / 1200) ** -middle
    expected = {
        "stress_loss": (losses * projection.share_within(STRESS_MONTHS)).sum(axis=0),
        "ecl_12m": discounted[0],
        "ecl_lifetime": discounted.sum(axis=0),
    }
    return pl.DataFrame(expected)


def pd_expected_at_approval(live: pl.DataFrame, models: LoanModels) -> Floats:
    """The PD from now to maturity, had the economy followed the baseline since each approval."""
    economy, years = models.economy, pl.col("months_on_book") / 12
    long_run = pl.lit(economy.unemployment_pct, pl.Float64)
    growth = pl.lit(economy.house_price_growth_pct, pl.Float64)
    gap = long_run - (pl.col("unemployment_pct") - pl.col("unemployment_since_approval_pct"))
    now, before = ((age / economy.years).clip(0, 1) for age in (years, years - 1))
    expected = live.with_columns(
        unemployment_pct=pl.coalesce(long_run - gap * (1 - now), "unemployment_pct"),
        unemployment_change_pct=pl.coalesce(gap * (now - before), "unemployment_change_pct"),
        unemployment_since_approval_pct=gap * now,
        house_price_growth_pct=growth,
        house_price_since_approval_pct=pl.when(
            pl.col("house_price_since_approval_pct").is_not_null()
        ).then(growth * years),
    )
    return np.concatenate([project(each, models).pd.sum(axis=0) for each in in_blocks(expected)])


def ifrs9_stages(
    live: pl.DataFrame, pd: Floats, at_approval: Floats, ratio: float = 2.0, rise: float = 0.01
) -> pl.Series:
    """3 in workout; 2 past due, or with a lifetime PD up by both `ratio` and `rise`; else 1."""
    has_risen = (pd >= ratio * at_approval) & (pd >= at_approval + rise)
    is_second = has_risen | live["is_past_due"].to_numpy()
    return pl.Series("stage", np.where(live["is_in_workout"].to_numpy(), 3, 1 + is_second))
