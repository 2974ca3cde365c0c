"""Payment holidays that a history does not flag, so that no model is fitted on them.

The lender may state one. Otherwise a holiday is a sudden surge of loans reaching 60 days past due,
which then recover more often than late loans usually do. A surge whose loans do no better than
usual is real distress, and so is one too recent to judge, whatever its date.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.histories.timeline import IS_FIRST, IS_FORBORNE, LIVE, PAID, Timeline

# A surge is this many times the median of the year before, and at least so many loans more.
_SURGE_RATIO, _SURGE_LOANS = 4.0, 30
# Its loans are given this long to recover, and must beat the usual share by so many errors.
_MONTHS_TO_RECOVER, _LEAST_Z = 6, 2.0
# The first missed payment comes before the 60th day, and the last one after it.
_MONTHS_BEFORE, _MONTHS_AFTER = 1, 3


@dataclass(frozen=True)
class Holiday:
    """The months whose moves are not fitted on, and the loans that reached 60 days in the surge.

    `excess_share` of those are more than usual. It `is_confirmed` if their recoveries show it, and
    else the lender has stated it.
    """

    first_month: int
    last_month: int
    loans: int
    excess_share: float
    is_confirmed: bool


def in_holiday(month: pl.Expr, holidays: Sequence[Holiday]) -> pl.Expr:
    spans = (month.is_between(each.first_month, each.last_month) for each in holidays)
    return pl.any_horizontal(month.is_null() & False, *spans).fill_null(False)


def holiday_share(holidays: Sequence[Holiday]) -> pl.Expr:
    """The chance that a line's arrears are a holiday that is still running."""
    month, days = pl.col("month"), pl.col("days_past_due")
    reached, share = pl.when(days >= 60).then(month - (days - 60) // 30), pl.lit(0.0)
    for each in holidays:
        is_in_surge = reached.is_between(each.first_month, each.last_month - _MONTHS_AFTER)
        is_running = is_in_surge & (month <= each.last_month)
        share = pl.when(is_running).then(each.excess_share).otherwise(share)
    return share


def find_holidays(timeline: Timeline) -> tuple[Holiday, ...]:
    periods, calendar = _by_period(timeline), timeline.calendar
    months, per_year = periods["month"].to_numpy(), 12 // calendar.step
    found = [_stated(periods, per_year, *each) for each in timeline.assumptions.payment_holidays]
    is_judged = months + _MONTHS_TO_RECOVER <= calendar.last_month
    is_stated = periods.select(in_holiday(pl.col("month"), found)).to_series().to_numpy()
    for surge, usual in _surges(periods, per_year):
        judged, late = periods[surge].filter(is_judged[surge]), periods["late"][surge].sum()
        if is_stated[surge].any() or judged.is_empty():
            continue
        if _recovers_more(judged, periods[: surge.start]):
            span = int(months[surge][0]) - _MONTHS_BEFORE, int(months[surge][-1]) + _MONTHS_AFTER
            found.append(Holiday(*span, int(late), 1 - usual / float(late), is_confirmed=True))
    return tuple(found)


def _stated(periods: pl.DataFrame, per_year: int, start: date, end: date) -> Holiday:
    """With no earlier report to show how many loans are usually late, none is excused."""
    first, last = (12 * day.year + day.month - 1 for day in (start, end))
    before = periods.filter(pl.col("month") < first).tail(per_year)
    during = periods.filter(pl.col("month").is_between(first, last))
    late, excess = column(during, "late").sum(), 0.0
    if late and before.height:
        rate = np.median(column(before, "late") / column(before, "loans"))
        excess = float(max(1 - rate * column(during, "loans").sum() / late, 0))
    return Holiday(first, last + _MONTHS_AFTER, int(late), excess, is_confirmed=False)


def _by_period(timeline: Timeline) -> pl.DataFrame:
    """`month, loans, late, recovered`, where `late` have just reached 60 days unforborne."""
    days, is_live = pl.col("days_past_due").fill_null(0), pl.col("status") == LIVE
    is_late = ~IS_FIRST & is_live & (days >= 60) & (days.shift() < 60) & ~IS_FORBORNE
    is_sound = (pl.col("status") == PAID) | (is_live & (days < 30))
    sound_from = pl.when(is_sound).then("month").backward_fill().over("loan_id")
    has_recovered = is_late & (sound_from - pl.col("month") <= _MONTHS_TO_RECOVER)
    return (
        timeline.rows.select("month", loans=~IS_FIRST, late=is_late, recovered=has_recovered)
        .group_by("month")
        .sum()
        .filter(pl.col("loans") > 0)
        .sort("month")
    )


def _surges(periods: pl.DataFrame, per_year: int) -> Iterator[tuple[slice, float]]:
    """Each with its usual number of late loans. A level that lasts over half a year is no surge."""
    loans, late = column(periods, "loans"), column(periods, "late")
    start = per_year // 2
    while start < len(loans):
        usual = loans * np.median((late / loans)[max(start - per_year, 0) : start])
        is_high = (late >= _SURGE_RATIO * usual) & (late >= usual + _SURGE_LOANS) & (usual > 0)
        length = int(np.argmin([*is_high[start:], False]))
        if 0 < length <= per_year // 2:
            yield slice(start, start + length), float(usual[start : start + length].sum())
        start += max(length, 1)


def _recovers_more(surge: pl.DataFrame, before: pl.DataFrame) -> bool:
    late, recovered = (
        np.array([each[name].sum() for each in (surge, before)]) for name in ("late", "recovered")
    )
    pooled, (during, usual) = recovered.sum() / late.sum(), recovered / late
    return bool(during - usual > _LEAST_Z * np.sqrt(pooled * (1 - pooled) * (1 / late).sum()))
