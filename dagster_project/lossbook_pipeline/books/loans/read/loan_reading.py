"""What the readers of tapes and histories leave to be settled once every file is read."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from lossbook_pipeline.readers.files.spill import (
    GROUP_ROWS,
    changed,
    columns_of,
    outlined,
    reading_of,
)
from lossbook_pipeline.readers.reading import Reading
from lossbook_pipeline.readers.sources import Source

ID = "source_loan_id"
NO_LOANS = pl.DataFrame(schema={ID: pl.String})


@dataclass(frozen=True, eq=False, kw_only=True)
class LoanReading(Reading):
    """`left_out` has the excluded rows, as far as they could be read.

    `fields` are those that the file has. `lacking` has the error for each mapped field that it
    has not. A tape that may be one period of a history has that reading `as_history`, or else the
    error that it would then be `refused_with`.
    """

    left_out: pl.DataFrame
    fields: frozenset[str]
    lacking: Mapping[str, str] = field(default_factory=dict)
    as_history: Reading | None = None
    refused_with: str | None = None


def loan_reading(source: Source) -> LoanReading | None:
    """Of a spilled file, with only an outline of its rows."""
    reading = outlined(source).reading
    return reading if isinstance(reading, LoanReading) else None


def with_rows(source: Source, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Source:
    reading = changed(reading_of(source), lambda part: replace(part, rows=change(part.rows)))
    return replace(source, reading=reading)


def columns_in(files: Iterable[Source], *names: str) -> Iterator[pl.DataFrame]:
    """Those of these columns that each file has, part by part."""
    for file in files:
        own = [name for name in names if name in outlined(file).rows]
        yield from columns_of(reading_of(file), *own)


def loans_in(files: Iterable[Source]) -> pl.DataFrame:
    """Each id once."""
    known, new = NO_LOANS[ID], []
    for part in columns_in(files, ID):
        new.append(part[ID])
        if sum(map(len, new)) > len(known) + GROUP_ROWS:
            known, new = pl.concat([known, *new]).unique(), []
    return pl.concat([known, *new]).unique().to_frame()
