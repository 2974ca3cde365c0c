"""Any dates, numbers, headers and cells: each is read right, or is refused in words."""

import math
from datetime import date, datetime

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.date_columns import AmbiguousDateError, read_dates
from lossbook_pipeline.readers.cells.dates import EPOCHS, ORDERS
from lossbook_pipeline.readers.cells.measures import UnclearUnitError, measure_of
from lossbook_pipeline.readers.cells.numbers import parse_numbers
from lossbook_pipeline.readers.files.archives import InputFile
from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.files.sheets import open_sheets
from lossbook_pipeline.settings import InputSettings, Settings

MOMENTS = st.lists(st.datetimes(datetime(1977, 1, 1), datetime(2025, 1, 1)), min_size=1, max_size=6)
DAYS = {
    "month_first": ["%m/%d/%y", "%m/%d/%Y", "%m%d%Y", "%b %d %Y", "%d%b%y", "%d-%b-%y", "%Y%m%d"],
    "day_first": ["%d.%m.%y", "%d/%m/%Y", "%d%m%Y", "%A %d %B %Y"],
    "year_first": ["%y-%m-%d", "%y/%m/%d", "%Y-%m-%d"],
}
TIMES = ["", " %H:%M", "T%H:%M:%S.%f+02:00", ":%H:%M:%S", " %I:%M%p", " %I.%M.%S.%f %p"]
MONTHS = ["%b-%Y", "%Y%m", "%m%Y", "%Y-%m", "%m/%Y", "%b-%y", "%YM%m", "%B %Y", "%y-%b", "%b%y"]
INPUTS = st.builds(
    InputSettings,
    date_order=st.sampled_from([None, *ORDERS]),
    date_epoch=st.sampled_from([None, *EPOCHS]),
)
PIECES = [
    *"019e-+.,/:()%$mqT",
    *("12", "31", "00", "000", "2016", "9999", "15200", "e308", "bp", "sep", "years"),
    *(" ", "9" * 19, "\N{ARABIC-INDIC DIGIT THREE}", "\N{SUPERSCRIPT TWO}", "Total", "total "),
]
SCRAPS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
TABLES = [
    "loan_id|pd|lgd|ead\na|0.1|0.5|10\nb|0.1|0.5|20\n|||30",
    "loan_id|approval_date|approved_amount|term_months|status|charge_off_date|charge_off_amount\n"
    "a|Sep-2016|10|36 mo|live||\nb|201610|20|5 years|charged off|2017-01|5\nTotal||30||||5",
    "account_id|month|balance|credit_limit|payment\na|2020-01|5|9|1\na|2020-02|6|9|1",
    "bank_id|date|capital (%)\na|2020-01|5\nTotal Trust|2020-02|6",
    "ReportDate|LoanNumber|OutstandingBalance|CommittedBalance|MaturityDate|PastDue\n"
    "2015-03-31|A|6|9|2018-06-15|0",
    "series|geography|date|value\nx|US|2009 Q1|1.5\nx|US|2009 Q2|2",
]


def days_read(texts, **setting):
    """Without the setting, unless it is asked for."""
    try:
        read = read_dates({"day": texts}, ["day"], InputSettings(), None)
    except AmbiguousDateError as error:
        assert next(iter(setting)) in str(error)
        read = read_dates({"day": texts}, ["day"], InputSettings(**setting), None)
    return [read["day"][text].start for text in texts]


@given(MOMENTS, st.sampled_from([(o, s) for o in DAYS for s in DAYS[o]]), st.sampled_from(TIMES))
def test_days_are_read_right_or_their_order_is_asked_for(moments, form, time):
    order, spelling = form
    texts = [moment.strftime(spelling + time) for moment in moments]
    assert days_read(texts, date_order=order) == [moment.date() for moment in moments]


@given(MOMENTS, st.sampled_from(MONTHS))
def test_months_are_read_right(moments, spelling):
    texts = [moment.strftime(spelling) for moment in moments]
    months = [date(moment.year, moment.month, 1) for moment in moments]
    assert days_read(texts, date_order="year_first") == months


@given(MOMENTS, st.sampled_from(["excel", "sas", "unix"]), st.sampled_from([1, 86_400, 86_400_000]))
def test_counts_are_read_right_or_their_epoch_is_asked_for(moments, epoch, a_day):
    # A column of nothing but 9999 holds placeholders.
    days = [*(moment.date() for moment in moments), date(2001, 8, 13)]
    texts = [str((day - EPOCHS[epoch]).days * (1 if epoch == "excel" else a_day)) for day in days]
    assert days_read(texts, date_epoch=epoch) == days


@given(st.lists(SCRAPS, max_size=4), INPUTS)
def test_any_text_is_a_day_of_these_centuries_or_none(texts, settings):
    try:
        periods = read_dates({"day": texts}, ["day"], settings, None)["day"]
    except AmbiguousDateError as error:
        assert error.text in texts
    else:
        assert all(1800 <= each.start.year <= 2200 for each in periods.values() if each)


@given(st.lists(SCRAPS, max_size=20))
def test_a_number_is_finite_and_agrees_with_python(texts):
    for text, value in zip(texts, parse_numbers(pl.Series(texts, dtype=str), "."), strict=True):
        try:
            expected = float(text)
        except ValueError:
            assert value is None or math.isfinite(value)
        else:
            assert value == (expected if math.isfinite(expected) and text.isascii() else None)


@given(st.sampled_from(["ead", "pd", "term_months"]), SCRAPS, st.lists(SCRAPS, max_size=20))
def test_any_unit_gives_finite_numbers_or_a_question(field, unit, texts):
    header = f"{field} {unit}"
    try:
        measure = measure_of(field, header, 0.01 if field == "pd" else None)
    except UnclearUnitError as error:
        assert header in str(error)
    else:
        values = measure.parse(pl.Series(texts, dtype=str), ".", False)
        assert len(values) == len(texts) and values.drop_nulls().is_finite().all()


@given(st.sampled_from(TABLES), INPUTS, st.data())
def test_a_table_of_any_cells_has_every_row_counted_or_is_refused(sample, settings, data):
    rows = [line.split("|") for line in sample.splitlines()]
    for _ in range(data.draw(st.integers(1, 4))):
        row = data.draw(st.sampled_from(rows))
        at = data.draw(st.integers(0, len(row) - 1))
        row[at] = data.draw(st.sampled_from(["", row[at]])) + data.draw(SCRAPS)
    (sheet,) = open_sheets(InputFile("tape", "\n".join(map("|".join, rows)).encode(), ""))
    try:
        readings = (kind.read(sheet, Settings(inputs=settings)) for kind in known_kinds())
        reading = next(filter(None, readings), None)
    except UserError as error:
        assert "tape" in str(error)
    else:
        assert not reading or reading.rows_read == reading.rows_kept + reading.excluded.height
