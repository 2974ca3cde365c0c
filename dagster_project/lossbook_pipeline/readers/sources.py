"""What became of each input, and what a book's files.py declares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import polars as pl

from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import HARMFUL, FileKind, Reading, Reason
from lossbook_pipeline.registry import Book, books
from lossbook_pipeline.settings import Settings


@dataclass(frozen=True, eq=False)
class Source:
    """A file, a member of an archive or a sheet of a workbook, and what became of it.

    `status` is used, duplicate, replaced, unused, ignored or unrecognised. What seems to be a loan
    tape under other headers has a `mapping`: the settings that may read it, as TOML. A history
    gets its `as_of_date` once it is settled against the other files.
    """

    name: str
    sha256: str
    status: str
    detail: str | None = None
    kind: FileKind | None = None
    reading: Reading | None = None
    mapping: str | None = None
    as_of_date: date | None = None

    @property
    def rows(self) -> pl.DataFrame:
        return self.reading.rows if self.reading else pl.DataFrame()

    @property
    def scan(self) -> pl.LazyFrame:
        """The `rows` of a file that may be too large to hold."""
        return self.reading.kept.scan if self.reading else pl.LazyFrame()

    @property
    def columns(self) -> list[str]:
        return self.reading.kept.columns if self.reading else []

    @property
    def rows_kept(self) -> int:
        return self.reading.rows_kept if self.reading else 0

    @property
    def is_synthetic(self) -> bool:
        is_labelled = "is_synthetic" in self.columns
        return is_labelled and self.scan.select(pl.any("is_synthetic")).collect().item()

    def with_rows(self, rows: pl.DataFrame | pl.LazyFrame) -> "Source":
        return replace(self, reading=self.reading and self.reading.with_rows(rows))

    def without(self, reason: Reason, detail: str, where: pl.Expr | None = None) -> "Source":
        return replace(self, reading=self.reading and self.reading.without(reason, detail, where))

    def set_aside(self, status: str, reason: Reason, detail: str) -> "Source":
        """The source with all its rows left out."""
        return replace(self.without(reason, detail), status=status, detail=detail)

    def findings(self) -> list[Finding]:
        if self.status in ("unrecognised", "unused"):
            return [warning(f"{self.name}: {self.detail}")]
        if self.reading is None or self.status != "used":
            return []
        reasons = [reason for reason in self.reading.reasons() if reason in HARMFUL]
        return [*(warning(self.reading.describe(each)) for each in reasons), *self.reading.findings]


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every source in the folder, in order of name."""

    sources: list[Source]
    findings: list[Finding]

    def feeding(self, table: str) -> list[Source]:
        """The sources that have rows for a raw table."""
        return [
            source
            for source in self.sources
            if source.kind and source.kind.table == table and source.rows_kept
        ]


@dataclass(frozen=True)
class Layout:
    """The headers that a kind of file needs, and the table of the settings that can rename them."""

    name: str
    headers: Sequence[str]
    mapped_under: str | None = None


@dataclass(frozen=True)
class NearMiss:
    """A row that has most of a layout's headers."""

    layout: Layout
    row_number: int
    missing: list[str]

    @property
    def share_found(self) -> float:
        return 1 - len(self.missing) / len(self.layout.headers)

    def advice(self) -> str:
        table = self.layout.mapped_under
        setting = f", or give its header under {table} in lossbook.toml" if table else ""
        return (
            f"It looks like {self.layout.name}, but row {self.row_number} has no column "
            f"{' or '.join(self.missing)}. Add or rename it{setting}."
        )


# A remedy, and settings that may read the file.
Advice = tuple[str, str | None]
Settle = Callable[[list[Source], Settings], tuple[list[Source], list[Finding]]]


@dataclass(frozen=True)
class Files:
    """A book's `kinds` of file. Its `vague_kinds` are easy to mistake, and are tried late.

    `settle` reconciles the book's files with each other, and gives back those that it changes.
    `alone` is the part of that which `lossbook inspect` can do on one file. `check` then refuses a
    folder that would give a wrong number. `line_key` are the columns that tell a line.
    `settings_row` is the book's part of raw.panel_settings, which dbt reads. The rest serve a file
    that is not recognised: `resembles` keeps it from passing for a bare series.
    """

    kinds: Sequence[FileKind]
    vague_kinds: Sequence[FileKind] = ()
    settle: Settle = lambda *_: ([], [])
    alone: Settle = lambda *_: ([], [])
    check: Callable[[Inputs, Settings], None] = lambda *_: None
    line_key: Sequence[str] = ()
    settings_row: Callable[[Settings], Mapping[str, object]] = lambda _: {}
    layouts: Callable[[Settings], Sequence[Layout]] = lambda _: ()
    advise: Callable[[Sheet, Settings, NearMiss | None], Advice | None] = lambda *_: None
    resembles: Callable[[Sheet], bool] = lambda _: False

    def has(self, kind: FileKind | None) -> bool:
        return kind in (*self.kinds, *self.vague_kinds)


@cache
def files_by_book() -> dict[Book, Files]:
    return {book: book.part("files") for book in books()}
