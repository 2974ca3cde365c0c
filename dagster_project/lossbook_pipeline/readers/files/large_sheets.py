"""Text and Parquet files of any size, for a kind whose reader takes them a part at a time."""

import codecs
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice

import polars as pl
from pyarrow import parquet

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers import progress
from lossbook_pipeline.readers.cells.table import FoundElsewhere, NeedsWholeFile
from lossbook_pipeline.readers.files import archives
from lossbook_pipeline.readers.files.archives import PARQUET, InputFile, StreamedFile, TooLargeError
from lossbook_pipeline.readers.files.ballots import Poll
from lossbook_pipeline.readers.files.encoding import open_text
from lossbook_pipeline.readers.files.sheets import (
    FrameSheet,
    Part,
    Sheet,
    TextSheet,
    open_sheets,
    opening,
    text_sheet,
)
from lossbook_pipeline.readers.files.spill import Spill, SpilledReading, StoredPart
from lossbook_pipeline.readers.files.typed_files import parquet_text, plain_columns
from lossbook_pipeline.readers.reading import FileKind, Reading
from lossbook_pipeline.readers.threads import on_threads, thread_count
from lossbook_pipeline.settings import Settings

# A larger file is read in parts of this size.
PART_BYTES = 1 << 25
PART_ROWS = 400_000


@dataclass(frozen=True)
class PartedKind(FileKind):
    """`may_be` sees only a sheet's head. `read` takes any sheet through `read_in_parts`."""

    may_be: Callable[[Sheet, Settings], bool] = field(repr=False)


class LargeSheet(Sheet):
    """`parts` gives each with the share of the file that is then read. `blocks` loads it whole."""

    def __init__(
        self,
        start: Sheet,
        parts: Callable[[], Iterator[tuple[Part, float]]],
        whole: Callable[[], Sheet],
    ) -> None:
        super().__init__(start.name, start.head, start.delimiter)
        self.is_encoding_guessed = start.is_encoding_guessed
        self.parts, self._load = parts, whole

    @cached_property
    def _whole(self) -> Sheet:
        return self._load()

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        return self._whole.blocks(skip)

    def unquoted(self) -> Sheet:
        return self._whole.unquoted()


def start_sheet(start: InputFile, encoding: str | None) -> Sheet | None:
    """The grid of a text file's first lines, in the stated encoding if that suits them."""
    if encoding is None or _is_wide(start):
        return text_sheet(start)
    lines = start.content[: start.content.rfind(b"\n") + 1] or start.content
    sheet = text_sheet(replace(start, content=lines))
    return sheet and sheet.decoded(encoding)


def open_large(
    file: StreamedFile, is_wanted: Callable[[Sheet], bool], encoding: str | None
) -> list[Sheet]:
    """As `open_sheets`. A large file that `is_wanted` for its head is not loaded."""
    if file.start.content.startswith(PARQUET):
        sheet = _large_parquet(file)
        return [sheet] if sheet and is_wanted(sheet) else open_sheets(file.whole())
    content = file.open().read(PART_BYTES + 1)
    if len(content) <= PART_BYTES:
        return open_sheets(InputFile(file.name, content, file.sha256))
    return [_large_text(file, encoding)]


def sheets_of(sheet: Sheet) -> Iterator[Sheet]:
    """The parts of a large sheet, or any other by itself."""
    return (part for part, _ in sheet.parts()) if isinstance(sheet, LargeSheet) else iter([sheet])


def read_in_parts(sheet: Sheet, read: Callable[[Sheet], Reading]) -> Reading:
    """What `read` gives for the whole sheet, if it judges the file only by `Table.agreed`."""
    if not isinstance(sheet, LargeSheet):
        return read(sheet)
    try:
        return _read_until_agreed(sheet, read)
    except NeedsWholeFile as need:
        refusal = str(need)
    try:
        return read(sheet)
    except TooLargeError:
        raise UserError(refusal) from None


@dataclass(frozen=True, order=True)
class _Refusal:
    """The least is the one that a reader of the whole file would have come to first."""

    questions_asked: int
    is_found_elsewhere: bool
    part: int
    message: str


def _read_until_agreed(sheet: LargeSheet, read: Callable[[Sheet], Reading]) -> Reading:
    poll, spill = Poll(), Spill()
    results: dict[int, StoredPart | _Refusal] = {}
    due: set[int] | None = None

    def read_part(numbered: tuple[int, float, Part]) -> tuple[int, float, StoredPart | _Refusal]:
        at, share, part = numbered
        try:
            reading = read(part)
        except UserError as error:
            is_elsewhere = isinstance(error, FoundElsewhere)
            return at, share, _Refusal(poll.questions_asked(at), is_elsewhere, at, str(error))
        return at, share, spill.put_part(reading)

    while due is None or due:
        with progress.task(f"Reading {sheet.name}{' again' if due else ''}", 1) as advance:
            parts = _due_parts(sheet, poll, due)
            for at, share, result in on_threads(read_part, parts, thread_count()):
                results[at] = result
                advance(share)
        due = poll.dissenters()
    if refusals := [each for each in results.values() if isinstance(each, _Refusal)]:
        raise UserError(min(refusals).message)
    return SpilledReading([each for each in results.values() if isinstance(each, StoredPart)])


def _due_parts(
    sheet: LargeSheet, poll: Poll, due: set[int] | None
) -> Iterator[tuple[int, float, Part]]:
    """Each with its place and the share read. They get their ballots in the file's order."""
    for at, (part, share) in enumerate(islice(sheet.parts(), max(due) + 1 if due else None)):
        if due is None or at in due:
            part.ballot = poll.ballot(at)
            yield at, share, part


def _is_wide(start: InputFile) -> bool:
    return open_text(start.content).encoding != "utf-8-sig"


def _large_text(file: StreamedFile, stated: str | None) -> Sheet:
    """Its encoding is chosen as that of a whole file is, which takes one pass over its bytes."""
    usual = open_text(file.start.content)
    encoding, errors, is_guessed = usual.encoding, usual.errors or "strict", False
    size, is_valid = _measured(file, "utf-8")
    if not (is_valid or _is_wide(file.start)):
        if stated and _measured(file, stated)[1]:
            encoding, errors = stated, "strict"
        else:
            is_guessed = True
    first_lines = codecs.getincrementaldecoder(encoding)(errors).decode(file.start.content)
    start = TextSheet(replace(file.start, content=first_lines.encode()))
    start.is_encoding_guessed = is_guessed

    def parts() -> Iterator[tuple[Part, float]]:
        text = io.TextIOWrapper(file.open(), encoding, errors, newline="")
        for count, part in enumerate(start.parts(text, PART_BYTES), start=1):
            part.is_encoding_guessed = is_guessed
            yield part, count * PART_BYTES / size

    return LargeSheet(start, parts, partial(_loaded, file, stated))


def _measured(file: StreamedFile, encoding: str) -> tuple[int, bool]:
    """The file's size, and whether all of it is valid in the encoding."""
    stream, decoder = file.open(), codecs.getincrementaldecoder(encoding)()
    size, is_valid, is_over = 0, True, False
    while not is_over:
        chunk = stream.read(1 << 20)
        size, is_over = size + len(chunk), not chunk
        if is_valid:
            try:
                decoder.decode(chunk, is_over)
            except UnicodeError:
                is_valid = False
    return size, is_valid


def _loaded(file: StreamedFile, encoding: str | None) -> Sheet:
    (sheet,) = open_sheets(file.whole())
    return sheet.decoded(encoding) if encoding else sheet


def _large_parquet(file: StreamedFile) -> Sheet | None:
    size = file.open().seek(0, io.SEEK_END)
    with opening(file.name):
        source = parquet.ParquetFile(file.open(), buffer_size=1 << 20, pre_buffer=False)
        rows, cells = source.metadata.num_rows, source.metadata.num_rows * len(source.schema)
        if rows <= PART_ROWS or cells > archives.most_streamed(size):
            return None
        start = FrameSheet(file.name, next(_parquet_texts(source, file.name, 100)))

    def parts() -> Iterator[tuple[Part, float]]:
        before = 0
        with opening(file.name):
            for text in _parquet_texts(source, file.name, PART_ROWS):
                block = FrameSheet(file.name, text).block(first_row=before + 1)
                yield Part(start, block, before), (before + text.height) / rows
                before += text.height

    return LargeSheet(start, parts, partial(_loaded, file, None))


def _parquet_texts(source: parquet.ParquetFile, name: str, rows: int) -> Iterator[pl.DataFrame]:
    """The first begins with the header."""
    batches = source.iter_batches(rows, columns=plain_columns(source), use_threads=False)
    for at, batch in enumerate(batches):
        yield parquet_text(pl.DataFrame(batch), name).slice(1 if at else 0)
