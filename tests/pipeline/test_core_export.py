"""A synthetic bank's core export, with real car loans beside it, through two closes."""

import shutil
from datetime import date

import polars as pl
import pytest

from packs import cents, check_ties, figure, items
from running import lossbook, public_data, rows, value, write_inputs

pytestmark = pytest.mark.slow
DECEMBER, MARCH = date(2014, 12, 31), date(2015, 3, 31)
NAMES = ("--preparer", "Credit analyst", "--reviewer", "Controller")
SETTINGS = """
[peers.loan_types]
Auto = "auto"
[loans.files."cars.csv"]
program = "Auto"
[controls]
require_reviewer = true
require_approved_models = true
[accounts]
allowance = 1490
provision = 5100
deferred_fees = 1480
[accounts.programs]
CRE.loans = 1410
CONSTR.loans = 1410
"C&I".loans = 1420
HELOC.loans = 1430
Auto.loans = 1440
[qualitative.scores.CRE]
concentrations = {score = 3, reason = "Over the board's limit"}
"""
LEDGER = """as_of_date,gl_account,balance,loans
2015-03-31,1410,{property:.2f},184
2015-03-31,1420,20977103.74,
2015-03-31,1430,11197258.02,
2015-03-31,1440,{cars:.2f},
2015-03-31,1480,-750455.65,
"""


def cars():
    """Four years earlier than they were, so that both books reach the same quarter-ends."""
    rows = pl.read_csv(public_data("auto") / "history.csv.gz", infer_schema=False)
    day, made = pl.col("report_date").str.to_date(), pl.col("approval_date").str.to_date("%m/%Y")
    rows = rows.with_columns(each.dt.offset_by("-4y") for each in (day, made))
    return rows.filter(pl.col("report_date") <= MARCH)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("bank"), public_data("../cases/core-export")
    shutil.copytree(case, folder / "inputs", copy_function=shutil.copyfile)
    (folder / "inputs").chmod(0o755)
    for name in ("UNRATE.csv", "USSTHPI.csv"):
        shutil.copyfile(public_data("macro") / name, folder / "inputs" / name)
    export = folder / "inputs" / "trial_balance.csv.gz"
    settings = lossbook("inspect", export, succeeds=False).stdout + SETTINGS
    write_inputs(
        folder, {"cars.csv": cars().write_csv()}, f"loans.as_of_date = {DECEMBER}\n" + settings
    )
    lossbook("run", folder)
    assert "two different names" in lossbook("close", folder, succeeds=False).stderr
    assert "approved" in lossbook("close", folder, *NAMES, succeeds=False).stderr
    lossbook("approve", folder, "--note", "Committee", *NAMES)
    lossbook("close", folder, *NAMES)
    # One loan has missed March's report, and is still owed.
    last = cars().unique("loan_id", keep="last").filter(pl.col("report_date") >= date(2015, 2, 1))
    owed = last.filter(status="live")["balance"].cast(pl.Float64).clip(0).sum()
    write_inputs(folder, {"gl.csv": LEDGER.format(property=181_796_103.11, cars=owed)}, settings)
    lossbook("run", folder)
    assert "1410: difference 100.00" in lossbook("close", folder, *NAMES, succeeds=False).stderr
    write_inputs(folder, {"gl.csv": LEDGER.format(property=181_796_003.11, cars=owed)})
    lossbook("run", folder)
    lossbook("close", folder, *NAMES)
    lossbook("export", folder)
    return folder


def test_it_ties_to_the_totals_of_its_case(bank):
    query = """
        select
            count(*), sum(balance), sum(participation_sold), sum(deferred_fees), sum(premium),
            sum(accrued_interest), sum(undrawn_commitment), sum(balance) filter (is_nonaccrual)
        from results.line_allowances where program != 'Auto' and not is_written_off
    """
    totals = 213_970_364.87, 25_588_897.17, -750_455.65, 134_710.30, 454_605.96, 18_993_693.58
    assert rows(bank, query) == [pytest.approx((475, *totals, 6_094_401.36), abs=0.005)]
    query = """
        select sum(charge_off_amount), sum(recovery_amount) from marts.loans where program != 'Auto'
    """
    assert rows(bank, query) == [pytest.approx((3_680_777.30, 142_150.88), abs=0.005)]
    call = bank / "exports" / "call_report.xlsx"
    assert [
        figure(call, "RC-C I", item, "Own principal") for item in ("1a2", "1c1", "1e2", "4")
    ] == [*map(cents, (10_390_133.33, 11_197_258.02, 171_405_869.78, 20_977_103.74))]


def test_its_tables_agree(bank):
    check_ties(bank, bank / "exports", MARCH)
    opening = value(
        bank, "select sum(allowance) from results.allowance where as_of_date = ?", DECEMBER
    )
    assert items(bank, MARCH)["B522"] == cents(opening) and items(bank, MARCH)["K129"] > 0


def test_an_earlier_close_is_exported_from_its_record(bank):
    lossbook("export", bank, "--close", DECEMBER)
    booked = value(
        bank, "select sum(allowance) from results.allowance where as_of_date = ?", DECEMBER
    )
    pack = bank / "exports" / str(DECEMBER) / "close_pack.xlsx"
    assert figure(pack, "Loans", "Total", "Allowance") == cents(booked)
