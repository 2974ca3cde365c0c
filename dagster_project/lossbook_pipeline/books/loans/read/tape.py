"""Any other term-loan tape, under Lossbook's column names or those of [loans.columns]."""

import re
from dataclasses import replace

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import guess_tape
from lossbook_pipeline.books.loans.read.fields import (
    APPROVAL_FIELDS,
    DEFAULT_PROGRAM,
    OPTIONAL_FIELDS,
    OUTCOME_FIELDS,
    REQUIRED_FIELDS,
)
from lossbook_pipeline.books.loans.read.headers import (
    Headers,
    find_fields,
    has_report_date,
    lacking_fields,
)
from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.books.loans.read.reports import read_reports, report_headers
from lossbook_pipeline.books.loans.read.rows import LOSS_PARTS, loan_rows, open_tape
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sampled_columns import sample_columns
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

__all__ = ["APPROVAL_FIELDS", "DEFAULT_PROGRAM", "KINDS", "MINUS", "NEW_LOANS", "REQUIRED_FIELDS"]

MINUS = " - "
_HISTORY = (*OUTCOME_FIELDS, "paid_date", "as_of_date")


def _read_book(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = _headers(sheet, settings)
    header_row = find_fields(sheet, headers, *REQUIRED_FIELDS)
    is_whole = header_row is not None
    if header_row is None:
        either = headers | {"term_months": [*headers["term_months"], *headers["maturity_date"]]}
        header_row = find_fields(sheet, either, *APPROVAL_FIELDS)
        if header_row is None or _hides_outcomes(sheet, header_row, headers, settings):
            return None
    reading = _read(sheet, header_row, headers, settings, is_new=False)
    found = report_headers(sheet, settings)
    is_dated = "as_of_date" in reading.fields
    is_snapshot = is_whole and (
        is_dated or not has_report_date(sheet, header_row, settings.loans.columns)
    )
    if found is None or is_snapshot:
        return reading
    try:
        return replace(reading, as_history=read_reports(sheet, *found, settings))
    except UserError as error:
        return replace(reading, refused_with=str(error))


def _read_new_loans(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = _headers(sheet, settings)
    if (header_row := find_fields(sheet, headers, *APPROVAL_FIELDS)) is None:
        return None
    reading = _read(sheet, header_row, headers, settings, is_new=True)
    excused = (*OPTIONAL_FIELDS, *(() if "status" in reading.fields else _HISTORY))
    for field, problem in reading.lacking.items():
        if field not in excused:
            raise UserError(problem)
    return reading


def _headers(sheet: Sheet, settings: Settings) -> dict[str, list[str]]:
    columns = settings.loans.columns
    headers = {field: [name] for field, name in columns if field != "report_date"}
    headers["loan_id"].append("loan_id")
    if parts := _loss_parts(sheet, columns.charge_off_amount):
        del headers["charge_off_amount"]
        headers |= {field: [name] for field, name in zip(LOSS_PARTS, parts, strict=True)}
    return headers


def _read(
    sheet: Sheet, header_row: int, headers: Headers, settings: Settings, is_new: bool
) -> LoanReading:
    mapped = settings.loans.columns.model_fields_set
    headers = {
        field: names
        for field, names in headers.items()
        if field in mapped
        or field not in OPTIONAL_FIELDS
        or _is_free(sheet, header_row, field, headers)
    }
    table = open_tape(sheet, header_row, headers, settings)
    table.require("loan_id")
    program = table.categories("program").fill_null(DEFAULT_PROGRAM)
    rows = table.numbered(loan_rows(table, program, settings.loans, is_new=is_new))
    _keep_one_a_loan(table, rows)
    has_loss = ["charge_off_amount"] if table.has(LOSS_PARTS[0]) else []
    return replace(
        LoanReading.of(table, rows),
        fields=frozenset([*filter(table.has, headers), *has_loss]),
        lacking=lacking_fields(sheet, header_row, table, settings.loans.columns, headers),
    )


def _is_free(sheet: Sheet, header_row: int, field: str, headers: Headers) -> bool:
    """Whether just one column has the field's name, and the settings give it no other meaning."""
    others = (names for other, names in headers.items() if other != field)
    found = sheet.columns_named(header_row, headers[field])
    return len(found) == 1 and all(
        sheet.columns_named(header_row, each) != found for each in others
    )


def _keep_one_a_loan(table: Table, rows: pl.DataFrame) -> None:
    copies = rows.filter(table.is_kept).filter(
        ~pl.struct(pl.exclude("row_number")).is_first_distinct()
    )
    table.reject(table.among(copies), Reason.DUPLICATE, "loan_id", "repeats an earlier row", True)
    table.reject(
        table.among(rows.filter(table.is_kept).filter(pl.col(ID).is_duplicated())),
        Reason.CONFLICT,
        "loan_id",
        "is on several rows that differ. Keep one row for each loan",
        quote=True,
    )


def _hides_outcomes(sheet: Sheet, header_row: int, headers: Headers, settings: Settings) -> bool:
    """Whether an outcome that the tape seems to lack stands under a header of its own."""
    guess = guess_tape(sample_columns(sheet))
    known = [
        *(name for names in headers.values() for name in names),
        *settings.loans.extra_features,
    ]
    taken = set(map(header_key, known))
    return guess is not None and any(
        column.key not in taken and not LAST_PAYMENT.search(column.key)
        for field, column in guess.fields.items()
        if field in OUTCOME_FIELDS
        and field in headers
        and not sheet.columns_named(header_row, headers[field])
    )


def _loss_parts(sheet: Sheet, name: str) -> tuple[str, str] | None:
    """The two headers in a name such as "Lent - Repaid", unless that is itself a header."""
    splits = ((name[: found.start()], name[found.end() :]) for found in re.finditer(MINUS, name))
    found = (parts for parts in splits if sheet.find_header(*parts) is not None)
    return next(found, None) if sheet.find_header(name) is None else None


KINDS = (FileKind("loan_tape", "term-loan tape", "loans", _read_book),)
# For `lossbook score`. A tape without a status column is all live.
NEW_LOANS = FileKind("new_loans", "tape of loans to score", "loans", _read_new_loans)
