"""The FFIEC's bulk call reports: one tab-separated file a schedule, in one archive a quarter."""

import re
from datetime import date

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.panel_rows import ids
from lossbook_pipeline.readers.reading import FileKind, NotNeeded, Reading, Reason
from lossbook_pipeline.readers.sheets import Sheet, header_key
from lossbook_pipeline.readers.table import Table
from lossbook_pipeline.settings import Settings

# Each item is the sum of those of its codes that a bank reports.
ITEMS = {
    "total_assets": "2170",
    "cash": "0071 0081",
    "securities": "1754 JJ34 1773",
    "pledged_securities": "0416",
    "overnight_lending": "B987 B989",
    "loans": "B528",
    "loan_allowance": "3123",
    "construction_loans": "F158 F159",
    "non_accrual_loans": "1608 3495 3501 5400 C229 C230 F176 F177 F182 F183",
    "foreclosed_property": "2150",
    "deposits": "2200",
    "transaction_deposits": "2215",
    "brokered_deposits": "2365",
    "large_maturing_deposits": "K222",
    "overnight_borrowing": "B993 B995",
    "other_borrowing": "3190",
    "maturing_borrowing": "2651 B571",
    "subordinated_debt": "3200",
    "equity": "3210",
    "unused_commitments": "3814 3815 F164 F165 J457",
    "interest_expense": "4073",
    "net_income": "4340",
}
_ITEM_OF = {code: item for item, codes in ITEMS.items() for code in codes.split()}
# The whole bank, its domestic offices, and its income; and its foreign offices' deposits.
_COLUMN = re.compile(rf"(rcfd|rcon|riad)({'|'.join(_ITEM_OF)})|(rcfn)(2200)", re.IGNORECASE)
_FILERS = {"certificate": "fdiccertificatenumber", "bank_name": "financialinstitutionname"}
_QUARTER_END = re.compile(r"(0331|0630|0930|1231)((?:19|20)\d\d)(?!\d)")


def _quarter(name: str) -> date:
    """Only the names carry the date; a member's comes before its archive's."""
    if not (found := _QUARTER_END.findall(name)):
        raise UserError(
            f"{name}: a call report holds no date, and this name has none. Put the quarter's last "
            "day in the name as the FFIEC does, such as 12312014."
        )
    day, year = found[-1]
    return date(int(year), int(day[:2]), 1)


def _open(
    sheet: Sheet, positions: dict[str, int], settings: Settings
) -> tuple[Table, pl.DataFrame]:
    # Free text in the last columns has stray quotes, tabs and line breaks.
    table = Table(sheet.unquoted(), 0, {"bank_id": 0} | positions, settings.inputs, is_ragged=True)
    is_other = ~table.text("bank_id").str.contains(r"^\d+(\.0+)?$").fill_null(False)
    table.reject(is_other, Reason.NOT_DATA, None, "it holds labels, or the rest of a remark")
    table.reject_short()
    keys = pl.DataFrame({"bank_id": ids(table, "bank_id")})
    return table, keys.with_columns(month=_quarter(sheet.name))


def _keys(sheet: Sheet) -> list[str]:
    keys = [header_key(cell) for cell in sheet.head[0]] if sheet.head else []
    return keys if keys[:1] == ["idrssd"] else []


def _read_filers(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = _keys(sheet)
    if not set(_FILERS.values()) <= set(keys):
        return None
    table, rows = _open(sheet, {field: keys.index(key) for field, key in _FILERS.items()}, settings)
    certificate = table.text("certificate").str.strip_chars_start("0").replace("", None)
    rows = rows.with_columns(certificate=certificate, bank_name=table.text("bank_name"))
    return table.reading(table.kept(rows))


def _read_schedule(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = _keys(sheet)
    is_schedule = any(re.fullmatch(r"(rc[a-z]{2}|riad|text|te\d\d)\w{4}", key) for key in keys)
    if not is_schedule and not re.search(r"(?i)FFIEC CDR Call .*/Readme\.txt$", sheet.name):
        return None
    positions = {key: at for at, key in enumerate(keys) if _COLUMN.fullmatch(key)}
    if not positions:
        raise NotNeeded("It is a part of a call report that no indicator uses.")
    table, rows = _open(sheet, positions, settings)
    # The FFIEC writes CONF for what it withholds.
    table.blank(positions, "^CONF$")
    values = table.kept(rows, table.numbers(*positions)).unpivot(
        list(positions), index=["row_number", "bank_id", "month"], value_name="thousands"
    )
    values = values.drop_nulls("thousands")
    table.reject(~table.among(values), Reason.NO_VALUE, None, "it has none of the items in use")
    column = pl.col("variable").str.to_uppercase()
    return table.reading(
        values.with_columns(
            basis=column.str.head(4),
            code=column.str.tail(4),
            item=column.str.tail(4).replace_strict(_ITEM_OF, return_dtype=pl.String),
        )
        .drop("variable")
        .cast(dict.fromkeys(("basis", "code", "item"), pl.Categorical))
    )


KINDS = (
    FileKind("ffiec_filers", "FFIEC list of call report filers", "bank_filers", _read_filers),
    FileKind("ffiec_schedule", "FFIEC call report schedule", "call_report_items", _read_schedule),
)
