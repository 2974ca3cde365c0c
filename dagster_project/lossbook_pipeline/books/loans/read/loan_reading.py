"""What the readers of tapes and histories leave to be settled once every file is read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self, cast

import polars as pl

from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.reading import BALANCE_LEFT_OUT, Reading, Reason, Rows
from lossbook_pipeline.readers.sources import Source

ID = "source_loan_id"
MONTH = pl.col("report_date").dt.month_start().alias("month")
NO_LOANS = pl.DataFrame(schema={ID: pl.String})
_NOT_OF_THE_DAY = (Reason.NOT_DATA, Reason.REPLACED, Reason.REPORTED_LATER, Reason.WRONG_WIDTH)


@dataclass(frozen=True, eq=False)
class LoanReading(Reading):
    """A file has one row for each of these, and a rejected row keeps what could be read of it.

    `fields` are those that the file has, some of them under their `mapped` header. `lacking` has
    the error for each mapped header that it has not. A tape that may be one period of a history
    has that reading `as_history`, or else the error that it would then be `refused_with`.
    """

    fields: frozenset[str] = frozenset()
    mapped: frozenset[str] = frozenset()
    lacking: Mapping[str, str] = field(default_factory=dict)
    as_history: Reading | None = None
    refused_with: str | None = None

    @classmethod
    def of(cls, table: Table, rows: pl.DataFrame) -> Self:
        """`rows` has one for each of the table's, with its `row_number`."""
        reading = table.reading(rows.filter(table.is_kept))
        values = rows.remove(table.is_kept).lazy()
        rejected = reading.rejected.join(values, "row_number", maintain_order="left")
        found = reading.findings, reading.currencies
        return cls(table.name, reading.rows_read, reading.kept, rejected, *found)

    @cached_property
    def rows_kept(self) -> int:
        return int(self.kept.scan.select(pl.len()).collect().item())

    def _as_rejected(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows

    def counting_balances(self, is_of_the_day: pl.Expr) -> Self:
        """With each rejected row's balance at the as-of date, so that the files' total ties."""
        is_loan = ~pl.col("reason").is_in([each.value for each in _NOT_OF_THE_DAY])
        balance = pl.when(is_loan, is_of_the_day).then("balance").alias(BALANCE_LEFT_OUT)
        return replace(self, rejected=self.rejected.with_columns(balance))


def loan_reading(source: Source) -> LoanReading | None:
    return source.reading if isinstance(source.reading, LoanReading) else None


def columns_in(files: Iterable[Source], *names: str) -> pl.LazyFrame:
    """The files' rows, with each loan's id and those of these columns that its file has."""
    wanted = pl.selectors.by_name(ID, *names, require_all=False)
    return pl.concat([NO_LOANS.lazy(), *(f.scan.select(wanted) for f in files)], how="diagonal")


def loans_in(files: Iterable[Source]) -> pl.DataFrame:
    """Each id once."""
    return columns_in(files).unique().collect()


def latest(source: Source, column: str = "report_date") -> date:
    return cast(date, source.scan.select(pl.max(column)).collect().item())


def reported_by(history: Source, as_of: date | None) -> Source:
    if as_of is None or not history.rows_kept or latest(history) <= as_of:
        return history
    is_later = pl.col("report_date") > as_of
    return history.without(Reason.REPORTED_LATER, f"The as-of date is {as_of}.", is_later)


def with_program(history: Source, program: str | None) -> Source:
    """Its rows need not be hashed again for this."""
    assert history.reading
    rows = history.scan.with_columns(program=pl.lit(program, pl.String))
    kept = Rows(rows, f"{history.reading.kept.hash} {program!r}")
    return replace(history, reading=replace(history.reading, kept=kept))
