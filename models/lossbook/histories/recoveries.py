"""What comes back after a charge-off, month by month. Recent charge-offs are censored."""

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from lossbook.arrays import Floats, Integers, column
from lossbook.histories.timeline import Timeline

# A month's recoveries are spread over at least this share of all the money charged off, so that
# one late payment among the few oldest charge-offs cannot set the curve.
_LEAST_BASE = 0.1
# Without dates, the oldest third of the charge-offs stand together for the final recovery.
_SETTLED = 2 / 3


def recovery_curve(timeline: Timeline) -> tuple[float, ...]:
    """The share of an amount charged off that is recovered in each month from then on.

    Each month's share is taken over the charge-offs that are at least that old, as in a chain
    ladder. Where the inputs have no recovery, it is the stated rate at once, or nothing.
    """
    losses = (
        timeline.rows.filter(pl.col("charge_off_amount") != 0)
        .group_by("loan_id", maintain_order=True)
        .agg(pl.col("charge_off_amount").sum(), lost_in=pl.col("month").max())
        .filter(pl.col("charge_off_amount") > 0.005)
        .with_columns(age=timeline.calendar.last_month - pl.col("lost_in"))
    )
    paid = timeline.recoveries.join(losses, "loan_id").sort("loan_id", "month")
    if paid.is_empty():
        return (timeline.assumptions.recovery_rate or 0.0,)
    amounts, months = column(paid, "recovery_amount"), losses["age"].to_numpy()
    lost = np.bincount(months, column(losses, "charge_off_amount")).astype(np.float64)
    if 2 * amounts[paid["month"].is_null().to_numpy()].sum() > amounts.sum():
        total = _from_totals(lost, paid["age"].to_numpy(), amounts)
    else:
        lags = (paid["month"] - paid["lost_in"]).fill_null(0).clip(0).to_numpy()
        base = lost[::-1].cumsum()[::-1].clip(min=_LEAST_BASE * lost.sum())
        total = (np.bincount(lags, amounts, len(lost)) / base).cumsum()
    shares = np.trim_zeros(np.diff(total.clip(0, 1), prepend=0), "b")
    return tuple(shares.tolist()) or (0.0,)


def _from_totals(lost: Floats, ages: Integers, amounts: Floats) -> Floats:
    """Totals to date are current-status data, whose estimate is an isotonic regression on age."""
    oldest = int(np.searchsorted(lost.cumsum(), _SETTLED * lost.sum()))
    lost = np.append(lost[:oldest], lost[oldest:].sum())
    recovered, seen = np.bincount(ages.clip(max=oldest), amounts, len(lost)), np.flatnonzero(lost)
    rising = isotonic_regression(recovered[seen] / lost[seen], weights=lost[seen]).x
    return np.asarray(np.interp(np.arange(len(lost)), seen, rising))
