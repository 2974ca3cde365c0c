"""How much of this machine, or of its container, the database and the models may use."""

from dataclasses import dataclass
from functools import cache

import duckdb

from lossbook.cores import core_count

# DuckDB's own default limit is this share of the memory, and allows for a container's limit.
_DUCKDB_SHARE = 0.8
# The models and dbt's process need the rest.
_DATABASE_SHARE, _LEAST_DATABASE_GB = 1 / 8, 1.0
# Each of DuckDB's threads holds buffers that cannot go to disk.
_DATABASE_GB_A_THREAD = 0.5
_MACHINE_GB_A_FIT = 3.5


@dataclass(frozen=True)
class DatabaseLimits:
    memory_gb: float
    threads: int


@cache
def memory_gb() -> float:
    with duckdb.connect() as connection:
        query = "select parse_formatted_bytes(current_setting('memory_limit'))"
        ((limit,),) = connection.execute(query).fetchall()
    return float(limit) / _DUCKDB_SHARE / 1e9


def database_limits(stated_gb: float | None) -> DatabaseLimits:
    """`stated_gb` is the setting database_memory_gb."""
    least = min(_LEAST_DATABASE_GB, memory_gb() / 2)
    memory = stated_gb or round(max(_DATABASE_SHARE * memory_gb(), least), 2)
    threads = min(core_count(), max(int(memory / _DATABASE_GB_A_THREAD), 1))
    return DatabaseLimits(memory, threads)


def fits_at_once() -> int:
    """How many fits, or blocks of loans, the memory has room for."""
    return max(int(memory_gb() / _MACHINE_GB_A_FIT), 1)
