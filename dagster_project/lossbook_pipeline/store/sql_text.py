"""Connecting to DuckDB, and putting text into SQL where it takes no parameter."""

import hashlib
from pathlib import Path

import duckdb

from lossbook_pipeline.store.environment import process_folder


def connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection that takes no extension from the network or the user's home folder."""
    connection = duckdb.connect(
        path if read_only else writable_path(path),
        read_only,
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False},
    )
    # Both would follow the user's locale. In a Thai one, 2026 is the year 2569.
    connection.execute("set calendar = 'gregorian'")
    if not read_only:
        connection.execute("set timezone = 'UTC'")
        # As in dbt/profiles.yml.
        connection.execute("set disabled_compression_methods = 'alprd,fsst'")
        connection.execute("set write_buffer_row_group_count = 1")
    return connection


def writable_path(database: Path) -> Path:
    """The database's own path, or a stand-in that lasts as long as this process.

    DuckDB follows links, and then names its write-ahead log by what comes before any `?`.
    """
    real = Path(database).resolve()
    if "?" not in str(real):
        return database
    folder = process_folder() / hashlib.sha256(bytes(real.parent)).hexdigest()[:16]
    folder.mkdir(exist_ok=True)
    return folder / real.name


def exact_sums(*columns: str) -> str:
    """Threads add floats in no fixed order, which changes the last digits. Decimals repeat."""
    return ", ".join(f"sum({name}::decimal(38, 10))::double as {name}" for name in columns)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """SQL cannot spell a null character, so the quotes are closed around each."""
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"
