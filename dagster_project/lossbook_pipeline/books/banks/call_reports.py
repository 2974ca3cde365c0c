"""The FFIEC's bulk call reports: tab-separated schedules of one quarter, or a year in one table."""

import re
from datetime import date

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.call_report_types import EVERY_CODE, ITEM
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.panel_rows import ids, plain_id, report_periods
from lossbook_pipeline.readers.reading import FileKind, NotNeeded, Reading, Reason
from lossbook_pipeline.settings import Settings

# The codes that go into each item, in any year and form. stg_call_reports says how.
ITEMS = {
    "total_assets": "2170",
    "cash": "0071 0081",
    "securities": "1754 JJ34 1773",
    "pledged_securities": "0416",
    "overnight_lending": "B987 B989 1350",
    "loans": "B528",
    "loan_allowance": "3123",
    "construction_loans": "F158 F159 1415",
    "loans_30_days_past_due": "1406",
    "loans_90_days_past_due": "1407",
    "non_accrual_loans": (
        "1403 3492 F176 F177 3504 F182 F183 3495 3501 5400 C229 C230 5403 1608 1253 1256 "
        "B836 5379 5382 B577 B580 K215 K218 5391 5461 1228 F168 F171 1259 1791 B574 1583"
    ),
    "foreclosed_property": "2150",
    "deposits": "2200",
    "transaction_deposits": "2215",
    "brokered_deposits": "2365",
    "large_maturing_deposits": "K222 A242",
    "overnight_borrowing": "B993 B995 2800",
    "other_borrowing": "3190",
    "maturing_borrowing": "2651 B571",
    "subordinated_debt": "3200",
    "equity": "3210",
    "unused_commitments": "3814 3815 3816 F164 F165 3818 J457 J458 PV10 PV11 J459",
    "interest_expense": "4073",
    "net_income": "4340",
}
_ITEM_OF = {code: item for item, codes in ITEMS.items() for code in codes.split()}
# The whole bank, its domestic offices, and its income; and two items of its foreign offices.
_COLUMN = re.compile(rf"(rcfd|rcon|riad)({'|'.join(_ITEM_OF)})|rcfn(2200|B574)", re.IGNORECASE)
# What the lender's own capital is projected from.
_OF_CAPITAL = re.compile(r"rc[of]a(p859|8274|a223|a224)|riad(4074|4079|4093|4301|4302|4460|4470)")
_ANY_CODE = re.compile(r"(rc[a-z]{2}|riad|text|te\d\d)\w{4}")
_PERIOD = "reportingperiodenddate"
_UNUSED = "It is a part of a call report that no indicator uses."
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


def certificates(table: Table) -> pl.Series:
    """The field `certificate`. A bank that the FDIC does not insure has 0, which is none."""
    return pl.select(plain_id(pl.lit(table.text("certificate"))).replace("0", None)).to_series()


def _open(
    sheet: Sheet, positions: dict[str, int], settings: Settings
) -> tuple[Table, pl.DataFrame]:
    """The table, and each row's bank and month; also its certificate and name, if it has them."""
    keys = _keys(sheet)
    known = {"bank_id": "idrssd", "month": _PERIOD} | _FILERS
    positions = {field: keys.index(key) for field, key in known.items() if key in keys} | positions
    # Free text in the last columns has stray quotes, tabs and line breaks.
    table = Table(sheet.unquoted(), 0, positions, settings.inputs, is_ragged=True)
    is_other = ~table.text("bank_id").str.contains(r"^\d+(\.0+)?$").fill_null(False)
    table.reject(is_other, Reason.NOT_DATA, None, "it holds labels, or the rest of a remark")
    table.reject_short()
    rows = pl.DataFrame({"bank_id": ids(table, "bank_id")}).with_columns(
        month=report_periods(table, "month", 3).dt.offset_by("2mo")
        if table.has("month")
        else _quarter(sheet.name)
    )
    if table.has("certificate"):
        rows = rows.with_columns(certificate=certificates(table), bank_name=table.text("bank_name"))
    return table, rows


def _keys(sheet: Sheet) -> list[str]:
    """The headers, or none unless they begin as the FFIEC's do."""
    keys = [header_key(cell) for cell in sheet.head[0]] if sheet.head else []
    return keys if keys[:1] == ["idrssd"] or keys[:2] == [_PERIOD, "idrssd"] else []


def _read_filers(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = _keys(sheet)
    if not set(_FILERS.values()) <= set(keys) or any(map(_ANY_CODE.fullmatch, keys)):
        return None
    table, rows = _open(sheet, {}, settings)
    return table.reading(table.kept(rows))


def _read_schedule(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = _keys(sheet)
    is_empty = [key for key in keys if key] == ["idrssd"]
    if is_empty or re.search(r"(?i)FFIEC[ _]CDR[ _]Call.*/Readme\.txt$", sheet.name):
        raise NotNeeded(_UNUSED)
    if not any(map(_ANY_CODE.fullmatch, keys)):
        return None
    positions = {key: at for at, key in enumerate(keys) if _COLUMN.fullmatch(key)}
    if settings.peers.rssd_id:
        own = {key for key in keys if key[:4] in ("rcon", "riad") and key[4:].upper() in EVERY_CODE}
        own |= set(filter(_OF_CAPITAL.fullmatch, keys))
        positions |= {key: keys.index(key) for key in sorted(own)}
    if not positions:
        raise NotNeeded(_UNUSED)
    table, rows = _open(sheet, positions, settings)
    # The FFIEC writes CONF for what it withholds.
    table.blank(positions, "^CONF$")
    values = table.kept(rows, table.numbers(*positions)).unpivot(
        list(positions), index=["row_number", *rows.columns], value_name="thousands"
    )
    values = values.drop_nulls("thousands")
    table.reject(~table.among(values), Reason.NO_VALUE, None, "it has none of the items in use")
    column = pl.col("variable").str.to_uppercase()
    return table.reading(
        values.with_columns(
            basis=column.str.head(4),
            code=column.str.tail(4),
            item=column.str.tail(4).replace_strict(_ITEM_OF, default=ITEM, return_dtype=pl.String),
        )
        .drop("variable")
        .cast(dict.fromkeys(("basis", "code", "item"), pl.Categorical))
    )


KINDS = (
    FileKind("ffiec_filers", "FFIEC list of call report filers", "bank_filers", _read_filers),
    FileKind("ffiec_schedule", "FFIEC call report schedule", "call_report_items", _read_schedule),
)
