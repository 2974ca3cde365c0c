"""LendingClub's files: made-up rows, and the public sample."""

from datetime import date

import polars as pl
import pytest

from agency_files import lendingclub
from dbt_sql import built
from lossbook_pipeline.errors import UserError
from running import public_data, write_inputs
from tapes import messages, read, read_one

LOST = {"loan_status": "Charged Off", "out_prncp": 0, "last_pymnt_d": "Jan-2018"}


def features(*names):
    return f"[loans]\nextra_features = {list(names)}"


def test_the_public_sample_ties_to_its_totals(tmp_path):
    content = (public_data("formats") / "lendingclub_sample.csv.gz").read_bytes()
    inputs = read(tmp_path, {"file": content})
    rows = inputs.sources[0].rows
    live = rows.filter(pl.col("status").is_in(["live", "past_due"]))
    assert (rows.height, rows["approved_amount"].sum()) == (2000, 29_741_750)
    assert (live.height, round(live["balance"].sum(), 2)) == (777, 8_163_830.96)
    assert rows["charge_off_amount"].count() == rows["charge_off_date"].count() == 243
    assert "317,975.15 was recovered" in messages(inputs)
    assert rows["recovery_amount"].sum() == pytest.approx(317_975.15 - 52_714.81, abs=0.01)
    assert set(rows["as_of_date"]) == {date(2019, 3, 31)}


def test_notes_and_totals_are_no_loans_wherever_they_stand(tmp_path):
    header, *loans = lendingclub({}, {"desc": "Two\nlines"}).splitlines(keepends=True)
    text = (
        f"Notes offered by Prospectus (made up)\n{header}{loans[0]}\n\n"
        f"Loans that do not meet the credit policy\n{''.join(loans[1:])}\n\n"
        "Total amount funded in policy code 1: 20000\nTotal amount funded in policy code 2: 0\n"
    )
    inputs = read(tmp_path, {"file": text})
    (source,) = inputs.sources
    terms = source.rows.select("program", "interest_rate_pct", "term_months", "approval_date")
    assert terms.rows() == [("LendingClub", 10.65, 36, date(2016, 9, 1))] * 2
    assert source.reading.excluded["reason"].to_list() == ["not a data row"] * 3
    assert {finding.severity for finding in inputs.findings} == {"note"}


def test_a_charge_off_is_dated_by_rule_and_its_recovery_is_net_of_fees(tmp_path):
    text = lendingclub(
        LOST | {"recoveries": 500, "collection_recovery_fee": 90},
        LOST | {"last_pymnt_d": "", "total_rec_prncp": 0},
        LOST | {"last_pymnt_d": "Mar-2019"},
    )
    inputs = read(tmp_path, {"file": text})
    rows = inputs.sources[0].rows.select("charge_off_date", "charge_off_amount", "recovery_amount")
    assert rows.rows() == [
        (date(2018, 6, 1), 4000, 410),
        (date(2017, 2, 1), 10000, 0),
        (date(2019, 3, 31), 4000, 0),
    ]
    assert "5 months after the last payment" in messages(inputs)


def test_arrears_follow_the_status_and_the_last_payment_and_a_grade_is_no_default(tmp_path):
    late = {"loan_status": "Late (31-120 days)"}
    text = lendingclub(
        {},
        {"loan_status": "In Grace Period"},
        {"loan_status": "Late (16-30 days)", "hardship_flag": "Y"},
        late,
        late | {"last_pymnt_d": "Nov-2018"},
        {"loan_status": "Default"},
    )
    rows = read_one(tmp_path, text).rows
    assert rows["days_past_due"].to_list() == [0, 1, 16, 31, 106, 121]
    assert rows["status"].to_list() == ["live"] * 3 + ["past_due"] * 2 + ["workout"]
    assert rows["in_forbearance"].arg_true().to_list() == [2]
    assert set(rows["balance"]) == {4000} and "risk_rating" not in rows


def test_only_named_features_leave_the_file(tmp_path):
    assert "Made-up" not in read_one(tmp_path, lendingclub({})).rows.write_csv()
    named = features("credit_score", "grade", "revolving_utilisation", "open_acc")
    rows = read_one(tmp_path, lendingclub({}), named).rows
    assert rows.select("^extra:.*$").row(0) == ("675.0", "D", "18.1", "7.0")


@pytest.mark.parametrize(
    "name",
    ["last_fico_range_low", "total_rec_prncp", "hardship_flag", "recoveries", "emp_title", "desc"],
)
def test_a_leak_or_a_personal_column_is_refused(tmp_path, name):
    with pytest.raises(UserError, match=f"column {name}: it holds .* cannot be a feature"):
        read_one(tmp_path, lendingclub({}), features(name))


def test_as_of_an_earlier_day_nothing_later_is_used(tmp_path):
    text = lendingclub(
        {"loan_status": "Default"}, LOST | {"recoveries": 9}, {"issue_d": "Jan-2019"}
    )
    write_inputs(tmp_path, {"file": text}, "[loans]\nas_of_date = 2018-12-31")
    rows = built(tmp_path, {}, "loans").read("from marts.loans order by row_number")
    columns = ("status", "is_in_workout", "balance", "days_past_due", "recovery_amount")
    assert rows.select(columns).rows() == [
        ("live", False, None, None, None),
        ("charged_off", False, None, None, None),
    ]


def test_several_downloads_are_one_book(tmp_path):
    stale = {"last_pymnt_d": "Jan-2018"}
    old, new = read(tmp_path / "a", {"1": lendingclub(stale), "2": lendingclub({}, {})}).sources
    assert (old.status, new.rows.height) == ("replaced", 2)
    with pytest.raises(UserError, match="still open on 2018-01-31"):
        read(tmp_path / "b", {"1": lendingclub(stale | {"id": 9}), "2": lendingclub({})})
    with pytest.raises(UserError, match="September 2016, with no ids"):
        read(tmp_path / "c", {"1": lendingclub(stale | {"id": ""}), "2": lendingclub({"id": ""})})


def test_a_mapping_of_the_users_own_still_reads_the_file(tmp_path):
    mapping = """[loans.columns]
        loan_id = "id"
        approval_date = "issue_d"
        approved_amount = "funded_amnt"
        term_months = "term"
        status = "loan_status"
        charge_off_date = "last_pymnt_d"
        charge_off_amount = "funded_amnt - total_rec_prncp"
    """
    source = read_one(tmp_path, lendingclub({}, LOST), mapping)
    assert source.kind.name == "loan_tape" and set(source.rows["program"]) == {"loans"}
