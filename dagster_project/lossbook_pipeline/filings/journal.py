"""The journal entries that bring the general ledger from one allowance to the next."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from lossbook_pipeline.sections.closing import AccountSettings

SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("entry", "book", "program", "account", "account_name"), pl.String()),
        **dict.fromkeys(("debit", "credit"), pl.Float64()),
    }
)
# Each entry's column of the roll-forward, and the accounts that it debits and credits.
_ENTRIES = {
    "provision": ("provision", "provision", "allowance"),
    "allowance_change": ("allowance_change", "provision", "allowance"),
    "charge_offs": ("charge_offs", "charge_offs", "loans"),
    "recoveries": ("recoveries", "cash", "recoveries"),
    "unfunded_commitments": ("commitments_provision", "commitment_provision", "commitment_reserve"),
}
_NAMES = {
    "loans": "Loans",
    "allowance": "Allowance for credit losses",
    "provision": "Provision for credit losses",
    "charge_offs": "Allowance: charge-offs",
    "recoveries": "Allowance: recoveries",
    "cash": "Cash",
    "commitment_reserve": "Reserve for unfunded commitments",
    "commitment_provision": "Provision for unfunded commitments",
}
_PARTS_OF_THE_ALLOWANCE = ("charge_offs", "recoveries")


def journal_of(segments: pl.DataFrame, accounts: AccountSettings) -> pl.DataFrame:
    """Where the files hold no losses, the provision is not known, and the change stands for it."""
    change = (pl.col("closing") - pl.col("opening")).round(2)
    rows = segments.with_columns(
        allowance_change=pl.when(pl.col("provision").is_null()).then(change)
    )
    sides = [
        side
        for entry in _ENTRIES
        for row in rows.to_dicts()
        for side in _sides(entry, row, accounts)
    ]
    return pl.DataFrame(sides, SCHEMA, orient="row")


def correction(journal: pl.DataFrame, posted: pl.DataFrame) -> pl.DataFrame:
    """What turns the entries that were `posted` into the `journal`."""
    net = pl.col("debit") - pl.col("credit")
    both = pl.concat([journal.with_columns(net=net), posted.with_columns(net=-net)])
    rows = both.group_by(SCHEMA.names()[:5], maintain_order=True).agg(pl.sum("net").round(2))
    rows = rows.filter(pl.col("net") != 0)
    return rows.with_columns(debit=pl.col("net").clip(0), credit=(-pl.col("net")).clip(0)).drop(
        "net"
    )


def _sides(
    entry: str, row: dict[str, Any], accounts: AccountSettings
) -> Iterator[tuple[object, ...]]:
    """The debit comes first. An amount below 0 changes the accounts over."""
    name, *purposes = _ENTRIES[entry]
    if not (amount := row[name]):
        return
    amounts = (abs(amount), 0.0), (0.0, abs(amount))
    for purpose, sides in zip(purposes if amount > 0 else purposes[::-1], amounts, strict=True):
        if purpose in _PARTS_OF_THE_ALLOWANCE and not accounts.of(row["program"], purpose):
            purpose = "allowance"
        account = accounts.of(row["program"], purpose) or _NAMES[purpose]
        yield entry, row["book"], row["program"], account, _NAMES[purpose], *sides
