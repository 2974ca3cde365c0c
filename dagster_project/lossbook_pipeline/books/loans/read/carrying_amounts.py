"""The lender's own part of each balance, and the sign of what is carried with it."""

import re

import polars as pl

from lossbook_pipeline.books.loans.read.mappings import Mapping
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sheets import header_key

SOLD, FEES = "participation_sold", "deferred_fees"
NET_HEADER = re.compile("^net|net$|net(bal|prin)|own|book|bank|retained|ourshare")
GROSS_HEADER = re.compile("^balance$|gross|total|whole|customer|borrower|legal")


def as_carried(table: Table, rows: pl.DataFrame, mapping: Mapping) -> pl.DataFrame:
    """The `balance` less what is sold, and deferred fees as what they add to it."""
    if SOLD in rows:
        rows = _less_participations(table, rows.with_columns(pl.col(SOLD).abs()), mapping)
    if FEES in rows:
        rows = rows.with_columns(pl.col(FEES) * _sign_of_fees(table, rows[FEES], mapping) + 0.0)
    return rows


def _less_participations(table: Table, rows: pl.DataFrame, mapping: Mapping) -> pl.DataFrame:
    is_sold = (rows[SOLD] > 0) & table.is_kept
    if not table.counted("participations", bool, is_sold):
        return rows
    if "balance" not in rows:
        raise UserError(
            f"{table.name}, column {table.label(SOLD)}: the file has no balance to take this from. "
            "Give both in one file."
        )
    key = header_key(table.label("balance"))
    is_net, is_gross = (bool(each.search(key)) for each in (NET_HEADER, GROSS_HEADER))
    remedy = (
        f'Under {mapping.place()}, set balances = "gross" if {table.label("balance")} includes '
        'what you have sold, or "net" if it is your own part.'
    )
    if mapping.written.balances is None and is_net == is_gross:
        table.stop(is_sold, SOLD, f"may or may not be in the balance. {remedy}")
    if mapping.written.balances == "net" or (mapping.written.balances is None and is_net):
        return rows
    is_more = is_sold & (rows[SOLD] > rows["balance"] + 0.01)
    if table.counted("sold beyond the balance", bool, is_more):
        table.stop(is_more, SOLD, f"is more than the balance. Correct it, or the setting. {remedy}")
    return rows.with_columns(balance=(pl.col("balance") - pl.col(SOLD).fill_null(0)).round(6))


def _sign_of_fees(table: Table, fees: pl.Series, mapping: Mapping) -> int:
    """Fees below 0 can only be meant to lower the balance. Above 0, they may be net costs."""
    if stated := mapping.written.deferred_fees:
        return -1 if stated == "subtract" else 1
    signs = (fees > 0) & table.is_kept, (fees < 0) & table.is_kept
    if table.counted("fees", lambda above, below: above > below, *signs):
        table.stop(
            signs[0],
            FEES,
            "is above 0, as most are, so it could be a fee or a cost. Under "
            f'{mapping.place()}, set deferred_fees = "subtract" if such an amount is a fee that '
            'you have not yet earned, or "add" if it is a cost.',
        )
    return 1
