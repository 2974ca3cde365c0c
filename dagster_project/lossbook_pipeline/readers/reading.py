"""What a reader gives back: kept rows, and every row left out with its reason."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum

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


def row_count(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


@dataclass(frozen=True, eq=False)
class Reading:
    """One sheet, read. A wide sheet gives several `rows` for one `row_number`."""

    name: str
    rows_read: int
    rows: pl.DataFrame
    excluded: pl.DataFrame
    findings: tuple[Finding, ...] = ()

    @property
    def rows_kept(self) -> int:
        return self.rows["row_number"].n_unique()

    def without(self, reason: Reason, detail: str, where: pl.Expr | None = None) -> "Reading":
        """The reading with the rows that match, or all of them, left out."""
        where = pl.lit(True) if where is None else where
        dropped = self.rows.filter(where).select(pl.col("row_number").unique())
        dropped = dropped.with_columns(
            column_name=pl.lit(None, pl.String), reason=pl.lit(reason.value), detail=pl.lit(detail)
        )
        excluded = pl.concat([self.excluded, dropped], how="diagonal").sort("row_number")
        return replace(self, rows=self.rows.remove(where), excluded=excluded)

    def locate(self, reason: Reason) -> str:
        """The file, row, column and remedy of the first row left out for a reason."""
        number, column, _, detail, *_ = self._excluded_for(reason).row(0)
        return f"{self.name}, row {number}{f', column {column}' if column else ''}: {detail}"

    def describe(self, reason: Reason) -> str:
        """`locate`, with the count of such rows, and of each status where those are unknown."""
        rows = self._excluded_for(reason)
        count = f"{row_count(rows.height)} left out: {reason}"
        if reason is Reason.UNKNOWN_STATUS:
            statuses = rows["detail"].str.extract('^(".*") ').value_counts(sort=True).head(10)
            count += " " + ", ".join(f"{status} on {n:,}" for status, n in statuses.iter_rows())
        return f"{self.locate(reason)} ({count})"

    def _excluded_for(self, reason: Reason) -> pl.DataFrame:
        return self.excluded.filter(pl.col("reason") == reason.value)

    def reasons(self) -> list[Reason]:
        present = set(self.excluded["reason"].unique())
        return [reason for reason in Reason if reason.value in present]


@dataclass(frozen=True)
class FileKind:
    """A layout. `read` gives None for a sheet that is not of it; `table` is where its rows go."""

    name: str
    description: str
    table: str | None
    read: Callable[[Sheet, Settings], Reading | None] = field(repr=False)
