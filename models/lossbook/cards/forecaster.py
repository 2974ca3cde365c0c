"""The cards' projection, in which payments run today's balance off."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.panels.forecaster import PanelForecaster


@dataclass(frozen=True, eq=False)
class CardForecaster(PanelForecaster):
    """Its `balance` is what is left of today's for an account that defaults in the next quarter.

    That is all that such a default can lose under CECL. The EAD still holds later purchases.
    """

    def shares_left(self, lines: pl.DataFrame, quarters: int) -> Floats:
        """With no fitted paydown, the balance falls in a straight line over `months_left`."""
        if self.models.paydown is None:
            ends = 3 * np.arange(1, quarters + 1)[:, None]
            return np.asarray((1 - ends / column(lines, "months_left")).clip(min=0))
        by_month = self.models.paydown.shares_left(lines, 3 * quarters + 3)[4:]
        return np.asarray(by_month.reshape(quarters, 3, lines.height).mean(axis=1))
