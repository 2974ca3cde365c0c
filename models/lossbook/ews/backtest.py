"""Expanding windows: each stretch of periods is scored by a fit on what was known as it began.

A panel has `bank_id, period_start, target_period, known_from, is_crisis` and the indicators, with
`is_crisis` null where the outcome is not known.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

_LEAST_MONTHS, _LEAST_CRISES = 18, 20


@dataclass(frozen=True)
class Window:
    """The periods from `first` to `last`."""

    first: date
    last: date

    def training(self, panel: pl.DataFrame) -> pl.DataFrame:
        """Outcomes known by the end of the first period, so the gap is at least the horizon."""
        return panel.filter(pl.col("known_from") <= self.first, pl.col("is_crisis").is_not_null())

    def scored(self, panel: pl.DataFrame) -> pl.DataFrame:
        return panel.filter(pl.col("period_start").is_between(self.first, self.last))


def expanding_windows(
    panel: pl.DataFrame, first_year: int | None = None, is_every_period: bool = False
) -> list[Window]:
    """One a calendar year, or one a period. The last always ends with the panel.

    Without `first_year`, they begin with the first year that has enough before it. Where no year
    has, the only window is the last period.
    """
    periods: list[date] = panel["period_start"].unique().sort().to_list()
    years = [
        Window(min(of_year), max(of_year))
        for year in sorted({each.year for each in periods})
        if (of_year := [each for each in periods if each.year == year])
    ]

    def is_tested(window: Window) -> bool:
        if first_year is not None:
            return window.first.year >= first_year
        months = 12 * (window.first.year - periods[0].year) + window.first.month - periods[0].month
        return (
            months >= _LEAST_MONTHS and window.training(panel)["is_crisis"].sum() >= _LEAST_CRISES
        )

    start = next((window.first for window in years if is_tested(window)), None)
    if start is None or is_every_period:
        return [Window(each, each) for each in periods if each >= (start or periods[-1])]
    return [window for window in years if window.first >= start]
