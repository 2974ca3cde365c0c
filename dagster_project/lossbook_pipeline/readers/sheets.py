"""Delimited text, workbooks and Parquet as one thing: a grid of text cells with row numbers."""

import csv
import fnmatch
import io
import re
import zipfile
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import islice
from statistics import mode

import fastexcel
import polars as pl
import pyarrow as pa
from pyarrow import parquet

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.encoding import is_guessed, open_text
from lossbook_pipeline.readers.files import InputFile, check_size, is_workbook

_HEAD_ROWS = 40
_BLOCK_ROWS = 20_000
# As many as a spreadsheet has.
MAX_COLUMNS = 16_384
MAX_SHEET_CELLS = 150_000_000
BLOCK_SCHEMA = pl.Schema({"row_number": pl.Int64(), "cells": pl.List(pl.String)})


def header_key(header: str) -> str:
    """A header without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", header.lower())


class Sheet(ABC):
    """A grid whose header is not yet known. `head` holds its first rows, trimmed."""

    is_encoding_guessed = False

    def __init__(self, name: str, head: list[list[str]], delimiter: str | None = None) -> None:
        for number, row in enumerate(head, start=1):
            _check_width(len(row), name, number)
        self.name = name
        self.head = [[cell.strip() for cell in row] for row in head]
        self.delimiter = delimiter

    @abstractmethod
    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        """`row_number, cells` for the rows after the first `skip`."""

    def unquoted(self) -> "Sheet":
        """For a tab-separated layout in which a quotation mark is only a character."""
        return self

    def find_header(self, *required: str) -> int | None:
        """The place in `head` of the first row that has all these headers."""
        return self.find_any_header(*([header] for header in required))

    def find_any_header(self, *choices: Sequence[str]) -> int | None:
        """The same for a row that has one header of each list."""
        wanted = [set(map(header_key, headers)) for headers in choices]
        rows = (index for index, keys in enumerate(self._keys) if all(keys & w for w in wanted))
        return next(rows, None)

    @cached_property
    def _keys(self) -> list[set[str]]:
        return [set(map(header_key, row)) for row in self.head]


class _TextSheet(Sheet):
    def __init__(self, file: InputFile) -> None:
        self._content, self._has_quotes = file.content, b'"' in file.content
        self.is_encoding_guessed = is_guessed(file.content)
        lines = [line[:100_000] for line in islice(open_text(file.content), 2 * _HEAD_ROWS)]
        heads = {each: _parse_head(lines, each) for each in "\t;|,"}
        delimiter = max(heads, key=lambda each: _regularity(heads[each]))
        super().__init__(file.name, heads[delimiter], delimiter)

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        return self._parsed_blocks(skip) if self._has_quotes else self._split_blocks(skip)

    def unquoted(self) -> Sheet:
        plain = copy(self)
        plain._has_quotes &= self.delimiter != "\t"
        return plain

    def _split_blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        """Without a quotation mark, a line is a row, and splitting is several times as fast."""
        lines = islice(open_text(self._content), skip, None)
        while block := list(islice(lines, _BLOCK_ROWS)):
            cells = (
                pl.Series(block).str.strip_chars_end("\r\n\x1a").str.split(self.delimiter or ",")
            )
            yield _block(range(skip + 1, skip + 1 + len(block)), cells)
            skip += len(block)

    def _parsed_blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        rows = self._rows(skip)
        while block := list(islice(rows, _BLOCK_ROWS)):
            numbers, cells = zip(*block, strict=True)
            yield _block(numbers, pl.Series(pa.array(cells, pa.large_list(pa.large_string()))))

    def _rows(self, skip: int) -> Iterator[tuple[int, list[str]]]:
        lines = _TrimmedLines(open_text(self._content))
        reader = csv.reader(lines, delimiter=self.delimiter or ",", skipinitialspace=True)
        line = 1
        try:
            for index, row in enumerate(reader):
                if reader.line_num > line:
                    self._check_line_breaks(row, line, is_last=lines.is_exhausted)
                if index >= skip:
                    yield line, row
                line = reader.line_num + 1
        except csv.Error:
            raise self._open_quote(line) from None

    def _check_line_breaks(self, row: list[str], line: int, is_last: bool) -> None:
        """A quoted cell may hold a line break, but one that holds whole rows has lost a quote."""
        width = mode(len(cells) for cells in self.head if len(cells) > 1)
        swallowed = max(cell.count(self.delimiter or ",") for cell in row if _has_break(cell))
        if is_last or swallowed >= width - 1:
            raise self._open_quote(line)

    def _open_quote(self, line: int) -> UserError:
        return UserError(
            f"{self.name}, row {line}: a quotation mark is never closed, so the rows after it "
            "would be lost. Close it, or remove it."
        )


class _TrimmedLines:
    """Lines without the end-of-file mark of old DOS programs, noting when they have run out."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self.is_exhausted = False

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            yield line.rstrip("\x1a")
        self.is_exhausted = True


class _FrameSheet(Sheet):
    def __init__(self, name: str, frame: pl.DataFrame) -> None:
        self._cells = frame.select(pl.concat_list(pl.all().fill_null(""))).to_series()
        super().__init__(name, self._cells[:_HEAD_ROWS].to_list())

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        for start in range(skip, len(self._cells), _BLOCK_ROWS):
            cells = self._cells[start : start + _BLOCK_ROWS]
            yield _block(range(start + 1, start + 1 + len(cells)), cells)


def open_sheets(file: InputFile) -> list[Sheet]:
    """The grids in a file; none where it is empty or is no kind of table."""
    try:
        if is_workbook(file.content):
            return _workbook_sheets(file)
        if file.content.startswith(b"PAR1"):
            return [_parquet_sheet(file)]
    except (
        fastexcel.FastExcelError,
        pl.exceptions.PolarsError,
        pa.ArrowException,
        OSError,
    ) as error:
        raise UserError(
            f"{file.name}: it cannot be opened ({str(error).splitlines()[0]}). "
            "Download it again, or save it as CSV."
        ) from None
    start = open_text(file.content).read(4096)
    return [_TextSheet(file)] if start.strip() and "\0" not in start else []


def _workbook_sheets(file: InputFile) -> list[Sheet]:
    _check_used_ranges(file)
    workbook = fastexcel.read_excel(file.content)
    frames = {
        title: workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
        for title in workbook.sheet_names
    }
    filled = {title: frame for title, frame in frames.items() if not frame.is_empty()}
    return [
        _FrameSheet(file.name if len(filled) == 1 else f"{file.name} [{title}]", frame)
        for title, frame in filled.items()
    ]


def _check_used_ranges(file: InputFile) -> None:
    """A sheet is read as a full grid, so one stray cell far from the table can take gigabytes."""
    if not file.content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        for name in fnmatch.filter(archive.namelist(), "xl/worksheets/*.xml"):
            with archive.open(name) as sheet:
                start = sheet.read(4096).decode("latin-1")
            for letters, rows in re.findall(r'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', start):
                columns = sum((ord(c) - 64) * 26**at for at, c in enumerate(reversed(letters)))
                if columns * int(rows) > MAX_SHEET_CELLS:
                    raise UserError(
                        f"{file.name}: a sheet reaches {letters}{rows}, which makes over "
                        f"{MAX_SHEET_CELLS:,} cells. Delete the rows and columns beyond the table, "
                        "or save it as CSV."
                    )


def _parquet_sheet(file: InputFile) -> Sheet:
    metadata = parquet.read_metadata(pa.BufferReader(file.content))
    _check_width(metadata.num_columns, file.name, 1)
    # Repeated values take no room in the file, but eight bytes or more each once read.
    check_size(8 * metadata.num_rows * metadata.num_columns, file.name)
    frame = pl.read_parquet(file.content)
    text = frame.select(~pl.selectors.nested()).cast(pl.String)
    header = pl.DataFrame([text.columns], schema=text.schema, orient="row")
    return _FrameSheet(file.name, pl.concat([header, text]))


def _check_width(columns: int, name: str, row: int) -> None:
    if columns > MAX_COLUMNS:
        raise UserError(
            f"{name}, row {row}: it has over {MAX_COLUMNS:,} columns. Keep those that you need, "
            "or give a series one row for each date."
        )


def _block(numbers: Sequence[int], cells: pl.Series) -> pl.DataFrame:
    return pl.DataFrame({"row_number": numbers, "cells": cells}, schema=BLOCK_SCHEMA)


def _has_break(cell: str) -> bool:
    return "\n" in cell or "\r" in cell


def _parse_head(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return list(islice(reader, _HEAD_ROWS))
    except csv.Error:
        return [line.split(delimiter) for line in lines[:_HEAD_ROWS]]


def _regularity(rows: list[list[str]]) -> int:
    """The delimiters in the rows of the one width that holds most of them."""
    widths = Counter(len(row) for row in rows if row)
    return max((count * (width - 1) for width, count in widths.items()), default=0)
