"""A file of individual assessments, with other headers and more columns than the template's."""

from datetime import date

import pytest

from lossbook_pipeline.errors import UserError
from tapes import messages, read, read_one, table

ROW = {"loan_id": "007", "reason": "Fraud", "assessed_amount": 100}
DAY = {"as_of_date": "2024-06-30"}
LOAN = {"approval_date": "2020-01-15", "approved_amount": 900, "term_months": 60, "status": "live"}
LOAN |= {"charge_off_date": "", "charge_off_amount": ""}


def assessed(folder, row, settings=None):
    source = read_one(folder, table([row]), settings)
    assert source.kind.name == "assessments"
    return source.rows.select("loan_id", "as_of_date", "assessed_amount").row(0)


@pytest.mark.parametrize(
    "more",
    [
        *({header: "2024-06-30"} for header in ("Date", "As of", "Assessment Date", "report_date")),
        {"Quarter": "2024 Q2"},
        DAY | {"status": "Approved"},
        DAY | {"status": "live", "balance": 900},
        DAY | {"Date": "2024-07-09", "Officer": "Ames", "Branch": 4, "Notes": "", "Grade": 8},
        {"Date": "2024-06-30", "appraisal_date": "2023-01-05", "Status": "Final"},
    ],
    ids=" ".join,
)
def test_it_is_an_assessment_of_its_own_date(tmp_path, more):
    assert assessed(tmp_path, ROW | more) == ("007", date(2024, 6, 30), 100)


def test_the_tapes_own_headers_serve_too(tmp_path):
    settings = '[loans.columns]\nloan_id = "Konto"\nas_of_date = "Stichtag"'
    row = {"Konto": "7", "Stichtag": "30.06.2024", "reason": "Fraud", "assessed_amount": 100}
    assert assessed(tmp_path, row, settings) == ("7", date(2024, 6, 30), 100)


@pytest.mark.parametrize(
    "more", [{"balance": 45473, "year_built": 2004}, {"as_of_date": "", "Appraised": "2023-01-05"}]
)
def test_a_row_with_no_date_has_none(tmp_path, more):
    assert assessed(tmp_path, ROW | more) == ("007", None, 100)


@pytest.mark.parametrize(
    ("row", "told"),
    [
        (ROW | {"Stichtag": "30.06.2024"}, "row 1, column Stichtag: it is not clear which day"),
        (ROW | {"review_date": 45473}, "column review_date: it is not clear"),
        (ROW | {"Date": "2024-07-09", "Period": "2024-06"}, "column Date and Period"),
        (ROW | {"Date": "soon"}, 'row 2, column Date: "soon" is not a date'),
        (ROW | {"loan_id": "4.01E+11"}, "has lost digits"),
        ({"loan_id": 1, "Date": "2024-06-30", "assessed_amount": 1}, "no column reason"),
        (ROW | LOAN, "both of a book of loans and of assessments"),
    ],
)
def test_what_is_unclear_stops_the_run(tmp_path, row, told):
    with pytest.raises(UserError, match=told):
        read_one(tmp_path, table([row]))


def test_a_tape_with_such_columns_stays_a_tape(tmp_path):
    few = [ROW | LOAN, *(LOAN | {"loan_id": each, "reason": "Car"} for each in "AB")]
    assert read_one(tmp_path, table(few)).kind.table == "loans"
    no_reason = LOAN | {"loan_id": 1, "assessed_amount": 100}
    assert read_one(tmp_path, table([no_reason])).kind.table == "loans"


def test_unused_columns_are_named_and_a_rejected_row_is_warned_of(tmp_path):
    told = messages(read(tmp_path, {"a": table([ROW | {"status": "Rejected", "Officer": "Ames"}])}))
    assert (
        "a, row 2, column status: this row counts" in told and "no use of status, Officer" in told
    )
