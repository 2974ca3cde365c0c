"""The chance that a late loan defaults, from a tape that shows arrears on one day only.

A loan that defaults first spends a month 30 days late and a month 60 days late. So of the loans
that are 30 to 89 days late today, as many will default as the programme has in two months
(Little's law). That sets the level. How the chance then rises with each month is assumed.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import brentq

from lossbook.arrays import Floats, column

# Each further month late raises the chance to this power.
DEEPENING = 0.6
# A status that says late, and not how late, stands for so many months.
UNSTATED_MONTHS = 1.5
DEFAULT_MONTHS = 3
# Some loans fail with no warning, so a sound loan keeps this share of its hazard at all times.
SUDDEN_SHARE = 0.1
_USUAL_CHANCE, _CHANCE_RANGE = 0.25, (0.02, 0.8)
# The usual chance weighs as much as this many late loans.
_USUAL_LOANS = 10
_LONGEST_WORKOUT_MONTHS = 36


@dataclass(frozen=True)
class Arrears:
    """The chances of default from 30 days late, a workout of no stated age, and past maturity.

    Default is the hazard's event, which is the charge-off where defaults have no dates. A loan
    has by then missed `months_unpaid` payments. For the first `quiet_months` ahead, the hazard's
    events are those of the loans that are late today, and the sound ones are spared them.
    """

    late_chance: float = _USUAL_CHANCE
    workout_chance: float = 1.0
    overdue_chance: float = _USUAL_CHANCE
    months_unpaid: float = 0.0
    quiet_months: float = 0.0

    def late_chances(self, live: pl.DataFrame) -> Floats:
        """Of each loan defaulting from its present arrears; 0 for one that has none."""
        months = _months_late(live)
        chance = np.where(months > 0, self.late_chance ** (DEEPENING ** (months - 1)), 0)
        is_unaged = live["is_in_workout"].to_numpy() & (months < DEFAULT_MONTHS)
        return np.where(is_unaged, self.workout_chance, chance)

    def chances(self, live: pl.DataFrame) -> Floats:
        """With those of the loans that are past maturity and not said to be late."""
        late = self.late_chances(live)
        is_overdue = (late == 0) & (column(live, "months_remaining") <= 0)
        return np.where(is_overdue, self.overdue_chance, late)

    def months_at_risk(self, months_ahead: Floats) -> Floats:
        """How many months of the whole hazard a sound loan bears within so many."""
        spared = (1 - SUDDEN_SHARE) * np.minimum(months_ahead, self.quiet_months)
        return np.asarray(months_ahead - spared)


def fit_late_chance(live: pl.DataFrame, defaults_a_month: float) -> float:
    """Of default from 30 days late."""
    months = _months_late(live.filter(~pl.col("is_in_workout")))
    powers = DEEPENING ** (months[(months > 0) & (months < DEFAULT_MONTHS)] - 1)

    def excess(chance: float) -> float:
        return float((chance**powers).sum() - (DEFAULT_MONTHS - 1) * defaults_a_month)

    low, high = _CHANCE_RANGE
    found = low if excess(low) >= 0 else high if excess(high) <= 0 else brentq(excess, low, high)
    return float(np.average([found, _USUAL_CHANCE], weights=[len(powers), _USUAL_LOANS]))


def longest_arrears(live: pl.DataFrame) -> float:
    """In months. No wave of late loans can mean that a default takes longer than this."""
    months = _months_late(live)
    if (live["is_in_workout"].to_numpy() & (months < DEFAULT_MONTHS)).any():
        return _LONGEST_WORKOUT_MONTHS
    return float(min(np.ceil(months.max(initial=0)), _LONGEST_WORKOUT_MONTHS))


def _months_late(live: pl.DataFrame) -> Floats:
    """Arrears that the lender has agreed to count as one month."""
    stated = np.nan_to_num(column(live, "days_past_due")) // 30
    months = np.where(live["is_past_due"].to_numpy() & (stated < 1), UNSTATED_MONTHS, stated)
    return np.where(column(live, "in_forbearance") == 1, months.clip(max=1), months)
