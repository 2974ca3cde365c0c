"""What `export` writes for the tutorial's two closes."""

import re
import shutil
import subprocess
import zipfile
from datetime import date

import docx
import fastexcel
import polars as pl
import pytest

from lossbook_pipeline.closing.close import close
from lossbook_pipeline.closing.controls import Names
from lossbook_pipeline.commands.export import export
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.filings.journal import correction, journal_of
from lossbook_pipeline.sections.closing import AccountSettings, ControlSettings
from lossbook_pipeline.workspace import Workspace
from packs import cents, check_ties, figure, items, sheet
from running import rows, value

SEPTEMBER, DECEMBER = date(2024, 9, 30), date(2024, 12, 31)
MOVED = pl.DataFrame(
    {"book": "loans", "program": ["CRE", "Auto"], "opening": 100.0, "closing": [90.0, 130.0]}
    | {"charge_offs": [4.0, None], "recoveries": [1.0, None], "provision": [-7.0, None]}
    | {"commitments_provision": [2.0, 0.0]}
)


def test_the_tables_agree_to_the_cent(tutorial):
    check_ties(tutorial, tutorial / "exports", DECEMBER)


def test_the_call_report_has_the_years_losses_and_no_provision_without_its_opening(tutorial):
    query = """
        select sum(reports.charge_off_amount * (1 - guaranteed_share))
        from marts.loan_reports as reports join marts.loans using (loan_id)
        where year(report_date) = 2024
    """
    filed, notes = items(tutorial, DECEMBER), tutorial / "exports" / "footnotes.xlsx"
    assert filed["4635"] == pytest.approx(cents(value(tutorial, query)), abs=1)
    assert filed["4635"] == figure(
        notes, "Credit quality", "Total gross write-offs this year", "Total"
    )
    assert "4230" not in filed


def test_an_earlier_close_needs_only_its_record(copy):
    booked = value(copy, "select allowance from results.allowance where as_of_date = ?", SEPTEMBER)
    (copy / "warehouse.duckdb").unlink()
    export(copy, None, str(SEPTEMBER))
    folder = copy / "exports" / str(SEPTEMBER)
    assert figure(folder / "close_pack.xlsx", "Loans", "Total", "Allowance") == cents(booked)
    with pytest.raises(UserError, match="Use one of: 2024-09-30, 2024-12-31"):
        export(copy, None, "2024-06-30")


def test_the_model_document_has_the_records_figures(tutorial):
    document = docx.Document(tutorial / "exports" / "model_document_version_1.docx")
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    query = "select modelled + expected_recoveries from results.allowance order by as_of_date"
    assert (
        f"{rows(tutorial, query)[0][0]:,.0f}" in cells and "Credit committee, 14 October" in cells
    )
    assert "SYNTHETIC" in document.sections[0].header.paragraphs[0].text


def test_a_close_keeps_its_names(still_open):
    record = close(Workspace.open(still_open), names=Names("=Analyst", "Controller"))
    assert (record.facts["preparer"], record.facts["reviewer"]) == ("=Analyst", "Controller")
    export(still_open, None, str(DECEMBER))
    summary = sheet(still_open / "exports" / str(DECEMBER) / "close_pack.xlsx", "Summary")
    assert "Reviewed by: Controller" in [row["label"] for row in summary]


@pytest.mark.parametrize(
    "names", [Names(), Names("A Lee"), Names("A Lee", "LEE, a"), Names(" ", "B")]
)
def test_a_reviewer_can_be_required(names):
    with pytest.raises(UserError, match="two different names"):
        names.facts(ControlSettings(require_reviewer=True))


def test_the_journal_is_on_the_users_accounts_and_a_release_changes_sides():
    accounts = AccountSettings(allowance=1490, provision=5100, programs={"CRE": {"loans": 1410}})
    assert journal_of(MOVED, accounts)["entry", "account", "debit", "credit"].rows() == [
        ("provision", "1490", 7, 0),
        ("provision", "5100", 0, 7),
        ("allowance_change", "5100", 30, 0),
        ("allowance_change", "1490", 0, 30),
        ("charge_offs", "1490", 4, 0),
        ("charge_offs", "1410", 0, 4),
        ("recoveries", "Cash", 1, 0),
        ("recoveries", "1490", 0, 1),
        ("unfunded_commitments", "Provision for unfunded commitments", 2, 0),
        ("unfunded_commitments", "Reserve for unfunded commitments", 0, 2),
    ]


def test_a_restatement_corrects_what_was_posted():
    accounts = AccountSettings(allowance=1490, provision=5100)
    posted, restated = (
        journal_of(each, accounts) for each in (MOVED, MOVED.with_columns(pl.col("provision") + 10))
    )
    entries = correction(restated, posted)["account", "debit", "credit"]
    assert entries.rows() == [("5100", 10, 0), ("1490", 0, 10)]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is absent")
@pytest.mark.parametrize("name", ["close_pack.xlsx", "footnotes.xlsx", "call_report.xlsx"])
def test_a_spreadsheet_program_recomputes_every_total(tutorial, tmp_path, name):
    """The stored values are taken out first, so that only the formulas can give them."""
    path = tutorial / "exports" / name
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / name, "w") as new:
        for part in old.namelist():
            new.writestr(part, re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(part)))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again", name]
    subprocess.run(command, cwd=tmp_path, check=True)
    for tab in fastexcel.read_excel(path).sheet_names:
        stored, again = (
            [
                float(cell)
                for row in sheet(each, tab)
                for cell in row.values()
                if re.fullmatch(r"-?\d+\.?\d*", cell or "")
            ]
            for each in (path, tmp_path / "again" / name)
        )
        assert again == pytest.approx(stored, abs=0.001), tab


def test_the_watch_list_leads_with_the_loans_that_have_defaulted_since_the_close(tutorial):
    query = (
        "select pd_1y, pd_1y_then, rise, since_date from results.loan_watch_list order by position"
    )
    listed = rows(tutorial, query)
    assert listed[0][0] == pytest.approx(1) and {each[3] for each in listed} == {SEPTEMBER}
    rises = [now - then for now, then, *_ in listed]
    assert [each[2] for each in listed] == pytest.approx(sorted(rises, reverse=True))
