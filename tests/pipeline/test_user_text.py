"""Text from a user's file stays text in generated SQL and in a workbook."""

import zipfile

import duckdb
import polars as pl
import pytest
from xlsxwriter import Workbook

from lossbook.estimators import Features
from lossbook.pd import LogitHazard
from lossbook.term_loans import LoanModels
from lossbook_pipeline.books.loans.fit.sql_score import store_macro
from lossbook_pipeline.pack.sheets import add_sheet
from lossbook_pipeline.store.warehouse import Warehouse

TEXTS = ["=1+1", "{=A1}", "http://127.0.0.1/", "007", "<r><t>x</r>", "'); drop table t; --"]


def test_in_a_workbook(tmp_path):
    with Workbook(path := tmp_path / "a.xlsx", {"constant_memory": True}) as book:
        add_sheet(book, "a", "", ["text"], [[text] for text in TEXTS])
    assert pl.read_excel(path)["text"].str.strip_chars().to_list() == TEXTS
    xml = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml").decode()
    assert "<f" not in xml and "hyperlink" not in xml


def test_in_the_scoring_macro():
    name, levels = TEXTS[-1], [*TEXTS, "a\0b"]
    cases = [(text, row < 10 * at) for at, text in enumerate(levels, 1) for row in range(100)]
    frame = pl.DataFrame(cases, [f"tape:{name}", "is_default"], orient="row")
    fit = LogitHazard(Features(categorical=(f"tape:{name}",))).fit(frame)
    connection = duckdb.connect()
    connection.execute("create schema results")
    store_macro(Warehouse(connection, {}), {name: LoanModels(fit, *[None] * 6)})
    query = """
        select results.pd_1y(
            {'program': $1, 'is_in_workout': false, 'extra_features': map {$1: $2}},
            {'months_remaining': 12}
        )
    """
    found = [connection.execute(query, [name, level]).fetchone()[0] for level in levels]
    assert found == pytest.approx(fit.predict(frame[::100]))
