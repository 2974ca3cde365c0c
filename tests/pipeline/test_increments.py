"""One workspace through partial runs, changed inputs and failures."""

import shutil

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.graph import build_definitions
from lossbook_pipeline.sample import LOANS_FILE, write_demo
from lossbook_pipeline.workspace import Workspace
from running import findings, lossbook, rows, value

TABLES = ("marts.loans", "marts.loan_months", "marts.loan_years", "results.loan_forecasts")


def contents(workspace):
    hashed = "select count(*), sum(hash(every_row)::hugeint) from {} as every_row"
    return {table: rows(workspace, hashed.format(table)) for table in TABLES}


def built(workspace):
    return dict(rows(workspace, "select vintage, count(*) from marts.loan_months group by 1"))


def test_partial_runs_then_a_run_equal_a_clean_build(tmp_path):
    workspace, tape = tmp_path / "used", tmp_path / "used" / "inputs" / LOANS_FILE
    write_demo(workspace, loans=2500)

    printed = lossbook("run", workspace, "--vintages", "2005-2008").stdout
    first = built(workspace)
    assert set(first) == {2005, 2006, 2007, 2008}
    assert "PART OF THE BOOK" in printed
    assert value(workspace, "select distinct book from results.risk_measures").endswith(
        "2005-2008)"
    )

    # 2005 and 2008 lose all their loans and 2006 half, while an analyst has the warehouse open.
    loans, vintage = pl.read_csv(tape, infer_schema=False), pl.col("approval_date").str.head(4)
    is_halved = (vintage == "2006") & (pl.int_range(pl.len()) % 2 == 0)
    loans.remove(vintage.is_in(["2005", "2008"]) | is_halved).write_csv(tape)
    (workspace / "warehouse.duckdb.wal").write_bytes(b"")
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as analyst:
        lossbook("run", workspace, "--vintages", "2004-2006")
        assert analyst.sql("select count(*) from marts.loans").fetchall() == [(2500,)]
    second = built(workspace)
    assert set(second) == {2004, 2006, 2007, 2008}
    assert second[2006] < first[2006] and second[2007] == first[2007]
    assert not (workspace / "warehouse.duckdb.wal").exists()

    lossbook("run", workspace)
    assert "PART OF THE BOOK" not in findings(workspace)
    shutil.copytree(
        workspace, tmp_path / "clean", ignore=shutil.ignore_patterns(".lossbook", "*.duckdb")
    )
    lossbook("run", tmp_path / "clean")
    assert contents(workspace) == contents(tmp_path / "clean")
    assert (workspace / "warehouse.duckdb").stat().st_mode & 0o777 == 0o444


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("published")
    write_demo(workspace, loans=300)
    lossbook("run", workspace)
    return workspace


def test_a_failed_check_publishes_nothing_and_neither_does_the_last_step_alone(published):
    before = (published / "warehouse.duckdb").read_bytes()
    with duckdb.connect(BuildFolder(Workspace(published)).database) as private:
        private.execute("update marts.loan_years set is_default = false")
    told = lossbook("run", published, succeeds=False).stderr
    assert "loan_years_has_one_default_row_for_each_charge_off" in told

    job = build_definitions(Workspace.open(published)).resolve_job_def("lossbook")
    last_step = job.asset_layer.get_selected_entity_keys_for_node(
        next(handle for handle in job.graph.iterate_node_handles() if handle.name == "publish")
    )
    result = job.execute_in_process(asset_selection=list(last_step), raise_on_error=False)
    (failure,) = result.get_step_failure_events()
    assert "marts/loan_years" in failure.step_failure_data.user_failure_data.description
    assert (published / "warehouse.duckdb").read_bytes() == before


def test_a_bad_file_is_explained_and_leaves_the_warehouse_alone(published):
    before = (published / "warehouse.duckdb").read_bytes()
    (published / "inputs" / "bad.csv").write_text("series,geography,date,value\nx,US,2009,many\n")
    told = lossbook("run", published, succeeds=False).stderr
    (published / "inputs" / "bad.csv").unlink()
    assert 'bad.csv, row 2, column value: "many" is not a number' in told
    assert (published / "warehouse.duckdb").read_bytes() == before
