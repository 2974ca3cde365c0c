"""Running Lossbook as a user does, and finding the public data."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from lossbook_pipeline.results.loan_books import programmes
from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.warehouse import Warehouse

CHECKOUT = Path(__file__).resolve().parents[1]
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
    command = [sys.executable, "-m", "lossbook_pipeline", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=800, **options)
    assert (result.returncode == 0) == succeeds, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def rows(workspace, sql, *parameters):
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


def value(workspace, sql, *parameters):
    ((only,),) = rows(workspace, sql, *parameters)
    return only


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
