"""The weighted-average remaining maturity method: a yearly loss rate on the balance as it runs off.

FASB Staff Q&A, Topic 326, No. 1. Each period bears the rate on the balance that it opens with.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.ead.schedule import run_off
from lossbook.projections.projection import Forecaster, Projection
from lossbook.scenarios import Outlook

REMAINING_LIFE = "remaining life"


def remaining_life(
    balances: Sequence[float], loss_rate: float, per_year: int = 1
) -> tuple[float, float]:
    """The remaining life in years, and the reserve, from the balance as each period opens."""
    balance_years = sum(balances) / per_year
    return (balance_years / balances[0] if balances[0] else 0.0), loss_rate * balance_years


@dataclass(frozen=True, eq=False)
class RemainingLife(Forecaster):
    """`loss_rate` and `prepayment_rate` are yearly shares of the balance. No scenario moves it.

    The method knows no PD or LGD. `lgd` splits its loss in two, for capital and the simulation, and
    is what a line in default loses. The lines are those of `balance_after`.
    """

    loss_rate: float
    lgd: float = 0.45
    prepayment_rate: float = 0.0

    @property
    def method(self) -> str:
        return REMAINING_LIFE

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        owed, is_in_default = run_off(lines, quarters), lines["is_in_default"].to_numpy()
        life = run_off(lines, int(np.ceil(column(lines, "months_left").max(initial=1) / 3)))
        # A long life at a high rate would take the chances past 1, so each default loses more.
        whole = self.loss_rate / 4 * (self._staying(len(life)) * (life > 0)).sum(axis=0)
        lgd = np.where(is_in_default, self.lgd, whole.clip(self.lgd, 1))
        staying = self._staying(quarters + 1) * (owed > 0)
        so_far = (self.loss_rate / 4 / lgd * staying[:-1]).cumsum(axis=0).clip(max=1)
        so_far[:, is_in_default] = 1
        pd, survival = np.diff(so_far, axis=0, prepend=0), np.minimum(staying[1:], 1 - so_far)
        return Projection(lines, pd, np.tile(lgd, (quarters, 1)), owed[:-1], survival, owed[1:])

    def balance_years(self, ahead: Projection) -> Floats:
        return np.asarray((self._staying(len(ahead.ead)) * ahead.ead).sum(axis=0) / 4)

    def _staying(self, quarters: int) -> Floats:
        return np.asarray((1 - self.prepayment_rate) ** (np.arange(quarters)[:, None] / 4))
