"""What is still to come back on loans that are written off.

ASC 326-20-30-1 counts it in the allowance, up to what was written off. Under IFRS 9 a write-off
is a derecognition (paragraph 5.4.4), so a recovery counts only when it arrives.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.projections.discounting import discount

# The mean waits for a recovery, in months, that are tried.
_WAITS = np.geomspace(0.1, 36, 40)
_LEAST_CHARGE_OFFS = 20
# Assumed before the tape is seen: a lognormal wait with this median and a log deviation of 1, and
# an exponential share with this mean.
_USUAL_WAIT, _USUAL_SHARE = 6.0, 0.2
_LONGEST_MONTHS = 240


def fit_recoveries(charge_offs: pl.DataFrame) -> tuple[float, float] | None:
    """The share of a charge-off that comes back in the end, and the mean wait for it in months.

    Each has its `charge_off_amount`, `recovery_amount` so far and `months` since. By month t a
    share 1 - exp(-t / wait) of the recovery has come, so that recent charge-offs do not pull the
    estimate down. A young tape cannot tell a small, quick recovery from a large, slow one, so the
    wait is the likeliest under a prior. None where too few recoveries are given.
    """
    rows = charge_offs.filter(pl.col("charge_off_amount") > 0)
    if rows["recovery_amount"].is_null().all():
        return None
    # A tape that never writes a 0 leaves the cell empty for one.
    if not (rows["recovery_amount"] == 0).any():
        rows = rows.with_columns(pl.col("recovery_amount").fill_null(0))
    if (rows := rows.drop_nulls("recovery_amount")).height < _LEAST_CHARGE_OFFS:
        return None
    lost, back = column(rows, "charge_off_amount"), column(rows, "recovery_amount")
    months = column(rows, "months") + 0.5
    cases = lost.sum() ** 2 / (lost @ lost)

    def fitted(wait: float) -> tuple[float, float, float]:
        come = -np.expm1(-months / wait)
        share = back.sum() / (lost @ come)
        variance = np.average((back / lost - share * come) ** 2, weights=lost)
        misfit = cases / 2 * np.log(variance + 1e-12)
        prior = np.log(wait / _USUAL_WAIT) ** 2 / 2 + share / _USUAL_SHARE
        return float(misfit + prior), float(share), wait

    _, share, wait = min(map(fitted, _WAITS.tolist()))
    return float(np.clip(share, 0, 1)), wait


def exponential_curve(share: float, wait: float) -> tuple[float, ...]:
    """The `Forecaster.recovery_curve` that `fit_recoveries` takes to hold."""
    if not (share and wait):
        return (share,)
    come = -np.expm1(-(np.arange(_LONGEST_MONTHS) + 0.5) / wait)
    return tuple(np.diff(share * come, prepend=0).tolist())


def recoveries_to_come(
    written_off: pl.DataFrame, curve: Sequence[float], is_discounted: bool
) -> Floats:
    """Of loans with `charged_off`, `recovered` so far, `months` since and `interest_rate_pct`."""
    lost, months = column(written_off, "charged_off"), column(written_off, "months")
    rate, share = (
        np.nan_to_num(column(written_off, "interest_rate_pct")) * is_discounted,
        np.zeros(len(lost)),
    )
    for month in np.flatnonzero(curve).tolist():
        share += (month > months) * curve[month] * discount(rate, (month - months).clip(min=0))
    unrecovered = lost - np.nan_to_num(column(written_off, "recovered"))
    return np.asarray(np.minimum(share * lost, unrecovered).clip(min=0))
