"""The demo's published file: its comments, queries, macro and record of runs."""

import hashlib
import json
import shutil

import duckdb
import pytest

from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.sample import LOANS_FILE
from running import lossbook, rows, sql_score_error, value


def test_the_sql_macro_gives_pythons_pd(demo):
    assert sql_score_error(demo) < 1e-12


def test_every_table_and_column_has_a_comment(demo):
    assert value(demo, "select count(*) from duckdb_tables()") > 30
    assert (
        rows(demo, "select table_name from duckdb_tables() where coalesce(comment, '') = ''") == []
    )
    undescribed = (
        "select table_name, column_name from duckdb_columns() where not internal and "
        "coalesce(comment, '') = ''"
    )
    assert rows(demo, undescribed) == []


@pytest.mark.parametrize("name", sorted(ready_queries()))
def test_each_ready_query_answers(demo, name):
    # The demo has no bad row, no lost record and no guarantee.
    is_empty = name in ("excluded_rows", "waivers", "guarantees")
    assert bool(rows(demo, ready_queries()[name])) != is_empty


def test_the_run_is_recorded_with_its_files_and_figures(demo):
    tape = hashlib.sha256((demo / "inputs" / LOANS_FILE).read_bytes()).hexdigest()
    recorded = "select sha256 from audit.run_files where (run_number, file_name) = (4, ?)"
    assert value(demo, recorded, LOANS_FILE) == tape
    *_, (seed, settings) = rows(demo, "select seed, settings from audit.runs order by run_number")
    assert seed == 1 and json.loads(settings)["cards"]["lgd"] == 0.8
    kept = """
        select value from audit.run_results
        where (run_number, book, measure) = (4, ?, 'basel_capital')
    """
    capital = value(demo, "select sum(capital) from results.loan_capital")
    assert value(demo, kept, "term_loans") == pytest.approx(capital)


def test_the_warehouse_opens_alone_under_any_name_and_a_later_format_is_refused(demo, tmp_path):
    copy = shutil.copyfile(demo / "warehouse.duckdb", tmp_path / "sent by mail.db")
    on_a_tape = "select count(*) from marts.loans where program = 'Small business'"
    with duckdb.connect(copy) as connection:
        assert connection.sql(ready_queries()["reserves"]).fetchall()
        assert connection.sql(on_a_tape).fetchall() == [(3_000,)]
        connection.execute("update audit.runs set format_version = 99")
    copy.rename(tmp_path / "warehouse.duckdb")
    (tmp_path / "inputs").mkdir()
    for command in (["run"], ["query", "reserves"]):
        assert "format 99" in lossbook(*command, cwd=tmp_path, succeeds=False).stderr
