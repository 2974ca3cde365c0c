"""The baseline economy: from the last published values in a straight line to their long run."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import column

# The covariates that a path projects, and so the only built-in ones that a forecast model uses.
MACRO_COLUMNS = (
    "unemployment_pct",
    "unemployment_change_pct",
    "unemployment_since_approval_pct",
    "house_price_growth_pct",
    "house_price_since_approval_pct",
)


@dataclass(frozen=True)
class Reversion:
    """Unemployment and house-price growth reach their long-run means after `years`.

    The yearly change in unemployment, and the changes since approval, follow from those two
    paths. A covariate with no history stays missing.
    """

    unemployment_pct: float | None
    house_price_growth_pct: float | None
    years: int

    @classmethod
    def fit(cls, periods: pl.DataFrame, years: int) -> "Reversion":
        """Average over loans within each period, then over periods, so each counts once."""
        return cls(
            _long_run(periods, "unemployment_pct"),
            _long_run(periods, "house_price_growth_pct"),
            years,
        )

    def project(self, start: pl.DataFrame, year: int) -> pl.DataFrame:
        """`start` with its macro columns as they would be known `year` years later."""
        if year == 0:
            return start
        unemployment = self._path("unemployment_pct", self.unemployment_pct)
        growth = self._path("house_price_growth_pct", self.house_price_growth_pct)
        now, before = min(year, self.years), min(year - 1, self.years)
        # Growth is 100 times a log difference, so it adds up.
        since = pl.col("house_price_since_approval_pct") + growth[now] * (year - now)
        for step in growth[1 : now + 1]:
            since = since + step
        return start.with_columns(
            unemployment_pct=unemployment[now],
            unemployment_change_pct=unemployment[now] - unemployment[before],
            unemployment_since_approval_pct=pl.col("unemployment_since_approval_pct")
            + (unemployment[now] - unemployment[0]),
            house_price_growth_pct=growth[now],
            house_price_since_approval_pct=since,
        )

    def _path(self, name: str, long_run: float | None) -> list[pl.Expr]:
        target = pl.lit(long_run, pl.Float64)
        gap = (pl.col(name) - target).fill_null(0.0)
        return [target + gap * (1 - year / self.years) for year in range(self.years + 1)]


def _long_run(periods: pl.DataFrame, name: str) -> float | None:
    known = periods.select("period_start", name).drop_nulls()
    if known.is_empty():
        return None
    # NumPy adds in a fixed order, and Polars in that of its threads, which would not repeat.
    _, period = np.unique(known["period_start"].to_numpy(), return_inverse=True)
    return float(np.mean(np.bincount(period, column(known, name)) / np.bincount(period)))
