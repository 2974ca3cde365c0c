"""What a reader gives back: kept rows, and every row left out with its reason."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

import polars as pl

from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.settings import Settings


class NotNeeded(Exception):
    """A sheet is of a known layout and holds nothing in use, so its rows are not even read."""


class Reason(StrEnum):
    """Why a row is left out."""

    WRONG_WIDTH = "wrong number of cells"
    UNREADABLE = "unreadable value"
    MISSING = "required value missing"
    UNKNOWN_STATUS = "unknown status"
    CONFLICT = "conflicting duplicate"

    NOT_POSITIVE = "approval not positive"
    UNCLEAR_STATUS = "status unclear and no dates"
    UNDATED_CHARGE_OFF = "charge-off without a date"
    IMPOSSIBLE_DATE = "impossible date"

    NOT_DATA = "not a data row"
    NO_VALUE = "no value"
    OUT_OF_SCOPE = "place or industry not used"
    NEVER_FUNDED = "never funded"
    AFTER_AS_OF = "approved after the as-of date"
    REPORTED_LATER = "reported after the as-of date"
    DUPLICATE = "duplicate"
    RESTATED = "restated"
    REPLACED = "replaced by a later release"


# Too many of these stop a run.
UNREADABLE = (
    Reason.WRONG_WIDTH,
    Reason.UNREADABLE,
    Reason.MISSING,
    Reason.UNKNOWN_STATUS,
    Reason.CONFLICT,
)
# These take real loans or observations out of the data, so each is warned of.
HARMFUL = (
    *UNREADABLE,
    Reason.NOT_POSITIVE,
    Reason.UNCLEAR_STATUS,
    Reason.UNDATED_CHARGE_OFF,
    Reason.IMPOSSIBLE_DATE,
)

EXCLUDED_SCHEMA = pl.Schema(
    {"row_number": pl.Int64, "column_name": pl.String, "reason": pl.String, "detail": pl.String}
)


# A column of a book's rejected rows, where it ties its files' balances to what is reserved for.
BALANCE_LEFT_OUT = "balance_left_out"


def row_count(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def among(rows: pl.DataFrame) -> pl.Expr:
    return pl.col("row_number").is_in(rows["row_number"].implode())


@dataclass(frozen=True, eq=False)
class Rows:
    """In memory or in Parquet. Only `frame` holds them all at once."""

    scan: pl.LazyFrame
    known_hash: str | None = None

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self.scan.collect()

    @cached_property
    def columns(self) -> list[str]:
        return self.scan.collect_schema().names()

    @cached_property
    def hash(self) -> str:
        """Of the columns, and of the values in their order, wherever in its file each row stood."""
        if self.known_hash:
            return self.known_hash
        values = self.scan.drop("row_number").with_row_index("row_number")
        total = values.select(pl.struct(pl.all()).hash().sum()).collect().item()
        return f"{self.columns} {total}"


@dataclass(frozen=True, eq=False)
class Reading:
    """One sheet, read. A wide sheet gives several rows for one `row_number`.

    `currencies` are those that its amounts were written in, where it names any.
    """

    name: str
    rows_read: int
    kept: Rows
    rejected: pl.LazyFrame
    findings: tuple[Finding, ...]
    currencies: frozenset[str] = frozenset()

    @property
    def rows(self) -> pl.DataFrame:
        return self.kept.frame

    @cached_property
    def rows_kept(self) -> int:
        return self.rows["row_number"].n_unique()

    @property
    def excluded(self) -> pl.DataFrame:
        return self.excluded_scan.sort("row_number").collect()

    @property
    def excluded_scan(self) -> pl.LazyFrame:
        """The rejected rows as audit.excluded_rows has them, in no order."""
        balance = pl.selectors.by_name(BALANCE_LEFT_OUT, require_all=False).alias("balance")
        return self.rejected.select(*EXCLUDED_SCHEMA, balance)

    def with_rows(self, rows: pl.DataFrame | pl.LazyFrame) -> Self:
        return replace(self, kept=Rows(rows.lazy()))

    def without(
        self,
        reason: Reason,
        detail: str | pl.Expr,
        where: pl.Expr | None = None,
        column: str | None = None,
    ) -> Self:
        """The reading with the rows that match, or all of them, left out."""
        rows = self.kept.scan
        dropped = self._as_rejected(rows if where is None else rows.filter(where)).with_columns(
            column_name=pl.lit(column, pl.String),
            reason=pl.lit(reason.value),
            detail=pl.lit(detail) if isinstance(detail, str) else detail,
        )
        kept = Rows(rows.clear() if where is None else rows.remove(where))
        rejected = pl.concat([self.rejected, dropped], how="diagonal_relaxed")
        return replace(self, kept=kept, rejected=rejected)

    def _as_rejected(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows.select("row_number").unique()

    @cached_property
    def _counts(self) -> dict[str, int]:
        return dict(self.rejected.group_by("reason").len().collect().iter_rows())

    def reasons(self) -> list[Reason]:
        return [reason for reason in Reason if reason in self._counts]

    def count_excluded(self, reasons: Iterable[Reason] = Reason) -> int:
        return sum(self._counts.get(reason, 0) for reason in reasons)

    def locate(self, reason: Reason) -> str:
        """The file, row, column and remedy of the first row left out for a reason."""
        first = self.rejected.filter(reason=reason.value).bottom_k(1, by="row_number").collect()
        number, column, detail = first.select("row_number", "column_name", "detail").row(0)
        return f"{self.name}, row {number}{f', column {column}' if column else ''}: {detail}"

    def describe(self, reason: Reason) -> str:
        """`locate`, with the count of such rows, and of each status where those are unknown."""
        count = f"{row_count(self._counts[reason])} left out: {reason}"
        if reason is Reason.UNKNOWN_STATUS:
            details = self.rejected.filter(reason=reason.value).collect()["detail"]
            statuses = details.str.extract('^(".*") ').value_counts(sort=True).head(10)
            count += " " + ", ".join(f"{status} on {n:,}" for status, n in statuses.iter_rows())
        return f"{self.locate(reason)} ({count})"


@dataclass(frozen=True)
class FileKind:
    """A layout. `read` gives None for a sheet that is not of it; `table` is where its rows go.

    A file of any size is passed to `read`, for `read_in_chunks`, if its head `may_be_large`.
    One that `is_addition` only adds to what other files say of their lines.
    """

    name: str
    description: str
    table: str | None
    read: Callable[[Sheet, Settings], Reading | None] = field(repr=False)
    may_be_large: Callable[[Sheet, Settings], bool] = field(default=lambda *_: False, repr=False)
    is_addition: bool = False
