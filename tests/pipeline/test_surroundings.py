"""Runs in odd folders, under other projects' settings, and after the definitions were loaded."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import duckdb
import pytest

from lossbook_pipeline.definitions import definitions
from lossbook_pipeline.orchestration import automation, partitions
from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.sample import LOANS_FILE
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.environment import without_settings
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.workspace import PACKAGE, Workspace
from running import (
    CHECKOUT,
    ODD_NAME,
    eventually,
    lossbook,
    rows,
    small_workspace,
    value,
    write_inputs,
)
from tapes import sba

FOREIGN = {
    "DBT_EMPTY": "true",
    "DBT_ENGINE_EMPTY": "true",
    "DBT_TARGET": "production",
    "DBT_ENGINE_PROFILES_DIR": "absent",
    "DBT_EXCLUDE_RESOURCE_TYPES": "test",
    "DAGSTER_DEFAULT_IO_MANAGER_MODULE": "absent",
    "DAGSTER_DEFAULT_IO_MANAGER_ATTRIBUTE": "absent",
    "DAGSTER_REDACT_USER_CODE_ERRORS": "true",
    "POLARS_ENGINE_AFFINITY": "gpu",
}
THIS_YEAR = date.today().year
AT_ONCE = "[automation]\nquiet_seconds = 1\n[loans]\nfirst_vintage = {}"


def test_only_settings_that_change_no_figure_are_inherited(monkeypatch):
    kept = {"POLARS_MAX_THREADS": "2", "DAGSTER_GRPC_TIMEOUT_SECONDS": "600", "PATH": "bin"}
    monkeypatch.setattr(os, "environ", FOREIGN | kept)
    assert without_settings() == kept


@pytest.mark.parametrize("module", ["cli", "__main__", "definitions"])
def test_windows_is_told_to_use_wsl_before_any_library_is_imported(module):
    code = f"import sys; sys.platform = 'win32'; import lossbook_pipeline.{module}"
    # Without site packages, importing any library would fail.
    command = [sys.executable, "-S", "-c", code]
    ended = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True)
    assert ended.returncode == 1 and ended.stderr.startswith("Error:") and "WSL" in ended.stderr


def test_make_tells_windows_to_use_wsl():
    command = ["make", "--dry-run", "OS=Windows_NT"]
    ended = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert ended.returncode and "Use WSL" in ended.stderr


def test_the_calendar_does_not_follow_the_locale(tmp_path):
    code = (
        "import sys; from lossbook_pipeline.store.sql_text import connect\n"
        "print(connect(sys.argv[1]).sql('select year(to_timestamp(-3600))').fetchone())"
    )
    thai = os.environ | {"LC_ALL": "th_TH.UTF-8", "TZ": "Asia/Bangkok"}
    command = [sys.executable, "-c", code, tmp_path / "a.duckdb"]
    assert subprocess.check_output(command, env=thai, text=True) == "(1969,)\n"


def test_the_temporary_folder_of_a_killed_process_goes(tmp_path):
    code = (
        "import os; from lossbook_pipeline.store.environment import process_folder\n"
        "print(process_folder(), flush=True); input(); os.kill(os.getpid(), 9)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, text=True) as process:
        folder = Path(process.stdout.readline().strip())
        (folder / "link").symlink_to(write_inputs(tmp_path, {"a.csv": ""}))
        process.communicate("\n")
    eventually(lambda: not folder.exists(), seconds=30, pause=0.05)
    assert (tmp_path / "inputs" / "a.csv").exists()


def test_a_database_behind_a_question_mark_is_kept_from_run_to_run(tmp_path):
    folder = BuildFolder(Workspace(tmp_path / "why?"))
    folder.path.mkdir(parents=True)
    (folder.path / "dbt.state.json").write_text("the record of a run that was killed")
    for sql in ("create table kept as select 1", "insert into kept values (2)"):
        with folder.writable(), connect(folder.database) as connection:
            connection.execute(sql)
    with connect(folder.database, read_only=True) as connection:
        assert connection.sql("from kept").fetchall() == [(1,), (2,)]
    assert [path.name for path in tmp_path.iterdir()] == ["why?"]
    assert list(folder.path.iterdir()) == [folder.database]


@pytest.mark.slow
def test_every_command_works_in_an_odd_folder_under_foreign_settings(tmp_path):
    book, home, temporary = tmp_path / ODD_NAME, tmp_path / "home", tmp_path / "tmp"
    small_workspace(book)
    (home / ".dbt").mkdir(parents=True)
    (home / ".dbt" / "profiles.yml").write_text("lossbook: [")
    (book / ".env").write_text("DBT_EMPTY=true\n")
    temporary.mkdir()
    shell = os.environ | FOREIGN | {"HOME": str(home), "TMPDIR": str(temporary)}

    def printed(*arguments):
        return lossbook(*arguments, env=shell, cwd=book).stdout

    printed("run")
    assert "1500" in printed("query", "select count(distinct loan_id) from marts.loan_months")
    assert printed("score", book / "inputs" / LOANS_FILE).count("\n") == 1501
    printed("export", book)
    printed("dictionary")
    assert (book / "exports" / "loans.parquet").exists()
    assert 'href="#raw.loans.approval_date"' in (book / "reports" / "dictionary.html").read_text()
    assert set(tmp_path.iterdir()) == {book, home, temporary}
    assert not list(temporary.iterdir())


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    approvals = ("03/15/1979", "03/15/2005", f"01/01/{THIS_YEAR}")
    tape = sba(*({"ApprovalDate": day} for day in approvals), AsOfDate=f"{THIS_YEAR}0101")
    return Workspace.open(write_inputs(tmp_path_factory.mktemp(ODD_NAME), {"loans.csv": tape}))


def loaded_in(year, first_vintage, workspace, monkeypatch):
    write_inputs(workspace.root, {}, AT_ONCE.format(first_vintage))
    with monkeypatch.context() as then:
        then.setattr(partitions, "date", SimpleNamespace(today=lambda: date(year, 12, 31)))
        return build_definitions(workspace)


def requests(loaded, monkeypatch):
    """What the schedule and the sensor ask for, once the inputs have been still."""
    ticks = iter(range(2**33, 2**34, 100))
    monkeypatch.setattr(automation, "time", SimpleNamespace(time=lambda: next(ticks)))
    (schedule, _), (sensor,) = loaded.schedules, loaded.sensors
    cursor = sensor.evaluate_tick(dg.build_sensor_context()).cursor
    (sensed,) = sensor.evaluate_tick(dg.build_sensor_context(cursor=cursor)).run_requests
    (scheduled,) = schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    return [sensed, scheduled]


@pytest.mark.parametrize(
    ("year", "first", "now_first"),
    [(THIS_YEAR - 1, 1985, 1985), (THIS_YEAR, 1985, 1970), (THIS_YEAR, 1985, 2000)],
    ids=["new year", "lowered", "raised"],
)
def test_automatic_runs_name_partitions_that_the_daemon_and_the_run_both_have(
    workspace, monkeypatch, year, first, now_first
):
    loaded = loaded_in(year, first, workspace, monkeypatch)
    write_inputs(workspace.root, {}, AT_ONCE.format(now_first))
    for request in requests(loaded, monkeypatch):
        assert request.partition_key_range == (str(max(first, now_first)), str(year))


@pytest.mark.slow
def test_an_automatic_run_builds_the_vintages_that_came_after_loading(workspace, monkeypatch):
    monkeypatch.setenv("DBT_EMPTY", "true")
    loaded = loaded_in(THIS_YEAR - 1, 1985, workspace, monkeypatch)
    write_inputs(workspace.root, {}, AT_ONCE.format(1970))
    tags = requests(loaded, monkeypatch)[0].tags
    assert loaded.resolve_job_def("lossbook").execute_in_process(tags=tags).success
    built = rows(workspace.root, "select distinct vintage from marts.loan_months order by 1")
    assert built == [(1979,), (2005,), (THIS_YEAR,)]


def test_definitions_drop_what_dagster_dev_loaded_from_a_dot_env_file(workspace, monkeypatch):
    for name, text in (FOREIGN | {"LOSSBOOK_WORKSPACE": str(workspace.root)}).items():
        monkeypatch.setenv(name, text)
    definitions()
    assert FOREIGN.keys() & os.environ.keys() == {"DAGSTER_REDACT_USER_CODE_ERRORS"}


@pytest.mark.slow
def test_a_build_that_lost_rows_is_not_published_and_the_next_run_mends_it(tmp_path):
    book = small_workspace(tmp_path, loans=100)
    lossbook("run", book)
    with duckdb.connect(BuildFolder(Workspace(book)).database) as private:
        private.execute("delete from marts.macro_series")
    before = (book / "warehouse.duckdb").read_bytes()
    (book / "reports" / "index.html").unlink()
    assert "marts.macro_series lacks" in lossbook("run", book, succeeds=False).stderr
    assert (book / "warehouse.duckdb").read_bytes() == before
    lossbook("run", book)
    assert value(book, "select count(*) from marts.macro_series")
