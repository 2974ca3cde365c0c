"""A loan's balance, arrears, rating and terms. A cell that cannot be read costs no loan."""

from collections.abc import Callable, Collection
from functools import partial

import polars as pl

from lossbook_pipeline.books.loans.read.fields import (
    CARRYING_AMOUNTS,
    OPTIONAL_AMOUNTS,
    OPTIONAL_DATES,
    OPTIONAL_FLAGS,
    OPTIONAL_LABELS,
)
from lossbook_pipeline.books.loans.read.statuses import days_late, least_days
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import warning
from lossbook_pipeline.readers.cells.dates import DateOrder
from lossbook_pipeline.readers.cells.own_columns import flag_of
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.cells.units import times_a_year
from lossbook_pipeline.setting_types import WHOLE_NUMBER

_MAX_MONTHS = 1200
MAX_AMOUNT = 1e15
CREDIT_SCORES = 300, 850
_MAX_DAYS = 31 * _MAX_MONTHS
# A lone S or B may mean twice a month or a year, and every two weeks or months.
_TIMES_A_YEAR = {"w": 52, "bw": 26, "f": 26, "m": 12, "q": 4, "sa": 2, "h": 2, "a": 1, "y": 1}


def optional_columns(
    table: Table, approval: pl.Series, relied_on: Collection[str], order: DateOrder | None = None
) -> pl.DataFrame:
    """A field that is `relied_on` stops the run if most of it is unreadable.

    Any other may be a column of the same name with another meaning, and is then passed over.
    """
    readers: dict[str, Callable[[Table, str], pl.Series]] = {
        **dict.fromkeys(OPTIONAL_AMOUNTS, _amounts),
        **dict.fromkeys(CARRYING_AMOUNTS, _signed_amounts),
        **dict.fromkeys(OPTIONAL_FLAGS, _flags),
        **dict.fromkeys(OPTIONAL_DATES, partial(_dates, approval, order)),
        **dict.fromkeys(OPTIONAL_LABELS, Table.text),
        "days_past_due": _days,
        "amortisation_months": _months,
        "risk_rating": lambda table, field: (
            table.text(field).str.to_uppercase().str.replace(WHOLE_NUMBER, "${1}")
        ),
    }
    given = {
        field: values
        for field, read in readers.items()
        if table.has(field)
        and (values := _read(table, field, read, field in relied_on)) is not None
    }
    if "payment" in given and table.has("payment_frequency"):
        given["payment"] = _by_the_month(table, given["payment"])
    if table.has("credit_score"):
        # Codes for no score, and other scales, say nothing that the industry's scale can use.
        scores = table.text("credit_score").cast(pl.Float64, strict=False)
        given["credit_score"] = _within(scores, *CREDIT_SCORES)
    by_status = table.mapped("status", days_late, pl.Int32)
    if table.counted("late statuses", bool, by_status > 0):
        is_live = table.mapped("status", lambda text: days_late(text, True) == 0, pl.Boolean)
        by_status = by_status.set(is_live.fill_null(False), 0)
    if table.counted("statuses with days", bool, by_status.is_not_null()):
        given["days_past_due"] = given.get("days_past_due", by_status).fill_null(by_status)
    return pl.DataFrame(given)


def _read(
    table: Table, field: str, read: Callable[[Table, str], pl.Series], is_relied_on: bool
) -> pl.Series | None:
    try:
        values = read(table, field)
        is_given = table.is_given(field) & table.is_kept
        is_unread = is_given & values.is_null()
        if table.counted(
            ("unread", field), lambda some, all_: 2 * some > all_, is_unread, is_given
        ):
            table.stop(is_unread, field, f"is not {_wanted(field)}. Correct or rename the column.")
    except UserError as error:
        if is_relied_on:
            raise
        table.findings.append(warning(f"{error} Until then the column is not used as {field}."))
        return None
    table.warn(is_unread, field, f"this is not {_wanted(field)}, and counts as unknown")
    return values


def _wanted(field: str) -> str:
    if field in OPTIONAL_FLAGS:
        return "yes or no"
    if field in OPTIONAL_DATES:
        return "a date in the loan's life"
    if field in CARRYING_AMOUNTS:
        return "an amount"
    if field in OPTIONAL_AMOUNTS:
        return "an amount of 0 or more"
    return "a number of days" if field == "days_past_due" else "a number of months"


def _within(values: pl.Series, low: float, high: float) -> pl.Series:
    return values.set(~values.is_between(low, high).fill_null(True), None)


def _amounts(table: Table, field: str) -> pl.Series:
    """A few balances or recoveries may be below 0. If most are, the signs run the other way."""
    values = table.lenient_numbers(field, beside=["approved_amount", "balance"])
    may_be_negative = field in ("balance", "recovery_amount")
    if is_mostly_negative(table, field, values):
        table.stop(values < 0, field, "is below 0, as most are. Write them as positive amounts.")
    return _within(values, -MAX_AMOUNT if may_be_negative else 0, MAX_AMOUNT)


def _signed_amounts(table: Table, field: str) -> pl.Series:
    values = table.lenient_numbers(field, beside=["approved_amount", "balance"])
    return _within(values, -MAX_AMOUNT, MAX_AMOUNT)


def _by_the_month(table: Table, payment: pl.Series) -> pl.Series:
    def how_often(text: str) -> int | None:
        return times_a_year(text) or _TIMES_A_YEAR.get(text.lower())

    times = table.mapped("payment_frequency", how_often, pl.Float64)
    is_given = table.is_given("payment_frequency")
    told = "this is not weekly, monthly or the like, so the payment counts as unknown"
    table.warn(is_given & times.is_null(), "payment_frequency", told)
    as_read = times_a_year(table.label("payment")) or 12
    return payment * times.set(~is_given, as_read) / as_read


def is_mostly_negative(table: Table, field: str, values: pl.Series) -> bool:
    signs = values < 0, values > 0
    return table.counted(("signs", field), lambda below, above: below > max(above, 1), *signs)


def _flags(table: Table, field: str) -> pl.Series:
    values = table.mapped(field, flag_of, pl.Boolean)
    return values.set(table.text(field).is_null(), False)


def _dates(approval: pl.Series, order: DateOrder | None, table: Table, field: str) -> pl.Series:
    days = table.lenient_dates(field, approval, order)
    is_wrong = days < approval
    if field != "maturity_date":
        is_wrong |= is_future(days)
    return pl.select(pl.when(~is_wrong.fill_null(False)).then(days)).to_series()


def _days(table: Table, field: str) -> pl.Series:
    """A bucket counts as its least. Where no cell says 0, an empty one does."""
    days = table.lenient_numbers(field)
    if days.count() < table.text(field).count():
        days = days.fill_null(
            table.mapped(field, partial(least_days, table.label(field)), pl.Float64)
        )
    if table.counted(
        "only late", lambda late, others: late > 0 and not others, days > 0, days <= 0
    ):
        days = days.set(table.text(field).is_null(), 0)
    return _within(days.clip(0), 0, _MAX_DAYS).round().cast(pl.Int32)


def _months(table: Table, field: str) -> pl.Series:
    return _within(table.lenient_numbers(field), 0, _MAX_MONTHS).round().cast(pl.Int32)
