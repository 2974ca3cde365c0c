"""The tutorial's two closes, as it gives them, and then what can go wrong with a close."""

import json
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from datetime import date

import polars as pl
import pytest

from lossbook_pipeline.closing.allowance import BY_DATE
from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.closing.close import close
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.orchestration.jobs import CLOSE_ASSET
from lossbook_pipeline.sample import HISTORY_FILE
from lossbook_pipeline.workspace import Workspace
from packs import sheet
from running import (
    CHECKOUT,
    findings,
    lossbook,
    rebuilt_steps,
    report_text,
    rows,
    started,
    value,
    write_inputs,
)

SEPTEMBER, DECEMBER = date(2024, 9, 30), date(2024, 12, 31)
WALK = "select step, amount from results.allowance_walk where as_of_date = '2024-12-31'"
KILLED_IN_MID_WRITE = """
import os, pathlib, signal, sys
from lossbook_pipeline.commands.close import close
pathlib.Path.chmod = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
close(pathlib.Path(sys.argv[1]), False, None, False)
"""


def closes(workspace):
    return Chain.open(workspace).closes


def stored(workspace):
    return {path: path.read_bytes() for path in (workspace / "closes").glob("[!.]*/*")}


def test_the_tutorial_shows_what_its_commands_print(tutorial):
    page = (CHECKOUT / "docs" / "tutorial" / "first-close.md").read_text()
    printed = " ".join((tutorial.parent / "printed.txt").read_text().split())
    # Another processor or release of a library can move the last digits.
    for line in "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines():
        words = " ".join(re.split(r" +-?[\d,]+\.\d+", line)[0].split())
        assert words in printed


def test_a_close_reaches_the_warehouse_the_report_and_the_pack_by_itself(tutorial):
    assert rows(tutorial, "select distinct is_closed from results.allowance") == [(True,)]
    assert rows(tutorial, "select as_of_date from audit.closes") == [(SEPTEMBER,), (DECEMBER,)]
    assert "It is closed." in report_text(tutorial)
    summary = [row["label"] for row in sheet(tutorial / "exports" / "close_pack.xlsx", "Summary")]
    assert "Models: approved version 1" in summary
    assert "DRAFT" not in (tutorial / "exports" / "journal.csv").read_text()


def test_a_run_after_both_closes_publishes_what_they_did(tutorial, copy):
    """The first has no judgement, and the second has some."""
    lossbook("run", copy)
    assert value(copy, "select max(run_number) from audit.runs") == 3
    for name in BY_DATE:
        query = f"from results.{name} order by all"
        assert rows(copy, query) == rows(tutorial, query) != [], name


def test_the_commitments_have_a_walk_and_a_provision_of_their_own(tutorial):
    steps = dict(rows(tutorial, "select step, round(100 * amount) from results.commitment_walk"))
    query = "select round(100 * commitment_reserve) from results.allowance order by as_of_date"
    assert [(steps["opening"],), (steps["closing"],)] == rows(tutorial, query)
    provision = value(
        tutorial, "select round(100 * commitments_provision) from results.roll_forward"
    )
    assert provision == steps.pop("closing") - steps.pop("opening") == sum(steps.values())
    assert steps["basis"] == 0 and steps["drawn_or_ended"] < 0 < steps["new_commitments"]


def test_the_second_close_walks_from_the_first_to_the_cent(tutorial):
    first, second = closes(Workspace(tutorial))
    steps = dict(
        second.table("allowance_walk").select("step", (100 * pl.col("amount")).round()).rows()
    )
    opening, closing = (
        round(100 * each.table("line_allowances")["allowance"].sum()) for each in (first, second)
    )
    assert (steps["opening"], steps.pop("closing")) == (opening, closing)
    assert sum(steps.values()) == closing
    assert [step for step, cents in steps.items() if not cents] == [
        "scenario_weights",
        "model",
        "basis",
    ]
    assert steps["overlay"] == 25_000_000 and [
        first.facts["model_version"],
        second.facts["model_version"],
    ] == [1, 1]


def test_the_roll_forward_has_the_lenders_part_of_the_quarters_own_reports(tutorial):
    query = """
        select
            sum(reports.charge_off_amount * (1 - guaranteed_share)),
            sum(reports.recovery_amount * (1 - guaranteed_share)),
            sum(reports.charge_off_amount * guaranteed_share)
        from marts.loan_reports as reports join marts.loans using (loan_id) where report_date > ?
    """
    ((lost, back, borne),) = rows(tutorial, query, SEPTEMBER)
    assert value(tutorial, "select borne_by_guarantors from results.roll_forward") == pytest.approx(
        borne, abs=0.0051
    )
    query = """
        select charge_offs, recoveries, opening - charge_offs + recoveries + provision - closing
        from results.roll_forward
    """
    assert lost and rows(tutorial, query) == [pytest.approx((lost, back, 0), abs=0.0051)]


def test_the_approved_models_forecast_and_are_monitored(tutorial):
    approved = Record.open(tutorial / "approved" / "version-1")
    used = value(tutorial, "select fitted from results.fitted_models")
    assert used == approved.table("fitted_models")["fitted"][0]
    assert not rows(tutorial, "from results.refitted_models") + rows(tutorial, "from audit.refits")
    assert approved.facts["inputs"][0]["sha256"]
    for name in ("metrics", "past_forecasts", "reserve_backtest"):
        assert rows(tutorial, f"from results.{name}") == approved.table(name).rows() != []
    assert "The tests are those of approved version 1" in findings(tutorial)
    assert "Their tests are on data to 2024-09-30" in report_text(tutorial)
    ((expected, actual),) = rows(
        tutorial, "select expected, actual from results.monitoring where test = 'defaults'"
    )
    defaulted = """
        select count(*) from marts.loan_reports as was
        join marts.loan_reports as now using (loan_id)
        where (was.report_date, now.report_date) = (?, ?)
            and now.is_in_default and not was.is_in_default
    """
    assert actual == value(tutorial, defaulted, SEPTEMBER, DECEMBER) and 0.3 < expected / actual < 3
    assert {test for (test,) in rows(tutorial, "select test from results.monitoring")} == {
        "defaults",
        "drift",
    }


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
def test_a_spreadsheet_program_recomputes_the_explained_loan(tutorial, tmp_path):
    """Its stored values are taken out first, so that only the formulas can give the figure."""
    with (
        zipfile.ZipFile(tutorial.parent / "loan.xlsx") as old,
        zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(name)))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "csv", "bare.xlsx"],
        cwd=tmp_path,
        check=True,
    )
    cells = dict(
        pl.read_csv(tmp_path / "bare.csv", infer_schema=False).select("item", "value").rows()
    )
    query = "select modelled_unrounded from results.line_allowances where line_id = ?"
    assert float(cells["modelled"]) == pytest.approx(
        value(tutorial, query, cells["loan_id"]), rel=1e-9
    )


def test_a_closed_date_needs_a_flag_and_a_reason_and_both_closes_are_kept(copy):
    workspace, before = Workspace.open(copy), stored(copy)
    with pytest.raises(UserError, match="is closed already"):
        close(workspace)
    with pytest.raises(UserError, match="go together"):
        close(workspace, restate=True, reason=" ")
    restated = close(workspace, restate=True, reason="Audit")
    assert restated.folder.name == "2024-12-31-restated-1" and stored(copy).items() > before.items()
    walks = (
        each.table("allowance_walk").select("step", "amount", "since_date").rows()
        for each in closes(workspace)[1:]
    )
    assert next(walks) == next(walks)


@pytest.mark.parametrize(
    ("file", "text", "told"),
    [
        ("lossbook.toml", "[allowance]\ndiscounted = true\n", "settings"),
        ("inputs/more.csv", "a,b\n", "inputs"),
    ],
)
def test_a_run_that_is_out_of_date_is_not_closed(still_open, file, text, told):
    with (still_open / file).open("a") as stream:
        stream.write(text)
    with pytest.raises(UserError, match=f"out of date: the {told} have changed"):
        close(Workspace.open(still_open))


@pytest.mark.slow
def test_approving_refits_first_and_that_run_with_the_older_models_is_not_closed(still_open):
    booked = rows(still_open, "from results.line_allowances order by all")
    assert "version 2" in lossbook("approve", still_open, "--note", "Refit").stdout
    assert rows(still_open, "from results.line_allowances order by all") == booked
    assert rows(still_open, "from results.monitoring where test = 'refit'")
    first, second = (
        Record.open(still_open / "approved" / f"version-{n}").table("fitted_models") for n in (1, 2)
    )
    assert (first["as_of_date"][0], second["as_of_date"][0]) == (SEPTEMBER, DECEMBER)
    with pytest.raises(UserError, match="did not forecast with the models that are approved now"):
        close(Workspace.open(still_open))


def test_a_kill_in_mid_write_leaves_no_close_and_two_at_once_make_one(still_open):
    before = stored(still_open)
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_MID_WRITE, still_open])
    assert killed.returncode == -signal.SIGKILL and list(still_open.glob("closes/.*/*.parquet"))
    assert stored(still_open) == before
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with started("close", still_open, **quiet) as one, started("close", still_open, **quiet) as two:
        assert sorted([one.wait(), two.wait()]) == [0, 1]
    assert sorted(each.name for each in (still_open / "closes").iterdir()) == [
        str(SEPTEMBER),
        str(DECEMBER),
    ]
    closes(Workspace(still_open))[-1].check()


@pytest.mark.parametrize("name", ["record.json", "line_allowances.parquet"])
def test_an_altered_close_is_found_out(copy, name):
    path = copy / "closes" / str(SEPTEMBER) / name
    path.chmod(0o644)
    is_json = name.endswith("json")
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"model_version": 7}) if is_json else ""
    )
    with pytest.raises(UserError, match="been altered"):
        Record.open(path.parent).check()


def test_the_job_closes_and_nothing_that_is_scheduled_does(still_open):
    definitions = build_definitions(Workspace.open(still_open))
    for each in (*definitions.schedules, *definitions.sensors):
        assert (
            CLOSE_ASSET
            not in definitions.resolve_job_def(each.job_name).asset_layer.executable_asset_keys
        )
    job = definitions.resolve_job_def("close")
    booked = value(still_open, "select allowance from results.allowance where not is_closed")

    def launched(**config):
        given = {"ops": {"published__close": {"config": config}}}
        return job.execute_in_process(given, raise_on_error=False)

    for config in (
        {},
        {"as_of_date": str(SEPTEMBER), "allowance": booked},
        {"as_of_date": str(DECEMBER), "allowance": booked + 0.01},
    ):
        (failure,) = launched(**config).get_step_failure_events()
        assert "Nothing is closed" in failure.step_failure_data.user_failure_data.description
    assert not (still_open / "closes" / str(DECEMBER)).exists()
    (event,) = launched(
        as_of_date=str(DECEMBER), allowance=booked
    ).get_asset_materialization_events()
    assert event.materialization.metadata["overlay"].value == 250_000
    assert rows(still_open, "select distinct is_closed from results.allowance") == [(True,)]


@pytest.mark.slow
def test_the_records_outlive_the_warehouse_and_a_what_if_walks_from_what_was_booked(copy):
    query = "select as_of_date, modelled, allowance from results.allowance order by 1"
    (september, (_, modelled, booked)), before = rows(copy, query), stored(copy)
    shutil.rmtree(copy / ".lossbook")
    (copy / "warehouse.duckdb").unlink()
    settings = copy / "lossbook.toml"
    settings.write_text(settings.read_text().replace("250000", "260000"))
    lossbook("run", copy)
    assert rows(copy, query) == [
        september,
        pytest.approx((DECEMBER, modelled, booked + 10_000), abs=0.001),
    ]
    moved = {step: amount for step, amount in rows(copy, WALK) if amount}
    assert moved == pytest.approx(
        {"opening": booked, "overlay": 10_000, "closing": booked + 10_000}, abs=0.001
    )
    assert "RECORD OF EARLIER RUNS IS LOST" in findings(copy)
    assert rows(copy, "select run_number from audit.runs") == [(3,)]
    assert "2024-12-31 IS CLOSED" in findings(copy) and stored(copy) == before


@pytest.mark.slow
def test_weights_and_the_basis_each_move_their_own_step_and_a_partial_run_is_not_closed(copy):
    with (copy / "lossbook.toml").open("a") as stream:
        stream.write('[scenarios]\nweights = {downside = 1}\n[allowance]\nstandard = "ifrs9"\n')
    lossbook("run", copy)
    moved = {step for step, amount in rows(copy, WALK) if amount}
    assert moved - {"individual"} == {"opening", "scenario_weights", "basis", "closing"}
    assert not {"read_inputs", "validate_models", "fit_models"} & rebuilt_steps(copy)
    lossbook("run", copy, "--fresh", "--vintages", "2015-2024")
    refusal = lossbook("close", copy, "--restate", "--reason", "Part", succeeds=False).stderr
    assert "covers part of the book" in refusal


@pytest.mark.slow
def test_300_live_loans_with_no_history_get_a_labelled_reserve_that_can_be_closed(tmp_path):
    tape = "loan_id,approval_date,approved_amount,term_months,status,as_of_date,balance,"
    tape += "amortisation_months\n"
    owed = dict(enumerate([3700, 3900, 3000, 2160, 1220], 1))
    tape += "".join(
        f"{n}-{y},2024-12-31,{b},{12 * y},live,2024-12-31,{b},0\n"
        for n in range(60)
        for y, b in owed.items()
    )
    write_inputs(tmp_path, {"loans.csv": tape}, "[remaining_life]\nloss_rate_pct = 0.36\n")
    assert "remaining life" in lossbook("run", tmp_path).stdout
    assert "REMAINING-LIFE METHOD" in findings(tmp_path)
    ((method, allowance),) = rows(tmp_path, "select method, allowance from results.allowance")
    years = value(tmp_path, "select remaining_years from results.remaining_life")
    assert (method, round(allowance / 60, 1), round(years, 2)) == ("remaining life", 126.9, 2.52)
    lossbook("approve", tmp_path, "--note", "Board")
    assert "approved version 1" in lossbook("close", tmp_path).stdout


@pytest.mark.slow
def test_approved_models_of_a_history_still_forecast_when_only_the_tape_is_left(still_open):
    (still_open / "inputs" / HISTORY_FILE).unlink()
    lossbook("run", still_open)
    assert "approved models rest on a history" in findings(still_open)
