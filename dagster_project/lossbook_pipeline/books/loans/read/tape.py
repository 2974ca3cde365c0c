"""Any other term-loan tape, under Lossbook's column names or those of [loans.columns]."""

import re
from dataclasses import replace

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import CLUES, guess_tape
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
    headers_of,
    mapped_fields,
)
from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.books.loans.read.mappings import Mapping, mapping_for, mapping_of
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.books.loans.read.reports import read_reports, report_headers
from lossbook_pipeline.books.loans.read.rows import loan_rows, open_tape
from lossbook_pipeline.books.loans.read.shared_ids import is_one_of_several
from lossbook_pipeline.books.loans.read.statuses import status_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import warning
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sampled_columns import Column, sample_columns
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

# A loan that is yet to be made has these, so a score is the worse without them.
_OF_A_NEW_LOAN = (
    *("interest_rate_pct", "borrower_state", "county", "naics_code", "business_type"),
    *("is_revolver", "collateral_value", "credit_score", "risk_rating"),
)


def _read_book(sheet: Sheet, settings: Settings) -> Reading | None:
    mapping = mapping_for(sheet.name, settings)
    headers = headers_of(sheet, mapping)
    header_row = find_fields(sheet, headers, *REQUIRED_FIELDS)
    is_whole = header_row is not None
    if header_row is None:
        header_row = _row_with_terms(sheet, headers, *APPROVAL_FIELDS)
        if header_row is None or _hides_outcomes(sheet, header_row, headers, mapping):
            return None
    reading = _read(sheet, header_row, mapping, settings, is_new=False)
    found = report_headers(sheet, mapping)
    is_dated = "as_of_date" in reading.fields
    is_snapshot = is_whole and (
        is_dated or not has_report_date(sheet, header_row, mapping.written.columns)
    )
    if found is None or is_snapshot:
        return reading
    try:
        return replace(reading, as_history=read_reports(sheet, *found, settings))
    except UserError as error:
        return replace(reading, refused_with=str(error))


def _read_new_loans(sheet: Sheet, settings: Settings) -> Reading | None:
    """The file may have the headers of any of the book's. It needs an id, an amount and a term."""
    others = (mapping_of(pattern, settings) for pattern in settings.loans.files)
    for mapping in (mapping_for(sheet.name, settings), *others):
        needed = "loan_id", "approved_amount", "term_months"
        if (header_row := _row_with_terms(sheet, headers_of(sheet, mapping), *needed)) is not None:
            reading = _read(sheet, header_row, mapping, settings, is_new=True)
            if absent := [
                f for f in reading.lacking.keys() - reading.fields if f in _OF_A_NEW_LOAN
            ]:
                names = ", ".join(sorted(getattr(mapping.written.columns, f) for f in absent))
                told = warning(f"{sheet.name} has no column {names}, so it is scored without.")
                reading = replace(reading, findings=(*reading.findings, told))
            return reading
    return None


def _row_with_terms(sheet: Sheet, headers: Headers, *fields: str) -> int | None:
    either = headers | {"term_months": [*headers["term_months"], *headers["maturity_date"]]}
    return find_fields(sheet, either, *fields)


def _read(
    sheet: Sheet, header_row: int, mapping: Mapping, settings: Settings, is_new: bool
) -> LoanReading:
    stated, headers = mapping.written.columns.model_fields_set, headers_of(sheet, mapping)
    del headers["report_date"]
    headers = {
        field: names
        for field, names in headers.items()
        if field in stated
        or field not in OPTIONAL_FIELDS
        or _is_free(sheet, header_row, field, headers)
    }
    table = open_tape(sheet, header_row, headers, mapping, settings.inputs)
    table.require("loan_id")
    program = table.categories("program").fill_null(mapping.written.program or DEFAULT_PROGRAM)
    rows = table.numbered(loan_rows(table, program, mapping, is_new=is_new))
    _keep_one_a_loan(table, rows)
    mapped, lacking = mapped_fields(sheet, header_row, mapping, headers)
    fields = frozenset([*filter(table.has, headers), *mapped])
    return replace(LoanReading.of(table, rows), fields=fields, mapped=mapped, lacking=lacking)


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
    repeated = rows.filter(table.is_kept).filter(pl.col(ID).is_duplicated())
    table.reject(
        table.among(repeated.remove(is_one_of_several(repeated))),
        Reason.CONFLICT,
        "loan_id",
        "is on several rows that differ. Keep one row for each loan",
        quote=True,
    )


def _hides_outcomes(sheet: Sheet, header_row: int, headers: Headers, mapping: Mapping) -> bool:
    """Whether an outcome that the tape seems to lack stands under a header of its own."""
    guess = guess_tape(sample_columns(sheet))
    known = [*(name for names in headers.values() for name in names), *mapping.features]
    taken = set(map(header_key, known))
    has_balance = bool(sheet.columns_named(header_row, headers["balance"]))
    return guess is not None and any(
        column.key not in taken and not LAST_PAYMENT.search(column.key)
        for field, column in guess.fields.items()
        if field in OUTCOME_FIELDS
        and field in headers
        and not sheet.columns_named(header_row, headers[field])
        and (field != "status" or not has_balance or _is_the_loans_status(column))
    )


def _is_the_loans_status(column: Column) -> bool:
    """The status of a payroll or of an insurance is none."""
    is_lost = any(status_of(text, {}) in ("charged_off", "workout") for text in column.distinct)
    return is_lost or bool(re.search(CLUES["status"].headers[0], column.key))


KINDS = (FileKind("loan_tape", "term-loan tape", "loans", _read_book),)
# For `lossbook score`. A tape without a status column is all live.
NEW_LOANS = FileKind("new_loans", "tape of loans to score", "loans", _read_new_loans)
