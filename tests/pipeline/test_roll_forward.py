"""A dozen loans' quarterly files, some of which go missing, come late or come back."""

from datetime import date

import polars as pl
import pytest

from dbt_sql import built
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.closing.periods import gaps_since
from lossbook_pipeline.settings import Settings
from running import findings, lossbook, rows, write_inputs

pytestmark = pytest.mark.slow
QUARTERS = {1: "2024-03-31", 2: "2024-06-30", 3: "2024-09-30", 4: "2024-12-31", 5: "2025-03-31"}
# By quarter: the loan that is charged off, and what comes back on the first of those.
LOST, BACK = {1: 1, 3: 2, 4: 3}, {1: 400, 2: 300, 3: 200, 4: 100, 5: 50}
HEADER = "loan_id,report_date,balance,status,charge_off_amount,recovery_amount,approved_amount"
TYPE = '[peers]\nloan_types = {loans = "other_consumer"}\n'
ROLLED = """
    select charge_offs, recoveries, remark from results.roll_forward
    where as_of_date = (select max(as_of_date) from results.roll_forward)
"""


def quarter(number, digits=4):
    lines = [HEADER]
    for loan in range(1, 13):
        lost_in = next((at for at, each in LOST.items() if each == loan), 9)
        back = BACK[number] * (loan == 1)
        if lost_in >= number or back:
            is_live = number < lost_in
            status, lost = "live" if is_live else "charged off", 7000 * (number == lost_in)
            owed = (10_000 - 500 * number) * is_live
            lines.append(f"{loan:0{digits}},{QUARTERS[number]},{owed},{status},{lost},{back},10000")
    return {f"q{number}.csv": "\n".join(lines)}


@pytest.fixture(scope="module")
def with_a_gap(tmp_path_factory):
    """June is closed. Then March's file goes, September's is late, and the ids lose their zeros."""
    workspace = write_inputs(tmp_path_factory.mktemp("gap"), quarter(1) | quarter(2), TYPE)
    lossbook("run", workspace)
    lossbook("close", workspace)
    (workspace / "inputs" / "q1.csv").unlink()
    lossbook("run", write_inputs(workspace, quarter(2, digits=1) | quarter(4, digits=1)))
    return workspace


def test_what_has_gone_from_the_files_is_named_and_is_no_negative_recovery(with_a_gap):
    ((lost, back, remark),) = rows(with_a_gap, ROLLED)
    assert (lost, back) == (7000, 100) and remark in findings(with_a_gap)
    for told in (
        "No report covers 2024-09-30",
        "saw of 2024-03-31 is no longer",
        "400.00 of earlier",
    ):
        assert told in remark


def test_loans_whose_ids_have_lost_their_zeros_are_not_new(with_a_gap):
    assert rows(
        with_a_gap, "select amount from results.allowance_walk where step = 'new_loans'"
    ) == [(0,)]


def test_a_gap_stops_the_close_unless_a_reason_is_recorded(with_a_gap):
    assert "no report covers 2024-09-30" in lossbook("close", with_a_gap, succeeds=False).stderr
    lossbook("close", with_a_gap, "--with-gap", "--reason", "Never made")
    assert rows(with_a_gap, "select reason from audit.closes")[-1] == ("Never made",)


def test_a_late_file_counts_once_and_one_that_comes_back_does_not_count_again(with_a_gap):
    if len(rows(with_a_gap, "from audit.closes")) == 1:
        lossbook("close", with_a_gap, "--with-gap", "--reason", "Never made")
    lossbook("run", write_inputs(with_a_gap, quarter(1, 1) | quarter(3, 1) | quarter(5, 1)))
    ((lost, back, remark),) = rows(with_a_gap, ROLLED)
    assert (lost, back) == (7000, 200 + 50)
    assert "7,000.00 of charge-offs that belong to earlier periods" in remark


@pytest.mark.parametrize(
    ("months", "missing"),
    [
        ([1, 2, 3, 6], [4, 5]),
        ([3, 6, 9, 12], []),
        ([3, 9], [6]),
        ([3, 6, 9, 10, 11, 12], [4, 5, 7, 8]),
        ([6], []),
    ],
)
def test_a_gap_is_a_step_longer_than_the_usual_one(months, missing):
    gaps = gaps_since(periods([]), periods(months), date(2023, 12, 31), {})
    assert gaps["day"].dt.month().to_list() == missing


@pytest.mark.parametrize(
    ("then", "closed", "now", "due", "missing"),
    [
        pytest.param([1, 2, 3], 3, [1, 2, 3, 4], date(2024, 6, 30), [5, 6], id="a late servicer"),
        pytest.param([3, 4, 5], 6, [3, 4, 5, 7, 8], date(2024, 8, 31), [6], id="behind at a close"),
        pytest.param([1, 2, 3], 3, [5, 6], date(2024, 6, 30), [4], id="inputs replaced"),
        pytest.param([3, 6], 6, [3, 6, 9], date(2024, 11, 30), [], id="a quarter not yet due"),
        pytest.param([1, 2, 3], 3, [1, 2, 3, 4], None, [], id="run off"),
        pytest.param([1, 2, 3], 12, [1, 2, 3], date(2025, 6, 30), [], id="an old history"),
    ],
)
def test_a_gap_is_found_at_either_end_of_the_new_reports(then, closed, now, due, missing):
    gaps = gaps_since(periods(then), periods(now), date(2024, closed, 28), {"loans": due})
    assert gaps["day"].dt.month().to_list() == missing


def periods(months):
    days = pl.Series("day", [date(2024, month, 1) for month in months], pl.Date).dt.month_end()
    return days.to_frame().with_columns(program=pl.lit("loans"), has_losses=True)


def test_a_guaranteed_charge_off_is_taken_back_at_the_share_that_was_booked(tmp_path):
    header = "loan_id,approval_date,approved_amount,term_months,guaranteed_amount,status,"
    header += "charge_off_date,charge_off_amount,as_of_date"

    def tape(day, first):
        fates = [first, *["live,,"] * 11]
        lines = [
            f"L{at},2023-01-15,200000,120,150000,{fate},{day}" for at, fate in enumerate(fates)
        ]
        return {"tape.csv": "\n".join([header, *lines])}

    write_inputs(tmp_path, {}, '[peers.loan_types]\nloans = "commercial_and_industrial"')
    lossbook("run", write_inputs(tmp_path, tape("2024-03-31", "charged off,2024-02-15,100000")))
    lossbook("close", tmp_path)
    lossbook("run", write_inputs(tmp_path, tape("2024-06-30", "live,,")))
    assert rows(tmp_path, ROLLED)[0][0] == -25_000


def test_a_loan_that_enters_late_has_been_in_default_since_its_90th_day(tmp_path):
    days = pl.date_range(date(2024, 1, 1), date(2024, 12, 1), "1mo", eager=True).dt.month_end()
    reports = pl.DataFrame({"loan_id": "A", "report_date": days, "balance": 1000.0})
    reports = reports.with_columns(
        days_past_due=450 + 30 * pl.int_range(12), approval_date=date(2020, 1, 1)
    )
    warehouse = built(
        tmp_path, {"history.csv": reports.write_csv()}, "loan_reports", "forecast_start"
    )
    assert warehouse.value("select default_date from marts.loans") == date(2023, 1, 31)
    history = History(Programme(warehouse, Settings(), "loans", "marts.loans"))
    assert history.timeline.rows["months_in_default"][-1] == 23
