"""The long run, to which every path of the economy returns in a straight line."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column


@dataclass(frozen=True)
class Reversion:
    """The long-run means, None for a series with no history, and the years to reach them."""

    unemployment_pct: float | None
    house_price_growth_pct: float | None
    years: int
    cre_price_growth_pct: float | None = None

    @classmethod
    def fit(cls, periods: pl.DataFrame, years: int) -> "Reversion":
        """Average over loans within each period, then over periods, so each counts once."""
        return cls(
            _long_run(periods, "unemployment_pct"),
            _long_run(periods, "house_price_growth_pct"),
            years,
            _long_run(periods, "cre_price_growth_pct")
            if "cre_price_growth_pct" in periods
            else None,
        )

    def after(self, years: float, values: Floats, long_run: float) -> Floats:
        return long_run + (values - long_run) * max(1 - years / self.years, 0.0)


# By year, the means of all the history that had been published by its end.
LongRuns = Mapping[int, Reversion]


def _long_run(periods: pl.DataFrame, name: str) -> float | None:
    known = periods.select("period_start", name).drop_nulls()
    if known.is_empty():
        return None
    # NumPy adds in a fixed order, and Polars in that of its threads, which would not repeat.
    _, period = np.unique(known["period_start"].to_numpy(), return_inverse=True)
    return float(np.mean(np.bincount(period, column(known, name)) / np.bincount(period)))
