"""Every facility and card that is owed is held, on its own terms, and ties to the files."""

from datetime import date

import polars as pl
import pytest

from dbt_sql import built
from lossbook.cards.lgd import pooled_lgd
from lossbook.ead.schedule import run_off
from lossbook_pipeline.books.cards import CARDS
from lossbook_pipeline.books.cards import modelling as cards
from lossbook_pipeline.books.cards.loading import load_card_losses
from lossbook_pipeline.books.facilities import FACILITIES
from lossbook_pipeline.books.facilities import modelling as facilities
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.settings import Settings
from tapes import h2, table

SETTINGS = Settings()
Q1, Q2 = {"ReportDate": "2015-03-31"}, {"ReportDate": "2015-06-30"}


def h1(*changes):
    return (
        h2(*changes)
        .replace(",LoanNumber", ",InternalCreditFacilityID")
        .replace("OutstandingBalance", "UtilizedExposure")
        .replace("CommittedBalance", "CommittedExposure")
    )


def unmodelled(tmp_path, files):
    warehouse = built(tmp_path, files, "panel_economy", "panel_vintages")
    warehouse.connection.execute("create schema if not exists results")
    for book in (FACILITIES, CARDS):
        for kind in ("fitted_models", "refitted_models"):
            warehouse.connection.execute(
                f"create or replace table {book.table(kind)} (fitted text)"
            )
    return warehouse


def held_lines(warehouse, book):
    """They are checked against what the reconciliation says is owed."""
    lending = lending_of(book)
    lines = pl.concat(lending.hold(warehouse, SETTINGS).unmodelled).sort("line_id")
    owed = warehouse.read(f"from ({lending.balances.owed}) order by line_id")
    assert lines["line_id", "exposure"].rows() == owed.rows()
    assert warehouse.read(lending.balances.steps)["amount"].sum() == owed["balance"].sum()
    return lines


def own_rates(warehouse, book):
    days = pl.DataFrame({"program": ["corporate", "cards"], "since": date(1900, 1, 1)})
    rows = lending_of(book).experience.loss_rates(warehouse, SETTINGS, days)
    return {program: rest for program, *rest in rows.drop("years").rows()}


def test_a_book_of_corporate_facilities_alone_is_reserved_for_at_its_own_losses(tmp_path):
    old, new = {"LoanNumber": "old", "CumulativeChargeoffs": 500}, {"LoanNumber": "new"}
    reports = h1(Q1, Q2, old | Q1, old | Q2, new | Q1, new | Q2 | {"CumulativeChargeoffs": 30})
    warehouse = unmodelled(tmp_path, {"h1.csv": reports})
    assert held_lines(warehouse, FACILITIES)["program"].to_list() == ["corporate"] * 3
    assert own_rates(warehouse, FACILITIES) == {"corporate": [1, 30, 900]}
    assert warehouse.value(lending_of(FACILITIES).as_of) == date(2015, 6, 30)
    assert lending_of(FACILITIES).classes["corporate"] == "corporate"


def test_a_bank_a_schedule_or_a_file_that_is_behind_is_held_as_last_reported(tmp_path):
    files = {
        "main.csv": h2(
            *(Q1, Q2, {"LoanNumber": "gone"}, {"BankID": "late"}),
            {"BankID": "left", "ReportDate": "2014-03-31", "OriginationDate": "2013-01-01"},
            Q2 | {"LoanNumber": "small", "DispositionFlag": 5},
            Q2 | {"LoanNumber": "sold", "DispositionFlag": 4},
        ),
        "branch.csv": h2({"LoanNumber": "B"}, {"LoanNumber": "C", "PastDue": 90}),
        "corporate.csv": h1(Q1),
    }
    warehouse = unmodelled(tmp_path, files)
    lines = held_lines(warehouse, FACILITIES)
    assert lines["line_id"].to_list() == ["7/A", "7/B", "7/C", "7/H1:A", "7/small", "late/A"]
    assert lines.filter("is_in_default")["line_id"].to_list() == ["7/C"]
    assert set(lines["months_left"]) == {36}
    assert warehouse.read(lending_of(FACILITIES).balances.steps).rows() == [
        ("in the files", 8, 4800),
        ("last reported over a year ago", 1, -600),
        ("disposed of", 1, -600),
    ]


def test_a_facility_has_its_latest_rate_or_else_the_settings(tmp_path):
    rates = [("A", Q1, 0.05), ("A", Q2, 0.07), ("B", Q1, 0.04), ("B", Q2, ""), ("C", Q2, "NA")]
    reports = h2(*(day | {"LoanNumber": name, "InterestRate": rate} for name, day, rate in rates))
    lines = held_lines(unmodelled(tmp_path, {"panel.csv": reports}), FACILITIES)
    assert lines["interest_rate_pct"].to_list() == [7, 4, 6]


def statements(**accounts):
    """Each month is a balance, or that with its charge-off and its recovery."""
    return table(
        [
            {"account_id": name, "month": f"{2016 + n // 12}-{n % 12 + 1:02}", "credit_limit": 2000}
            | {"payment": 100, "is_default": 0, "interest_rate_pct": 12}
            | dict(zip(("balance", "charge_off_amount", "recovery_amount"), month, strict=True))
            for name, months in accounts.items()
            for n, each in enumerate(months)
            for month in [each if isinstance(each, tuple) else (each, "", "")]
        ]
    )


def test_cards_in_a_file_that_is_behind_are_held_and_run_off_by_their_payments(tmp_path):
    files = {
        "main.csv": statements(open=[1000] * 3, closed=[1000] * 2),
        "store.csv": statements(late_1=[1000] * 2, late_2=[1000] * 2),
    }
    warehouse = unmodelled(tmp_path, files)
    lines = held_lines(warehouse, CARDS)
    assert lines["line_id"].to_list() == ["late_1", "late_2", "open"]
    assert run_off(lines, 1)[1] == pytest.approx([1000 * 1.01**3 - 100 * (1.01**3 - 1) / 0.01] * 3)


def test_a_charged_off_card_is_no_longer_owed_and_its_losses_are_the_books(tmp_path):
    file = statements(
        net=[1000, (0, 1000, 0), (0, 0, 150)],
        gross=[1000, (1010, 900, 0), 1020],
        part=[1000, (400, 600, 0), 400],
        fee=[1000, (1000, 25, 0), 1000],
    )
    warehouse = unmodelled(tmp_path, {"cards.csv": file})
    lines = held_lines(warehouse, CARDS)
    assert lines["line_id", "is_in_default", "charged_off"].rows() == [
        ("fee", False, None),
        ("part", True, 600),
    ]
    exposures = "select account_id, exposure_at_default from marts.account_months where is_default"
    assert dict(warehouse.read(exposures).rows()) == {"net": 1000, "gross": 1010, "part": 1000}
    assert own_rates(warehouse, CARDS)["cards"][:2] == [3, 2525 - 150]
    written = warehouse.read(lending_of(CARDS).experience.write_offs)
    assert (written["charged_off"].sum(), written["recovered"].sum()) == (2525, 150)


def test_the_cards_lgd_is_learnt_from_their_losses(tmp_path):
    lost = [1000, (0, 900, 0), 0, (0, 0, 270), *[0] * 4]
    file = statements(open=[1000] * 8, **{f"lost_{n}": lost for n in range(20)})
    losses = load_card_losses(unmodelled(tmp_path, {"cards.csv": file}))
    assert pooled_lgd(*losses) == pytest.approx((900 - 270) / 900)


def test_cards_with_no_losses_in_their_files_have_unknown_write_offs_and_not_zeros(tmp_path):
    file = statements(bad=[1000]).strip() + "\nbad,2016-02,2000,0,1,12,900,,"
    warehouse = unmodelled(tmp_path, {"cards.csv": file})
    found = warehouse.read(lending_of(CARDS).experience.write_offs)
    found = found.select("line_id", "charged_off", "recovered", "day")
    assert found.rows() == [("bad", None, None, date(2016, 2, 29))]


def test_stored_lines_are_brought_under_todays_rules():
    stored = pl.DataFrame({"period": 100, "matures": [101, 110, 99, None]}).with_columns(
        months_left=pl.Series([12.0, 30, 12, 36]), maturity_years=1.0, interest_rate_pct=6.0
    )
    now = facilities.PANEL.upgraded_lines(stored, SETTINGS)
    assert now["months_left"].to_list() == [3, 30, 12, 36] and "interest_rate_pct" not in now
    assert now["maturity_years"].to_list() == [0.25, 2.5, 1, 3]
    card = stored.drop("matures").with_columns(is_revolver=True, payment=5.0)
    assert cards.PANEL.upgraded_lines(card, SETTINGS).columns == ["period"]
