"""Reading a large sheet into temporary Parquet, a few chunks at a time."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import joblib
import polars as pl
from pyarrow import parquet

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers import progress
from lossbook_pipeline.readers.cells.table import FoundElsewhere, NeedsWholeFile
from lossbook_pipeline.readers.files.archives import TooLargeError
from lossbook_pipeline.readers.files.evidence import Evidence
from lossbook_pipeline.readers.files.large_files import LargeSheet
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import Reading, Rows, row_count

AnyReading = TypeVar("AnyReading", bound=Reading)
_COUNTED = re.compile(r"(.*), row \d+(.*) \(([\d,]+) rows?\)", re.DOTALL)


def thread_count() -> int:
    """Each thread holds a small file, or a chunk of a large one, in memory."""
    return min(int(joblib.cpu_count()), 4)


def read_in_chunks(sheet: Sheet, read: Callable[[Sheet], AnyReading]) -> AnyReading:
    """What `read` gives for the whole sheet, if it judges the file only by `Table.inferred`."""
    if not isinstance(sheet, LargeSheet):
        return read(sheet)
    try:
        return _read_until_consistent(sheet, read, Evidence())
    except NeedsWholeFile as need:
        try:
            return read(sheet)
        except TooLargeError:
            raise UserError(str(need)) from None
    except OSError as error:
        raise UserError(
            f"{tempfile.gettempdir()}: {error.strerror}. Large files are unpacked there. Make "
            "room, or name another folder in the environment variable TMPDIR."
        ) from None


def _read_until_consistent(
    sheet: LargeSheet, read: Callable[[Sheet], AnyReading], earlier: Evidence
) -> AnyReading:
    evidence, kept, rejected = Evidence(), _TemporaryParquet(), _TemporaryParquet()
    rows_read, findings, refusals = 0, list[Finding](), dict[tuple[int, bool], str]()
    for shown, result in _each_chunk(sheet, read, earlier):
        evidence.add(shown)
        if isinstance(result, UserError):
            # The least is the one that a reader of the whole file would have come to first.
            rank = len(shown.counts), isinstance(result, FoundElsewhere)
            refusals.setdefault(rank, str(result))
            continue
        last, rows_read = result, rows_read + result.rows_read
        findings += dict.fromkeys(result.findings)
        kept.append(result.rows)
        rejected.append(result.rejected.collect())
    if not evidence.is_consistent:
        return _read_until_consistent(sheet, read, evidence)
    if refusals:
        raise UserError(refusals[min(refusals)])
    return replace(
        last,
        rows_read=rows_read,
        kept=Rows(kept.scan()),
        rejected=rejected.scan(),
        findings=_merged(findings),
    )


def _each_chunk(
    sheet: LargeSheet, read: Callable[[Sheet], AnyReading], earlier: Evidence
) -> Iterator[tuple[Evidence, AnyReading | UserError]]:
    def attempt(chunk: Sheet, share: float) -> tuple[Evidence, AnyReading | UserError, float]:
        chunk.evidence = Evidence(earlier.counts)
        try:
            return chunk.evidence, read(chunk), share
        except UserError as error:
            return chunk.evidence, error, share

    chunks, threads = sheet.chunks(), thread_count()
    doing = f"Reading {sheet.name}{' again' if earlier.counts else ''}"
    with progress.task(doing, 1) as advance, ThreadPoolExecutor(threads) as pool:
        while tasks := [
            pool.submit(copy_context().run, attempt, chunk, share)
            for chunk, share in islice(chunks, threads)
        ]:
            for task in tasks:
                shown, result, share = task.result()
                yield shown, result
                advance(share)


class _TemporaryParquet:
    """The file has no name, so it goes with its last scan, however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._writer: parquet.ParquetWriter | None = None
        self._is_whole = True

    def append(self, frame: pl.DataFrame) -> None:
        rows = frame.to_arrow()
        self._writer = self._writer or parquet.ParquetWriter(self._file, rows.schema)
        # Chunks differ in their columns only in a pass that must be made again.
        self._is_whole &= rows.schema == self._writer.schema
        if self._is_whole and len(rows):
            self._writer.write_table(rows)

    def scan(self) -> pl.LazyFrame:
        assert self._writer and self._is_whole
        with self._file:
            self._writer.close()
            self._file.seek(0)
            return pl.scan_parquet(self._file)


def _merged(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """What several chunks say is said once, with its first row and the count of all its rows."""
    firsts: dict[object, Finding] = {}
    counts: Counter[object] = Counter()
    for finding in findings:
        found = _COUNTED.fullmatch(finding.message)
        key = found.group(1, 2) if found else finding.message
        firsts.setdefault(key, finding)
        counts[key] += int(found[3].replace(",", "")) if found else 0
    return tuple(
        replace(first, message=f"{first.message.rpartition(' (')[0]} ({row_count(counts[key])})")
        if counts[key]
        else first
        for key, first in firsts.items()
    )
