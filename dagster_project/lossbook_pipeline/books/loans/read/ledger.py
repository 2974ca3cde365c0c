"""A ledger of charge-offs and recoveries: one row for each entry."""

import re

import polars as pl

from lossbook_pipeline.books.loans.read.headers import Headers, find_fields
from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.books.loans.read.mappings import Mapping, mapping_for
from lossbook_pipeline.books.loans.read.running_totals import BACK, FLOWS, LOST
from lossbook_pipeline.books.loans.settings import EntryType
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.panel_rows import spelled_ids
from lossbook_pipeline.readers.reading import HARMFUL, FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_USUAL = {
    "loan_id": "note, note no, note number, loan, loan no, loan number, account, account number",
    "posted_date": "posted, post date, posting date, date posted, transaction date, tran date, "
    "effective date, date",
    "entry_type": "type, tran, tran type, transaction, transaction type, entry",
    "entry_amount": "amount, tran amount, transaction amount",
    LOST: "charge off, charge offs",
    BACK: "recovery, recoveries",
    "program": "",
}
_WORDS = {
    "recovery": re.compile("recover|^recov|^rcvry|^rec$"),
    "charge_off": re.compile("ch(ar)?ge?d?off|writ(e|ten)(off|down)|^[cw]o$"),
}
_REVERSAL = re.compile("revers|^rev|rev$|rvsl|reinstat|rebook")
# An entry's amount keeps the file's sign until all the ledgers show which way that runs.
IS_REVERSAL = "is_reversal"


def entry_type_of(text: str, stated: dict[str, EntryType]) -> str | None:
    key = header_key(text)
    for spelling, meaning in stated.items():
        if header_key(spelling).lstrip("0") == key.lstrip("0"):
            return meaning
    found = next((name for name, words in _WORDS.items() if words.search(key)), None)
    if found is None or "interest" in key:
        return "other" if key == "other" else None
    return f"{found}_reversal" if _REVERSAL.search(key) else found


def _headers(mapping: Mapping) -> Headers:
    columns = mapping.written.columns
    return {
        field: [getattr(columns, field), field, *filter(None, usual.split(", "))]
        for field, usual in _USUAL.items()
    }


def _header_row(sheet: Sheet, headers: Headers, mapping: Mapping) -> int | None:
    """A tape or a history has an amount or a balance, unless its entries' types show otherwise."""
    row = find_fields(sheet, headers, "loan_id", "posted_date", "entry_type", "entry_amount")
    if row is not None:
        at = sheet.columns_named(row, headers["entry_type"])[0]
        types = [cells[at] for cells in sheet.head[row + 1 :] if len(cells) > at]
        is_mapped = "entry_type" in mapping.written.columns.model_fields_set
        known = (entry_type_of(each, mapping.written.entry_types) for each in types)
        if is_mapped or not any(types) or any(known):
            return row
    columns = mapping.written.columns
    dates = [*headers["posted_date"], columns.charge_off_date, "recovery_date"]
    row = sheet.find_any_header(headers["loan_id"], dates, [*headers[LOST], *headers[BACK]])
    if row is None or any(
        re.search("bal|upb|princ|orig|approv", h.lower()) for h in sheet.head[row]
    ):
        return None
    if sheet.columns_named(row, [columns.balance, columns.approved_amount]):
        return None
    headers["posted_date"] = dates
    del headers["entry_type"], headers["entry_amount"]
    return row


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    """An entry that was left out would change the provision unseen, so any fault stops the run."""
    mapping = mapping_for(sheet.name, settings)
    headers = _headers(mapping)
    if (header_row := _header_row(sheet, headers, mapping)) is None:
        return None
    headers |= {"currency": [mapping.written.columns.currency]}
    table = Table(sheet, header_row, locate(sheet, header_row, headers), settings.inputs)
    loans = spelled_ids(table, "loan_id")
    amounts = _by_type(table, mapping) if table.has("entry_type") else _by_column(table)
    table.require("posted_date")
    days = table.dates("posted_date")["posted_date"]
    problem = "is in the future. Correct it"
    table.reject(is_future(days), Reason.IMPOSSIBLE_DATE, "posted_date", problem, quote=True)
    rows = amounts.with_columns(
        loans.alias(ID),
        posted_date=days,
        program=pl.coalesce(table.categories("program"), pl.lit(mapping.written.program)),
    )
    reading = table.reading(table.kept(rows))
    if faults := [reading.describe(each) for each in reading.reasons() if each in HARMFUL]:
        raise UserError("\n".join(faults))
    return reading


def _by_type(table: Table, mapping: Mapping) -> pl.DataFrame:
    table.require("entry_type")
    kind = table.mapped("entry_type", lambda text: entry_type_of(text, mapping.written.entry_types))
    problem = (
        f"is not a known type of entry. Under {mapping.place('entry_types')}, give it as "
        "charge_off, recovery, charge_off_reversal, recovery_reversal or other"
    )
    table.reject(kind.is_null(), Reason.UNKNOWN_STATUS, "entry_type", problem, quote=True)
    table.reject(
        kind == "other", Reason.NOT_DATA, "entry_type", "is no charge-off or recovery", True
    )
    table.require("entry_amount")
    amount = table.numbers("entry_amount")["entry_amount"]
    return pl.select(
        pl.when(kind.str.starts_with("charge_off")).then(amount).alias(LOST),
        pl.when(kind.str.starts_with("recovery")).then(amount).alias(BACK),
        kind.str.ends_with("reversal").alias(IS_REVERSAL),
    )


def _by_column(table: Table) -> pl.DataFrame:
    amounts = table.numbers(*FLOWS)
    return amounts.select(pl.all().replace(0, None), pl.lit(False).alias(IS_REVERSAL))


KIND = FileKind(
    "loss_ledger", "ledger of charge-offs and recoveries", "loss_entries", _read, is_addition=True
)
