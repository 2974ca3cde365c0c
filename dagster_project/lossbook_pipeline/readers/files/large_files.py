"""Text and Parquet files that are too large to hold, as sheets that come a chunk at a time."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import polars as pl
from pyarrow import parquet

from lossbook_pipeline.readers.files import archives
from lossbook_pipeline.readers.files.archives import PARQUET, START_BYTES, InputFile, StreamedFile
from lossbook_pipeline.readers.files.encoding import encoding_of
from lossbook_pipeline.readers.files.sheets import (
    Chunk,
    FrameSheet,
    Sheet,
    TextSheet,
    open_sheets,
    opening,
    text_sheet,
    undecodable,
)
from lossbook_pipeline.readers.files.typed_files import parquet_text, plain_columns

# A larger file is read in chunks of this size.
CHUNK_BYTES = 1 << 24
CHUNK_ROWS = 400_000


class LargeSheet(Sheet):
    """`chunks` gives each with the share of the file that is then read. `blocks` loads it whole."""

    def __init__(
        self,
        start: Sheet,
        chunks: Callable[[], Iterator[tuple[Chunk, float]]],
        whole: Callable[[], list[Sheet]],
    ) -> None:
        super().__init__(start.name, start.head, start.delimiter)
        self.encoding, self.chunks, self._load = start.encoding, chunks, whole

    @cached_property
    def _whole(self) -> Sheet:
        return self._load()[0]

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        return self._whole.blocks(skip)

    def unquoted(self) -> Sheet:
        return self._whole.unquoted()


def start_sheet(start: InputFile, stated: str | None) -> Sheet | None:
    """The grid of a text file's first lines."""
    return text_sheet(replace(start, content=_whole_characters(start.content)), stated)


def open_large(
    file: StreamedFile, is_wanted: Callable[[Sheet], bool], stated: str | None
) -> list[Sheet]:
    """As `open_sheets`. A large file that `is_wanted` for its head is not loaded."""
    if file.start.content.startswith(PARQUET):
        sheet = _large_parquet(file)
        return [sheet] if sheet and is_wanted(sheet) else open_sheets(file.whole())
    content = file.open().read(CHUNK_BYTES + 1)
    if len(content) <= CHUNK_BYTES:
        return open_sheets(InputFile(file.name, content, file.sha256), stated)
    return [_large_text(file, stated)]


def chunks_of(sheet: Sheet) -> Iterator[Sheet]:
    """Those of a large sheet, or any other by itself."""
    return (each for each, _ in sheet.chunks()) if isinstance(sheet, LargeSheet) else iter([sheet])


def _whole_characters(block: bytes) -> bytes:
    """A full block may end within a character, which takes up to four bytes."""
    end = len(block)
    while len(block) == START_BYTES and end and block[end - 1] > 0x7F:
        end -= 4
    return block[:end]


def _large_text(file: StreamedFile, stated: str | None) -> Sheet:
    """The first block that is not ASCII shows the encoding."""
    stream, sample, size = file.open(), file.start.content, 0
    while block := stream.read(START_BYTES):
        size += len(block)
        sample = block if sample.isascii() and not block.isascii() else sample
    if (encoding := encoding_of(_whole_characters(sample), stated)) is None:
        raise undecodable(file.name)
    start = TextSheet(file.name, _whole_characters(file.start.content), encoding)

    def chunks() -> Iterator[tuple[Chunk, float]]:
        text = io.TextIOWrapper(file.open(), encoding, newline="")
        try:
            for count, chunk in enumerate(start.chunks(text, CHUNK_BYTES), start=1):
                yield chunk, count * CHUNK_BYTES / size
        except UnicodeError:
            raise undecodable(file.name) from None

    return LargeSheet(start, chunks, lambda: open_sheets(file.whole(), stated))


def _large_parquet(file: StreamedFile) -> Sheet | None:
    size = file.open().seek(0, io.SEEK_END)
    with opening(file.name):
        source = parquet.ParquetFile(file.open(), buffer_size=1 << 20, pre_buffer=False)
        rows, cells = source.metadata.num_rows, source.metadata.num_rows * len(source.schema)
        if rows <= CHUNK_ROWS or cells > archives.most_streamed(size):
            return None
        start = FrameSheet(file.name, next(_parquet_texts(source, file.name, 100)))

    def chunks() -> Iterator[tuple[Chunk, float]]:
        before = 0
        with opening(file.name):
            for text in _parquet_texts(source, file.name, CHUNK_ROWS):
                block = FrameSheet(file.name, text).block(first_row=before + 1)
                yield Chunk(start, block, before), (before + text.height) / rows
                before += text.height

    return LargeSheet(start, chunks, lambda: open_sheets(file.whole()))


def _parquet_texts(source: parquet.ParquetFile, name: str, rows: int) -> Iterator[pl.DataFrame]:
    """The first begins with the header."""
    batches = source.iter_batches(rows, columns=plain_columns(source), use_threads=False)
    for at, batch in enumerate(batches):
        yield parquet_text(pl.DataFrame(batch), name).slice(1 if at else 0)
