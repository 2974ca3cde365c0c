"""Workbooks and Parquet: the limits on a grid, and typed cells as text."""

import fnmatch
import io
import re
import zipfile

import polars as pl
import pyarrow as pa
from pyarrow import parquet

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files.archives import InputFile, check_size

# As many as a spreadsheet has.
MAX_COLUMNS = 16_384
MAX_SHEET_CELLS = 150_000_000
# The years 1 to 9999, in days from 1970. Databases write infinity as a day far outside them.
_CALENDAR = (-719_162, 2_932_896)
_TICKS_A_DAY = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def check_width(columns: int, name: str, row: int) -> None:
    if columns > MAX_COLUMNS:
        raise UserError(
            f"{name}, row {row}: it has over {MAX_COLUMNS:,} columns. Keep those that you need, "
            "or give a series one row for each date."
        )


def check_used_ranges(file: InputFile) -> None:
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


def parquet_cells(file: InputFile) -> pl.DataFrame:
    """The header and the rows as text, without columns of lists or of spans of time."""
    source = parquet.ParquetFile(pa.BufferReader(file.content))
    check_width(source.metadata.num_columns, file.name, 1)
    # Repeated values take no room in the file, but eight bytes or more each once read.
    check_size(8 * source.metadata.num_rows * source.metadata.num_columns, file.name)
    columns = plain_columns(source)
    frame = pl.read_parquet(file.content) if columns is None else pl.DataFrame(source.read(columns))
    return parquet_text(frame, file.name)


def plain_columns(source: parquet.ParquetFile) -> list[str] | None:
    """None for all. Polars cannot open a file that has an interval, even to pass it over."""
    columns = [each.path for each in source.schema if each.converted_type != "INTERVAL"]
    return columns if len(columns) < len(source.schema) else None


def parquet_text(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    extended = (name for name, dtype in frame.schema.items() if isinstance(dtype, pl.BaseExtension))
    frame = frame.with_columns(pl.col(each).ext.storage() for each in extended)
    frame = frame.select(~(pl.selectors.nested() | pl.selectors.duration()))
    if not frame.width:
        raise UserError(f"{name}: it has no column of text, numbers or dates. Save it as CSV.")
    text = pl.DataFrame([_in_calendar(column).cast(pl.String) for column in frame])
    return pl.concat([pl.DataFrame([text.columns], schema=text.schema, orient="row"), text])


def _in_calendar(column: pl.Series) -> pl.Series:
    if column.dtype not in (pl.Date, pl.Datetime):
        return column
    a_day = _TICKS_A_DAY[column.dtype.time_unit] if isinstance(column.dtype, pl.Datetime) else 1
    is_day = (column.to_physical() / a_day).is_between(*_CALENDAR)
    return pl.select(pl.when(is_day).then(column).alias(column.name)).to_series()
