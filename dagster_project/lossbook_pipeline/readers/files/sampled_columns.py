"""The columns of a sheet that no reader knows, and what sort of values each seems to hold."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.dates import parse_date
from lossbook_pipeline.readers.cells.numbers import decimal_evidence, parse_numbers
from lossbook_pipeline.readers.files.sheets import Sheet, header_key

_MAX_COLUMNS = 1000
_TESTED_VALUES = 200
# Of a column's values. The rest may be mistakes, placeholders or a row of totals.
_MOST = 0.8
_NOTHING = r"(?i)^(|-+|\.|n/?a|#n/a|nan|nat|null|none)$"
_NO_DATE = r"^[0\W]*$|9999|^(0001|1753|1899|1900)\D?[01]|\D(1899|1900)\b"


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are a sample of the rows, the same for every column, with null for no value."""

    header: str
    cells: pl.Series

    @cached_property
    def key(self) -> str:
        return header_key(self.header)

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @property
    def is_filled(self) -> bool:
        return self.cells.count() >= _MOST * len(self.cells)

    def mostly(self, is_of_kind: Callable[[str], object]) -> bool:
        return _mostly(self.distinct, is_of_kind)

    @cached_property
    def has_date(self) -> pl.Series:
        return ~self.cells.str.contains(_NO_DATE).fill_null(True)

    @cached_property
    def holds_dates(self) -> bool:
        return _mostly(
            self.cells.filter(self.has_date).unique(maintain_order=True),
            lambda text: parse_date(text, "month_first") or parse_date(text, "day_first"),
        )

    @cached_property
    def numbers(self) -> pl.Series:
        """All null, unless most values are numbers. A unit of months is passed over."""
        text = self.cells.str.replace(r"(?i)\s*(months?|mths?|mos?|m)$", "")
        evidence = decimal_evidence(text.drop_nulls().head(10 * _TESTED_VALUES))
        numbers = parse_numbers(text, max(evidence, key=evidence.__getitem__), 1.0)
        return numbers if numbers.count() >= _MOST * text.count() else numbers.clear(len(numbers))

    def mostly_between(self, low: float, high: float) -> bool:
        return int(self.numbers.is_between(low, high).sum()) >= max(_MOST * self.cells.count(), 1)


def sample_columns(sheet: Sheet) -> list[Column]:
    """Those that a setting can name: each has a header, and no other has the same."""
    header_row = _header_row(sheet.head)
    if header_row is None or len(headers := sheet.head[header_row]) > _MAX_COLUMNS:
        return []
    rows = _sample_rows(sheet, header_row, len(headers))
    keys = Counter(map(header_key, headers))
    return [
        Column(header, _cells(rows, at))
        for at, header in enumerate(headers)
        if header and keys[header_key(header)] == 1 and len(rows)
    ]


def _mostly(values: pl.Series, is_of_kind: Callable[[str], object]) -> bool:
    tested = values.head(_TESTED_VALUES)
    return sum(bool(is_of_kind(text)) for text in tested) >= max(_MOST * len(tested), 1)


def _header_row(head: list[list[str]]) -> int | None:
    """The first row that has words across the table's width."""
    width = max((sum(map(bool, row)) for row in head), default=0)
    words = (sum(bool(re.search(r"[^\W\d_]", cell)) for cell in row) for row in head)
    return next((at for at, count in enumerate(words) if count >= max(_MOST * width, 3)), None)


def _sample_rows(sheet: Sheet, header_row: int, width: int) -> pl.Series:
    """Ever fewer of each later block, since a file may be sorted by outcome."""
    parts = [pl.Series("cells", [], pl.List(pl.String))]
    # A reader reports a broken row, once the file is recognised.
    with suppress(UserError):
        for step, block in enumerate(sheet.blocks(header_row + 1), start=1):
            parts.append(block["cells"].gather_every(step))
    rows = pl.concat(parts)
    filled = rows.list.eval(pl.element() != "").list.sum()
    return rows.filter((filled > 2) & (2 * rows.list.len() > width))


def _cells(rows: pl.Series, at: int) -> pl.Series:
    cells = rows.list.get(at, null_on_oob=True).str.strip_chars()
    return cells.set(cells.str.contains(_NOTHING).fill_null(False), None)
