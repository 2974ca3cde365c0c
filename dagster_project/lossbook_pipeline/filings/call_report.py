"""The items of the call report's schedules RC-C, RC-N, RI-B and RI-C that loan data can give."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.filings.loan_categories import CATEGORIES, POOLS, with_categories
from lossbook_pipeline.filings.money import total
from lossbook_pipeline.filings.standing import LATE, NONACCRUAL, STANDING

# The form has accrued interest among the other assets.
REPORTED = pl.sum_horizontal("balance", "deferred_fees", "premium")
PAST_DUE = (LATE[:2], LATE[2:], (NONACCRUAL,))
PAST_DUE_TOTALS, LOSS_TOTALS, POOL_TOTALS = (
    ("1406", "1407", "1403"),
    ("4635", "4605"),
    ("JJ11", "JJ19"),
)
TOTAL_LOANS, UNEARNED, UNALLOCATED = "2122", "2123", "JJ18"
# Schedule RI-B, part II. Its recoveries are part I's item.
OPENING, CHARGE_OFFS, PROVISION, CLOSING = "B522", "C079", "4230", "3123"
Item = tuple[str, str, float]


def call_report_items(
    lines: pl.DataFrame, losses: pl.DataFrame | None, segments: pl.DataFrame
) -> pl.DataFrame:
    """`schedule, item, amount`. An item that is not known for every book is left out."""
    lines = with_categories(lines).with_columns(reported=REPORTED, standing=STANDING)
    items = [*_balances(lines), *_past_due(lines), *_losses(losses, segments), *_pools(lines)]
    cents: dict[tuple[str, str], int] = defaultdict(int)
    for schedule, item, amount in items:
        cents[schedule, item] += round(100 * amount)
    rows = [(*key, amount / 100) for key, amount in cents.items()]
    return pl.DataFrame(rows, ["schedule", "item", "amount"], orient="row")


def by_category(rows: pl.DataFrame, name: str) -> dict[str, float]:
    return dict.fromkeys(CATEGORIES, 0.0) | dict(
        rows.group_by("category").agg(total(pl.col(name))).rows()
    )


def _balances(lines: pl.DataFrame) -> Iterator[Item]:
    amounts = by_category(lines, "reported")
    yield from (("RC-C", CATEGORIES[key].balance, amount) for key, amount in amounts.items())
    # Deferred fees are taken off each category, so none are left to take off the total.
    yield "RC-C", UNEARNED, 0.0
    yield from (("RC-C", TOTAL_LOANS, amount) for amount in amounts.values())


def _past_due(lines: pl.DataFrame) -> Iterator[Item]:
    for at, standings in enumerate(PAST_DUE):
        amounts = by_category(lines.filter(pl.col("standing").is_in(standings)), "reported")
        yield from (("RC-N", CATEGORIES[key].past_due[at], own) for key, own in amounts.items())
        yield from (("RC-N", PAST_DUE_TOTALS[at], amount) for amount in amounts.values())


def _losses(losses: pl.DataFrame | None, segments: pl.DataFrame) -> Iterator[Item]:
    if losses is not None and not segments["year_charge_offs"].has_nulls():
        for at, name in enumerate(("year_charge_offs", "year_recoveries")):
            amounts = by_category(with_categories(losses), name)
            yield from (("RI-B", CATEGORIES[key].losses[at], own) for key, own in amounts.items())
            yield from (("RI-B", LOSS_TOTALS[at], amount) for amount in amounts.values())
    for item, name in (
        (OPENING, "year_opening"),
        (CHARGE_OFFS, "year_charge_offs"),
        (PROVISION, "year_provision"),
        (CLOSING, "closing"),
    ):
        if not segments[name].has_nulls():
            yield from (("RI-B", item, amount) for amount in segments[name])


def _pools(lines: pl.DataFrame) -> Iterator[Item]:
    for at, name in enumerate(("reported", "allowance")):
        amounts = by_category(lines, name)
        yield from (("RI-C", POOLS[CATEGORIES[key].pool][at], own) for key, own in amounts.items())
        yield from (("RI-C", POOL_TOTALS[at], amount) for amount in amounts.values())
    # Every overlay is spread over loans.
    yield "RI-C", UNALLOCATED, 0.0
