"""Which Basel class a line takes: its own, its programme's, or its book's."""

from dataclasses import replace

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.books.facilities import FACILITIES
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio import holdings
from lossbook_pipeline.portfolio.loan_types import LoanTypes
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from tapes import read_one, table


def classes(programs, own=None, **stated):
    settings = Settings.model_validate({"reserves": {"exposure_classes": stated}})
    lines = pl.DataFrame({"program": programs}).with_columns(
        exposure_class=pl.Series(own or [None] * len(programs), dtype=pl.String)
    )
    typed = LoanTypes.of(settings, FACILITIES, {}).applied(lines)
    return typed["exposure_class"].to_list()


def test_a_lines_own_class_comes_before_its_programmes_and_that_before_its_books():
    lines = (
        ["construction", "construction", "income_producing", "unclassified"],
        ["sme", *[None] * 3],
    )
    assert classes(*lines) == ["sme", "hvcre", "corporate", "hvcre"]
    assert classes(*lines, construction="mortgage") == ["sme", "mortgage", "corporate", "hvcre"]


def test_a_misspelled_programme_is_refused(monkeypatch):
    lending = replace(lending_of(FACILITIES), live="select 'unclassified' as program")
    monkeypatch.setattr(holdings, "lending_books", lambda: [FACILITIES])
    monkeypatch.setattr(holdings, "lending_of", lambda _: lending)
    settings = Settings.model_validate({"reserves": {"exposure_classes": {"constructoin": "sme"}}})
    with pytest.raises(UserError, match=r"constructoin, which is no programme.*construction"):
        holdings.holdings(Warehouse(duckdb.connect(), {}), settings)


def test_a_tape_gives_each_loans_class_and_sales(tmp_path):
    loan = {
        "approval_date": "2020-01-15",
        "approved_amount": 9,
        "term_months": 60,
        "status": "live",
    }
    loan |= {"charge_off_date": "", "charge_off_amount": ""}
    own = [("IPRE", ""), ("SME corporate", "27,500,000"), ("QRRE", ""), ("Gold", "")]
    tape = [
        loan | {"loan_id": name, "exposure_class": name, "annual_sales": sales}
        for name, sales in own
    ]
    source = read_one(tmp_path, table(tape), "[loans]\nas_of_date = 2021-12-31\n")
    assert source.rows.select("exposure_class", "annual_sales").rows() == [
        *(("corporate", None), ("sme", 27.5e6), ("revolving", None), (None, None))
    ]
    assert any("no Basel class" in each.message for each in source.findings())
