"""How long a line is at risk, and the defaults that come of failing to repay it at maturity."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.panels.hazards import PanelHazards
from lossbook.pd import marginal_default_probabilities

# The time in which a balance that is unpaid at maturity is collected, or becomes a default.
COLLECTION_MONTHS = 12
_LONGEST_LIFE_MONTHS = 360


def months_left(live: pl.DataFrame, period_months: int, life_months: int) -> Floats:
    """To the end of the period in which each line `matures`, or else `life_months`.

    No renewal is assumed (ASC 326-20-30-6, IFRS 9 paragraph 5.5.19). A line that has matured and is
    still owed has no term left to end its risk, so it is followed for COLLECTION_MONTHS.
    """
    left = np.nan_to_num(_months_to_maturity(live, period_months), nan=life_months)
    return np.where(left > 0, left, COLLECTION_MONTHS).clip(max=_LONGEST_LIFE_MONTHS)


class Chances(NamedTuple):
    """Periods by lines. `at_maturity` is the part of `default` that comes of failing to repay."""

    default: Floats
    survival: Floats
    at_maturity: Floats


def chances_in_life(
    hazards: PanelHazards, lines: pl.DataFrame, macro: dict[str, Floats]
) -> Chances:
    """The chance of default in each period of `months_left`, and of staying on through it.

    A missed repayment shows as a default only after maturity, beside the defaults of loans that
    were renewed. So of the COLLECTION_MONTHS after maturity, only what being due adds to the hazard
    counts. It is put in the period of maturity, whose economy it is given.
    """
    months, periods = hazards.period_months, len(macro["unemployment_pct"])
    last = np.ceil(column(lines, "months_left") / months).astype(np.int64) - 1
    falls_due = (_months_to_maturity(lines, months) == months * (last + 1)) & (last < periods)
    after = COLLECTION_MONTHS // months
    steps = np.arange(periods + after * falls_due.any())[:, None]
    if falls_due.any():
        held = np.minimum(steps, last.clip(max=periods - 1))
        macro = {name: np.take_along_axis(path, held, 0) for name, path in macro.items()}
    hazard, leaving = hazards.hazards_ahead(lines, macro)
    default = marginal_default_probabilities(hazard, leaving)
    at_maturity = np.zeros_like(default)
    if falls_due.any():
        usual, _ = hazards.hazards_ahead(lines.with_columns(matures=pl.lit(None, pl.Int32)), macro)
        added = default * (1 - usual / hazard).clip(min=0) * falls_due
        later = (added * ((last < steps) & (steps <= last + after))).sum(axis=0)
        default = default + later * (steps == last)
        at_maturity = (added + later) * (steps == last)
    survival = np.asarray(np.cumprod((1 - hazard) * (1 - leaving), axis=0) * (steps < last))
    return Chances((default * (steps <= last))[:periods], survival[:periods], at_maturity[:periods])


def _months_to_maturity(lines: pl.DataFrame, period_months: int) -> Floats:
    if "matures" not in lines:
        return np.full(lines.height, np.nan)
    return np.asarray(period_months * (column(lines, "matures") - column(lines, "period")))
