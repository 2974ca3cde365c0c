"""Connecting to DuckDB, and putting text into SQL where it takes no parameter."""

from pathlib import Path

import duckdb


def connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection that never downloads an extension."""
    return duckdb.connect(path, read_only, config={"autoinstall_known_extensions": False})


def exact_sums(*columns: str) -> str:
    """Threads add floats in no fixed order, which changes the last digits. Decimals repeat."""
    return ", ".join(f"sum({name}::decimal(38, 10))::double as {name}" for name in columns)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """SQL cannot spell a null character, so the quotes are closed around each."""
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"
