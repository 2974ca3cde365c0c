"""Running Lossbook as a user does, and finding the public data."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pytest

from lossbook_pipeline.books.loans.fit.programmes import programmes
from lossbook_pipeline.sample import write_planted_books
from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.store.warehouse import Warehouse

CHECKOUT = Path(__file__).resolve().parents[1]
# Each of these characters means something to a URL, a glob, YAML, Jinja, SQL or a shell.
ODD_NAME = "Q3 #2 why?x=1 %41 {{ a }} [b]* 'é\"$c"
# For runs whose models are not what is tested.
QUICK = """
[pd]
candidates = ["logit_hazard"]
[lgd]
candidates = ["fractional_logit"]
[validation]
cuts = 1
backtest_years = 1
[simulation]
paths = 10000
"""


def public_data(name):
    path = CHECKOUT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def lossbook(*arguments, succeeds=True, **options):
    assert "fetch" not in arguments[:1] or "--url" in arguments, "no test may reach FRED itself"
    command = [sys.executable, "-m", "lossbook_pipeline", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=1200, **options)
    assert (result.returncode == 0) == succeeds, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


@contextmanager
def started(*arguments, module="lossbook_pipeline", **options):
    """A process in the background. It and its children end with the block."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(60)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def eventually(condition, seconds=400, pause=0.5):
    for _ in range(int(seconds / pause)):
        if found := condition():
            return found
        time.sleep(pause)
    pytest.fail(f"it did not happen within {seconds} s")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def contents(workspace):
    """A hash of each published table, but for the record of the runs."""
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        warehouse = Warehouse(connection, {})
        tables = sorted(name for name in warehouse.tables() if not name.startswith("audit.run"))
        return {name: warehouse.rows_hash(name) for name in tables}


def rebuilt_steps(workspace):
    query = """
        select step from audit.run_steps
        where not is_reused and run_number = (select max(run_number) from audit.runs)
    """
    return {step for (step,) in rows(workspace, query)}


def small_workspace(folder, settings="", loans=1500, **books):
    write_planted_books(
        folder, loans, **{"facility_defaults": 0, "accounts": 0, "banks": 0} | books
    )
    (folder / "lossbook.toml").write_text(QUICK + settings)
    return folder


def rows(workspace, sql, *parameters):
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


def value(workspace, sql, *parameters):
    ((only,),) = rows(workspace, sql, *parameters)
    return only


def report_pages(workspace):
    top = workspace / "reports"
    pages = (each for each in sorted(top.rglob("*.html")) if each.name != "dictionary.html")
    return {each.relative_to(top).as_posix(): each.read_text("utf-8") for each in pages}


def report_text(workspace):
    return "".join(report_pages(workspace).values())


def findings(workspace):
    return "\n".join(
        message for (message,) in rows(workspace, "select message from audit.findings")
    )


@contextmanager
def programmes_of(workspace):
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        yield list(programmes(Warehouse(connection, {}), load_settings(workspace)))


@contextmanager
def books(workspace):
    with programmes_of(workspace) as found:
        yield [programme.book() for programme in found]


def write_inputs(workspace, files, settings=None):
    for name, content in files.items():
        path = workspace / "inputs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    if settings is not None:
        (workspace / "lossbook.toml").write_text(settings)
    return workspace


def sql_score_error(workspace):
    """The largest relative gap between results.pd_1y and Python's forecast, on tapes alone."""
    query = """
        select max(coalesce(abs(results.pd_1y(loans, forecast_start) / model_pd_1y - 1), 'inf'))
        from results.loan_forecasts
        join marts.loans using (loan_id) join marts.forecast_start using (loan_id)
        where not has_history
    """
    return value(workspace, query)
