"""One date or period, as publishers, people, spreadsheets and databases write it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from lossbook_pipeline.readers.cells.today import this_year

DateOrder = Literal["month_first", "day_first", "year_first"]
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "half_yearly", "yearly"]

ORDERS: tuple[DateOrder, ...] = ("month_first", "day_first", "year_first")
EPOCHS = {
    "excel": date(1899, 12, 30),
    "excel_1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),
    "stata": date(1960, 1, 1),
    "unix": date(1970, 1, 1),
}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_DOTTED_CLOCK = r"\d\d?\.\d\d\.\d\d(?:[.,]\d+)?"
_CLOCK = rf"(?:\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?|{_DOTTED_CLOCK})"
_ZONE = r"(?:z|utc|gmt|[a-z]{1,3}t|[a-z]+/[a-z_]+)?\s*(?:[+-]\d\d(?::?\d\d)?)?"
# Python and Polars both read this. What is left of a date is its first group.
TIME_OF_DAY = (
    rf"^(.{{5,}}?)(?:(?:t|,?\s+|[:_]){_CLOCK}|-{_DOTTED_CLOCK})\s*(?:[ap]\.?m\.?)?\s*{_ZONE}$"
)
_AROUND_THE_DAY = tuple(
    re.compile(pattern)
    for pattern in (
        TIME_OF_DAY,
        r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+(.*\d\D+\d.*)$",
        rf"^([a-z]+\s+\d\d?) {_CLOCK} {_ZONE}\s*( \d{{4}})$",
        r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"
        rf"[t ]?(?:[01]\d|2[0-3])(?:[0-5]\d){{1,2}}(?:\.\d+)?{_ZONE}$",
        r"^(\d{4}-\d\d-\d\d)(?:z|[+-]\d\d:\d\d)$",
    )
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ])(\d\d?)\2(\d\d?)")
_BY_ORDER = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d{4}|\d\d?)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_COMPACT_YEAR_LAST = re.compile(r"(\d\d?)()(\d\d)((?:19|20)\d\d)(?:\.0+)?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_NAMED_YEAR_FIRST = re.compile(r"(?P<year>\d\d)\W+(?P<month>[a-z]+)\W+(?P<day>\d\d?)")
_NAMED = (
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?\W*(?P<month>[a-z]+)\W*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]+)\W*(?P<day>\d\d?)(?:st|nd|rd|th)?\W+(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<year>\d{4})\W*(?P<month>[a-z]+)\W*(?P<day>\d\d?)"),
)
_PERIODS: tuple[tuple[Frequency, int, re.Pattern[str]], ...] = (
    ("yearly", 12, re.compile(r"(?P<year>\d{4})(?:\.0+)?")),
    ("half_yearly", 6, re.compile(r"(?P<year>\d{4})\W*[hs](?P<part>[12])")),
    ("quarterly", 3, re.compile(r"(?P<year>\d{4}|\d\d)\W*q(?P<part>[1-4])")),
    ("quarterly", 3, re.compile(r"q(?P<part>[1-4])\W*(?P<year>\d{4}|\d\d)")),
    ("quarterly", 3, re.compile(r"(?P<part>[1-4])q\W*(?P<year>\d{4}|\d\d)")),
    ("monthly", 1, re.compile(r"(?P<year>\d{4})(?:[-/_ ]|[-: ]?m)(?P<part>\d\d?)")),
    ("monthly", 1, re.compile(r"(?P<year>(?:1[89]|2[0-2])\d\d)(?P<part>\d\d)(?:\.0+)?")),
    ("monthly", 1, re.compile(r"(?P<part>\d\d)(?P<year>(?:19|20)\d\d)(?:\.0+)?")),
    ("monthly", 1, re.compile(r"(?P<part>\d\d?)[-/. ](?P<year>\d{4})")),
    ("monthly", 1, re.compile(r"(?P<part>[a-z]+)\W*(?P<year>\d{4}|\d\d)")),
    ("monthly", 1, re.compile(r"(?P<year>\d{4})\W*(?P<part>[a-z]+)")),
)
# A two-digit year that comes out earlier than this is more likely a day.
_EARLIEST_LIKELY = date(1950, 1, 1)


@dataclass(frozen=True)
class Period:
    """A date, with the frequency where its spelling tells it: 2009, 2009 Q4, 2009-10."""

    start: date
    frequency: Frequency | None


def parse_date(text: str, order: DateOrder) -> date | None:
    """A calendar day, the first day of a month or quarter, or None.

    A two-digit year is the latest that is not after next year.
    """
    period = parse_period(text, order)
    return period.start if period and period.frequency in (None, "monthly", "quarterly") else None


def parse_period(text: str, order: DateOrder) -> Period | None:
    """A day, month, quarter, half-year or year, or None."""
    text = without_time(text)
    if day := _parse_day(text, order):
        return Period(day, None)
    for frequency, months, pattern in _PERIODS:
        if found := pattern.fullmatch(text):
            part = found.groupdict().get("part", "1")
            number = int(part) if part.isdigit() else _MONTHS.get(part, 0)
            start = _day(found["year"], (number - 1) * months + 1, 1)
            return Period(start, frequency) if start else None
    return None


def order_evidence(
    texts: Iterable[str], past: Collection[str] = (), orders: Collection[DateOrder] = ORDERS
) -> tuple[DateOrder | None, str | None]:
    """The order that most dates prove, if any does; and a date whose meaning depends on it.

    Those of the texts that are in `past` are known not to lie years ahead.
    """
    found = {text: parts for text in texts if (parts := _ordered_parts(without_time(text)))}
    days = {order: {text: _in_order(found[text], order) for text in found} for order in orders}
    scores = {
        order: sum(
            day is not None and (day >= _EARLIEST_LIKELY or text not in past)
            for text, day in days[order].items()
        )
        for order in orders
    }
    best = [order for order in orders if scores[order] == max(scores.values())]
    rivals = best if len(best) > 1 else orders
    example = next((t for t in found if len({days[o][t] for o in rivals} - {None}) > 1), None)
    if len(best) == 1:
        return best[0], example
    if example is None:
        is_shown = len(best) < len(orders) and best[:2] != ["month_first", "day_first"]
        return (best[0] if is_shown else None), None
    # A series dated the first of each month or quarter.
    firsts, seconds = ({int(parts[at]) for parts in found.values()} for at in (0, 1))
    if seconds == {1} and len(firsts) >= 4 and "month_first" in best:
        return "month_first", example
    if firsts == {1} and len(seconds) >= 4 and "day_first" in best:
        return "day_first", example
    return None, example


def without_time(text: str) -> str:
    """In lower case, without a weekday, a time or a zone. The day stays as it is written."""
    text = text.strip().lower()
    for pattern in _AROUND_THE_DAY if len(text) > 10 else ():
        if found := pattern.match(text):
            text = "".join(found.groups())
    return text


def _parse_day(text: str, order: DateOrder) -> date | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return _day(found[1], int(found[3]), int(found[4]))
    if parts := _ordered_parts(text):
        return _in_order(parts, order)
    if found := _COMPACT.fullmatch(text):
        return _day(found[1], int(found[2]), int(found[3]))
    if found := _SERIAL.fullmatch(text):
        return EPOCHS["excel"] + timedelta(days=int(found[1]))
    for pattern in (_NAMED_YEAR_FIRST, *_NAMED) if order == "year_first" else _NAMED:
        if found := pattern.fullmatch(text):
            return _day(found["year"], _MONTHS.get(found["month"], 0), int(found["day"]))
    return None


def _ordered_parts(text: str) -> tuple[str, str, str] | None:
    """The three numbers of a date that does not show which is which."""
    found = _BY_ORDER.fullmatch(text) or _COMPACT_YEAR_LAST.fullmatch(text)
    return (found[1], found[3], found[4]) if found else None


def _in_order(parts: tuple[str, str, str], order: DateOrder) -> date | None:
    first, second, third = parts
    if order == "year_first":
        return _day(first, int(second), int(third))
    month, day = (first, second) if order == "month_first" else (second, first)
    return _day(third, int(month), int(day))


def _day(year: str, month: int, day: int) -> date | None:
    number = int(year)
    if len(year) == 2:
        latest = this_year() + 1
        number = latest - (latest - number) % 100
    try:
        return date(number, month, day) if 1800 <= number <= 2200 else None
    except ValueError:
        return None
