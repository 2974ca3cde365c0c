"""A lender's capital and income, read from its own call report. All rows are made up."""

from datetime import date

import polars as pl
import pytest

from dbt_sql import built
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.planning import position
from lossbook_pipeline.settings import load_settings
from running import write_inputs
from tapes import call_report

ITEMS = {"RCOAP859": 90, "RCOA8274": 95, "RCOAA223": 700, "RCOAA224": 1000, "RCONB528": 600}
ITEMS |= {
    "RIAD4074": 30,
    "RIAD4079": 6,
    "RIAD4093": 21,
    "RIAD4301": 12,
    "RIAD4302": 3,
    "RIAD4460": 6,
}


def lender(workspace, monkeypatch, loans, settings=""):
    monkeypatch.setattr(position, "as_of_date", lambda _: date(2020, 11, 30))
    write_inputs(workspace, {}, "[peers]\nrssd_id = 7\n[capital]\n" + settings)
    files = {
        f"{day}.zip": call_report(
            day, {"Schedule RCRI": (ITEMS, {7: [times * each for each in ITEMS.values()]})}
        )
        for day, times in (("06302020", 2), ("09302020", 1), ("12312020", 3))
    }
    weights = pl.DataFrame({"balance": [loans], "standardised": [loans]})
    return position.lender_of(built(workspace, files), load_settings(workspace), weights)


def test_the_latest_report_by_the_as_of_date_gives_a_years_income(tmp_path, monkeypatch):
    found, told = lender(tmp_path, monkeypatch, 600e3, "dividends = 0")
    assert list(vars(found.position).values())[:7] == [90e3, 95e3, 1e6, 700e3, 20e3, 0.25, 0]
    assert found.source == "the call report of 2020-09-30 and the settings" and not told


def test_files_with_part_of_the_reports_loans_are_warned_of(tmp_path, monkeypatch):
    assert "The files have 25% of the loans" in lender(tmp_path, monkeypatch, 150e3)[1][0].message


def test_a_figure_in_thousands_is_refused(tmp_path, monkeypatch):
    with pytest.raises(UserError, match="Give each in full"):
        lender(tmp_path, monkeypatch, 600e3, "common_equity = 90\nassets = 1000")
