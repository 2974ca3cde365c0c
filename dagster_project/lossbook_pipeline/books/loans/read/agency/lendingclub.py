"""LendingClub's loan data: one row a loan, with its state on the day of the download."""

import re
from dataclasses import replace
from datetime import date
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.agency.features import (
    named_features,
    offer_note,
    refuse_features,
)
from lossbook_pipeline.books.loans.read.agency.kinds import publishers_kind
from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.books.loans.read.outcomes import OPEN_STATUSES
from lossbook_pipeline.books.loans.read.rows import MAX_TERM_MONTHS
from lossbook_pipeline.books.loans.read.statuses import DEFAULTED, days_late, status_of
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.cells.own_columns import EXTRA, is_numeric
from lossbook_pipeline.readers.cells.places import state_code
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.cells.today import is_future, until_today
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.settings import Settings

PROGRAM = "LendingClub"

_REQUIRED = {
    "approval_date": "issue_d",
    "approved_amount": "funded_amnt",
    "term_months": "term",
    "status": "loan_status",
    "balance": "out_prncp",
    "repaid": "total_rec_prncp",
    "last_payment": "last_pymnt_d",
}
_HEADERS = _REQUIRED | {
    "loan_id": "id",
    "interest_rate_pct": "int_rate",
    "payment": "installment",
    "borrower_state": "addr_state",
    "recovered": "recoveries",
    "fee": "collection_recovery_fee",
    "hardship": "hardship_flag",
}
_NUMBERS = (
    *("approved_amount", "term_months", "balance", "repaid", "interest_rate_pct", "payment"),
    *("recovered", "fee"),
)
_FEATURES = {
    "credit_score": "fico_range_low",
    "grade": "grade",
    "sub_grade": "sub_grade",
    "debt_to_income": "dti",
    "annual_income": "annual_inc",
    "income_verification": "verification_status",
    "purpose": "purpose",
    "home_ownership": "home_ownership",
    "employment_length": "emp_length",
    "revolving_utilisation": "revol_util",
    "recent_inquiries": "inq_last_6mths",
    "recent_delinquencies": "delinq_2yrs",
}
_OUTCOMES = re.compile(
    "(last|totalpymnt|totalrec|hardship|settlement|debtsettlement|outprncp|nextpymnt).*"
    "|loanstatus|recoveries|collectionrecoveryfee|pymntplan|paymentplanstartdate|deferralterm"
    "|origprojectedadditionalaccruedinterest"
)
_PERSONAL = re.compile("(emp)?title|empname|desc|url|(member)?id|addrcity")
_NOTES = "(?i)^(notes offered by|total amount funded|loans that do not meet)"
# The statuses Late (31-120 days) and Default.
_LATE_DAYS = (31, 120)
_DEFAULT_DAYS = 121
# The first missed payment is due a month after the last, and a charge-off comes 120 days on.
_MONTHS_TO_CHARGE_OFF = 5
_STATUS = pl.col("status")
_FUTURE = "is in the future"


class _Table(Table):
    def _reject_totals(self) -> None:
        """Notes and totals stand between the loans too, each alone on its line."""
        first = self._cells[min(self._positions, key=self._positions.__getitem__)]
        is_note = self._cells["_is_prose"] & first.str.contains(_NOTES).fill_null(True)
        self.reject(is_note, Reason.NOT_DATA, None, "it is a note or a total")
        super()._reject_totals()


def _has_layout(sheet: Sheet) -> bool:
    return sheet.find_header(*_REQUIRED.values()) is not None


def _read(sheet: Sheet, settings: Settings) -> LoanReading:
    table = _open(sheet, settings)
    status = table.mapped("status", lambda text: _status(text, settings))
    problem = "is not a known status. Give its meaning under [loans.statuses] in lossbook.toml"
    table.require("approval_date", "approved_amount", "status")
    table.reject(status.is_null(), Reason.UNKNOWN_STATUS, "status", problem, quote=True)
    table.reject(status == "never_funded", Reason.NEVER_FUNDED, "status", "was not funded", True)
    dates = table.dates("approval_date", "last_payment", usual="month_first")
    numbers = table.numbers(*_NUMBERS, percent={"interest_rate_pct": 1.0})
    _reject_impossible(table, dates.hstack(numbers))
    is_lost, is_open = status == "charged_off", status.is_in(OPEN_STATUSES)
    rows = dates.hstack(numbers).select(
        "approval_date",
        "approved_amount",
        "interest_rate_pct",
        "payment",
        "last_payment",
        source_loan_id=table.text("loan_id"),
        program=pl.lit(PROGRAM),
        exposure_class=pl.lit("other_retail"),
        is_revolver=pl.lit(False),
        is_synthetic=pl.lit(False),
        term_months=pl.col("term_months").cast(pl.Int32, strict=False),
        borrower_state=table.mapped("borrower_state", state_code),
        status=status,
        balance=pl.when(is_open | ~table.is_kept).then("balance").otherwise(0.0),
        days_past_due=pl.when(is_open).then(table.mapped("status", _least_days, pl.Int32)),
        in_forbearance=table.text("hardship") == "Y",
        charge_off_amount=pl.when(is_lost).then(
            (pl.col("approved_amount") - pl.col("repaid")).clip(0).round(2)
        ),
        recovered=pl.when(is_lost).then("recovered"),
        fee=pl.when(is_lost).then("fee"),
        **_features(table, settings),
    )
    return LoanReading.of(table, table.numbered(rows))


def _open(sheet: Sheet, settings: Settings) -> Table:
    """Only the known columns and the named features leave the file."""
    header_row = cast(int, sheet.find_header(*_REQUIRED.values()))
    own = [
        name for name in settings.loans.extra_features if sheet.columns_named(header_row, [name])
    ]
    refuse_features(sheet.name, own, _OUTCOMES, "the outcome")
    refuse_features(sheet.name, own, _PERSONAL, "personal details")
    plain = {name: _FEATURES[each] for name, each in named_features(_FEATURES, settings).items()}
    extras = {EXTRA + name: header for name, header in ({n: n for n in own} | plain).items()}
    wanted = {field: [header] for field, header in (_HEADERS | extras).items()}
    table = _Table(sheet, header_row, locate(sheet, header_row, wanted), settings.inputs)
    offered = (name for name, each in _FEATURES.items() if sheet.columns_named(header_row, [each]))
    if names := list(offered):
        table.findings.append(offer_note(sheet.name, names))
    return table


def _status(text: str, settings: Settings) -> str | None:
    """A loan under 30 days late is not yet past due. One in Default is not yet charged off."""
    status = status_of(text, settings.loans.statuses)
    if status == "past_due" and (_least_days(text) or 30) < 30:
        return "live"
    if status == DEFAULTED:
        return "workout"
    return status if status in (*OPEN_STATUSES, "paid", "charged_off", "never_funded") else None


def _least_days(text: str) -> int | None:
    return _DEFAULT_DAYS if status_of(text, {}) == DEFAULTED else days_late(text, any_live=True)


def _reject_impossible(table: Table, values: pl.DataFrame) -> None:
    term, rate = values["term_months"], values["interest_rate_pct"]
    for field, is_wrong, reason, problem in (
        ("approval_date", is_future(values["approval_date"]), Reason.IMPOSSIBLE_DATE, _FUTURE),
        ("last_payment", is_future(values["last_payment"]), Reason.IMPOSSIBLE_DATE, _FUTURE),
        ("approved_amount", values["approved_amount"] <= 0, Reason.NOT_POSITIVE, "is not above 0"),
        ("term_months", ~term.is_between(1, MAX_TERM_MONTHS), Reason.UNREADABLE, "is not a term"),
        ("interest_rate_pct", ~rate.is_between(0, 100), Reason.UNREADABLE, "is not a yearly rate"),
    ):
        table.reject(is_wrong, reason, field, f"{problem}. Correct it", quote=True)


def _features(table: Table, settings: Settings) -> dict[str, pl.Series]:
    columns = {}
    for name in (name for name in settings.loans.extra_features if table.has(EXTRA + name)):
        field = EXTRA + name
        columns[field] = table.text(field)
        is_label = name in settings.loans.categorical_features
        if not is_label and is_numeric(columns[field].filter(table.is_kept)):
            columns[field] = table.numbers(field, percent={field: 1.0})[field].cast(pl.String)
    return columns


def _finish(reading: LoanReading, settings: Settings) -> LoanReading:
    """The file states no date of its own, and the dates of its outcomes rest on that."""
    latest = pl.max_horizontal("approval_date", "last_payment").max().dt.month_end()
    totals = reading.kept.scan.select(pl.sum("recovered", "fee"), latest)
    recovered, fees, as_of = totals.collect().row(0)
    rules = (
        f"it is taken to be as of {as_of}, the end of the last month with a payment or a new loan.",
        f"it has no charge-off dates, so each is put {_MONTHS_TO_CHARGE_OFF} months after the last "
        "payment (or the issue, where none was made), and no later than the as-of date.",
        f"{recovered:,.2f} was recovered after charge-off, and counts net of "
        f"{fees:,.2f} in collection fees.",
    )
    notes = tuple(note(f"{reading.name}: {rule}") for rule in rules if as_of)
    reading = reading.with_rows(_dated(reading.kept.scan, as_of)).counting_balances(pl.lit(True))
    return replace(reading, findings=reading.findings + notes)


def _dated(rows: pl.LazyFrame, day: date | None) -> pl.LazyFrame:
    as_of, days = (
        pl.lit(until_today(pl.Series([day], dtype=pl.Date))[0], pl.Date),
        pl.col("days_past_due"),
    )
    last = pl.max_horizontal("last_payment", "approval_date").dt.month_start()
    lost = last.dt.offset_by(f"{_MONTHS_TO_CHARGE_OFF}mo")
    # From the middle of the month in which the first missed payment was due.
    unpaid = (as_of - last.dt.offset_by("1mo14d")).dt.total_days()
    return rows.with_columns(
        as_of_date=as_of,
        charge_off_date=pl.when(_STATUS == "charged_off").then(pl.min_horizontal(lost, as_of)),
        paid_date=pl.when(_STATUS == "paid", pl.col("last_payment").is_not_null()).then(last),
        days_past_due=pl.when(days == _LATE_DAYS[0])
        .then(unpaid.clip(*_LATE_DAYS))
        .otherwise(days)
        .cast(pl.Int32),
        recovery_amount=(pl.col("recovered") - pl.col("fee").fill_null(0)).clip(0),
    ).drop("last_payment", "recovered", "fee")


KIND = publishers_kind("lendingclub", "LendingClub loan file", "loans", _has_layout, _read, _finish)
