"""Columns that any file may have: flags, and the features and kept columns of the settings."""

import polars as pl

from lossbook_pipeline.readers.cells.numbers import parse_numbers
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sheets import header_key

EXTRA, KEPT = "extra:", "kept:"
_NEARLY_ALL = 0.98
_FLAGS = dict.fromkeys(("1", "10", "y", "yes", "t", "true"), True) | dict.fromkeys(
    ("0", "00", "n", "no", "f", "false"), False
)


def flag_of(text: str) -> bool | None:
    return _FLAGS.get(header_key(text))


def flags(table: Table, field: str) -> pl.Series:
    """A yes-or-no field, with no for an empty cell."""
    values = table.mapped(field, flag_of, pl.Boolean)
    table.reject_unread(field, values, "is neither yes nor no. Write Y or N, 1 or 0")
    return values.fill_null(False)


def is_numeric(text: pl.Series, share: float = _NEARLY_ALL) -> bool:
    """Nearly all values are numbers, so that the rest are mistakes and not labels."""
    return int(_is_number(text).sum()) > share * text.count()


def holds_numbers(table: Table, field: str) -> bool:
    """`is_numeric`, of a field in the whole of its file."""
    marks = _is_number(table.text(field)), table.text(field).is_not_null()
    return table.counted(("numbers", field), lambda some, given: some > _NEARLY_ALL * given, *marks)


def _is_number(text: pl.Series) -> pl.Series:
    is_number = parse_numbers(text, ".", 1.0).is_not_null()
    if is_number.sum() == text.count():
        return is_number
    return is_number | parse_numbers(text, ",", 1.0).is_not_null()
