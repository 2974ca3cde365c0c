"""Each spell in default: how long it lasted, how it ended and what it lost."""

import polars as pl

from lossbook.histories.covariates import LTV, loan_to_value_of, with_covariates
from lossbook.histories.holidays import Holiday, in_holiday
from lossbook.histories.timeline import CHARGED_OFF, IS_FIRST, IS_LAST, LIVE, PAID, Timeline

OPEN, CURED = "open", "cured"


def workouts(timeline: Timeline, holidays: tuple[Holiday, ...] = ()) -> pl.DataFrame:
    """One row a workout, with the loan as it stood when that began, or was first seen.

    It was watched from `entry_months` to `end_months` after the default, and the `outcome` is
    CURED, PAID, CHARGED_OFF or OPEN, which is censored. `loss` is all that was charged off during
    it, and null if that is unknown. Defaults in the `holidays` are left out.
    """
    status, step = pl.col("status"), timeline.calendar.step
    is_left = (status == LIVE) & ~IS_LAST
    outcome = (
        pl.when(status == CHARGED_OFF)
        .then(status)
        .when(~is_left)
        .then(pl.lit(OPEN))
        .when(status.shift(-1) == LIVE)
        .then(pl.lit(CURED))
        .when(pl.col("written_off") > 0)
        .then(pl.lit(CHARGED_OFF))
        .otherwise(pl.lit(PAID))
    )
    is_unknown = pl.col("charge_off_amount").is_null() & (pl.col("written_off") == 0)
    rows = timeline.rows.with_columns(
        outcome=outcome,
        end_months=pl.col("months_in_default") + step * is_left,
        loss=pl.when(~is_unknown).then("written_off"),
        is_new=~IS_FIRST,
    ).filter("is_in_default")
    ends = rows.unique("workout", keep="last").select("workout", "outcome", "end_months", "loss")
    starts = (
        rows.unique("workout", keep="first", maintain_order=True)
        .drop("outcome", "end_months", "loss")
        .filter(pl.col("balance_at_default") > 0, pl.col("is_new") | (status == LIVE))
        .filter(~in_holiday(pl.col("month") - pl.col("months_in_default"), holidays))
    )
    return (
        with_covariates(starts)
        .with_columns(loan_to_value_of("balance_at_default").alias(LTV))
        .rename({"months_in_default": "entry_months"})
        .join(ends, "workout", maintain_order="left")
    )


def periods_in_default(spells: pl.DataFrame, step: int) -> pl.DataFrame:
    """A row for each period that one of `workouts` began open: `spell, periods_open, outcome`."""
    first, last = pl.col("entry_months") // step, pl.col("end_months") // step
    return (
        spells.with_row_index("spell")
        .filter(last > first)
        .select("spell", "outcome", last=last - 1, periods_open=pl.int_ranges(first, last))
        .explode("periods_open")
        .select(
            "spell",
            "periods_open",
            pl.when(pl.col("periods_open") == pl.col("last"))
            .then("outcome")
            .otherwise(pl.lit(OPEN)),
        )
    )
