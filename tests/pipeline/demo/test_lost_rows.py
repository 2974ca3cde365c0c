"""The check before publishing, on the demo's warehouse with rows taken out."""

import shutil

import duckdb
import pytest

from lossbook_pipeline.modelling.lost_rows import lost_rows
from lossbook_pipeline.store.warehouse import Warehouse

MARTS = (
    *("loans", "loan_months", "loan_years", "facilities", "facility_quarters", "accounts"),
    *("account_months", "bank_periods", "bank_events", "macro_series", "loan_reports"),
)


@pytest.fixture(scope="module")
def copy(demo, tmp_path_factory):
    path = shutil.copyfile(demo / "warehouse.duckdb", tmp_path_factory.mktemp("lost") / "a.duckdb")
    with duckdb.connect(path) as connection:
        yield connection


def lost_after(connection, change):
    connection.begin()
    try:
        connection.execute(change)
        return lost_rows(Warehouse(connection, {}))
    finally:
        connection.rollback()


@pytest.mark.parametrize("mart", MARTS)
def test_a_mart_that_has_lost_some_rows_is_named(copy, mart):
    change = f"delete from marts.{mart} where rowid % 7 != 1"
    assert lost_after(copy, change)[f"marts.{mart}"]


def test_a_county_that_was_read_must_be_staged(copy):
    change = "insert into raw.counties by name select '99999' as county_fips"
    assert lost_after(copy, change) == {"staging.stg_counties": 1}


def test_a_vintage_may_be_absent_only_while_the_audit_says_so(copy):
    change = "delete from marts.loan_years where vintage = 2005;"
    assert list(lost_after(copy, change + "delete from audit.vintages")) == ["marts.loan_years"]
    assert not lost_after(copy, change + "update audit.vintages set is_current = vintage != 2005")
