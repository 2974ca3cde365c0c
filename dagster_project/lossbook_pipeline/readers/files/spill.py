"""A reading too large to hold: its parts wait on disk, and are fetched one at a time."""

import io
import re
import tempfile
import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import IO

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers.reading import EXCLUDED_SCHEMA, Reading, Reason, row_count
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.readers.threads import on_threads

# Of a kind that comes as many files, one with more rows than this waits on disk.
MOST_ROWS_HELD = 50_000
# About as many rows are in memory when those of a whole file are compared.
GROUP_ROWS = 2_000_000
# A spill opens no file for less, since a process can open only so many.
_BYTES_HELD = 1 << 18
_COUNTED = re.compile(r"(.*), row \d+(.*) \(([\d,]+) rows?\)", re.DOTALL)

# It gives a frame, as Parquet.
Fetch = Callable[[], bytes]


def packed(frame: pl.DataFrame) -> bytes:
    content = io.BytesIO()
    frame.write_parquet(content, compression_level=1, statistics=False)
    return content.getvalue()


def frames_of(reading: Reading) -> dict[str, pl.DataFrame]:
    return {name: each for name, each in vars(reading).items() if isinstance(each, pl.DataFrame)}


@dataclass(frozen=True, eq=False)
class StoredPart:
    """`shell` is the part with only an outline of its rows, and its other frames empty.

    `counts` are of the rows left out, by reason. `constants` are columns still to be set.
    """

    shell: Reading
    frames: Mapping[str, Fetch]
    counts: Mapping[str, int]
    constants: Mapping[str, pl.Expr] = field(default_factory=dict)

    def frame(self, name: str, columns: Sequence[str] | None = None) -> pl.DataFrame:
        if name == "rows" and columns and self.constants.keys().isdisjoint(columns):
            return pl.read_parquet(self.frames[name](), columns=list(columns)).select(columns)
        frame = pl.read_parquet(self.frames[name]())
        frame = frame.with_columns(**self.constants) if name == "rows" else frame
        return frame.select(columns) if columns else frame

    def fetched(self) -> Reading:
        return _with(self.shell, **{name: self.frame(name) for name in self.frames})


class Spill:
    """Frames in one temporary file. It has no name, so it goes with the process."""

    def __init__(self) -> None:
        self._size, self._lock = 0, threading.Lock()

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def put(self, frame: pl.DataFrame) -> Fetch:
        content = packed(frame)
        with self._lock:
            return self._put(content)

    def _put(self, content: bytes) -> Fetch:
        self._size += len(content)
        if self._size <= _BYTES_HELD:
            return lambda: content
        start, rest = self._file.seek(0, io.SEEK_END), memoryview(content)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise UserError(
                f"{tempfile.gettempdir()}: {error.strerror}. Large files are unpacked there. Make "
                "room, or name another folder in the environment variable TMPDIR."
            ) from None
        return partial(self._get, start, len(content))

    def put_part(self, part: Reading) -> StoredPart:
        frames = frames_of(part)
        # A frame that is cut from another may keep all of its text in memory.
        outlines = {name: frame.clear() for name, frame in frames.items()}
        outlines["rows"] = pl.read_parquet(packed(_outline(part.rows)))
        return StoredPart(
            _with(part, **outlines),
            {name: self.put(frame) for name, frame in frames.items()},
            dict(part.excluded["reason"].value_counts().iter_rows()),
        )

    def _get(self, start: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class SpilledReading(Reading):
    """`rows` and `excluded` fetch the whole of it. To stay in bounded memory, use `parts_of`."""

    def __init__(self, stored: Sequence[StoredPart]) -> None:
        self.stored = stored
        self._counts: Counter[str] = sum((Counter(part.counts) for part in stored), Counter())
        # A Reading is frozen.
        vars(self).update(
            name=stored[0].shell.name,
            rows_read=sum(part.shell.rows_read for part in stored),
            findings=_merged(chain(*(dict.fromkeys(part.shell.findings) for part in stored))),
        )

    def parts(self) -> Iterator[Reading]:
        """The first has the findings of all."""
        for at, part in enumerate(self.stored):
            yield replace(part.fetched(), findings=() if at else self.findings)

    @property
    def rows(self) -> pl.DataFrame:
        return pl.concat(part.frame("rows") for part in self.stored)

    @property
    def excluded(self) -> pl.DataFrame:
        return pl.concat(part.frame("excluded") for part in self.stored)

    @property
    def rows_kept(self) -> int:
        return self.rows_read - self._counts.total()

    def without(self, reason: Reason, detail: str, where: pl.Expr | None = None) -> Reading:
        return changed(self, lambda part: part.without(reason, detail, where))

    def describe(self, reason: Reason) -> str:
        if reason is Reason.UNKNOWN_STATUS:
            return super().describe(reason)
        return f"{self.locate(reason)} ({row_count(self._counts[reason])} left out: {reason})"

    def reasons(self) -> list[Reason]:
        return [reason for reason in Reason if self._counts[reason]]

    def _excluded_for(self, reason: Reason) -> pl.DataFrame:
        """Those of the first part that has any; of all, where their statuses are to be counted."""
        parts = [part for part in self.stored if reason.value in part.counts]
        parts = parts if reason is Reason.UNKNOWN_STATUS else parts[:1]
        return pl.concat(part.frame("excluded").filter(reason=reason.value) for part in parts)

    def __repr__(self) -> str:
        return f"SpilledReading({self.name!r}, rows_read={self.rows_read})"


def spilled(parts: Iterable[Reading]) -> Reading:
    return SpilledReading(list(map(Spill().put_part, parts)))


def spilled_if_large(reading: Reading) -> Reading:
    is_held = reading.rows_read <= MOST_ROWS_HELD or isinstance(reading, SpilledReading)
    return reading if is_held else spilled([reading])


def gathered(parts: Iterable[Reading]) -> Reading:
    """The parts of one file as one reading, which stays in memory if there is only one."""
    parts = iter(parts)
    first = list(islice(parts, 2))
    return first[0] if len(first) == 1 else spilled(chain(first, parts))


def held(source: Source) -> Source:
    """With all of its reading in memory."""
    if not isinstance(source.reading, SpilledReading):
        return source
    parts = list(source.reading.parts())
    frames = {
        name: pl.concat(getattr(each, name) for each in parts) for name in frames_of(parts[0])
    }
    return replace(source, reading=_with(parts[0], rows_read=source.reading.rows_read, **frames))


def reading_of(source: Source) -> Reading:
    assert source.reading is not None
    return source.reading


def has_rows(source: Source) -> bool:
    return source.reading is not None and source.reading.rows_kept > 0


def outlined(source: Source) -> Source:
    """For a check of kinds, columns and spans, a spilled file cut to a few rows of each part: the
    first of each programme and status, and those with the earliest and the latest of each date."""
    if not isinstance(source.reading, SpilledReading):
        return source
    stored = source.reading.stored
    rows = pl.concat(part.shell.rows.with_columns(**part.constants) for part in stored)
    return replace(source, reading=replace(stored[0].shell, rows=rows))


def first_rows(reading: Reading) -> pl.DataFrame:
    """Some rows that begin with its first, with nothing fetched."""
    return reading.stored[0].shell.rows if isinstance(reading, SpilledReading) else reading.rows


def _outline(rows: pl.DataFrame) -> pl.DataFrame:
    labels = pl.selectors.by_name("program", "status", "is_synthetic", require_all=False)
    dates, place = pl.selectors.date(), pl.int_range(pl.len())
    is_extreme = (dates.arg_min() == place) | (dates.arg_max() == place)
    return rows.filter(pl.any_horizontal(place == 0, labels.is_first_distinct(), is_extreme))


def parts_of(reading: Reading) -> Iterator[Reading]:
    return reading.parts() if isinstance(reading, SpilledReading) else iter([reading])


def columns_of(reading: Reading, *names: str) -> Iterator[pl.DataFrame]:
    """Some columns of the rows, part by part."""
    if isinstance(reading, SpilledReading):
        return (part.frame("rows", names) for part in reading.stored)
    return iter([reading.rows.select(names)])


def excluded_of(reading: Reading) -> Iterator[pl.DataFrame]:
    if isinstance(reading, SpilledReading):
        return (part.frame("excluded") for part in reading.stored if part.counts)
    return iter([reading.excluded])


def reduced(reading: Reading, reduce: Callable[[pl.DataFrame], pl.DataFrame]) -> Reading:
    """In memory, with what `reduce` makes of the rows of each part."""
    rows = pl.concat(reduce(part.rows) for part in parts_of(reading))
    return Reading(reading.name, rows.height, rows, EXCLUDED_SCHEMA.to_frame())


def changed(reading: Reading, change: Callable[[Reading], Reading]) -> Reading:
    if isinstance(reading, SpilledReading):
        return spilled(map(change, reading.parts()))
    return change(reading)


def with_constants(reading: Reading, **columns: pl.Expr) -> Reading:
    """Quicker than `changed`, since nothing is fetched."""
    if not isinstance(reading, SpilledReading):
        return replace(reading, rows=reading.rows.with_columns(**columns))
    return SpilledReading(
        [replace(part, constants={**part.constants, **columns}) for part in reading.stored]
    )


def with_excluded(reading: Reading, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Reading:
    """`change` gets each part's in turn. It may alter the columns, and not the rows or reasons."""
    if not isinstance(reading, SpilledReading):
        return replace(reading, excluded=change(reading.excluded))
    spill = Spill()
    return SpilledReading(
        [
            replace(
                part, frames={**part.frames, "excluded": spill.put(change(part.frame("excluded")))}
            )
            for part in reading.stored
        ]
    )


def group_count(*readings: Reading) -> int:
    return 1 + sum(reading.rows_read for reading in readings) // GROUP_ROWS


def grouped(reading: Reading, key: pl.Expr, count: int, where: pl.Expr) -> Iterator[pl.DataFrame]:
    """The rows that match, in so many groups. A key's rows are in one group, in their order."""
    frames = (part.rows.filter(where) for part in parts_of(reading))
    if count == 1:
        yield pl.concat(frames)
        return
    first = next(frames)
    for group in dealt(chain([first], frames), key.hash() % count, count):
        yield pl.concat([first.clear(), *(pl.read_parquet(fetch()) for fetch in group)])


def dealt(frames: Iterable[pl.DataFrame], group: pl.Expr, count: int) -> list[list[Fetch]]:
    """For each `group` from 0, its rows of every frame, waiting on disk."""
    spill, groups = Spill(), [list[Fetch]() for _ in range(count)]

    def deal(rows: pl.DataFrame) -> dict[int, Fetch]:
        hands = rows.with_columns(_group=group).partition_by(
            "_group", as_dict=True, include_key=False
        )
        return {at: spill.put(own) for (at,), own in hands.items()}

    for hands in on_threads(deal, frames):
        for at, fetch in hands.items():
            groups[at].append(fetch)
    return groups


def beside(numbered: pl.DataFrame, part: Reading) -> pl.DataFrame:
    """Of rows in order of `row_number`, those that lie among the part's own."""
    numbers, own = numbered["row_number"], part.rows["row_number"]
    if own.is_empty():
        return numbered.clear()
    return numbered[numbers.search_sorted(own[0], "left") : numbers.search_sorted(own[-1], "right")]


def folded(frames: Iterable[pl.DataFrame], key: list[str], *totals: pl.Expr) -> pl.DataFrame:
    """One row for each key. The `totals` must give the same when applied to their own results."""
    groups: list[pl.DataFrame] = []
    for frame in frames:
        groups.append(frame.group_by(key).agg(totals))
        if sum(map(len, groups)) > 2 * len(groups[0]) + GROUP_ROWS:
            groups = [pl.concat(groups).group_by(key).agg(totals)]
    return groups[0] if len(groups) == 1 else pl.concat(groups).group_by(key).agg(totals)


def count_excluded(reading: Reading, reasons: Iterable[Reason] = Reason) -> int:
    values = [reason.value for reason in reasons]
    if isinstance(reading, SpilledReading):
        return sum(reading._counts[value] for value in values)
    return int(reading.excluded["reason"].is_in(values).sum())


def _with(reading: Reading, **fields: object) -> Reading:
    return replace(reading, **fields)  # type: ignore[arg-type]


def _merged(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """What several parts say is said once, with its first row and the count of all its rows."""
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
