"""The live loans of a history that is too large to hold. All rows are made up."""

import polars as pl
from polars.testing import assert_frame_equal

from dbt_sql import built
from lossbook_pipeline.books.loans import history_loading
from lossbook_pipeline.books.loans.history_loading import History
from lossbook_pipeline.books.loans.history_tables import _scaled
from lossbook_pipeline.books.loans.programmes import Programme
from lossbook_pipeline.settings import Settings
from tapes import table

TERMS = {"approval_date": "2019-06-15", "approved_amount": 900, "term_months": 60}
# By loan, the month of its first report. The others are on the tape alone.
FIRST_MONTHS = {"B": 1, "C": 6, "E": 4, "F": 2}


def test_every_live_loan_has_the_line_that_it_has_in_a_small_book(tmp_path, monkeypatch):
    reports = [
        {"loan_id": loan, "report_date": f"2020-{month:02}", "balance": 900 - 10 * month * first}
        for loan, first in FIRST_MONTHS.items()
        for month in range(first, 7)
    ]
    tape = [{"loan_id": loan, "status": "live", "balance": 70} | TERMS for loan in "ADG"]
    files = {"history": table(reports), "tape": table([*tape, tape[0] | {"loan_id": "B"}])}
    warehouse = built(tmp_path, files, "loan_reports", "forecast_start")

    def lines(most):
        monkeypatch.setattr(history_loading, "MOST_REPORTS", most)
        programme = Programme(warehouse, Settings(), "loans", "marts.loans")
        return History(programme).segment(None).lines

    whole = lines(100)
    assert whole["exposure"].to_list() == [70, 840, 540, 70, 660, 780, 70]
    assert_frame_equal(lines(12), whole)
    warehouse.connection.execute("update marts.loan_reports set balance = balance + 1")
    changed = lines(100)
    assert not changed.equals(whole)
    assert_frame_equal(lines(12), changed)


def test_a_samples_arrears_are_scaled_to_the_book():
    sample = pl.DataFrame({"bucket": ["current"], "loans": [30], "balance": [1000.0]})
    assert _scaled(sample, 0.25).rows() == [("current", 120, 4000.0)]
