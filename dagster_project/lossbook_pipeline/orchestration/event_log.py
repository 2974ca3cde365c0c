"""Dagster's SQLite event log, held open for one run.

Dagster opens, compiles, syncs and closes for each event. With an event for every asset and vintage,
that costs about 12 s of CPU a run: a quarter of a rerun, and just under a tenth of the whole demo.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy

_INDEX, _BUSY_SECONDS = "index", 30


@contextmanager
def held_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Any other storage, which a user may have set in dagster.yaml, is left as it is."""
    storage: Any = instance.event_log_storage
    if not hasattr(storage, "path_for_shard"):
        yield
        return
    first_connection, lock = storage.run_connection, threading.RLock()
    engines: dict[str, sqlalchemy.Engine] = {}

    @contextmanager
    def connect(run_id: str = _INDEX) -> Iterator[sqlalchemy.Connection]:
        with lock:
            if run_id not in engines:
                # Dagster's own connection creates the tables.
                with first_connection(run_id):
                    engines[run_id] = _engine(storage.path_for_shard(run_id))
            with engines[run_id].begin() as connection:
                yield connection

    storage.run_connection = storage.index_connection = connect
    # It is asked at every event, through an engine of its own, and no run adds a table.
    storage.has_table = cache(storage.has_table)
    try:
        yield
    finally:
        del storage.run_connection, storage.index_connection, storage.has_table
        for engine in engines.values():
            engine.dispose()


def _engine(path: str) -> sqlalchemy.Engine:
    def opened() -> sqlite3.Connection:
        connection = sqlite3.connect(path, _BUSY_SECONDS, check_same_thread=False)
        # With a write-ahead log, a power cut can lose the last events but never the database.
        connection.execute("pragma synchronous = normal")
        return connection

    return sqlalchemy.create_engine("sqlite://", creator=opened, poolclass=sqlalchemy.QueuePool)
