"""Delimited text, workbooks and Parquet as one thing: a grid of text cells with row numbers."""

import csv
import io
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property, lru_cache
from itertools import chain, islice
from statistics import mode

import fastexcel
import polars as pl
import pyarrow as pa

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.units import Header, is_named_with_unit, split_header
from lossbook_pipeline.readers.files.archives import PARQUET, START_BYTES, InputFile, is_workbook
from lossbook_pipeline.readers.files.cell_formats import percent_rows
from lossbook_pipeline.readers.files.encoding import encoding_of
from lossbook_pipeline.readers.files.evidence import Evidence
from lossbook_pipeline.readers.files.typed_files import MAX_COLUMNS as MAX_COLUMNS
from lossbook_pipeline.readers.files.typed_files import MAX_SHEET_CELLS as MAX_SHEET_CELLS
from lossbook_pipeline.readers.files.typed_files import (
    check_used_ranges,
    check_width,
    parquet_cells,
)

_HEAD_ROWS = 40
_LONGEST_HEADER = 200
_BLOCK_ROWS = 20_000
BLOCK_SCHEMA = pl.Schema({"row_number": pl.Int64(), "cells": pl.List(pl.String)})


@lru_cache(10_000)
def header_key(header: str) -> str:
    """A header without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", header.lower())


class Sheet(ABC):
    """A grid whose header is not yet known. `head` holds its first rows, trimmed."""

    encoding: str | None = None
    # Only a chunk of a file has this.
    evidence: Evidence | None = None

    def __init__(self, name: str, head: list[list[str]], delimiter: str | None = None) -> None:
        for number, row in enumerate(head, start=1):
            check_width(len(row), name, number)
        self.name = name
        self.head = [[cell.strip() for cell in row] for row in head]
        self.delimiter = delimiter

    @abstractmethod
    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        """`row_number, cells` for the rows after the first `skip`."""

    def unquoted(self) -> "Sheet":
        """For a tab-separated layout in which a quotation mark is only a character."""
        return self

    def percent_rows(self, column: int) -> list[int] | None:
        """The rows in which a workbook shows this column in percent; None if that is unknown."""
        return []

    def find_header(self, *required: str) -> int | None:
        """The place in `head` of the first row that has all these headers."""
        return self.find_any_header(*([header] for header in required))

    def find_any_header(self, *choices: Sequence[str]) -> int | None:
        """The same for a row that has one header of each list."""
        for row in range(len(self.head)):
            if all(self.columns_named(row, names) for names in choices):
                return row
        return None

    def columns_named(self, row: int, names: Sequence[str]) -> list[int]:
        """The columns of a row that have the first of these names; else, that add a unit to it."""
        for name in names:
            if found := self._keys[row].get(header_key(name)):
                # PD and PD (%) differ only in what a key leaves out.
                same = [at for at in found if ("%" in self.head[row][at]) == ("%" in name)]
                return same or found
        for wanted in map(split_header, names):
            with_units = self._with_units[row].get(wanted.stem, [])
            if found := [at for at, each in with_units if is_named_with_unit(each, wanted)]:
                return found
        return []

    @cached_property
    def _keys(self) -> list[dict[str, list[int]]]:
        rows: list[dict[str, list[int]]] = [{} for _ in self.head]
        for keys, row in zip(rows, self.head, strict=True):
            for at, cell in enumerate(row):
                keys.setdefault(header_key(cell), []).append(at)
        return rows

    @cached_property
    def _with_units(self) -> list[dict[str, list[tuple[int, Header]]]]:
        rows: list[dict[str, list[tuple[int, Header]]]] = [{} for _ in self.head]
        for stems, row in zip(rows, self.head, strict=True):
            for at, cell in enumerate(row):
                if len(cell) < _LONGEST_HEADER and any(map(str.isalpha, cell)):
                    header = split_header(cell)
                    stems.setdefault(header.stem, []).append((at, header))
        return rows


class TextSheet(Sheet):
    def __init__(self, name: str, content: bytes, encoding: str) -> None:
        self._content, self.encoding, self._has_quotes = content, encoding, b'"' in content
        lines = [line[:100_000] for line in islice(self._text(), 2 * _HEAD_ROWS)]
        heads = {each: _parse_head(lines, each) for each in "\t;|,"}
        delimiter = max(heads, key=lambda each: _regularity(heads[each]))
        super().__init__(name, heads[delimiter], delimiter)

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        if not self._has_quotes:
            return self._split_blocks(skip)
        rows = self._rows(_TrimmedLines(self._text()))
        return _parsed_blocks(islice(rows, skip, None))

    def _text(self) -> io.TextIOWrapper:
        """Line ends are left as they are."""
        return io.TextIOWrapper(io.BytesIO(self._content), self.encoding, newline="")

    def unquoted(self) -> Sheet:
        plain = copy(self)
        plain._has_quotes &= self.delimiter != "\t"
        return plain

    def chunks(self, text: io.TextIOWrapper, size: int) -> Iterator["Chunk"]:
        """The file that begins with this sheet, as sheets that share its head."""
        line, row = 1, 0
        while piece := text.read(size) + text.readline():
            if '"' in piece:
                # The last row may have a quoted line break, and run on past these lines.
                lines = io.StringIO(piece, newline="").readlines()
                source = _TrimmedLines(chain(lines, text))
                block = pl.concat(_parsed_blocks(self._rows(source, line, len(lines))))
                line += source.count
            else:
                block = self._split_block(_lines_of(piece), line)
                line += block.height
            yield Chunk(self, block, row)
            row += block.height

    def _split_blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        lines = islice(self._text(), skip, None)
        while block := list(islice(lines, _BLOCK_ROWS)):
            yield self._split_block(pl.Series(block), skip + 1)
            skip += len(block)

    def _split_block(self, lines: pl.Series, first: int) -> pl.DataFrame:
        """Without a quotation mark, a line is a row, and splitting is several times as fast."""
        cells = lines.str.strip_chars_end("\r\n\x1a").str.split(self.delimiter or ",")
        return _block(first, cells)

    def _rows(
        self, lines: "_TrimmedLines", first: int = 1, least_lines: int | None = None
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row with the number of its first line, until `least_lines` are read."""
        reader = csv.reader(lines, delimiter=self.delimiter or ",", skipinitialspace=True)
        line = first
        try:
            for row in reader:
                if first + reader.line_num > line + 1:
                    self._check_line_breaks(row, line, is_last=lines.is_exhausted)
                yield line, row
                line = first + reader.line_num
                if least_lines and reader.line_num >= least_lines:
                    return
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

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = lines
        self.count = 0
        self.is_exhausted = False

    def __iter__(self) -> Iterator[str]:
        for line in self._lines:
            self.count += 1
            yield line.rstrip("\x1a")
        self.is_exhausted = True


class Chunk(Sheet):
    """Some rows of a streamed file, which has `rows_before` them."""

    def __init__(self, start: Sheet, block: pl.DataFrame, rows_before: int) -> None:
        super().__init__(start.name, start.head, start.delimiter)
        self.encoding, self._block, self._rows_before = start.encoding, block, rows_before

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        yield self._block.slice(max(skip - self._rows_before, 0))


class FrameSheet(Sheet):
    def __init__(self, name: str, frame: pl.DataFrame) -> None:
        self._cells = frame.select(pl.concat_list(pl.all().fill_null(""))).to_series()
        super().__init__(name, self._cells[:_HEAD_ROWS].to_list())

    def blocks(self, skip: int) -> Iterator[pl.DataFrame]:
        for start in range(skip, len(self._cells), _BLOCK_ROWS):
            cells = self._cells[start : start + _BLOCK_ROWS]
            yield _block(start + 1, cells)

    def block(self, first_row: int) -> pl.DataFrame:
        """All the rows, numbered from there."""
        return _block(first_row, self._cells)


class _Worksheet(FrameSheet):
    def __init__(self, name: str, content: bytes, sheet: fastexcel.ExcelSheet) -> None:
        super().__init__(name, sheet.to_polars())
        self._content, self._title = content, sheet.name
        self._columns = [column.absolute_index for column in sheet.selected_columns]

    def percent_rows(self, column: int) -> list[int] | None:
        return percent_rows(self._content, self._title, self._columns[column])


def open_sheets(file: InputFile, encoding: str | None = None) -> list[Sheet]:
    """The grids in a file; none where it is empty or is no kind of table."""
    with opening(file.name):
        if is_workbook(file.content):
            return _workbook_sheets(file)
        if file.content.startswith(PARQUET):
            return [FrameSheet(file.name, parquet_cells(file))]
    return [sheet] if (sheet := text_sheet(file, encoding)) else []


@contextmanager
def opening(name: str) -> Iterator[None]:
    """Explain why a workbook or a Parquet file cannot be read."""
    try:
        yield
    except (
        fastexcel.FastExcelError,
        pl.exceptions.PolarsError,
        pa.ArrowException,
        zipfile.BadZipFile,
        zlib.error,
        UnicodeError,
        OSError,
    ) as error:
        raise UserError(
            f"{name}: it cannot be opened ({str(error).splitlines()[0]}). "
            "Download it again, or save it as CSV."
        ) from None


def text_sheet(file: InputFile, stated: str | None) -> Sheet | None:
    """The grid of a text file, or of the start of one. A file with null bytes has none."""
    if (encoding := encoding_of(file.content, stated)) is None:
        if b"\0" in file.content[:START_BYTES]:
            return None
        raise undecodable(file.name)
    start = file.content[:4096].decode(encoding, "ignore")
    is_text = start.strip() and "\0" not in start
    return TextSheet(file.name, file.content, encoding) if is_text else None


def undecodable(name: str) -> UserError:
    return UserError(
        f"{name}: its text cannot be decoded. Save the file as UTF-8, or give its encoding under "
        '[inputs] in lossbook.toml, such as encoding = "cp1251". If it is no input, keep it out '
        "of inputs/."
    )


def _workbook_sheets(file: InputFile) -> list[Sheet]:
    check_used_ranges(file)
    workbook = fastexcel.read_excel(file.content)
    sheets = [
        workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
        for title in workbook.sheet_names
    ]
    filled = [sheet for sheet in sheets if sheet.height and sheet.width]
    return [
        _Worksheet(
            file.name if len(filled) == 1 else f"{file.name} [{sheet.name}]", file.content, sheet
        )
        for sheet in filled
    ]


def _lines_of(text: str) -> pl.Series:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return pl.Series([text.removesuffix("\n")]).str.split("\n").explode()


def _block(first_row: int, cells: pl.Series) -> pl.DataFrame:
    numbers = pl.int_range(first_row, first_row + len(cells), eager=True)
    return pl.DataFrame({"row_number": numbers, "cells": cells}, schema=BLOCK_SCHEMA)


def _parsed_blocks(rows: Iterator[tuple[int, list[str]]]) -> Iterator[pl.DataFrame]:
    while block := list(islice(rows, _BLOCK_ROWS)):
        numbers, cells = zip(*block, strict=True)
        lists = pl.Series(pa.array(cells, pa.large_list(pa.large_string())))
        yield pl.DataFrame({"row_number": numbers, "cells": lists}, schema=BLOCK_SCHEMA)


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
