"""Connecting to DuckDB, and putting text into SQL where it takes no parameter."""

from pathlib import Path

import duckdb


def connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection that never downloads an extension."""
    return duckdb.connect(path, read_only, config={"autoinstall_known_extensions": False})


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
