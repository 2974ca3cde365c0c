"""Memory and threads follow the machine."""

import os
import subprocess
import sys
import threading

import duckdb
import pytest

from lossbook import parallel
from lossbook_pipeline.store import machine
from lossbook_pipeline.store.dbt_project import Dbt
from lossbook_pipeline.store.machine import DatabaseLimits, database_limits
from lossbook_pipeline.store.warehouse import Warehouse


def on_machine(monkeypatch, memory_gb, cores):
    monkeypatch.setattr(machine, "memory_gb", lambda: memory_gb)
    for module in (machine, parallel):
        monkeypatch.setattr(module, "core_count", lambda: cores)


@pytest.mark.parametrize(
    ("memory_gb", "cores", "database", "fits"),
    [
        (1, 1, (0.5, 1), 1),
        (4, 64, (1, 2), 1),
        (8, 8, (1, 2), 2),
        (24, 2, (3, 2), 2),
        (24, 96, (3, 6), 4),
        (256, 32, (32, 32), 4),
    ],
)
def test_limits_by_machine(monkeypatch, memory_gb, cores, database, fits):
    on_machine(monkeypatch, memory_gb, cores)
    assert database_limits(None) == DatabaseLimits(*database)
    all_started = threading.Barrier(fits, timeout=30)

    def fit(_):
        all_started.wait()
        return threading.get_ident()

    with parallel.at_most(machine.fits_at_once()):
        assert len(set(parallel.Threads().map(fit, range(12)))) == fits


def test_the_setting_reaches_both_the_steps_and_dbt(monkeypatch, tmp_path):
    on_machine(monkeypatch, 24, 96)
    warehouse = Warehouse(duckdb.connect(), {}, database_limits(2))
    query = "select current_setting('memory_limit'), current_setting('threads')"
    assert warehouse.read(query).row(0) == ("1.8 GiB", 4)
    environment = Dbt(tmp_path / "a.duckdb", tmp_path, 2).environment
    assert [environment[f"LOSSBOOK_DATABASE_{each}"] for each in ("MEMORY", "THREADS")] == [
        "2GB",
        "4",
    ]


def test_the_memory_is_no_more_than_the_machine_has():
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    assert 0.5 < machine.memory_gb() < 1.01 * installed


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has an affinity")
def test_a_process_that_is_bound_to_one_core_starts_one_thread():
    code = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from lossbook import parallel\n"
        "from lossbook_pipeline.readers.files import chunked_reading\n"
        "print(parallel.thread_count(), chunked_reading.thread_count())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1 1\n"
