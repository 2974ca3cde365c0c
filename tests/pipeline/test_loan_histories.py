"""The marts of a lender's own tapes and histories. All rows are made up."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from dbt_sql import built
from lossbook_pipeline.books.loans.results.coverage import LOST_ROWS, store_coverage
from lossbook_pipeline.settings import Settings
from running import write_inputs
from tapes import sba, table

MARTS = ("loans", "loan_commitments", "loan_balances", "loan_reports")
LOAN = {"approval_date": "2019-06-15", "approved_amount": 1000, "term_months": 60}
CLOSED = {"charge_off_date": "", "charge_off_amount": ""}


def day(month):
    return pl.Series([date(2020, month, 1)]).dt.month_end()[0]


def history(**loans):
    """From January 2020. A report is a balance, or a balance and more columns; None is a gap."""
    reports = (
        (loan, month, each if isinstance(each, tuple) else (each, {}))
        for loan, course in loans.items()
        for month, each in enumerate(course, start=1)
        if each is not None
    )
    return table(
        [
            {"loan_id": loan, "report_date": day(month), "balance": balance} | more
            for loan, month, (balance, more) in reports
        ]
    )


def tape(as_of="2020-06-30", **loans):
    common = LOAN | CLOSED | {"status": "live", "as_of_date": as_of}
    return table([{"loan_id": loan} | common | more for loan, more in loans.items()])


def late(days, **more):
    return 500, {"days_past_due": days} | more


def marts(workspace, files, settings=None, *others):
    workspace.mkdir(exist_ok=True)
    write_inputs(workspace, {}, settings)
    return built(workspace, files, *MARTS, *others)


def of_loans(warehouse, columns):
    rows = warehouse.read(f"select loan_id, {columns} from marts.loans").rows()
    return {loan: rest[0] if len(rest) == 1 else tuple(rest) for loan, *rest in rows}


def told(warehouse):
    store_coverage(warehouse, Settings())
    return "\n".join(warehouse.read("select severity || ' ' || message from audit.findings")[:, 0])


LOSS = {"charge_off_amount": 300}
COURSES = {
    "sound": [900, 800, 700, 600, 500, 400],
    "joins": [None, None, None, 600, 500, 400],
    "gap": [900, None, None, 600, 500, 400],
    "repaid": [900, 800, 0, 0],
    "overpaid": [900, 800, 700, 600, 500, (-5, {"status": "live"})],
    "vanishes": [900, 800, 700],
    "misses_one": [900, 800, 700, 600, 550],
    "sold": [900, 800, 700, 600, 500, (450, {"status": "sold"})],
    "lost": [900, (600, LOSS), (0, {"charge_off_amount": 600}), (0, {"recovery_amount": 70})],
    "repeated": [400, *[(0, LOSS | {"status": "charged off"})] * 3],
    "written_down": [900, 900, 900, 900, (600, LOSS), 600],
    "line": [900, 0, 0, 300, 0, (0, {"undrawn_commitment": 900})],
}


@pytest.fixture(scope="module")
def courses(tmp_path_factory):
    return marts(tmp_path_factory.mktemp("courses"), {"h": history(**COURSES)}, None, "vintages")


def test_each_course_has_its_outcome(courses):
    assert of_loans(
        courses, "status, balance, coalesce(charge_off_date, paid_date, censor_date)"
    ) == {
        **dict.fromkeys(("sound", "joins", "gap"), ("live", 400, None)),
        "repaid": ("paid", None, day(3)),
        "overpaid": ("live", -5, None),
        "vanishes": ("vanished", None, day(3)),
        "misses_one": ("live", 550, None),
        "sold": ("sold", 450, day(6)),
        "lost": ("charged_off", None, day(3)),
        "repeated": ("charged_off", None, day(2)),
        "written_down": ("live", 600, None),
        "line": ("live", 0, None),
    }


def test_a_loss_is_the_sum_of_its_parts_each_counted_once(courses):
    columns = "charge_off_amount, recovery_amount, default_date, balance_at_default, is_in_workout"
    losses = of_loans(courses, columns)
    assert losses["lost"] == (900, 70, day(2), 900, False)
    assert losses["repeated"] == (300, None, day(2), 400, False)
    assert losses["written_down"] == (300, None, day(5), 900, True)
    assert courses.value("select sum(charge_off_amount) from marts.loan_reports") == 1500


def test_a_history_alone_gives_each_loan_its_terms(courses):
    columns = "approval_date, approved_amount, first_report_date, is_term_imputed, term_months"
    assert of_loans(courses, columns)["joins"] == (day(4), 600, day(4), True, 7)


def test_the_balances_tie_step_by_step(courses):
    assert courses.read("select step, loans, amount from marts.loan_balances").rows() == [
        ("in the files", 7, 2245),
        ("closed or sold, and still showing a balance", 1, -450),
        ("carried from an earlier report", 1, 550),
        ("credit balances raised to 0", 1, 5),
        ("owed by live loans", 7, 2350),
    ]


def test_what_is_at_stake_is_warned_of_and_what_is_missing_is_one_note(courses):
    vanished, carried, missing = told(courses).splitlines()
    assert vanished.startswith("warning 1 loan stopped") and "700.00" in vanished
    assert carried.startswith("warning 1 loan had no balance") and "550.00" in carried
    assert missing.startswith("note") and "days_past_due (" in missing
    assert "recovery_amount (" not in missing


def test_a_lost_report_is_noticed(courses):
    assert not any(courses.count(f"({query})") for query in LOST_ROWS.values())
    courses.connection.begin()
    courses.connection.execute("delete from marts.loan_reports where loan_id = 'gap'")
    assert courses.count(f"({LOST_ROWS['marts.loan_reports']})") == 4
    courses.connection.rollback()


ARREARS = {
    "late": [late(0), late(30), late(60)],
    "defaulted": [late(60), late(90), late(120)],
    "cured": [late(90), late(30), late(0)],
    "holiday": [late(30), late(60), late(90, in_forbearance="Y")],
    "stopped": [late(0), late(0), late(0, is_nonaccrual="Y")],
    "rated": [late(0, risk_rating="b"), late(0), late(0, risk_rating="d")],
}


@pytest.mark.parametrize(
    ("settings", "in_default"),
    [
        ("", {"defaulted", "stopped", "rated"}),
        ("forbearance_stops_default = false", {"defaulted", "holiday", "stopped", "rated"}),
        ('default_triggers = ["days_past_due"]\ndefault_days_past_due = 60', {"late", "defaulted"}),
    ],
)
def test_the_rule_of_default_follows_the_settings(tmp_path, settings, in_default):
    warehouse = marts(tmp_path, {"h": history(**ARREARS)}, f"[loans]\n{settings}")
    assert {
        loan for loan, is_so in of_loans(warehouse, "is_in_workout").items() if is_so
    } == in_default
    reported = (
        f"select loan_id from marts.loan_reports where is_in_default and report_date = '{day(3)}'"
    )
    assert set(warehouse.read(reported)["loan_id"]) == in_default
    since = of_loans(warehouse, "default_date, months_since_default, months_since_past_due")
    # Its first report is 90 days late, which is a month past a threshold of 60.
    began = date(2019, 12, 31) if "= 60" in settings else day(1)
    assert since["cured"] == (began, 2, 1)


def test_a_tape_alone_has_the_same_rule_and_a_middle_grade_d_is_no_default(tmp_path):
    loans = {
        "late": {"days_past_due": "30-59"},
        "defaulted": {"days_past_due": 270},
        "dated": {"default_date": "2020-02-01"},
        "cured": {"default_date": "2020-02-01", "days_past_due": 0},
        "d": {"risk_rating": "D"},
        "e": {"risk_rating": "E"},
    }
    warehouse = marts(tmp_path, {"t": tape(**loans)})
    assert of_loans(warehouse, "is_in_workout, is_past_due") == {
        "late": (False, True),
        **dict.fromkeys(("defaulted", "dated"), (True, False)),
        **dict.fromkeys(("cured", "d", "e"), (False, False)),
    }
    assert not warehouse.count("marts.loan_balances")


def test_a_tape_and_its_history_are_one_book(tmp_path):
    loans = {
        "001": {"balance": 400, "program": "cars"},
        "no_amount": {"approved_amount": 0, "program": "cars"},
        "undated": {"status": "charged off", "charge_off_amount": 80, "program": "cars"},
        "workout": {"status": "workout", "default_date": day(2), "program": "cars"},
        "unreported": {"balance": 77.25, "program": "cars"},
        "unread": {"balance": 11.5, "approval_date": "soon", "program": "cars"},
    }
    reports = {"1": COURSES["sound"], "no_amount": COURSES["gap"], "untaped": COURSES["joins"]}
    reports |= {"undated": [90, 80, 0], "workout": [700, 700]}
    warehouse = marts(tmp_path, {"t": tape(**loans), "h": history(**reports)})
    assert of_loans(warehouse, "status, balance, approved_amount, has_history") == {
        "001": ("live", 400, 1000, True),
        "no_amount": ("live", 400, 900, True),
        "undated": ("charged_off", None, 1000, True),
        "workout": ("live", 700, 1000, True),
        "unreported": ("live", 77.25, 1000, False),
        "untaped": ("live", 400, 600, True),
    }
    assert set(of_loans(warehouse, "program").values()) == {"cars"}
    assert dict(warehouse.read("select step, amount from marts.loan_balances").rows()) == {
        "in the files": Decimal("1688.75"),
        "left out: unreadable value": Decimal("-11.5"),
        "on a tape and in a history too": -400,
        "carried from an earlier report": 700,
        "owed by live loans": Decimal("1977.25"),
    }


def test_nothing_after_the_as_of_date_is_seen(tmp_path):
    lost = {"status": "charged off", "charge_off_date": day(5), "charge_off_amount": 400}
    then = {
        **{name: {} for name in ("sound", "paid", "late", "sold_later", "defaults_later")},
        "lost": {"status": "workout", "default_date": day(2)},
        "sold": {"status": "sold"},
        "lost_early": lost | {"charge_off_date": day(2)},
    }
    now = then | {
        "sound": {"balance": 1, "risk_rating": "D", "collateral_value": 5},
        "paid": {"status": "paid", "paid_date": day(4), "balance": 0},
        "late": {"status": "120 days past due", "is_nonaccrual": "Y"},
        "sold_later": {"status": "sold"},
        "defaults_later": {"status": "workout", "default_date": day(4)},
        "lost": lost | {"default_date": day(2), "recovery_amount": 9},
        "lost_early": then["lost_early"] | {"recovery_amount": 9},
        "new": {"approval_date": day(4)},
        "joins": {},
    }
    courses = COURSES | ARREARS | {"paid": [900, 800, 700, 0], "lost": [900, 900], "sold": [900]}
    courses |= {"sold_later": [9, 8, 7], "sound": [9, 8, 7, (6, {"interest_rate_pct": 9})]}
    cut = {loan: course[:3] for loan, course in courses.items()}
    rewound = marts(
        tmp_path / "rewound",
        {"t": tape(**now), "h": history(**courses)},
        f"[loans]\nas_of_date = {day(3)}",
    )
    stood = marts(tmp_path / "stood", {"t": tape(day(3), **then), "h": history(**cut)})
    flags = "is_nonaccrual, in_forbearance"
    for query in (
        f"select * exclude (row_number, {flags}) from marts.loans order by loan_id",
        "select * exclude (source_hash) from marts.loan_reports order by loan_id, report_date",
        "from marts.loan_balances",
    ):
        assert rewound.read(query).to_dicts() == stood.read(query).to_dicts()


def test_a_changed_report_outdates_only_its_own_month_and_vintage(tmp_path):
    def hashes(name, balance):
        files = {
            "t": tape(old={"approval_date": "2018-01-05"}, new={}),
            "h": history(old=[900, balance, 700], new=[900, 800, 700]),
        }
        warehouse = built(tmp_path / name, files, "int_report_hashes")
        query = "select vintage, report_date, source_hash from intermediate.int_report_hashes"
        return set(warehouse.read(query).rows())

    before, after = hashes("before", 800), hashes("after", 801)
    assert len(after) == 6 and [each[:2] for each in after - before] == [(2018, day(2))]


def test_a_report_has_the_macro_values_published_when_the_next_month_begins(tmp_path):
    rates = "".join(f"unemployment_rate,US,2020-0{month},{month}\n" for month in range(1, 7))
    files = {"h": history(a=COURSES["sound"]), "m": "series,geography,date,value\n" + rates}
    warehouse = built(tmp_path, files, "loan_reports", "loan_months")
    joined = """
        select count(*), bool_and(reports.unemployment_pct = months.unemployment_pct)
        from marts.loan_reports as reports join marts.loan_months as months
        on months.period_start = reports.report_date + 1 where months.unemployment_pct is not null
    """
    count, is_same = warehouse.read(joined).row(0)
    assert count >= 3 and is_same


def test_an_sba_loan_is_a_commitment_until_it_is_disbursed(tmp_path):
    text = sba(
        {"LoanStatus": "COMMIT", "GrossApproval": 1},
        {"FirstDisbursementDate": "2009-02-01", "GrossApproval": 2},
        {"FirstDisbursementDate": "2008-02-01", "GrossApproval": 3},
        AsOfDate="2010-12-31",
    )
    warehouse = marts(tmp_path, {"t": text}, "[loans]\nas_of_date = 2008-12-31")
    assert sorted(warehouse.read("from marts.loan_commitments")["approved_amount"]) == [1, 2]
    assert list(of_loans(warehouse, "first_disbursement_date").values()) == [date(2008, 2, 1)]


def test_a_payoff_with_a_loss_is_a_charge_off_and_one_with_a_residue_is_not(tmp_path):
    def paid(loss):
        return (0, {"status": "paid", "charge_off_amount": loss})

    live = (900, {"status": "live", "charge_off_amount": 0})
    files = {"h.csv": history(short=[live, live, paid(300)], residue=[live, live, paid(2)])}
    loans = built(tmp_path, files, "loans").read("from marts.loans order by loan_id")
    assert loans.select("loan_id", "status").rows() == [
        ("residue", "paid"),
        ("short", "charged_off"),
    ]
