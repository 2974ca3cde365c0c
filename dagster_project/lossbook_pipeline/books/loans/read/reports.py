"""A history of term loans: one row a loan and report, monthly or quarterly."""

from dataclasses import replace

import polars as pl

from lossbook_pipeline.books.loans.read.carrying_amounts import as_carried
from lossbook_pipeline.books.loans.read.fields import (
    APPROVAL_FIELDS,
    OPTIONAL_FIELDS,
    OUTCOME_FIELDS,
    REPORT_FIELDS,
)
from lossbook_pipeline.books.loans.read.headers import (
    LOSS_PARTS,
    Headers,
    find_fields,
    has_report_date,
    headers_of,
    mapped_fields,
)
from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.books.loans.read.mappings import Mapping, mapping_for
from lossbook_pipeline.books.loans.read.optional_columns import (
    MAX_AMOUNT,
    optional_columns,
)
from lossbook_pipeline.books.loans.read.repeats import one_a_month
from lossbook_pipeline.books.loans.read.rows import (
    described_columns,
    open_tape,
    read_numbers,
    read_statuses,
)
from lossbook_pipeline.books.loans.read.statuses import DEFAULTED, UNCLEAR
from lossbook_pipeline.readers.cells.columns import load_cells, locate
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.files.chunked_reading import read_in_chunks
from lossbook_pipeline.readers.files.large_files import chunks_of
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.panel_rows import spelled_ids
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_STATUS = pl.col("status")
_CLOSING_DATES = {"charged_off": "charge_off_date", "paid": "paid_date", "sold": "sold_date"}
# A tape may have a few ids twice by mistake.
_REPEATED_SHARE = 0.1


def report_headers(sheet: Sheet, mapping: Mapping) -> tuple[int, Headers] | None:
    """The header row and each field's names. An as-of column dates reports that have no other."""
    columns, headers = mapping.written.columns, headers_of(sheet, mapping)
    header_row = find_fields(sheet, headers, "loan_id", "balance")
    if header_row is None:
        return None
    dates = (headers["report_date"], headers["as_of_date"])
    if not has_report_date(sheet, header_row, columns):
        headers["report_date"] = headers.pop("as_of_date")
    elif sheet.columns_named(header_row, dates[0]) == sheet.columns_named(header_row, dates[1]):
        del headers["as_of_date"]
    is_dated = sheet.columns_named(header_row, headers["report_date"])
    return (header_row, headers) if is_dated else None


def read_reports(sheet: Sheet, header_row: int, headers: Headers, settings: Settings) -> Reading:
    reading = read_in_chunks(sheet, lambda chunk: _read_chunk(chunk, header_row, headers, settings))
    (at,) = sheet.columns_named(header_row, headers["loan_id"])
    return one_a_month(reading, sheet.head[header_row][at], settings)


def _read_chunk(sheet: Sheet, header_row: int, headers: Headers, settings: Settings) -> LoanReading:
    mapping = mapping_for(sheet.name, settings)
    table = open_tape(sheet, header_row, headers, mapping, settings.inputs)
    mapped, lacking = mapped_fields(sheet, header_row, mapping, headers)
    return replace(
        LoanReading.of(table, table.numbered(_report_rows(table, mapping))),
        fields=frozenset([*filter(table.has, headers), *mapped]),
        mapped=mapped,
        lacking=lacking,
    )


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    mapping = mapping_for(sheet.name, settings)
    if (found := report_headers(sheet, mapping)) is None:
        return None
    header_row, headers = found
    tape_fields: tuple[str, ...] = APPROVAL_FIELDS
    if has_report_date(sheet, header_row, mapping.written.columns):
        tape_fields += OUTCOME_FIELDS
    may_be_tape = find_fields(sheet, headers, *tape_fields) is not None
    if may_be_tape and not _repeats_loans(sheet, header_row, headers):
        return None
    return read_reports(sheet, header_row, headers, settings)


def _repeats_loans(sheet: Sheet, header_row: int, headers: Headers) -> bool:
    key = {field: headers[field] for field in REPORT_FIELDS[:2]}
    positions, loans, pairs = locate(sheet, header_row, key), [], []
    for chunk in chunks_of(sheet):
        cells = load_cells(chunk, header_row + 1, positions, len(sheet.head[header_row]))
        cells = cells.filter(pl.col("loan_id") != "", pl.col("report_date") != "")
        loans.append(cells["loan_id"].hash().unique())
        pairs.append(cells.select(*key).hash_rows().unique())
    return _distinct(pairs) > (1 + _REPEATED_SHARE) * _distinct(loans)


def _distinct(hashes: list[pl.Series]) -> int:
    """Sorted values are counted without a table of them all."""
    return pl.concat(hashes).sort().n_unique()


def _report_rows(table: Table, mapping: Mapping) -> pl.DataFrame:
    """Only the columns that the file has, so that a restatement leaves the others as they were."""
    loans = spelled_ids(table, "loan_id")
    table.require("report_date")
    status = read_statuses(table, mapping, None)
    dates = _dates(table)
    numbers = read_numbers(table, mapping, "balance")
    _check_amounts(table, numbers)
    optional = optional_columns(table, dates["approval_date"], OPTIONAL_FIELDS)
    optional = as_carried(table, optional.with_columns(numbers["balance"]), mapping)
    columns = {
        ID: loans,
        **dates.to_dict(),
        **optional.to_dict(),
        "charge_off_amount": numbers["charge_off_amount"],
        "status": status,
        "program": table.categories("program"),
        **described_columns(table, numbers, mapping),
    }
    rows = pl.DataFrame().select(**columns)
    rows, added = rows.with_columns(status=_status_then(rows.columns)), [ID, *optional.columns]
    if table.has(LOSS_PARTS[0]):
        owed, repaid = numbers.select(LOSS_PARTS)
        is_lost = (_STATUS == "charged_off").fill_null(pl.col("balance") <= 0)
        loss = pl.when(is_lost).then((owed - repaid).round(2).clip(0))
        rows, added = rows.with_columns(charge_off_amount=loss), [*added, "charge_off_amount"]
    if program := mapping.written.program:
        rows, added = rows.with_columns(pl.col("program").fill_null(program)), [*added, "program"]
    return rows.select(name for name in rows.columns if table.has(name) or name in added)


def _dates(table: Table) -> pl.DataFrame:
    dates = table.dates("report_date", "as_of_date", beside="approval_date").hstack(
        table.dates("approval_date", "charge_off_date", "paid_date", beside="report_date")
    )
    is_later = is_future(dates["report_date"].dt.month_start())
    table.reject(
        is_later, Reason.IMPOSSIBLE_DATE, "report_date", "is in the future. Correct it", True
    )
    return dates


def _check_amounts(table: Table, numbers: pl.DataFrame) -> None:
    for field in ("balance", "charge_off_amount"):
        is_huge = numbers[field].abs() > MAX_AMOUNT
        table.reject(is_huge, Reason.UNREADABLE, field, "is too large. Correct it", quote=True)
    losses = numbers["charge_off_amount"]
    if table.counted(
        "losses", lambda below, above: below > 1 and not above, losses < 0, losses > 0
    ):
        problem = "is below 0, as all are. Write a charge-off as a positive amount."
        table.stop(losses < 0, "charge_off_amount", problem)


def _status_then(columns: list[str]) -> pl.Expr:
    """A status that is unclear, or that stands ahead of its own date, is left to the balance."""
    is_ahead = pl.any_horizontal(
        (status == _STATUS) & (pl.col(day) > pl.col("report_date"))
        for status, day in _CLOSING_DATES.items()
        if day in columns
    )
    is_told = (_STATUS != UNCLEAR) & ~is_ahead.fill_null(False)
    return pl.when(is_told).then(_STATUS.replace(DEFAULTED, "workout"))


def _may_be(sheet: Sheet, settings: Settings) -> bool:
    return report_headers(sheet, mapping_for(sheet.name, settings)) is not None


KIND = FileKind("loan_history", "history of term loans", "loan_reports", _read, _may_be)
