"""Loans that are assessed one by one: at a stated amount, or by their collateral."""

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.reading import UNREADABLE, FileKind, Reading, Reason
from lossbook_pipeline.readers.sheets import Sheet
from lossbook_pipeline.readers.table import Table, locate
from lossbook_pipeline.settings import Settings

_AMOUNTS = ("assessed_amount", "collateral_value", "costs_to_sell")
_HEADERS = {
    "loan_id": ["loan_id", "facility_id", "account_id"],
    **{name: [name] for name in (*_AMOUNTS, "reason", "as_of_date", "book")},
}


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    """A row left out would change the allowance unseen, so any fault stops the run."""
    found = (sheet.find_header(name) for name in ("assessed_amount", "costs_to_sell"))
    header_row = next((row for row in found if row is not None), None)
    if header_row is None or "loan_id" not in (positions := locate(sheet, header_row, _HEADERS)):
        return None
    # A tape may have such a column too, among many of its own.
    has_others = sum(map(bool, sheet.head[header_row])) > len(positions)
    if has_others and ("reason" not in positions or sheet.find_header("status") == header_row):
        return None
    table = Table(sheet, header_row, positions, settings.inputs)
    if "reason" not in positions:
        raise UserError(f"{sheet.name}: it assesses loans, and has no column reason. Add one.")
    table.require("loan_id", "reason")
    numbers = table.numbers(*_AMOUNTS)
    for field in _AMOUNTS:
        table.reject(numbers[field] < 0, Reason.UNREADABLE, field, "is negative. Correct it", True)
    amount, collateral, costs = (numbers[field].is_not_null() for field in _AMOUNTS)
    one_way = "give either an assessed_amount, or a collateral_value with its costs_to_sell"
    table.reject((amount == collateral) | (collateral != costs), Reason.MISSING, None, one_way)
    texts = {name: table.text(name) for name in ("loan_id", "reason", "book")}
    reading = table.reading(table.kept(numbers.with_columns(**texts), table.dates("as_of_date")))
    if faults := [reading.describe(each) for each in reading.reasons() if each in UNREADABLE]:
        raise UserError("\n".join(faults))
    return reading


KIND = FileKind("assessments", "individual assessments of loans", "assessments", _read)
