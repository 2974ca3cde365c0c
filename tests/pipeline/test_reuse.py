"""The rules by which work is skipped, and by which the sensor starts it."""

import os
import time

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook.projections.pools import Periods
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.automation import next_tick, scheduled_run, schedules
from lossbook_pipeline.portfolio.handover import hand_over, handed_over, handing_over
from lossbook_pipeline.report.drawings import drawing, drawings_kept
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.fingerprints import inputs_hash
from lossbook_pipeline.store.reuse import StepRecords, once_a_run
from lossbook_pipeline.store.warehouse import InRun, Warehouse
from lossbook_pipeline.workspace import Workspace
from running import write_inputs

CONNECTION = duckdb.connect()
TOTAL = {"data_type": "bigint", "description": ""}
TABLES = {"audit.total": {"schema": "audit", "description": "", "columns": {"total": TOTAL}}}


def store_total(warehouse, settings):
    amounts = warehouse.read("select amount from loans where amount > ?", [0])["amount"]
    total = amounts.sum() * settings.simulation.seed
    warehouse.replace("audit.total", [pl.DataFrame({"total": [total]})])


@given(st.lists(st.tuples(st.sampled_from(["amount", "note", "seed", "paths"]), st.integers(1, 3))))
def test_a_step_runs_exactly_when_what_it_read_has_changed(tmp_path_factory, changes):
    path, last = tmp_path_factory.mktemp("state") / "steps.json", None
    now = {"amount": 1, "note": 1, "seed": 1, "paths": 1}
    warehouse = Warehouse(CONNECTION, TABLES)
    for name, value in changes[:6]:
        now[name] = value
        CONNECTION.execute(
            "create or replace table loans as select {amount} amount, {note} note".format(**now)
        )
        settings = Settings(simulation={"seed": now["seed"], "paths": 10_000 * now["paths"]})
        has_run = StepRecords(path).update("total", store_total, warehouse, settings)
        assert has_run == (last != (now["amount"], now["seed"]))
        assert warehouse.value("from audit.total") == now["amount"] * now["seed"]
        last = now["amount"], now["seed"]


@pytest.mark.parametrize("upset", ["lost table", "new code", "failure", "torn record"])
def test_a_step_whose_results_cannot_be_trusted_runs_again(tmp_path, monkeypatch, upset):
    warehouse, path = Warehouse(duckdb.connect(), TABLES), tmp_path / "steps.json"
    warehouse.connection.execute("create table loans as select 5 as amount")

    def update(store=store_total, seed=1):
        settings = Settings(simulation={"seed": seed})
        return StepRecords(path).update("total", store, warehouse, settings)

    assert (update(), update()) == (True, False)
    if upset == "lost table":
        warehouse.connection.execute("drop table audit.total")
    elif upset == "new code":
        monkeypatch.setattr("lossbook_pipeline.store.reuse.code_version", lambda: "later")
    elif upset == "failure":
        with pytest.raises(ZeroDivisionError):
            update(lambda *given: store_total(*given) or 1 / 0, seed=2)
    else:
        path.write_text(path.read_text()[:20])
    assert update() and warehouse.value("from audit.total") == 5


def test_steps_that_share_what_one_has_made_all_run_again_when_its_sources_change(tmp_path):
    connection, made = duckdb.connect(), []

    def store(warehouse, settings):
        def total(own):
            made.append(warehouse.value("select amount from loans") * own.simulation.seed)
            return pl.DataFrame({"total": made[-1:]})

        warehouse.replace("audit.total", [once_a_run(warehouse, settings, "total", total)])

    def run(amount, seed, build):
        connection.execute(f"create or replace table loans as select {amount} as amount")
        warehouse = Warehouse(connection, TABLES, run=InRun(build, {}))
        records, settings = StepRecords(tmp_path / "steps"), Settings(simulation={"seed": seed})
        return [records.update(step, store, warehouse, settings) for step in "ab"]

    assert run(5, 1, "first") == [True, True]
    assert run(5, 1, "second") == [False, False]
    assert run(5, 2, "second") == run(7, 2, "third") == [True, True]
    assert made == [5, 10, 14]


def test_only_the_marts_go_unread_while_dbt_has_built_nothing(tmp_path):
    warehouse = Warehouse(duckdb.connect(), TABLES, run=InRun("first", {}))
    warehouse.connection.execute("create table loans as select 5 as amount")

    def update():
        return StepRecords(tmp_path / "steps").update("total", store_total, warehouse, Settings())

    assert update()
    warehouse.connection.execute("alter table loans rename to unread")
    assert not update()
    warehouse.connection.execute("alter table unread rename to loans; delete from audit.total")
    assert update()


def test_projections_are_handed_over_within_a_run_alone(tmp_path):
    periods = {
        name: Periods(np.full((3, 2, 4), n), np.full(2, n / 3)) for n, name in enumerate("ab")
    }
    with handing_over(tmp_path):
        for name, each in periods.items():
            hand_over(("loans", 0, name), each)
        for name in "bab":
            assert all(map(np.array_equal, handed_over(("loans", 0, name)), periods[name]))
        assert handed_over(("loans", 1, "a")) is None
    with handing_over(tmp_path):
        assert handed_over(("loans", 0, "a")) is None
    assert not list(tmp_path.iterdir())


def test_the_inputs_hash_follows_content_and_not_dates_or_lock_files(tmp_path):
    workspace = Workspace.open(write_inputs(tmp_path, {"a.csv": "1"}))
    first, file = inputs_hash(workspace), tmp_path / "inputs" / "a.csv"
    write_inputs(tmp_path, {"a.csv": "1", "~$a.xlsx": "lock"})
    assert inputs_hash(workspace) == first
    stat = file.stat()
    file.with_name("copy").write_text("2")
    file.with_name("copy").replace(file)
    os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert inputs_hash(workspace) != first


def test_the_sensor_waits_for_a_copy_and_then_fires_once(tmp_path):
    workspace, cursor, fired = Workspace.open(write_inputs(tmp_path, {"a.csv": ""})), None, []
    for second in range(0, 1000, 30):
        if second <= 300:
            write_inputs(tmp_path, {"a.csv": "x" * second})
            os.utime(tmp_path / "inputs" / "a.csv", (0, 0))
        write_inputs(tmp_path, {"~$a.xlsx": "x" * second})
        if second == 600:
            write_inputs(tmp_path, {}, "[simulation]\nseed = 2")
        cursor, reason = next_tick(workspace, cursor, second)
        fired += [] if reason else [second]
    assert fired == [360, 660]


def test_the_schedule_is_monthly_and_can_be_changed_or_removed(tmp_path):
    def crons(settings):
        workspace = Workspace.open(write_inputs(tmp_path, {"a.csv": ""}, settings))
        return [each.cron_schedule for each in schedules(workspace)]

    assert crons("") == ["0 6 1 * *", "0 6 15 1,4,7,10 *"]
    assert crons("[automation]\nrefit_schedule = ''") == ["0 6 1 * *"]
    assert crons("[automation]\nschedule = ''") == []
    with pytest.raises(UserError, match="five fields of cron"):
        crons("[automation]\nschedule = '61 6 1 * *'")


def test_the_sensor_does_not_judge_a_change_while_a_run_may_publish_older_files(tmp_path):
    workspace = Workspace.open(write_inputs(tmp_path, {"a.csv": ""}))
    cursor, _ = next_tick(workspace, None, 0)
    with workspace.build_lock():
        cursor, reason = next_tick(workspace, cursor, 100)
    assert "run in progress" in reason and next_tick(workspace, cursor, 130)[1] is None


def test_the_schedule_leaves_a_fresh_file_to_the_sensor_and_follows_the_settings(tmp_path):
    workspace = Workspace.open(
        write_inputs(tmp_path, {"a.csv": ""}, "[loans]\nfirst_vintage = 1970")
    )
    assert "being copied" in scheduled_run(workspace, time.time()).skip_message
    tags = scheduled_run(workspace, time.time() + 100).tags
    assert tags["dagster/asset_partition_range_start"] == "1970"


def test_a_chart_is_drawn_again_only_once_it_has_changed_or_gone_unused(tmp_path):
    def run(*charts):
        drawn = []
        with drawings_kept(tmp_path / "charts.json"):
            for chart in charts:
                assert drawing(chart, lambda chart=chart: drawn.append(chart) or chart) == chart
        return drawn

    assert [run("a", "b"), run("a", "c"), run("b", "c")] == [["a", "b"], ["c"], ["b"]]


@pytest.mark.parametrize("text", ['default_ratings = ["D"]', 'columns.balance = "balance"'])
def test_stating_a_usual_value_calls_for_reading_again(tmp_path, text):
    before, after = (
        inputs_hash(Workspace.open(write_inputs(tmp_path, {"a.csv": ""}, f"[loans]\n{each}")))
        for each in ("", text)
    )
    assert before != after
