"""The general ledger's totals by account, which the loans are tied to."""

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import HARMFUL, FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_ACCOUNT = ["gl_account", "gl", "gl acct", "gl number", "ledger account", "general ledger account"]
# A history may call its loans so too.
_BARE = ["account", "account number", "account no", "acct"]
_HEADERS = {
    "as_of_date": ["as_of_date", "as of", "date", "period end", "period", "report_date"],
    "balance": ["balance", "ending balance", "closing balance", "amount"],
    "debit_amount": ["debit"],
    "credit_amount": ["credit"],
    "loans": ["loans", "lines", "count", "loan count", "number of loans"],
    "program": ["program"],
}


def _header_row(sheet: Sheet, settings: Settings) -> tuple[int, list[str]] | None:
    needed = _HEADERS["as_of_date"], [*_HEADERS["balance"], "debit"]
    row = sheet.find_any_header([*_ACCOUNT, *_BARE], *needed)
    if row is None or len([*filter(None, sheet.head[row])]) > len(_HEADERS) + 2:
        return None
    ids = [each.columns.loan_id for each in (settings.loans, *settings.loans.files.values())]
    if sheet.columns_named(row, ["loan_id", "credit_limit", "limit", *ids]):
        return None
    if sheet.columns_named(row, _ACCOUNT):
        return row, _ACCOUNT
    at = sheet.columns_named(row, _BARE)[0]
    accounts = {cells[at] for cells in sheet.head[row + 1 :] if len(cells) > at}
    is_ledger = sheet.columns_named(row, _HEADERS["loans"]) or accounts & settings.accounts.named
    return (row, _BARE) if is_ledger else None


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    """A row that was left out would be a difference with no cause, so any fault stops the run."""
    if (found := _header_row(sheet, settings)) is None:
        return None
    header_row, names = found
    positions = locate(sheet, header_row, {"account_id": names, **_HEADERS})
    table = Table(sheet, header_row, positions, settings.inputs)
    table.require("account_id", "as_of_date", *filter(table.has, ["balance"]))
    numbers = table.numbers("balance", "debit_amount", "credit_amount", "loans")
    is_wrong = (numbers["loans"] < 0) | (numbers["loans"] % 1 != 0) | (numbers["loans"] > 1e12)
    table.reject(is_wrong, Reason.UNREADABLE, "loans", "is no count. Correct it", quote=True)
    sides = pl.col("debit_amount").fill_null(0) - pl.col("credit_amount").fill_null(0).abs()
    rows = numbers.select(
        *table.dates("as_of_date"),
        pl.col("loans").cast(pl.Int64, strict=False),
        account=table.text("account_id"),
        program=table.categories("program"),
        balance=pl.coalesce("balance", sides),
    )
    reading = table.reading(table.kept(rows))
    if faults := [reading.describe(each) for each in reading.reasons() if each in HARMFUL]:
        raise UserError("\n".join(faults))
    return reading


KIND = FileKind("ledger_totals", "general ledger's totals by account", "ledger_totals", _read)
