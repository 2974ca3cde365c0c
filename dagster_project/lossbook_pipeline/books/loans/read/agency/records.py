"""Rows with no header, whose fields are known by their numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import mode

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import EXCLUDED_SCHEMA, Reason, Rows, row_count

AGAIN = "Correct it, or download the file again"
_PUT_ASIDE = "_is_rejected"


@dataclass(frozen=True)
class Field:
    """Text. `number` counts from 1, and `unknown` are the publisher's codes for no value."""

    number: int
    unknown: tuple[str, ...] = ()
    is_required: bool = False

    @property
    def spellings(self) -> list[str]:
        """Of the `unknown` codes, also as a program saves them once it has read them as numbers."""
        numbers = [code for code in self.unknown if code.isdigit()]
        return [*self.unknown, *(f"{code}.{zeros}" for code in numbers for zeros in ("0", "00"))]

    def typed(self, text: pl.Expr) -> pl.Expr:
        return text

    @property
    def expected(self) -> str:
        return "text"


class Number(Field):
    def typed(self, text: pl.Expr) -> pl.Expr:
        number = text.cast(pl.Float64, strict=False)
        return pl.when(number.is_finite()).then(number)

    @property
    def expected(self) -> str:
        return "a number"


class YearMonth(Field):
    """The first day of the month."""

    def typed(self, text: pl.Expr) -> pl.Expr:
        year, month = self._split(text.cast(pl.Float64, strict=False).cast(pl.Int32, strict=False))
        is_month = year.is_between(1900, 2200) & month.is_between(1, 12)
        return pl.date(pl.when(is_month).then(year), pl.when(is_month).then(month), 1)

    def _split(self, digits: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return digits // 100, digits % 100

    @property
    def expected(self) -> str:
        return "a month like 200910"


class MonthYear(YearMonth):
    def _split(self, digits: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return digits % 10_000, digits // 10_000

    @property
    def expected(self) -> str:
        return "a month like 102009"


@dataclass(frozen=True)
class Layout:
    """`marks` are patterns, by field number, that together tell this layout from any other.

    Releases differ in how many fields follow the last mark. With `is_ragged`, so may rows.
    """

    fields: Mapping[str, Field]
    marks: Mapping[int, str]
    is_ragged: bool = False

    def rows_in(self, sheet: Sheet) -> list[list[str]]:
        """The rows of the sheet's head that are of this layout."""
        return [
            row
            for row in sheet.head
            if len(row) >= max(self.marks)
            and all(re.fullmatch(mark, row[number - 1]) for number, mark in self.marks.items())
        ]


class Records:
    """A sheet's typed fields, in `values`. A row keeps the first reason that it is rejected for.

    It does what `Table` does, several times as fast, for files that only a machine has written.
    """

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.name, self._fields = sheet.name, layout.fields
        self.width = mode(len(row) for row in layout.rows_in(sheet))
        self.findings: list[Finding] = []
        self._rejected = [EXCLUDED_SCHEMA.to_frame()]
        self._texts = pl.concat(_texts(block, layout.fields) for block in sheet.blocks(0))
        self.values = self._texts.select(
            "row_number",
            pl.lit(False).alias(_PUT_ASIDE),
            *(field.typed(pl.col(name)).alias(name) for name, field in layout.fields.items()),
        )
        width = self._texts["_width"]
        is_header = (pl.col("row_number") == 1) & ~pl.col("loan_number").str.contains(r"\d")
        self.reject(is_header, Reason.NOT_DATA, None, "it is a header")
        self.reject(
            pl.lit(width < max(layout.marks) if layout.is_ragged else width != self.width),
            Reason.WRONG_WIDTH,
            None,
            f"it does not have the {self.width} fields of the first rows. Download the file again",
        )
        self._reject_unread()

    def add(self, **columns: pl.Expr) -> None:
        self.values = self.values.with_columns(**columns)

    def reject(self, where: pl.Expr, reason: Reason, field: str | None, detail: str) -> None:
        """Leave rows out. The detail begins with the field's text, where it has any."""
        is_new = self._among_kept(where)
        if not is_new.any():
            return
        self.add(**{_PUT_ASIDE: pl.col(_PUT_ASIDE) | is_new})
        text = pl.col(field).str.slice(0, 60) if field else pl.lit(None, pl.String)
        self._rejected.append(
            self._texts.filter(is_new).select(
                "row_number",
                column_name=pl.lit(field and self._label(field), pl.String),
                reason=pl.lit(reason.value),
                detail=('"' + text + '" ').fill_null("") + f"{detail}.",
            )
        )

    def reject_future(self, field: str) -> None:
        is_later = pl.lit(is_future(self.values[field]))
        self.reject(is_later, Reason.IMPOSSIBLE_DATE, field, f"is in the future. {AGAIN}")

    def warn(self, where: pl.Expr, field: str, message: str) -> None:
        numbers = self.values["row_number"].filter(self._among_kept(where))
        for first in numbers.head(1):
            place = f"{self.name}, row {first}, column {self._label(field)}"
            self.findings.append(warning(f"{place}: {message} ({row_count(len(numbers))})"))

    def reading(self, **columns: pl.Expr) -> LoanReading:
        """These columns of the kept rows. The others keep any `balance` and `report_date`."""
        rows = self.values.remove(_PUT_ASIDE).with_columns(**columns).select(*columns, "row_number")
        noted = {name: columns[name] for name in ("balance", "report_date") if name in columns}
        left_out = self.values.filter(_PUT_ASIDE).select("row_number", **noted)
        rejected = pl.concat(self._rejected).join(left_out, "row_number").sort("row_number")
        kept, findings = Rows(rows.lazy()), tuple(self.findings)
        return LoanReading(self.name, self.values.height, kept, rejected.lazy(), findings)

    def _among_kept(self, where: pl.Expr) -> pl.Series:
        return self.values.select(where.fill_null(False) & ~pl.col(_PUT_ASIDE)).to_series()

    def _label(self, field: str) -> str:
        return f"{self._fields[field].number} ({field.replace('_', ' ')})"

    def _reject_unread(self) -> None:
        for name, field in self._fields.items():
            text = self._texts[name]
            if text.null_count() < self.values[name].null_count():
                is_unread = pl.col(name).is_null() & text.is_not_null()
                self.reject(is_unread, Reason.UNREADABLE, name, f"is not {field.expected}. {AGAIN}")
            if field.is_required and text.has_nulls():
                self.reject(pl.lit(text.is_null()), Reason.MISSING, name, f"it is empty. {AGAIN}")


def _texts(block: pl.DataFrame, fields: Mapping[str, Field]) -> pl.DataFrame:
    """The wanted fields of each row that is not empty, with null for no value."""
    cells = pl.col("cells")
    numbers = {"_first": 1} | {name: field.number for name, field in fields.items()}
    texts = block.select(
        "row_number",
        _width=cells.list.len(),
        **{
            name: cells.list.get(number - 1, null_on_oob=True).str.strip_chars()
            for name, number in numbers.items()
        },
    )
    return texts.filter(pl.any_horizontal(pl.col(*numbers) != "")).with_columns(
        pl.when(pl.col(name) != "", *(pl.col(name) != code for code in field.spellings))
        .then(name)
        .alias(name)
        for name, field in fields.items()
    )
