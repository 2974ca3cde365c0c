"""Reading a history, and the optional columns of a tape. All rows are made up."""

import tomllib
from datetime import date

import pytest

from lossbook_pipeline.books.loans.read.statuses import days_late
from lossbook_pipeline.commands.inspect import inspect
from lossbook_pipeline.errors import UserError
from tapes import messages, read, read_one, table

LOAN = {"loan_id": "1", "approval_date": "2019-06-15", "approved_amount": 900, "term_months": 60}
WHOLE = LOAN | {"status": "live", "charge_off_date": "", "charge_off_amount": ""}


def reports(*rows, day="report_date", **more):
    return table([{"loan_id": i, day: on, "balance": owed} | more for i, on, owed in rows])


def kept(inputs, *columns):
    files = inputs.feeding("loan_reports")
    columns = columns or ("source_loan_id", "report_date", "balance")
    return sorted(row for file in files for row in file.rows.select(columns).rows())


JANUARY, FEBRUARY, MARCH = date(2020, 1, 31), date(2020, 2, 29), date(2020, 3, 31)


@pytest.mark.parametrize(
    ("day", "more"),
    [
        ("report_date", {}),
        ("as_of_date", {}),
        ("as_of_date", {"approval_date": "2019-06-15", "approved_amount": 9, "term_months": 6}),
    ],
)
def test_a_file_a_period_is_one_history_however_it_spells_the_ids(tmp_path, day, more):
    files = {
        "a": reports(("007", "2020-01", 9), day=day, **more),
        "b": reports(("7.0", "2020-02-29", 8), day=day, **more),
    }
    assert kept(read(tmp_path, files)) == [("007", JANUARY, 9), ("007", FEBRUARY, 8)]


def test_spellings_that_stand_side_by_side_are_two_loans(tmp_path):
    inputs = read(tmp_path, {"a": reports(("07", JANUARY, 9), ("7", JANUARY, 5))})
    assert kept(inputs, "source_loan_id") == [("07",), ("7",)]


def test_dated_whole_tapes_stay_snapshots_and_the_setting_picks_one(tmp_path):
    files = {
        str(day): table([WHOLE | {"as_of_date": day, "balance": day.month}])
        for day in (JANUARY, FEBRUARY, MARCH)
    }
    for settings, balance in ((None, 3), (f"[loans]\nas_of_date = {FEBRUARY}", 2)):
        (used,) = read(tmp_path, files, settings).feeding("loans")
        assert used.rows["balance"].to_list() == [balance]


def test_the_file_with_later_periods_restates_unless_it_came_after_the_as_of_date(tmp_path):
    files = {
        "first": reports(("1", JANUARY, 9), ("2", JANUARY, 5), days_past_due=30),
        "second": reports(("1", JANUARY, 8), ("2", JANUARY, 5), ("1", FEBRUARY, 7)),
    }
    inputs = read(tmp_path, files)
    assert kept(inputs, "balance", "days_past_due") == [(5, 30), (7, None), (8, 30)]
    assert "second restates 1 row of first" in messages(inputs)
    earlier = read(tmp_path, files, f"[loans]\nas_of_date = {JANUARY}")
    assert kept(earlier, "balance") == [(5,), (9,)]


def test_a_later_as_of_date_wins_over_later_periods(tmp_path):
    files = {
        "all": reports(("1", JANUARY, 9), ("1", FEBRUARY, 7)),
        "correction": reports(("1", JANUARY, 8), as_of_date=MARCH),
    }
    assert kept(read(tmp_path, files), "balance") == [(7,), (8,)]


@pytest.mark.parametrize(
    ("files", "error"),
    [
        (
            {"a": reports(("1", MARCH, 9)), "b": reports(("1", MARCH, 8))},
            "Neither file is the later",
        ),
        ({"a": reports(("1", MARCH, 9), ("1", MARCH, 8))}, "rows 2 and 3.*two reports for March"),
        (
            {"a": reports(*((n, JANUARY, 9) for n in range(30)), (3, "2021-01-31", 9))},
            "row 32: only 1 loans report in January 2021",
        ),
        ({"a": reports(*((n, MARCH, -9) for n in range(3)))}, "column balance.*below 0"),
        ({"a": reports(("1", MARCH, 9), days_past_due="some")}, "is not a number of days"),
        (
            {
                "a": table(
                    [LOAN | {"status": "live"}, LOAN | {"loan_id": 2, "status": "written off"}]
                )
            },
            "Add a column charge_off_date",
        ),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(tmp_path, files, error):
    with pytest.raises(UserError, match=error):
        read(tmp_path, files)


def test_a_mapped_column_may_stand_on_either_file(tmp_path):
    files = {"t": table([LOAN]), "h": reports(("1", MARCH, 9), Rate=5)}
    inputs = read(tmp_path, files, '[loans.columns]\ninterest_rate_pct = "Rate"')
    assert kept(inputs, "interest_rate_pct") == [(5,)]
    with pytest.raises(UserError, match="there is no column Yield"):
        read(tmp_path, files, '[loans.columns]\ninterest_rate_pct = "Yield"')


def test_a_column_of_the_same_name_with_another_meaning_costs_no_loan(tmp_path):
    odd = {"balance": "high", "payment": "ACH", "default_date": "in spring", "is_modified": "twice"}
    odd |= {"guaranteed_amount": "all", "Collateral value (%)": 80, "report_date": "soon"}
    source = read_one(tmp_path, table([WHOLE | odd]), '[loans]\nextra_features = ["payment"]')
    assert source.rows["extra:payment"].to_list() == ["ACH"]
    assert not set(odd) & set(source.rows.columns)
    assert len(source.reading.findings) == 6


def test_a_tape_needs_no_outcome_columns_unless_they_hide_under_other_headers(tmp_path):
    loans = [LOAN | {"balance": 5}, LOAN | {"loan_id": 2, "balance": 0}]
    assert read_one(tmp_path, table(loans)).rows["status"].to_list() == ["live", "paid"]
    for rows, error in (
        ([each | {"Loan status": "Charged off"} for each in loans], "not recognised"),
        ([LOAN], "no status or balance"),
    ):
        with pytest.raises(UserError, match=error):
            read_one(tmp_path, table(rows))


def test_a_status_gives_the_fewest_days_that_it_allows():
    days = {"3 MONTHS PAST DUE": 90, ">9 MONTHS PAST DUE": 271, "Late (31-120 days)": 31}
    days |= {"90+ DPD": 90, "In Grace Period": 1, "Current": 0, "PSTDUE": None, "EXEMPT": None}
    assert {status: days_late(status) for status in days} == days


def test_the_mapping_proposed_for_a_history_reads_it(tmp_path, capsys):
    rows = [
        {"AcctNo": n, "Opened": "2019-06-15", "Cycle": day, "Ending Balance": 5000 - day.month}
        | {"DaysDelinquent": 30 * (n == 2), "Recoveries": 0}
        for n in range(1, 6)
        for day in (JANUARY, FEBRUARY, MARCH)
    ]
    (path := tmp_path / "export.csv").write_text(table(rows))
    with pytest.raises(UserError, match="looks like a history"):
        inspect(path, False, tmp_path)
    mapping = capsys.readouterr().out
    assert tomllib.loads(mapping)["loans"]["columns"] == {
        **{"loan_id": "AcctNo", "approval_date": "Opened", "report_date": "Cycle"},
        **{"balance": "Ending Balance", "days_past_due": "DaysDelinquent"},
        "recovery_amount": "Recoveries",
    }
    (tmp_path / "lossbook.toml").write_text(mapping)
    inspect(path, True, tmp_path)
    printed = capsys.readouterr()
    assert "5 loans, in reports from 2020-01-31 to 2020-03-31" in printed.err
    assert len(printed.out.splitlines()) == 16
