"""How the numbers under a header become those of a field, in the field's own unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from lossbook_pipeline.readers.cells.numbers import DecimalMark, parse_numbers
from lossbook_pipeline.readers.cells.units import (
    PERCENT,
    Unit,
    parse_durations,
    split_header,
    time_unit,
    times_a_year,
)
from lossbook_pipeline.readers.files.sheets import header_key

_BASIS_POINTS = r"(?i)\s*bps?$"
# The field of a series that takes its name, and so its unit, from its header.
_SERIES = re.compile(r"(value|period) \d+")
_AMOUNT = re.compile(
    "amount|balance|limit|payment|_value|value_|charge_off|reserve|^ead$|commitment|principal"
    "|assets|capital|loans|funding|deposits|collateral|bonds|flows|hqla|recoveries|costs_|_sales"
    "|participation|_fees|premium|accrued"
)
_NO_AMOUNT = re.compile("_date$|_type$|_frequency$|^last_payment$|^loans$")
# These say when a yearly rate is paid or changes, and not what period it is for.
_NOT_ITS_PERIOD = re.compile(r"(?i)compound|reset|payable|paid|reprice|averag|avg")
_WHOLE_UNITS = r"(?i)\((?:[$€£¥]|usd|eur|gbp)\)"
_SCALE_IN_TITLE = re.compile(
    r"(?i)\bin \W*(?:usd |eur )?(?:thousand|million|billion)s\b|[$€£]\W?000s?\b"
)


class UnclearUnitError(Exception):
    """A header's unit does not suit its field, or may be no unit."""


@dataclass(frozen=True)
class Measure:
    """A bare number is multiplied by `factor`, and one that ends in % by `percent`.

    A cell with a unit of time is converted to `time`. `is_in_percent` says that the header is.
    """

    factor: float = 1.0
    percent: float | None = None
    time: Unit | None = None
    is_in_percent: bool = False

    @property
    def is_plain(self) -> bool:
        return self.factor == 1 and not self.is_in_percent

    def parse(self, text: pl.Series, mark: DecimalMark, is_fraction: pl.Series | bool) -> pl.Series:
        """`is_fraction` marks the cells that store 5% as 0.05 under a header in percent."""
        values = parse_numbers(text, mark, self.percent)
        if not self.is_plain:
            scaled = (
                pl.when(text.str.contains("%", literal=True))
                .then(values)
                .when(is_fraction)
                .then(values * 100 * self.factor)
                .otherwise(values * self.factor)
            )
            values = pl.select(
                pl.when(scaled.is_finite()).then(scaled.round_sig_figs(15))
            ).to_series()
        if values.null_count() == text.null_count():
            return values
        if self.time:
            return values.fill_null(parse_durations(text, mark, self.time))
        if self.percent:
            points = parse_numbers(text.str.replace(_BASIS_POINTS, ""), mark)
            return values.fill_null(points * self.percent / 100)
        return values


def is_amount(field: str) -> bool:
    """Whether a field that Lossbook knows holds money."""
    return field.isidentifier() and bool(_AMOUNT.search(field)) and not _NO_AMOUNT.search(field)


def measure_of(field: str, header: str, percent: float | None) -> Measure:
    """An interest rate comes by the year, and a payment by the month."""
    measure, times = _by_unit(field, header, percent), times_a_year(header)
    if times and field.startswith("interest_rate") and not _NOT_ITS_PERIOD.search(header):
        percent = measure.percent and measure.percent * times
        return replace(measure, factor=measure.factor * times, percent=percent)
    if times and field == "payment":
        return replace(measure, factor=measure.factor * times / 12)
    return measure


def _by_unit(field: str, header: str, percent: float | None) -> Measure:
    """A feature, an indicator or a series that has its header's unit in its name stays in it."""
    if field.isidentifier() and (time := time_unit(field)):
        return Measure((time_unit(header) or time).size / time.size, time=time)
    named = split_header(header)
    unit = named.unit
    is_series = bool(_SERIES.fullmatch(field))
    is_own = header_key(field).endswith(header_key(header)) and ("%" in field) == ("%" in header)
    if unit is None or unit.kind == "time" or is_own or (is_series and unit != PERCENT):
        return Measure(percent=percent)
    if unit == split_header(field).unit:
        return Measure(percent=percent)
    if unit.kind == "share":
        if percent is None:
            problem = "its header gives a percentage, and an amount is needed. Give the amount"
            raise UnclearUnitError(f"column {header}: {problem}, or correct the header.")
        return Measure(percent * unit.size, percent, is_in_percent=unit == PERCENT)
    if not named.is_certain:
        remedy = 'End the header with "(millions)" if it does, and remove the letter if not'
        raise UnclearUnitError(f"column {header}: the last letter could mean millions. {remedy}.")
    return Measure(unit.size, percent)


def compare_scales(
    headers: Mapping[str, str], measures: Mapping[str, Measure], title: str
) -> str | None:
    """A warning where only some amounts have a scale. One in the title alone is asked about."""
    amounts = [field for field in headers if is_amount(field)]
    scaled = [headers[field] for field in amounts if not 0.02 < measures[field].factor < 100]
    bare = [
        headers[field]
        for field in amounts
        if measures[field] == Measure() and not re.search(_WHOLE_UNITS, headers[field])
    ]
    remedy = 'End its header with its unit, such as "(thousands)", or "($)" for whole units'
    if bare and (stated := _SCALE_IN_TITLE.search(title)):
        problem = f'a line above the header says "{stated[0]}", and the column gives no unit'
        raise UnclearUnitError(f"column {bare[0]}: {problem}. {remedy}.")
    if bare and scaled:
        return f"column {bare[0]}: it is read in whole units, unlike {scaled[0]}. {remedy}."
    return None
