"""Valuing a default by its cash shortfalls (ASC 326-20-30-4; IFRS 9, paragraph B5.5.29).

A loan that pays is worth its balance at its own rate. One that defaults stops paying first, and
what is collected comes later. So its shortfall is the charge-off plus the interest on the whole
balance in between. Discounting the charge-off alone would leave that interest out.

Lines may state their `workout_months`, from a default to the end of its workout. Where
`is_interest_in_loss`, their charge-offs hold the unpaid interest already.
"""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column
from lossbook.projections.projection import Projection

# Where neither the settings nor the files say how long a workout takes.
USUAL_WORKOUT_MONTHS = 12.0
# A loan has missed so many payments when it is 90 days past due.
MONTHS_TO_DEFAULT = 3


def discount(rate_pct: Floats, months: Floats | Integers | float) -> Floats:
    """The rate is yearly, and compounds monthly."""
    return np.asarray(np.exp(-np.log1p(rate_pct / 1200) * months))


def months_ahead(quarters: int) -> Floats:
    """To the middle of each quarter."""
    return np.asarray(1.5 + 3.0 * np.arange(quarters))


def months_to_default(lines: pl.DataFrame, quarters: int) -> Floats:
    """Quarters by lines. A line that is in default is valued today."""
    return np.outer(months_ahead(quarters), ~lines["is_in_default"].to_numpy())


def discount_factors(ahead: Projection) -> Floats:
    """From each quarter's defaults back to today, at the line's own rate."""
    rate = column(ahead.lines, "interest_rate_pct")
    return discount(rate, months_to_default(ahead.lines, len(ahead.pd)))


def workout_months(lines: pl.DataFrame, measured: float | None = None) -> Floats:
    """Each line's stated months, or else those that its book has measured, or else the usual."""
    usual = USUAL_WORKOUT_MONTHS if measured is None else measured
    return np.nan_to_num(column(lines, "workout_months"), nan=usual)


def lost_interest(
    lines: pl.DataFrame, quarters: int, unpaid: Floats | float, waiting: Floats | float
) -> Floats:
    """On a balance of 1, for the months `unpaid` before each quarter's default and `waiting` after.

    It is valued at the default. Payments that fell due before today are no part of the balance.
    """
    rate = column(lines, "interest_rate_pct")
    missed = np.minimum(months_to_default(lines, quarters), unpaid)
    lost = discount(rate, -missed) - discount(rate, waiting)
    return np.asarray(lost * ~lines["is_interest_in_loss"].to_numpy())


def economic_lgds(ahead: Projection) -> Floats:
    """The book's own, or else those of a workout that ends in one payment after its months."""
    if ahead.economic_lgd is not None:
        return ahead.economic_lgd
    lines, months = ahead.lines, workout_months(ahead.lines)
    interest = lost_interest(lines, len(ahead.pd), MONTHS_TO_DEFAULT, months) * (ahead.lgd > 0)
    return np.asarray(ahead.lgd * discount(column(lines, "interest_rate_pct"), months) + interest)
