"""The commands that read the demo's workspace."""

import io
import json
import os
import re

import polars as pl
import pytest

from lossbook_pipeline.sample import LOANS_FILE
from running import lossbook, rows, value


def test_the_exported_tape_has_the_stored_expected_loss(demo, tmp_path):
    lossbook("query", "simulation_tape", "--workspace", demo, "-o", tmp_path / "tape.parquet")
    printed = json.loads(lossbook("simulate", tmp_path / "tape.parquet", "--json").stdout)
    stored = (
        "select value from results.risk_measures where (scenario, measure, horizon_months) = "
        "('unconditional', 'expected_loss', 12) and book = 'term_loans'"
    )
    assert printed["expected_loss"] == pytest.approx(value(demo, stored))


def test_the_dictionary_describes_every_column_and_traces_it_to_the_inputs(demo):
    lossbook("dictionary", demo)
    page = (demo / "reports" / "dictionary.html").read_text()
    entries = dict(re.findall(r'<tr id="(.*?)">(.*?)</tr>', page, re.S))
    columns = "select concat_ws('.', schema_name, table_name, column_name) from duckdb_columns"
    assert set(entries) == {name for (name,) in rows(demo, columns)}
    assert set(re.findall(r'href="#(\w+\.\w+\.\w+)"', page)) <= set(entries)

    def origins(column):
        return set(re.findall(r'href="#raw\.(.*?)"', entries[column]))

    dates = {"loans.approval_date", "loan_reports.approval_date", "loan_reports.report_date"}
    # A ledger's entry can add a report, which falls back on its book's date.
    dates |= {"loans.as_of_date", "history_files.as_of_date"}
    assert {name for name in origins("marts.loans.vintage") if name.endswith("_date")} == dates
    assert "macro_observations.value" in origins("marts.loan_months.unemployment_pct")
    # One side of a union by name lacks this column.
    assert origins("intermediate.int_bank_reports.certificate") == {
        "bank_filers.certificate",
        "bank_values.certificate",
        "call_report_items.certificate",
    }


def test_the_export_holds_the_warehouses_figures_and_says_that_they_are_synthetic(demo, tmp_path):
    lossbook("export", demo, "--output", tmp_path)
    total = value(demo, "select sum(ecl_lifetime) from results.reserves")
    book = tmp_path / "lossbook.xlsx"
    sheet = pl.read_excel(book, sheet_name="reserves")
    for table in (sheet, pl.read_parquet(tmp_path / "reserves.parquet")):
        assert table["ecl_lifetime"].sum() == pytest.approx(total) and table["is_synthetic"].all()
    assert "SYNTHETIC DATA" in pl.read_excel(book, sheet_name="about")["table"][-1]


def test_query_formats_and_its_read_only_guard(demo, tmp_path):
    sql = "select count(*) as loans, '=1' as note, map {'a': 1} as nested from marts.loans"
    sql += " where program = 'Small business'"
    printed = lossbook("query", sql, "--format", "csv", cwd=demo).stdout
    assert pl.read_csv(io.StringIO(printed)).row(0) == (3_000, "'=1", "{a=1}")
    assert "3000" in lossbook("query", sql, cwd=demo).stdout
    for change in ("delete from marts.loans", f"copy marts.loans to '{tmp_path}/copy.csv'"):
        assert "read-only" in lossbook("query", change, cwd=demo, succeeds=False).stderr
    assert not list(tmp_path.iterdir())


def test_a_second_run_finds_nothing_to_do_without_loading_dagster(demo):
    environment = {"PYTHONPATH": str(demo.parent / "site"), "PYTHONPROFILEIMPORTTIME": "1"}
    result = lossbook("run", demo, env=os.environ | environment)
    assert "Nothing has changed" in result.stdout and "whole_bank" in result.stdout
    assert not re.search(r"\| +(dagster|dbt)\b", result.stderr)


def test_the_stored_models_score_the_book_as_the_run_did_and_new_loans_too(demo, tmp_path):
    live = (
        pl.read_csv(demo / "inputs" / LOANS_FILE, infer_schema=False)
        .filter(status="live")
        .head(200)
    )
    new = live.head(3).with_columns(
        loan_id=pl.Series(["A", "unseen", "B"]),
        credit_grade=pl.Series(["A", "Z", "B"]),
        approval_date=pl.lit("2025-01-15"),
        **{
            name: pl.first(name)
            for name in ("approved_amount", "term_months", "naics_code", "borrower_state")
        },
    )
    outcomes = (
        "status",
        "charge_off_date",
        "charge_off_amount",
        "paid_date",
        "as_of_date",
    )
    pl.concat([live, new]).drop(outcomes).write_csv(tmp_path / "new.csv")
    result = lossbook("score", tmp_path / "new.csv", "--workspace", demo)
    scores = pl.read_csv(io.StringIO(result.stdout))
    stored = dict(rows(demo, "select loan_id, expected_loss_lifetime from results.loan_forecasts"))
    assert scores["expected_loss_lifetime"][:200].to_list() == pytest.approx(
        [stored[name] for name in live["loan_id"]]
    )
    best, unseen, usual = scores["pd_5y"][200:]
    assert 0 < best < unseen == usual
    assert "no effect of its own for tape:credit_grade = Z" in result.stderr
    assert "SYNTHETIC DATA" in result.stderr

    live.drop("credit_grade").write_csv(tmp_path / "new.csv")
    told = lossbook("score", tmp_path / "new.csv", "--workspace", demo, succeeds=False).stderr
    assert "no column credit_grade" in told

    live.with_columns(status=pl.lit("committed")).write_csv(tmp_path / "new.csv")
    told = lossbook("score", tmp_path / "new.csv", "--workspace", demo, succeeds=False).stderr
    assert "none of its loans is funded yet" in told
