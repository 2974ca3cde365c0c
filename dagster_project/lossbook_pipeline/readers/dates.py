"""Dates and periods as publishers, people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

DateOrder = Literal["month_first", "day_first"]
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "half_yearly", "yearly"]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_TIME = re.compile(r"[t ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d(:?\d\d)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_NAMED = (
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?\W*(?P<month>[a-z]+)\W*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]+)\W*(?P<day>\d\d?)(?:st|nd|rd|th)?\W+(?P<year>\d{4}|\d\d)"),
)
_PERIODS: tuple[tuple[Frequency, int, re.Pattern[str]], ...] = (
    ("yearly", 12, re.compile(r"(?P<year>\d{4})(?:\.0+)?")),
    ("half_yearly", 6, re.compile(r"(?P<year>\d{4})\W*[hs](?P<part>[12])")),
    ("quarterly", 3, re.compile(r"(?P<year>\d{4})\W*q(?P<part>[1-4])")),
    ("quarterly", 3, re.compile(r"q(?P<part>[1-4])\W*(?P<year>\d{4})")),
    ("monthly", 1, re.compile(r"(?P<year>\d{4})(?:[-/]|-?m)(?P<part>\d\d?)")),
    ("monthly", 1, re.compile(r"(?P<year>\d{4})(?P<part>\d\d)")),
    ("monthly", 1, re.compile(r"(?P<part>\d\d?[-/]|[a-z]+\W*)(?P<year>\d{4})")),
)
_EXCEL_EPOCH = date(1899, 12, 30)


@dataclass(frozen=True)
class Period:
    """A date, with the frequency where its spelling tells it: 2009, 2009 Q4, 2009-10."""

    start: date
    frequency: Frequency | None


def parse_date(text: str, order: DateOrder) -> date | None:
    """A calendar day, or None. A two-digit year is the latest that is not after next year."""
    text = _without_time(text)
    if found := _YEAR_FIRST.fullmatch(text):
        return _day(found[1], int(found[3]), int(found[4]))
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        return _day(found[4], *((first, second) if order == "month_first" else (second, first)))
    if found := _COMPACT.fullmatch(text):
        return _day(found[1], int(found[2]), int(found[3]))
    if found := _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(days=int(found[1]))
    for pattern in _NAMED:
        if found := pattern.fullmatch(text):
            return _day(found["year"], _MONTHS.get(found["month"], 0), int(found["day"]))
    return None


def parse_period(text: str, order: DateOrder) -> Period | None:
    """A day, month, quarter, half-year or year, or None."""
    for frequency, months, pattern in _PERIODS:
        if found := pattern.fullmatch(text.strip().lower()):
            part = re.sub(r"\W", "", found.groupdict().get("part", "1"))
            number = int(part) if part.isdigit() else _MONTHS.get(part, 0)
            start = _day(found["year"], (number - 1) * months + 1, 1)
            return Period(start, frequency) if start else None
    day = parse_date(text, order)
    return Period(day, None) if day else None


def order_evidence(texts: Iterable[str]) -> tuple[DateOrder | None, str | None]:
    """The order that most dates prove, if any does; and a date whose meaning depends on it."""
    parts = [
        (int(found[1]), int(found[3]), text)
        for text in texts
        if (found := _YEAR_LAST.fullmatch(_without_time(text)))
    ]
    example = next((text for a, b, text in parts if a != b and max(a, b) <= 12), None)
    lead = sum((b > 12) - (a > 12) for a, b, _ in parts)
    if lead:
        return ("month_first" if lead > 0 else "day_first"), example
    # A series dated the first of each month or quarter.
    firsts, seconds = {a for a, _, _ in parts}, {b for _, b, _ in parts}
    if seconds == {1} and len(firsts) >= 4:
        return "month_first", example
    if firsts == {1} and len(seconds) >= 4:
        return "day_first", example
    return None, example


def _without_time(text: str) -> str:
    return _TIME.sub("", text.strip().lower())


def _day(year: str, month: int, day: int) -> date | None:
    number = int(year)
    if len(year) == 2:
        latest = date.today().year + 1
        number = latest - (latest - number) % 100
    try:
        return date(number, month, day) if 1800 <= number <= 2200 else None
    except ValueError:
        return None
