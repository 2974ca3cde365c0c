"""Finding the fields of a lender's own file, under their names or those of [loans.columns]."""

import re
from collections.abc import Sequence

from lossbook_pipeline.books.loans.read.fields import LEDGER_FIELDS
from lossbook_pipeline.books.loans.read.mappings import Mapping
from lossbook_pipeline.books.loans.settings import TapeColumns
from lossbook_pipeline.errors import did_you_mean
from lossbook_pipeline.readers.files.sheets import Sheet, header_key

Headers = dict[str, Sequence[str]]
MINUS = " - "
# Where a file has no loss, the two columns whose difference is that of a charged-off loan.
LOSS_PARTS = ("owed_amount", "repaid_amount")


def headers_of(sheet: Sheet, mapping: Mapping) -> Headers:
    """Each field's mapped header, and then its own name if the mapping gives that to no other."""
    columns = mapping.written.columns
    taken = {header_key(name) for field, name in columns if field != name}
    headers: Headers = {
        field: [name, *([] if header_key(field) in taken else [field])]
        for field, name in columns
        if field not in LEDGER_FIELDS
    }
    if parts := _loss_parts(sheet, columns.charge_off_amount):
        del headers["charge_off_amount"]
        headers |= {field: [name] for field, name in zip(LOSS_PARTS, parts, strict=True)}
    return headers


def _loss_parts(sheet: Sheet, name: str) -> tuple[str, str] | None:
    """The two headers in a name such as "Lent - Repaid", unless that is itself a header."""
    splits = ((name[: found.start()], name[found.end() :]) for found in re.finditer(MINUS, name))
    found = (parts for parts in splits if sheet.find_header(*parts) is not None)
    return next(found, None) if sheet.find_header(name) is None else None


def find_fields(sheet: Sheet, headers: Headers, *fields: str) -> int | None:
    """The row that has a header for each field."""
    return sheet.find_any_header(*(headers[field] for field in fields if field in headers))


def has_report_date(sheet: Sheet, header_row: int, columns: TapeColumns) -> bool:
    """A column that the settings give for the as-of date is that, whatever its header."""
    is_taken = "report_date" not in columns.model_fields_set and header_key(
        columns.as_of_date
    ) == header_key(columns.report_date)
    names = [columns.report_date, "report_date"]
    return not is_taken and bool(sheet.columns_named(header_row, names))


def mapped_fields(
    sheet: Sheet, header_row: int, mapping: Mapping, headers: Headers
) -> tuple[frozenset[str], dict[str, str]]:
    """The fields whose mapped header the file has, and what to say of each that it lacks."""
    stated = mapping.written.columns.model_fields_set
    wanted = {field: names[0] for field, names in headers.items() if field in stated}
    lacking = {
        field: f"{sheet.name}, row {header_row + 1}: there is no column {name}, which "
        f"{mapping.place('columns')} gives for {field}. Correct the setting, or add the column."
        + did_you_mean(name, sheet.head[header_row])
        for field, name in wanted.items()
        if not sheet.columns_named(header_row, [name])
    }
    has_difference = ["charge_off_amount"] if LOSS_PARTS[0] in headers else []
    return frozenset([*(wanted.keys() - lacking.keys()), *has_difference]), lacking
