from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.dates import Period, parse_date, parse_period
from lossbook_pipeline.readers.cells.numbers import parse_numbers


@given(
    st.dates(date(1950, 1, 1), date(2025, 12, 31)),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y%m%d",
            "%m/%d/%Y",
            "%m/%d/%y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y-%m-%d 00:00:00",
            "%d%b%Y",
        ]
    ),
)
def test_a_date_survives_each_spelling(day, spelling):
    assert parse_date(day.strftime(spelling), "month_first") == day
    assert parse_date(day.strftime("%d.%m.%Y"), "day_first") == day
    assert parse_date(str((day - date(1899, 12, 30)).days), "month_first") == day


@pytest.mark.parametrize("text", ["2009-02-30", "13/13/2009", "2009", "soon", "0001-01-01", "7"])
def test_what_is_no_day_is_not_read_as_one(text):
    assert parse_date(text, "month_first") is None


@pytest.mark.parametrize(
    ("text", "month", "frequency"),
    [
        ("2009", 1, "yearly"),
        ("2009 Q4", 10, "quarterly"),
        ("Q2-2009", 4, "quarterly"),
        ("2009H2", 7, "half_yearly"),
        ("2009-10", 10, "monthly"),
        ("2009M03", 3, "monthly"),
        ("Oct 2009", 10, "monthly"),
        ("2009-10-01", 10, None),
    ],
)
def test_periods(text, month, frequency):
    assert parse_period(text, "month_first") == Period(date(2009, month, 1), frequency)


@given(st.integers(-(10**13), 10**13))
def test_an_amount_survives_each_spelling(cents):
    amount = cents / 100
    accounting = f"(${-amount:,.2f})" if amount < 0 else f"$ {amount:,.2f}"
    with_point = pl.Series([repr(amount), f"{amount:,.2f}", accounting])
    assert parse_numbers(with_point, ".").to_list() == [amount] * 3
    with_comma = with_point.str.replace_many([".", ","], [",", "."])
    assert parse_numbers(with_comma, ",").to_list() == [amount] * 3


def test_what_is_no_number_is_not_read_as_one():
    texts = pl.Series(["1,23", "0,123", "1.2.3", "inf", "1e999", "12%", "about 5", "1_000"])
    assert parse_numbers(texts, ".").null_count() == len(texts)


def test_codes_get_back_what_a_spreadsheet_took():
    assert [places.zip_code(text) for text in ("2139.0", "02139-4307", "21394307", "00000")] == [
        *("02139", "02139", "02139", None)
    ]
    assert [places.state_code(text) for text in ("nd", "North Dakota", "38", "XX")] == [
        *("ND", "ND", "ND", None)
    ]
    assert [places.naics_code(text) for text in ("722110.0", "722,110", "31-33", "0")] == [
        *("722110", "722110", "31", None)
    ]
