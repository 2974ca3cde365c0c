"""A history that is too large to hold. All rows are made up."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dbt_sql import built
from lossbook_pipeline.books.loans import BOOK
from lossbook_pipeline.books.loans.fit import history_loading
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.books.loans.results.history_tables import _scaled
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store import report_table
from lossbook_pipeline.store.dbt_project import BuildFolder, check_results
from lossbook_pipeline.store.raw_tables import load_inputs, unbalanced_files
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.store.warehouse import InRun, Warehouse
from lossbook_pipeline.workspace import Workspace
from tapes import read, table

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
        return History(programme).lines()

    whole = lines(100)
    assert whole["exposure"].to_list() == [70, 840, 540, 70, 660, 780, 70]
    assert_frame_equal(lines(12), whole)
    warehouse.connection.execute("update marts.loan_reports set balance = balance + 1")
    changed = lines(100)
    assert not changed.equals(whole)
    assert_frame_equal(lines(12), changed)


def test_a_timeline_is_made_once_a_run_and_again_when_a_report_changes(tmp_path):
    warehouse = built(tmp_path, troubled_history(), "loan_reports", "forecast_start")
    warehouse.run = InRun("first build", {})

    def timeline():
        return History(Programme(warehouse, Settings(), "loans", "marts.loans")).timeline

    first = timeline()
    assert timeline() is first
    warehouse.connection.execute("update marts.loan_reports set balance = 2 * balance")
    warehouse.run = InRun("second build", warehouse.run.kept)
    assert timeline().rows["balance"].sum() == 2 * first.rows["balance"].sum() > 0


def troubled_history():
    """A file a month, in which loans fall behind, are charged off, recover and are repaid."""
    random, files, owed = np.random.default_rng(1), {}, dict.fromkeys(range(30), 900)
    for month in range(1, 10):
        rows = []
        for loan in random.permutation(list(owed)):
            lost = owed[loan] * (random.random() < 0.06)
            owed[loan] = max(
                owed[loan] - lost - random.choice([0, 20, 900], p=[0.2, 0.75, 0.05]), 0
            )
            days = random.choice([0, 30, 120]) * bool(owed[loan])
            report = {"loan_id": f"L{loan}", "report_date": f"2020-{month:02}"}
            rows.append(
                report | {"balance": owed[loan], "days_past_due": days, "charge_off_amount": lost}
            )
        files[f"month {month}"] = table([row | TERMS for row in rows])
    return files


def test_a_long_history_is_stored_in_order_with_each_loan_in_one_part(tmp_path, monkeypatch):
    query = "select * exclude (part) from raw.loan_reports"
    whole = built(tmp_path / "whole", troubled_history()).read(query)
    monkeypatch.setattr(report_table, "PART_ROWS", 50)
    warehouse = built(tmp_path / "parts", troubled_history())
    assert_frame_equal(warehouse.read(query), whole.sort("source_loan_id", "report_date"))
    parts = warehouse.read("select distinct source_loan_id, part from raw.loan_reports")
    assert parts.height == 30
    assert set(parts["part"]) == set(range(6))
    assert not unbalanced_files(warehouse)


def test_only_the_files_that_have_changed_are_loaded_again(tmp_path, monkeypatch):
    monkeypatch.setattr(report_table, "PART_ROWS", 50)
    files, loaded, insert = troubled_history(), [], report_table.insert
    last = {"month 9": files.pop("month 9") + "NEW,2020-09,5,0,0,2019-06-15,900,60\n"}
    warehouse = built(tmp_path, files)

    def noting(warehouse, table, rows, order):
        loaded.append(set(rows.collect()["file_name"]))
        insert(warehouse, table, rows, order)

    monkeypatch.setattr(report_table, "insert", noting)
    load_inputs(warehouse, read(tmp_path, last), Settings())
    correction = "loan_id,report_date,balance,as_of_date\nL3,2020-02,1,2020-10-31\n"
    load_inputs(warehouse, read(tmp_path, {"correction": correction}), Settings())
    warehouse.connection.execute("delete from raw.loan_reports where file_name = 'month 5'")
    load_inputs(warehouse, read(tmp_path, {}), Settings())
    assert loaded == [{"month 9"}, {"correction", "month 2"}, {"month 5"}]
    assert warehouse.count("(select distinct source_loan_id, part from raw.loan_reports)") == 31
    query = "select * exclude (part) from raw.loan_reports order by all"
    assert_frame_equal(warehouse.read(query), built(tmp_path, {}).read(query))


@pytest.mark.parametrize(
    "change",
    [
        "delete from raw.loan_reports where file_name = '{}' and row_number = 9",
        "update raw.loan_reports set row_number = 9 where file_name = '{}' and row_number = 8",
        "insert into audit.excluded_rows (file_name, row_number) values ('{}', 9)",
    ],
)
def test_a_row_that_is_lost_or_counted_twice_unbalances_its_file(tmp_path, change):
    warehouse = built(tmp_path, troubled_history())
    name = warehouse.value("select max(file_name) from raw.loan_reports")
    warehouse.connection.execute(change.format(name))
    assert unbalanced_files(warehouse) == [name]


@pytest.mark.slow
def test_dbt_builds_the_same_loans_part_by_part(tmp_path, monkeypatch):
    whole = built(tmp_path, troubled_history(), "loans")
    assert whole.value("select count(distinct status) from marts.loans") == 3
    monkeypatch.setattr(report_table, "PART_ROWS", 50)
    folder = BuildFolder(Workspace(tmp_path))
    folder.workspace.private.mkdir(exist_ok=True)
    tables = folder.source_tables()
    with connect(folder.database) as connection:
        load_inputs(Warehouse(connection, tables), read(tmp_path, troubled_history()), Settings())
    with folder.dbt() as dbt:
        check_results(dbt.invoke("run", "-s", "+loans"))
    with connect(folder.database) as connection:
        assert connection.sql("select max(part) from intermediate.int_loan_reports").fetchone()[0]
        for query in (
            "select * exclude (part) from intermediate.int_loan_reports order by 1, 2",
            "from marts.loans order by 1",
        ):
            assert_frame_equal(connection.sql(query).pl(), whole.read(query))


def test_a_samples_arrears_are_scaled_to_the_book():
    sample = pl.DataFrame({"bucket": ["current"], "loans": [30], "balance": [1000.0]})
    assert _scaled(sample, 0.25).rows() == [("current", 120, 4000.0)]


def test_a_look_back_leaves_out_an_older_charge_off_that_only_the_tape_gives(tmp_path):
    terms = {"approval_date": "2015-01-15", "approved_amount": 1000, "term_months": 240}
    lost = {"status": "charged off", "charge_off_date": "2016-09-30", "charge_off_amount": 700}
    tape = [{"loan_id": "A"} | terms | lost, {"loan_id": "B", "status": "live"} | terms]
    reports = [
        {"loan_id": loan, "report_date": f"{year}-{day}", "balance": 1000}
        for loan, years in (("A", [2015]), ("B", range(2015, 2021)))
        for year in years
        for day in ("03-31", "06-30", "09-30", "12-31")
    ]
    files = {"history": table(reports), "tape": table(tape)}
    warehouse = built(tmp_path, files, "loan_reports", "forecast_start")
    for year, amount in ((2015, 700), (2017, 0)):
        since = pl.DataFrame({"program": ["loans"], "since": [date(year, 12, 31)]})
        rates = lending_of(BOOK).experience.loss_rates(warehouse, Settings(), since)
        assert rates["lost"].to_list() == [amount]
