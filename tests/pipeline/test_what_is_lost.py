"""What is a default and what is lost, from a core system's files. All rows are made up."""

from datetime import date

import pytest

from dbt_sql import built
from lossbook_pipeline.errors import UserError
from running import write_inputs
from tapes import read, table

ENDS = [f"2024-{month:02}" for month in range(1, 10)]
LOAN = {"approval_date": "2023-03-15", "approved_amount": 12_000, "term_months": 60}
CLEAN = {"days_past_due": 0, "charge_off_amount": 0, "recovery_amount": 0, "status": "live"}
COLUMNS = "status, default_date, coalesce(charge_off_amount, 0), coalesce(recovery_amount, 0)"
MARCH = date(2024, 3, 31)


def report(balance, lost=0, back=0, **more):
    return {"balance": balance, "charge_off_amount": lost, "recovery_amount": back} | more


def history(**loans):
    """From January 2024. None is a month with no report."""
    return table(
        [
            {"loan_id": loan, "report_date": day} | LOAN | CLEAN | each
            for loan, course in ({"OK": [report(9000)] * 9} | loans).items()
            for day, each in zip(ENDS, course, strict=False)
            if each
        ]
    )


def outcomes(workspace, files, settings=None, columns=COLUMNS):
    write_inputs(workspace, {}, settings)
    found = built(workspace, files, "loans").read(f"select loan_id, {columns} from marts.loans")
    return {loan: tuple(rest) for loan, *rest in found.rows() if loan != "OK"}


def test_residues_reversals_and_arrears_after_a_payoff_are_no_defaults(tmp_path):
    owing, again = report(7000), {"approval_date": "2024-07-06", "approved_amount": 30_000}
    content = history(
        residue=[owing, report(0, 0.42, status="charged off")],
        waived=[owing, report(6900, 2.5), *[report(6800)] * 7],
        reversed=[owing, report(0, 7000, status="charged off"), report(7000, -7000), *[owing] * 6],
        stale=[owing, *(report(0, days_past_due=30 * n, status="paid") for n in (2, 3, 4))],
        lost=[owing, owing, report(0, 7000, status="charged off"), *[None] * 3]
        + [report(29_000, **again)] * 3,
    )
    assert outcomes(tmp_path, {"history.csv": content}) == {
        "residue": ("paid", None, 0.42, 0),
        "waived": ("live", None, 2.5, 0),
        "reversed": ("live", None, 0, 0),
        "stale": ("paid", None, 0, 0),
        "lost": ("charged_off", MARCH, 7000, 0),
        "lost (2024-07-06)": ("live", None, 0, 0),
    }


def test_totals_to_date_count_once(tmp_path):
    content = history(
        part=[report(10_000)] * 2 + [report(7000, 3000)] * 7,
        whole=[report(8000)] * 2
        + [report(0, 8000, back, status="charged off") for back in (0, 0, 500, 500, 1200, 1200)],
    )
    assert outcomes(tmp_path, {"history.csv": content}) == {
        "part": ("live", MARCH, 3000, 0),
        "whole": ("charged_off", MARCH, 8000, 1200),
    }


def test_charge_offs_cannot_pass_what_was_owed(tmp_path):
    content = history(A=[report(10_000), report(9000, 9000), report(8000), report(100, 8000)])
    with pytest.raises(UserError, match=r"A has had 17,000\.00 charged off"):
        read(tmp_path, {"history.csv": content})


def test_one_id_in_two_programmes_is_two_loans(tmp_path):
    content = "loan_id,program,report_date,balance\n"
    content += "".join(f"5,{pool},{day},{n}\n" for pool, n in ("a1", "b2") for day in ENDS[:2])
    found = outcomes(tmp_path, {"history.csv": content}, columns="program, balance")
    assert found == {"5": ("a", 1), "5 (b)": ("b", 2)}


LEDGER = """loan_id,posted_date,entry_type,entry_amount
A,2024-03-11,Charge-off,7000
A,2024-08-02,Recovery,300
A,2024-10-02,Recovery,50
"""


@pytest.mark.parametrize("reported", [0, 7000])
def test_a_ledger_gives_a_historys_losses_once_and_none_from_the_future(tmp_path, reported):
    content = history(A=[report(7000)] * 2 + [report(0, reported, status="charged off")])
    found = outcomes(tmp_path, {"history.csv": content, "ledger.csv": LEDGER})
    assert found == {"A": ("charged_off", MARCH, 7000, 300)}


def test_a_ledger_gives_a_tapes_losses(tmp_path):
    loans = ({"loan_id": "A", "status": "charged off"}, {"loan_id": "OK", "status": "live"})
    content = table([LOAN | each | {"as_of_date": "2024-09-30"} for each in loans])
    columns = "status, charge_off_date, charge_off_amount, recovery_amount"
    found = outcomes(tmp_path, {"tape.csv": content, "ledger.csv": LEDGER}, columns=columns)
    assert found == {"A": ("charged_off", date(2024, 3, 11), 7000, 300)}


def test_a_participation_takes_its_share_of_the_collateral(tmp_path):
    content = history(A=[report(8000, participation_sold=2000, collateral_value=20_000)] * 9)
    columns = "balance, participation_sold, balance / collateral_value"
    assert outcomes(tmp_path, {"history.csv": content}, columns=columns) == {"A": (6000, 2000, 0.4)}


@pytest.mark.parametrize(("stated", "status"), [("false", "vanished"), ("true", "paid")])
def test_an_export_may_list_open_loans_alone(tmp_path, stated, status):
    files, settings = (
        {"h.csv": history(A=[report(70)] * 2)},
        f"[loans]\nlists_open_loans_only={stated}",
    )
    assert outcomes(tmp_path, files, settings, "status") == {"A": (status,)}
