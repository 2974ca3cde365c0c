"""Rolling out-of-time windows over calendar years."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl


@dataclass(frozen=True)
class Window:
    """Fit on periods up to the end of `cut`; test on the years after it, to `last`."""

    cut: int
    last: int

    def train(self, periods: pl.DataFrame) -> pl.DataFrame:
        return periods.filter(pl.col("period_start").dt.year() <= self.cut)

    def test(self, periods: pl.DataFrame) -> pl.DataFrame:
        return periods.filter(pl.col("period_start").dt.year().is_between(self.cut + 1, self.last))


def rolling_windows(as_of: date, cuts: int, test_years: int) -> list[Window]:
    """The latest `cuts` windows, oldest first. Only whole calendar years are tested."""
    last = (as_of + timedelta(days=1)).year - 1
    return [Window(cut, min(cut + test_years, last)) for cut in range(last - cuts, last)]
