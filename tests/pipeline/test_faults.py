"""Whatever happens to a run, what was published stays whole and the next run succeeds."""

import resource
import subprocess
import time
from contextlib import ExitStack

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.sample import LOANS_FILE
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.workspace import Workspace, read_state
from running import contents, eventually, findings, lossbook, small_workspace, started, value

pytestmark = pytest.mark.slow
RUNS = "select count(*) from audit.runs"
# An asset of each step, in their order.
STAGES = (
    *("raw/loans", "marts/loans", "marts/loan_months", "results/champions"),
    *("results/fitted_models", "results/loan_forecasts", "results/reserves"),
    *("results/risk_measures", "published/report"),
)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = small_workspace(tmp_path_factory.mktemp("faults"), facility_defaults=4)
    lossbook("run", folder)
    return folder


def published(workspace):
    return [(workspace / name).read_bytes() for name in ("warehouse.duckdb", "reports/index.html")]


def drop_a_loan(workspace):
    """Gives how many are left."""
    tape = workspace / "inputs" / LOANS_FILE
    loans = pl.read_csv(tape, infer_schema=False)[:-1]
    loans.write_csv(tape)
    return loans.height


def test_a_book_with_too_few_events_says_so_and_the_rest_is_published(workspace):
    assert "Facilities: NOT MODELLED" in findings(workspace)
    assert value(workspace, "select count(*) from marts.facility_quarters")
    query = "select distinct method from results.allowance where book = ?"
    methods = [value(workspace, query, book) for book in ("term_loans", "cre_facilities")]
    assert methods == ["tape models", "industry"]


def test_a_run_killed_in_each_stage_in_turn(workspace):
    before, loans = published(workspace), drop_a_loan(workspace)
    ledger = BuildFolder(Workspace(workspace)).path / "ledger.state.json"
    for asset in STAGES:
        assert asset in read_state(ledger)
        with started("run", workspace, stdout=subprocess.DEVNULL) as run:
            eventually(lambda asset=asset: asset not in read_state(ledger), pause=0.01)
            time.sleep(1.5 if asset.startswith("marts") else 0.05)
            run.kill()
            assert run.wait() == -9
        assert published(workspace) == before, asset
    lossbook("run", workspace)
    assert value(workspace, "select count(*) from marts.loans") == loans
    resumed = contents(workspace)
    lossbook("run", workspace, "--fresh")
    assert contents(workspace) == resumed


def test_a_report_left_behind_by_a_kill_between_the_two_renames(workspace):
    report = workspace / "reports" / "index.html"
    report.write_text("the report of the run before")
    assert "Nothing has changed" not in lossbook("run", workspace).stdout
    assert "Credit risk report" in report.read_text()


@pytest.mark.parametrize("room", [50_000, 8_000_000])
def test_a_disk_that_takes_no_more(workspace, room):
    before, loans = published(workspace), drop_a_loan(workspace)
    told = lossbook(
        "run",
        workspace,
        succeeds=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    ).stderr
    assert "free space" in told and published(workspace) == before
    lossbook("run", workspace)
    assert value(workspace, "select count(*) from marts.loans") == loans


def test_two_runs_at_once_take_turns(workspace):
    runs, loans = value(workspace, RUNS), drop_a_loan(workspace)
    with ExitStack() as stack:
        both = [stack.enter_context(started("run", workspace, stdout=-1)) for _ in range(2)]
        printed = "".join(run.communicate()[0] for run in both)
    assert [run.returncode for run in both] == [0, 0] and printed.count("Waiting for") == 1
    assert value(workspace, RUNS) == runs + 2
    assert value(workspace, "select count(*) from marts.loans") == loans


@pytest.mark.parametrize("read_only", [True, False])
def test_a_warehouse_that_another_process_holds(workspace, read_only):
    runs, loans, path = (
        value(workspace, RUNS),
        drop_a_loan(workspace),
        workspace / "warehouse.duckdb",
    )
    path.chmod(0o644)
    with duckdb.connect(path, read_only) as analyst:
        if not read_only:
            analyst.execute("create table scratch as select 1")
        lossbook("run", workspace)
        assert analyst.sql("select count(*) from marts.loans").fetchall() == [(loans + 1,)]
    assert value(workspace, "select count(*) from marts.loans") == loans
    assert value(workspace, RUNS) == runs + 1
    assert [each.name for each in workspace.glob("warehouse*")] == [path.name]
    assert path.stat().st_mode & 0o777 == 0o444
