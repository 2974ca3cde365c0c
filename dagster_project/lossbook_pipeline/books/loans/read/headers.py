"""Finding the fields of a lender's own file, under their names or those of [loans.columns]."""

from collections.abc import Mapping, Sequence

from lossbook_pipeline.books.loans.settings import TapeColumns
from lossbook_pipeline.errors import did_you_mean
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sheets import Sheet, header_key

Headers = Mapping[str, Sequence[str]]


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


def lacking_fields(
    sheet: Sheet, header_row: int, table: Table, columns: TapeColumns, headers: Headers
) -> dict[str, str]:
    """What to say of each mapped field that the file lacks, if no other file has it."""
    return {
        field: f"{sheet.name}, row {header_row + 1}: there is no column {names[0]}, which "
        f"[loans.columns] in lossbook.toml gives for {field}. Correct the setting, or add "
        "the column." + did_you_mean(names[0], sheet.head[header_row])
        for field, names in headers.items()
        if field in columns.model_fields_set and not table.has(field)
    }
