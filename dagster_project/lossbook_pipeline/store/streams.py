"""Handing DuckDB rows that may not fit in memory. It works on disk where it must."""

import tempfile
from pathlib import Path

import polars as pl
import pyarrow as pa

from lossbook_pipeline.store.machine import database_limits
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.store.warehouse import Warehouse

# DuckDB gives each batch to one thread, and compresses a whole row group as it comes.
_ROW_GROUP = 122_880


def insert(warehouse: Warehouse, table: str, rows: pl.LazyFrame, order: str = "") -> None:
    """A column that the rows lack is null."""
    warehouse.connection.register("new_rows", _stream(rows))
    warehouse.connection.execute(f"insert into {table} by name select * from new_rows {order}")
    warehouse.connection.unregister("new_rows")
    # A step is reused while its tables keep the counts that it last saw.
    warehouse.count(table)


def query(sql: str, memory_gb: float | None, **frames: pl.LazyFrame) -> pl.DataFrame:
    """The query may read each of the frames once."""
    with tempfile.TemporaryDirectory() as folder, connect(Path(folder, "query.duckdb")) as scratch:
        for name, rows in frames.items():
            scratch.register(name, _stream(rows))
        return Warehouse(scratch, {}, database_limits(memory_gb)).read(sql)


def _stream(rows: pl.LazyFrame) -> object:
    """A bare stream, since DuckDB would scan a reader through PyArrow, which reads far ahead."""
    frames = rows.collect_batches(chunk_size=_ROW_GROUP, lazy=True)
    batches = (batch for frame in frames for batch in frame.rechunk().to_arrow().to_batches())
    schema = rows.collect_schema().to_frame().to_arrow().schema
    return pa.RecordBatchReader.from_batches(schema, batches).__arrow_c_stream__()
