"""Columns of dates. Their values show between them what no one value does: order, epoch, form."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from lossbook_pipeline.readers.cells.dates import (
    EPOCHS,
    ORDERS,
    DateOrder,
    Period,
    order_evidence,
    parse_date,
    parse_period,
    without_time,
)
from lossbook_pipeline.settings import InputSettings

# By field, from each distinct text to the same date in a plainer spelling.
_Spellings = dict[str, dict[str, str]]

_IN_SETTINGS = "under [inputs] in lossbook.toml"
_NO_DATE = re.compile(
    r"""
    [\W0]* | -1(\.0+)? | 9{5,8}(\.0+)? | 99\W99\W99 | \.[a-z_] | 12:00(:00)?\ ?am
    | nat | none | nil | never | missing | \\n | <na> | \W?null\W? | -?infinity
    | 0?1\W0?0\W(19)?00 | 0?0\W(0?1|jan)\W(19)?00 | 1900\W?01\W?00
    # The first and last years of databases, and the far years that people choose.
    | (0000|0001|1582|1601|1677|1753|2262|2999|3000|4000|4712|8888|9998|9999)
      (\W\d\d?\W\d\d? | [01][012]\d\d(\.0+)?)
    | (\d\d?\W\d\d?\W | \d\d?\W?[a-z]{3}\W? | [a-z]+\ +\d\d?,?\ )
      (0001|1601|1753|2999|3000|4000|4712|8888|9998|9999)
    | 9999\W?\d\d(\.0+)? | (\d\d?|[a-z]+)\W9999 | (12|01|1231|3112|0?101|[a-z]{3})9999
    # The year 9999 as a count of days in Excel, SAS and R, and in a workbook of the 1904 system.
    | (2958|2936|2932)\d{3}([.,]\d+)? | \+10004-01-01
    """,
    re.VERBOSE,
)
# What a zero or a system's limit becomes. Each is a real day too, where others lie near it.
_STAND_INS = {
    *EPOCHS.values(),
    *(date(1800, 1, 1), date(1899, 12, 31), date(1900, 1, 1), date(1901, 1, 1)),
    *(date(1969, 12, 31), date(2079, 6, 6), date(2099, 12, 31), date(2199, 12, 31)),
}
_NEAR = timedelta(days=2 * 366)
_FIVE_OR_SIX_DIGITS = re.compile(r"(\d{5,6})(?:\.0+)?")
_MONTH_THEN_YEAR = re.compile(r"([1-9]|0[1-9]|1[0-2])(19[5-9]\d|20\d\d)")
_YEAR_THEN_NAME = re.compile(r"(\d\d?)[-/ ]([a-z]{3,9})")
_TWO_NUMBERS = re.compile(r"(\d\d?)[-/](\d\d)")
_COUNT = re.compile(r"(-?\d{1,5}|\d{9,19})(?:[.,]\d+)?")
# Excel's count for 1970. SAS, Stata and R reach it in 2030 or later.
_LEAST_EXCEL_COUNT = 25_569
# A count's size shows its unit: days, seconds, and milli-, micro- or nanoseconds.
_COUNTS_A_DAY = {10**5: 1} | {10 ** (10 + n): 86_400 * 10**n for n in (0, 3, 6, 9)}


class AmbiguousDateError(Exception):
    """A text has several meanings, and neither its file nor the settings choose one."""

    def __init__(self, text: str, problem: str) -> None:
        super().__init__(problem)
        self.text = text


def read_dates(
    columns: Mapping[str, Sequence[str]],
    past: Collection[str],
    settings: InputSettings,
    usual: DateOrder | None,
) -> dict[str, dict[str, Period | None]]:
    """What each column's distinct texts mean. A mark of no date is left out.

    The columns named in `past` hold no date that lies years ahead.
    """
    spellings = {
        field: {text: bare for text in texts if not _NO_DATE.fullmatch(bare := without_time(text))}
        for field, texts in columns.items()
    }
    for column in spellings.values() if settings.date_formats else ():
        column |= {t: plain for t in column if (plain := _by_format(t, settings.date_formats))}
    _respell_digits(spellings, settings)
    _respell_short_months(spellings, settings.date_order)
    _respell_counts(spellings, settings.date_epoch)
    order = _settle_order(spellings, past, settings.date_order, usual)
    return {field: _parse(column, order) for field, column in spellings.items()}


def without_stand_ins(column: Mapping[str, Period | None]) -> dict[str, Period | None]:
    """Without such days as 1900-01-01 and 1970-01-01, unless the column has others of that time."""
    days = {period.start for period in column.values() if period}
    real = days - _STAND_INS
    lone = {day for day in days - real if all(abs(day - other) > _NEAR for other in real)}
    marks = {Period(day, None) for day in lone}
    return {text: each for text, each in column.items() if each not in marks}


def _by_format(text: str, formats: Sequence[str]) -> str | None:
    """The day, month or quarter by the first of the user's formats that fits."""
    for each in formats:
        with suppress(ValueError):
            day = datetime.strptime(text, each.replace("%q", "%m"))
            if "%q" in each:
                return f"{day.year}q{day.month}"
            return f"{day:%Y-%m-%d}" if "%d" in each or "%j" in each else f"{day:%Y-%m}"
    return None


def _parse(column: Mapping[str, str], order: DateOrder) -> dict[str, Period | None]:
    # A column stamped by the exporting program can differ from the rest of its file.
    if len(column) == 1 and not parse_period(next(iter(column.values())), order):
        order = order_evidence(column.values(), orders=ORDERS[:2])[0] or order
    return {text: parse_period(plain, order) for text, plain in column.items()}


def _matches(pattern: re.Pattern[str], column: Mapping[str, str]) -> dict[str, re.Match[str]]:
    return {text: found for text, plain in column.items() if (found := pattern.fullmatch(plain))}


def _nearly_all(values: Iterable[str], test: Callable[[str], object]) -> bool:
    results = [bool(test(value)) for value in values]
    return sum(results) > 0.9 * len(results)


def _respell_digits(spellings: _Spellings, settings: InputSettings) -> None:
    """Six digits are a month or a day, and five may be either without its leading zero."""
    months: _Spellings = {}
    for field, column in spellings.items():
        digits = {text: found[1] for text, found in _matches(_FIVE_OR_SIX_DIGITS, column).items()}
        if _nearly_all(digits.values(), _could_be_month):
            months[field] = {
                text: each.zfill(6)
                for text, each in digits.items()
                if _MONTH_THEN_YEAR.fullmatch(each)
            }
        elif _are_days([each for each in digits.values() if len(each) == 6], len(column)):
            column |= {text: _in_pairs(each) for text, each in digits.items()}
    # 42016 is a day in Excel too, but day counts do not leap by ten thousands.
    shown = {each[:2] for column in months.values() for each in column.values()}
    if max(shown, default="") > "05" or (len(shown) > 1 and not settings.date_epoch):
        for field, column in months.items():
            spellings[field] |= column


def _could_be_month(digits: str) -> object:
    return parse_period(digits, "month_first") if digits[5:] else _MONTH_THEN_YEAR.fullmatch(digits)


def _are_days(sixes: Sequence[str], distinct: int) -> bool:
    days = [each for each in sixes if not parse_period(each, "month_first")]
    fits = (sum(bool(parse_date(_in_pairs(each), order)) for each in days) for order in ORDERS)
    return 10 * len(sixes) > distinct and 4 * max(fits) > len(sixes)


def _in_pairs(digits: str) -> str:
    return f"{digits[:-4]:0>2}-{digits[-4:-2]}-{digits[-2:]}"


def _respell_short_months(spellings: _Spellings, stated: DateOrder | None) -> None:
    """Excel turns Sep-16 into 16-Sep, which like 09/16 may also be a day that has lost its year."""
    for column in spellings.values():
        named, numbered = _matches(_YEAR_THEN_NAME, column), _matches(_TWO_NUMBERS, column)
        if named and (stated == "year_first" or _has_months(spellings)):
            column |= {text: f"{found[2]}-{found[1]:0>2}" for text, found in named.items()}
        elif 2 * len(named) > len(column):
            remedy = f'If it is the year, set date_order = "year_first" {_IN_SETTINGS}'
            problem = f"could begin with a year or a day. {remedy}. If not, add the year."
            raise AmbiguousDateError(next(iter(named)), problem)
        if stated:
            month, year = (2, 1) if stated == "year_first" else (1, 2)
            for text, found in numbered.items():
                start = parse_date(f"{found[month]}/1/{found[year]}", "month_first")
                column[text] = f"{start:%Y-%m}" if start else ""
        elif 2 * len(numbered) > len(column):
            remedy = f'If so, set date_order = "month_first" or "year_first" {_IN_SETTINGS}'
            problem = f"could be a month and a year. {remedy}. If not, add the year."
            raise AmbiguousDateError(next(iter(numbered)), problem)


def _has_months(spellings: _Spellings) -> bool:
    texts = (plain for column in spellings.values() for plain in column.values())
    periods = (parse_period(plain, "month_first") for plain in texts)
    return any(period and period.frequency == "monthly" for period in periods)


def _respell_counts(spellings: _Spellings, stated: str | None) -> None:
    """Counts are Excel's where that puts most of them after 1970. Others need their epoch."""
    counts = {
        field: {text: int(found[1]) for text, found in _matches(_COUNT, column).items()}
        for field, column in spellings.items()
    }
    epoch = None
    for field, column in counts.items():
        # A lone 5000 beside real dates is a slip, and 9999 a placeholder.
        least = 2200 if field == next(iter(counts)) else 9999
        foreign = [text for text, count in column.items() if _is_foreign(count, least)]
        if 2 * len(foreign) > len(spellings[field]):
            if stated is None:
                raise AmbiguousDateError(foreign[0], _which_epoch(column[foreign[0]]))
            epoch = stated
    of_excel = "excel_1904" if stated == "excel_1904" else "excel"
    for field, column in counts.items():
        is_counted = 2 * len(column) > len(spellings[field])
        is_placeholder = set(column.values()) == {9999}
        for text, count in column.items():
            if epoch and is_counted and not is_placeholder:
                spellings[field][text] = str(_counted(count, epoch) or "")
            elif count == 9999:
                del spellings[field][text]
            elif 10_000 <= count < 100_000:
                is_likely = is_counted or count >= _LEAST_EXCEL_COUNT
                spellings[field][text] = str(_counted(count, of_excel)) if is_likely else ""


def _is_foreign(count: int, least: int) -> bool:
    """Neither a year nor a likely count of Excel's."""
    return least < count < _LEAST_EXCEL_COUNT or count >= 10**8


def _counted(count: int, epoch: str) -> date | None:
    a_day = next(each for limit, each in _COUNTS_A_DAY.items() if count < limit)
    return None if a_day > 1 and "excel" in epoch else EPOCHS[epoch] + timedelta(count // a_day)


def _which_epoch(count: int) -> str:
    origins = {"sas": "SAS and Stata", "unix": "Unix, R and pandas", "excel": "Excel"}
    choices = [
        f'date_epoch = "{epoch}" gives {day} ({programs}, from {EPOCHS[epoch]})'
        for epoch, programs in origins.items()
        if (day := _counted(count, epoch))
    ]
    return f"is a count from an unknown day. Set its epoch {_IN_SETTINGS}: {'; '.join(choices)}."


def _settle_order(
    spellings: _Spellings, past: Collection[str], stated: DateOrder | None, usual: DateOrder | None
) -> DateOrder:
    texts = {plain: text for column in spellings.values() for text, plain in column.items()}
    known_past = {plain for field in past for plain in spellings[field].values()}
    orders = ORDERS[:2] if usual and stated != "year_first" else ORDERS
    shown, example = order_evidence(texts, known_past, orders)
    # The setting may be there for another file: it says nothing of 03/04/2009.
    is_moot = stated == "year_first" and any(
        parse_date(plain, shown or "month_first") and not parse_date(plain, "year_first")
        for plain in texts
        if re.search(r"\d{4}$", plain)
    )
    stated = None if is_moot else stated
    order = (shown or stated or usual) if usual else (stated or shown)
    if order is None and example is not None:
        raise AmbiguousDateError(texts[example], _which_order(example, is_moot))
    return order or "month_first"


def _which_order(example: str, is_setting_taken: bool) -> str:
    days = {order: day for order in ORDERS if (day := parse_date(example, order))}
    meanings = " or ".join(map(str, dict.fromkeys(days.values())))
    if is_setting_taken:
        return f"could be {meanings}, and date_order does not say. Write it like 2009-10-31."
    choices = " or ".join(f'"{order}"' for order in days)
    return f"could be {meanings}. Set date_order = {choices} {_IN_SETTINGS}."
