"""A workspace that a pinned release wrote opens whole, before a new run and after one."""

import io
import json
import lzma
import re
import shutil
import signal
import subprocess
from collections import Counter
from itertools import islice, product

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from lossbook_pipeline.cli import app
from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.workspace import Workspace
from running import lossbook, rows, started, value, write_inputs

HISTORY = ("audit.runs", "audit.run_files", "audit.run_results", "audit.run_steps")
NEW_FILE = "scenarios/synthetic_dip.csv"
DIP = "Scenario Name,Date,Unemployment rate\nSynthetic dip,2024 Q4,4.5\nSynthetic dip,2025 Q4,6\n"


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """The workspace as the release left it."""
    return release.unpack(tmp_path_factory.mktemp("stored"))


@pytest.fixture(scope="module")
def killed(release, tmp_path_factory):
    """A copy with one more input, whose first new run was killed; and what that run left."""
    workspace = write_inputs(release.unpack(tmp_path_factory.mktemp("rerun")), {NEW_FILE: DIP})
    with started("run", workspace, stdout=subprocess.PIPE) as run:
        steps = list(islice((line for line in run.stdout if line.startswith("  ")), 2))
        run.kill()
        assert (len(steps), run.wait()) == (2, -signal.SIGKILL)
    return workspace, published_files(workspace)


@pytest.fixture(scope="module")
def rerun(killed):
    workspace, _ = killed
    lossbook("run", workspace)
    return workspace


@pytest.fixture(params=["stored", "rerun"])
def workspace(request, release):
    return request.getfixturevalue(request.param)


def published_files(workspace):
    paths = [*workspace.glob("warehouse*"), workspace / "reports" / "index.html"]
    return {path.name: path.read_bytes() for path in paths}


def columns(workspace):
    """`table, column, type` of what the manual says that users may read."""
    query = """
        select schema_name || '.' || table_name, column_name, data_type from duckdb_columns()
        where schema_name in ('marts', 'results', 'audit')
    """
    return set(rows(workspace, query))


def query(workspace, *arguments):
    """`lossbook query` in this process, since starting one for each query would take a minute."""
    command = ["query", "--workspace", str(workspace), "--format", "csv", *arguments]
    result = CliRunner().invoke(app, command)
    assert result.exit_code == 0, f"{arguments}: {result.exception} {result.output}"
    return pl.read_csv(io.StringIO(result.stdout), infer_schema=False)


def assert_scores(release, workspace, scores):
    printed = lossbook("score", release.tape, "--workspace", workspace).stdout
    expected = pl.read_csv(scores)
    assert expected["expected_loss_lifetime"].min() > 0
    found = pl.read_csv(io.StringIO(printed)).select(expected.columns)
    assert_frame_equal(found, expected, rel_tol=1e-9, abs_tol=0)


def test_plain_sql_reads_every_stored_table(release, stored):
    for table in {table for table, *_ in columns(stored)}:
        assert query(stored, f"from {table} limit 5").width
    books = query(stored, "select distinct book from results.reserves where ecl_lifetime > 0")
    assert {"term_loans", "cre_facilities", "cards"} <= set(books["book"])
    assert query(stored, "from results.bank_watch_list").height


def test_the_stored_models_score_as_they_did(release, stored):
    assert_scores(release, stored, release.scores)


def test_stored_models_of_other_kinds_score_as_they_did(release, stored, tmp_path):
    if not release.first_models.exists():
        pytest.skip("this release's workspace holds its only models")
    workspace = shutil.copytree(stored, tmp_path / "workspace")
    (workspace / "warehouse.duckdb").chmod(0o644)
    with duckdb.connect(workspace / "warehouse.duckdb") as connection:
        connection.executemany(
            "update results.fitted_models set fitted = $2 where program = $1",
            list(json.loads(lzma.decompress(release.first_models.read_bytes())).items()),
        )
    assert_scores(release, workspace, release.first_scores)


def test_the_export_holds_the_stored_reserves(stored, tmp_path):
    lossbook("export", stored, "--output", tmp_path)
    total = pytest.approx(value(stored, "select sum(ecl_lifetime) from results.reserves"))
    assert pl.read_parquet(tmp_path / "reserves.parquet")["ecl_lifetime"].sum() == total
    sheet = pl.read_excel(tmp_path / "lossbook.xlsx", sheet_name="reserves")
    assert sheet["ecl_lifetime"].sum() == total


def test_the_dictionary_lists_every_stored_column(release, stored):
    lossbook("dictionary", stored)
    page = (stored / "reports" / "dictionary.html").read_text("utf-8")
    listed = {f"{table}.{column}" for table, column, _ in columns(stored)}
    assert set(re.findall(r'id="(.*?)"', page)) >= listed


def test_a_killed_run_leaves_the_releases_warehouse_and_report(stored, killed):
    _, left = killed
    before = published_files(stored)
    assert left.keys() == before.keys()
    assert [name for name in before if left[name] != before[name]] == []


def test_each_ready_query_answers_with_the_columns_that_it_had(release, stored, workspace):
    for name, sql in release.examples("query").items():
        was, now = query(stored, "--", sql), query(workspace, name)
        assert set(now.columns) >= set(was.columns) and now.height, name


def test_the_releases_own_sql_still_runs(release, workspace):
    for name, sql in (release.examples("query") | release.examples("sql")).items():
        assert rows(workspace, sql), name


def test_a_new_run_keeps_the_record_of_earlier_runs(release, stored, rerun):
    last = value(stored, "select max(run_number) from audit.runs")
    assert last > 1 and value(rerun, "select max(run_number) from audit.runs") == last + 1
    for table in HISTORY:
        names = ", ".join(f'"{name}"' for of, name, _ in columns(stored) if of == table)
        earlier = f"select {names} from {table} where run_number <= {last}"
        assert Counter(rows(rerun, earlier)) == Counter(rows(stored, earlier)), table
        assert rows(rerun, f"from {table} where run_number = {last + 1}"), table


def test_the_releases_runs_compare_with_each_other_and_with_a_new_one(release, stored, rerun):
    was = query(stored, "--", release.examples("query")["compare_runs"])
    now = query(rerun, "compare_runs", "--set", "earlier=1", "--set", "later=2")
    assert {"figure", "file", "setting"} <= set(was["kind"])
    assert_frame_equal(now.select(was.columns), was, check_row_order=False)
    assert query(rerun, "compare_runs").filter(kind="file")["item"].to_list() == [NEW_FILE]


@pytest.mark.parametrize(
    "sql",
    [
        "select book, scenario from results.reserves where ecl_lifetime > 0",
        "select book, scenario, horizon_months, measure, level from results.risk_measures",
        "select family from results.metrics where model = 'champion'",
        "select loan_id from results.loan_forecasts",
        "select bank_id from results.bank_watch_list",
        "select file_name, sha256, rows_kept from audit.input_files where status = 'used'",
    ],
    ids=lambda sql: re.search(r"from (\S+)", sql)[1],
)
def test_a_new_run_covers_all_that_the_release_did(stored, rerun, sql):
    before = set(rows(stored, sql))
    assert before and before - set(rows(rerun, sql)) == set()


def test_a_new_run_publishes_every_table_and_column_with_its_type(stored, rerun):
    assert columns(stored) - columns(rerun) == set()


@pytest.fixture
def closed(stored):
    """The stored closes, from first to last."""
    if not (stored / "closes").exists():
        pytest.skip("this release had no closes")
    return Chain.open(Workspace(stored)).closes


def test_no_close_changes_and_todays_rules_show_as_the_basis(closed, rerun):
    for each, now in zip(closed, Chain.open(Workspace(rerun)).closes, strict=True):
        booked = "select sum(allowance) from audit.closes where as_of_date = ?"
        assert now.facts == each.facts
        assert value(rerun, booked, each.as_of) == pytest.approx(
            each.table("allowance")["allowance"].sum(), abs=0.005
        )
    moved = (
        "select book, step from results.allowance_walk where amount != 0 and step != 'individual'"
    )
    books, steps = ("term_loans", "cre_facilities", "cards"), ("opening", "basis", "closing")
    assert set(rows(rerun, moved)) == set(product(books, steps))
    assert value(rerun, "select is_in_force from audit.approvals")


def test_the_stored_records_are_a_chain_too(closed, stored, tmp_path):
    workspace = shutil.copytree(stored, tmp_path / "workspace")
    (workspace / "warehouse.duckdb").unlink()
    for name in ("approved", closed[0].name):
        shutil.rmtree(workspace / name)
    assert list(Chain.survey(Workspace(workspace)).faults) == ["approved/version-1", closed[0].name]


def test_a_stored_close_can_be_restated_under_todays_rules(closed, rerun, tmp_path):
    workspace = shutil.copytree(rerun, tmp_path / "workspace")
    lossbook("close", workspace, "--restate", "--reason", "Upgrade")
    query = "select step, sum(amount) from results.allowance_walk where since_date = ? group by 1"
    steps = dict(rows(workspace, query, closed[0].as_of))
    assert steps["model"] == 0 != steps["basis"] and "unexplained" not in steps
    assert steps["opening"] == pytest.approx(closed[0].table("allowance")["allowance"].sum())
