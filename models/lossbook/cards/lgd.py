"""The cards' LGD, from their charge-offs and recoveries."""

import polars as pl

from lossbook.arrays import column
from lossbook.errors import TooFewEventsError

# A card is charged off at 180 days past due, so by then a default has been charged off or cured.
WORKOUT_MONTHS = 6
_LEAST_LOSSES = 20


def pooled_lgd(
    defaults: pl.DataFrame, charge_offs: pl.DataFrame, recoveries: pl.DataFrame
) -> float:
    """The share of the exposure that is charged off, less the share of that which is recovered.

    `defaults` are those whose outcome is known, with `exposure, charged_off, months_since`.
    `charge_offs` have `amount, months_since`, and `recoveries` have `amount, months_after` their
    charge-off.
    """
    settled = defaults.filter(pl.col("months_since") >= WORKOUT_MONTHS, pl.col("exposure") > 0)
    if (losses := (settled["charged_off"] > 0).sum()) < _LEAST_LOSSES:
        raise TooFewEventsError(
            f"{losses} defaults of {WORKOUT_MONTHS} months ago or more have a charge-off, and it "
            f"takes {_LEAST_LOSSES} to learn one"
        )
    gross = column(settled, "charged_off").sum() / column(settled, "exposure").sum()
    return float(min(max(gross * (1 - sum(recovery_curve(charge_offs, recoveries))), 0), 1))


def recovery_curve(charge_offs: pl.DataFrame, recoveries: pl.DataFrame) -> tuple[float, ...]:
    """The share of a charge-off that comes back in each month from then on.

    Each month's is measured on the charge-offs that are at least that old, so recent ones, which
    have had no time, do not lower it.
    """
    amounts, ages = column(charge_offs, "amount"), column(charge_offs, "months_since")
    back, after = column(recoveries, "amount"), column(recoveries, "months_after").clip(min=0)
    return tuple(
        float(back[after == month].sum() / amounts[ages >= month].sum())
        for month in range(int(after.max(initial=-1)) + 1)
        if (ages >= month).sum() >= _LEAST_LOSSES
    )
