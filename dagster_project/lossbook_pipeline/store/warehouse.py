"""The private database, as the Python steps read and write it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from lossbook_pipeline.findings import Finding, by_cause
from lossbook_pipeline.store.machine import DatabaseLimits
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.store.sql_text import identifier, literal

_ROW_GROUP = 122_880
_BATCH_ROWS = 400_000
_LARGE_ANSWER_BYTES = 150_000_000
_KEPT_COLUMN = {"data_type": "varchar", "description": "A column that keep_columns names."}


@dataclass
class Trace:
    """Each query of a step, with a hash of its answer that ignores the order of the rows."""

    answers: dict[str, tuple[str, Sequence[object], str]] = field(default_factory=dict)

    def note(self, sql: str, parameters: Sequence[object], rows: pl.DataFrame) -> None:
        self.answers[f"{sql} {parameters}"] = sql, parameters, answer_hash(rows)


@dataclass(frozen=True, eq=False)
class InRun:
    """What a run knows. `marts` changes whenever dbt builds a table, and `kept` lasts the run."""

    marts: str
    kept: dict[Hashable, Any]
    own: OwnWork | None = None


def answer_hash(rows: pl.DataFrame) -> str:
    return f"{rows.height} {rows.hash_rows().sum() if rows.height else 0}"


class Warehouse:
    """An open connection. `tables` gives the columns, types and descriptions of what it writes."""

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        tables: Mapping[str, Any],
        limits: DatabaseLimits | None = None,
        run: InRun | None = None,
    ) -> None:
        if limits:
            connection.execute(f"set memory_limit = '{limits.memory_gb}GB'")
            connection.execute(f"set threads = {limits.threads}")
        self._memory_gb = limits and limits.memory_gb
        self.connection = connection
        self._tables = tables
        self.run = run
        self.trace: Trace | None = None

    def read(self, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        rows = self.connection.execute(sql, parameters).pl()
        if self.trace:
            self.trace.note(sql, parameters, rows)
        if self._memory_gb and rows.estimated_size() > _LARGE_ANSWER_BYTES:
            self._give_back_memory()
        return rows

    def _give_back_memory(self) -> None:
        """DuckDB keeps what it has scanned up to its limit, while the models need the room."""
        with suppress(duckdb.OutOfMemoryException):
            self.connection.execute(f"set memory_limit = '{_LARGE_ANSWER_BYTES}B'")
        self.connection.execute(f"set memory_limit = '{self._memory_gb}GB'")

    def value(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        return self.read(sql, parameters).row(0)[0]

    @contextmanager
    def traced(self, trace: "Trace | None") -> Iterator[None]:
        """With None, the block's reads are known not to bear on what is stored."""
        outer, self.trace = self.trace, trace
        try:
            yield
        finally:
            self.trace = outer

    def rows_hash(self, table: str) -> str:
        """It does not depend on the order of the rows."""
        return str(self.value(f"select sum(hash(each_row))::varchar from {table} as each_row"))

    def count(self, table: str) -> int:
        return int(self.value(f"select count(*) from {table}"))

    @property
    def is_synthetic(self) -> bool:
        return bool(self.value("select bool_or(is_synthetic) from audit.input_files"))

    def tables(self) -> set[str]:
        query = "select schema_name || '.' || table_name from duckdb_tables()"
        return {name for (name,) in self.connection.execute(query).fetchall()}

    def is_of_marts(self, sql: str) -> bool:
        """Whether a query names no table but dbt's."""
        return not any(table in sql for table in self._tables)

    def columns(self, table: str) -> list[str]:
        return list(self._tables[table]["columns"])

    def exists(self, table: str) -> bool:
        return table in self.tables()

    def replace(
        self,
        table: str,
        frames: Iterable[pl.DataFrame],
        is_challenger: bool = False,
        families: Sequence[str] = (),
        kept: Sequence[str] = (),
    ) -> None:
        """Make `table` hold exactly these rows. A column that a frame lacks is null.

        In a table that both jobs write to, the other job's rows stay. So do the main job's rows
        of other `families`, which other books write. `kept` are the user's own columns of text.
        """
        is_shared = "is_challenger" in self._tables[table]["columns"]
        is_by_family = is_shared and not is_challenger and "family" in self.columns(table)
        assert families or not is_by_family, f"name the families whose rows of {table} these are"
        self.connection.begin()
        if is_shared and self.exists(table):
            own = f"delete from {table} where is_challenger = {is_challenger}"
            if is_by_family:
                own += f" and family in ({', '.join(map(literal, families))})"
            self.connection.execute(own)
        else:
            self._create(table, kept)
        labels = {"is_synthetic": self.is_synthetic} if table.startswith("results.") else {}
        for frame in _batches(frames):
            if is_shared:
                frame = frame.with_columns(is_challenger=is_challenger)
            self._insert(table, frame.with_columns(**labels))
        self.connection.commit()
        if self.trace and not is_shared:
            self.count(table)

    def record(self, step: str, findings: Iterable[Finding]) -> None:
        """Replace the step's rows of audit.findings."""
        if not self.exists("audit.findings"):
            self._create("audit.findings")
        self.connection.execute("delete from audit.findings where step = ?", [step])
        rows = pl.DataFrame(
            {"severity": f.severity, "message": f.message} for f in by_cause(findings)
        )
        self._insert(
            "audit.findings", rows.with_row_index("position").with_columns(step=pl.lit(step))
        )

    def _create(self, table: str, kept: Sequence[str] = ()) -> None:
        entry = self._tables[table]
        declared = entry["columns"] | dict.fromkeys(kept, _KEPT_COLUMN)
        columns = {identifier(name): column for name, column in declared.items()}
        definitions = ", ".join(f"{name} {column['data_type']}" for name, column in columns.items())
        statements = [
            f"create schema if not exists {entry['schema']}",
            f"create or replace table {table} ({definitions})",
            f"comment on table {table} is {literal(entry['description'])}",
            *(
                f"comment on column {table}.{name} is {literal(column['description'])}"
                for name, column in columns.items()
            ),
        ]
        self.connection.execute(";".join(statements))

    def _insert(self, table: str, frame: pl.DataFrame) -> None:
        if frame.height:
            self.connection.register("new_rows", in_row_groups(frame))
            self.connection.execute(f"insert into {table} by name select * from new_rows")
            self.connection.unregister("new_rows")


def in_row_groups(frame: pl.DataFrame) -> pa.Table:
    """DuckDB gives each batch to one thread, and compresses a whole row group as it comes."""
    table = frame.to_arrow()
    return pa.Table.from_batches(table.to_batches(_ROW_GROUP), table.schema)


def _batches(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """An insert costs milliseconds however small, so frames of one schema go together."""
    batch: list[pl.DataFrame] = []
    for frame in frames:
        if batch and (frame.schema != batch[0].schema or sum(map(len, batch)) > _BATCH_ROWS):
            yield pl.concat(batch)
            batch = []
        batch += [frame] if frame.height else []
    yield from [pl.concat(batch)] if batch else []
