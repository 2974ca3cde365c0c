"""Loans that are assessed one by one: at a stated amount, or by their collateral."""

from dataclasses import replace

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.cells.dates import parse_date
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.panel_rows import spelled_ids
from lossbook_pipeline.readers.reading import UNREADABLE, FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_AMOUNTS = ("assessed_amount", "collateral_value", "costs_to_sell")
_DATE_HEADERS = (
    *("date", "as_of", "as_at", "as_at_date", "effective_date", "report_date", "reporting_date"),
    *("assessment_date", "assessed_date", "assessed_on", "date_assessed", "date_of_assessment"),
    *("period", "period_end", "quarter", "quarter_end", "month", "month_end"),
)
_DATE_WORDS = ("date", "expir", "until", "period")
_NOT_IN_FORCE = r"(?i)^(draft|proposed|pending|rejected|declined|withdrawn|cancell?ed|superseded)$"


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    """A row left out would change the allowance unseen, so any fault stops the run."""
    found = (sheet.find_header(name) for name in ("assessed_amount", "costs_to_sell"))
    if (header_row := next((row for row in found if row is not None), None)) is None:
        return None
    columns = settings.loans.columns
    mapped_ids = [each.columns.loan_id for each in settings.loans.files.values()]
    headers = {
        "loan_id": ["loan_id", "facility_id", "account_id", columns.loan_id, *mapped_ids],
        "as_of_date": ["as_of_date", columns.as_of_date],
        **{name: [name] for name in (*_AMOUNTS, "reason", "book")},
    }
    positions = locate(sheet, header_row, headers)
    if "loan_id" not in positions or _is_of_a_book(sheet, header_row, positions, settings):
        return None
    if "reason" not in positions:
        raise UserError(f"{sheet.name}: it assesses loans, and has no column reason. Add one.")
    if "as_of_date" not in positions:
        positions |= _date_position(sheet, header_row, positions)
    unused = _others(sheet, header_row, positions)
    statuses = locate(sheet, header_row, {"status": ["status"]})
    table = Table(sheet, header_row, positions | statuses, settings.inputs)
    problem = "this row counts in spite of its status. Remove it if it is not in force"
    table.warn(table.text("status").str.contains(_NOT_IN_FORCE), "status", problem)
    reading = _assessments(table)
    told = f"{sheet.name}: an assessment makes no use of {', '.join(unused.values())}."
    return replace(reading, findings=(*reading.findings, note(told))) if unused else reading


def _assessments(table: Table) -> Reading:
    loans = spelled_ids(table, "loan_id")
    table.require("reason")
    numbers = table.numbers(*_AMOUNTS)
    for field in _AMOUNTS:
        table.reject(numbers[field] < 0, Reason.UNREADABLE, field, "is negative. Correct it", True)
    amount, collateral, costs = (numbers[field].is_not_null() for field in _AMOUNTS)
    one_way = "give either an assessed_amount, or a collateral_value with its costs_to_sell"
    table.reject((amount == collateral) | (collateral != costs), Reason.MISSING, None, one_way)
    rows = numbers.with_columns(loan_id=loans, reason=table.text("reason"), book=table.text("book"))
    reading = table.reading(table.kept(rows, table.dates("as_of_date")))
    if faults := [reading.describe(each) for each in reading.reasons() if each in UNREADABLE]:
        raise UserError("\n".join(faults))
    return reading


def _others(sheet: Sheet, header_row: int, positions: dict[str, int]) -> dict[int, str]:
    header = sheet.head[header_row]
    return {at: name for at, name in enumerate(header) if name and at not in positions.values()}


def _first_cells(sheet: Sheet, header_row: int, at: int) -> list[str]:
    return [row[at] if at < len(row) else "" for row in sheet.head[header_row + 1 :] if any(row)]


def _is_of_a_book(
    sheet: Sheet, header_row: int, positions: dict[str, int], settings: Settings
) -> bool:
    """A tape or a history may have such columns too, among many of its own."""

    def has(field: str) -> bool:
        names = [getattr(settings.loans.columns, field), field]
        return bool(sheet.columns_named(header_row, names))

    has_amounts = has("balance") or has("approved_amount")
    if "reason" not in positions:
        return has_amounts or len(_others(sheet, header_row, positions)) > len(positions)
    if not (has_amounts and (has("status") or has("report_date"))):
        return False
    # Most loans of a book are not assessed.
    marks = [positions[name] for name in ("assessed_amount", "costs_to_sell") if name in positions]
    rows = zip(*(_first_cells(sheet, header_row, at) for at in marks), strict=True)
    is_assessed = [any(cell.strip("0.,-") for cell in row) for row in rows]
    if 2 * sum(is_assessed) < len(is_assessed):
        return True
    if has("approved_amount") or has("report_date"):
        raise UserError(
            f"{sheet.name}, row {header_row + 1}: it has the columns both of a book of loans and "
            "of assessments. If it is the book, rename its column reason. If it assesses loans, "
            "remove its balances and approved amounts."
        )
    return False


def _date_position(sheet: Sheet, header_row: int, positions: dict[str, int]) -> dict[str, int]:
    """An undated row never expires, so a column that may be the date is never passed over."""
    others = _others(sheet, header_row, positions)
    named = [at for name in _DATE_HEADERS for at in sheet.columns_named(header_row, [name])]
    if len(set(named)) == 1:
        return {"as_of_date": named[0]}
    doubtful = [
        name
        for at, name in others.items()
        if at in named or _may_be_dates(name, _first_cells(sheet, header_row, at))
    ]
    if doubtful:
        raise UserError(
            f"{sheet.name}, row {header_row + 1}, column {' and '.join(doubtful)}: it is not clear "
            "which day these assessments are for. Name that day's column as_of_date, or add an "
            "empty as_of_date for rows that hold until you remove them."
        )
    return {}


def _may_be_dates(header: str, cells: list[str]) -> bool:
    if any(word in header.lower() for word in _DATE_WORDS):
        return any(cells)
    # A short number, such as a balance, could pass for a year or a spreadsheet's count of days.
    texts = (cell for cell in cells if len(cell) == 8 or not cell.replace(".", "", 1).isdigit())
    return any(parse_date(text, "month_first") or parse_date(text, "day_first") for text in texts)


KIND = FileKind("assessments", "individual assessments of loans", "assessments", _read)
