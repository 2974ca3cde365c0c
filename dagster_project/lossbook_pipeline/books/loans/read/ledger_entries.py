"""Several ledgers as one: each entry once, with its usual sign and its loan's own id."""

import polars as pl

from lossbook_pipeline.books.loans.read.ledger import IS_REVERSAL
from lossbook_pipeline.books.loans.read.loan_reading import ID, columns_in, loans_in
from lossbook_pipeline.books.loans.read.running_totals import FLOWS, LOST
from lossbook_pipeline.books.loans.read.twin_ids import PLAIN
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.reading import Reason, among
from lossbook_pipeline.readers.sources import Source

_ENTRY = (PLAIN, "posted_date", *FLOWS)
# Costs and unpaid interest may be charged off too.
_MOST_LOST = 2


def with_usual_signs(ledgers: list[Source]) -> list[Source]:
    """A loan's first entry of a kind is no reversal, so those show how the amounts are signed."""
    entries = _entries(ledgers).remove(IS_REVERSAL).sort("posted_date") if ledgers else None
    if entries is None:
        return ledgers
    amounts = []
    for name in FLOWS:
        firsts = entries.drop_nulls(name).unique(ID, keep="first")[name]
        sign = -1 if (firsts < 0).sum() > (firsts > 0).sum() else 1
        amount = pl.col(name)
        amounts.append(pl.when(IS_REVERSAL).then(-amount.abs()).otherwise(sign * amount))
    return [each.with_rows(each.rows.with_columns(amounts).drop(IS_REVERSAL)) for each in ledgers]


def settle_ledgers(ledgers: list[Source], books: list[Source]) -> list[Source]:
    """`books` are the tapes and histories, as they are settled."""
    if not ledgers:
        return []
    known = loans_in(books).drop_nulls()
    usual = known.with_columns(PLAIN).unique("plain", keep="none")
    by_plain = PLAIN.replace_strict(usual["plain"], usual[ID], default=pl.col(ID))
    own_id = pl.when(pl.col(ID).is_in(known[ID].implode())).then(ID).otherwise(by_plain)
    settled = _once_each([each.with_rows(each.rows.with_columns(own_id)) for each in ledgers])
    _check_within_what_was_owed(settled, books)
    return settled


def charge_off_dates(ledgers: list[Source]) -> pl.DataFrame:
    """By `plain` id, the `day` of its last charge-off."""
    if not ledgers:
        return pl.DataFrame(schema={"plain": pl.String, "day": pl.Date})
    return _entries(ledgers).filter(pl.col(LOST) > 0).group_by(PLAIN).agg(day=pl.max("posted_date"))


def _entries(ledgers: list[Source]) -> pl.DataFrame:
    return pl.concat(each.rows.with_columns(file=pl.lit(each.name)) for each in ledgers)


def _once_each(ledgers: list[Source]) -> list[Source]:
    """Exports may overlap. Within one, two entries that are alike are two."""
    entry = pl.struct(_ENTRY)
    rows = _entries(ledgers).with_columns(entry=entry)
    rows = rows.with_columns(turn=pl.int_range(pl.len()).over("file", "entry"))
    repeats = rows.remove(pl.struct("entry", "turn").is_first_distinct())
    detail = "Another ledger has this entry too."
    return [
        each.without(Reason.DUPLICATE, detail, among(repeats.filter(file=each.name)))
        for each in ledgers
    ]


def _check_within_what_was_owed(ledgers: list[Source], books: list[Source]) -> None:
    entries = _entries(ledgers).drop_nulls(LOST).sort("posted_date")
    amounts = columns_in(books, "balance", "approved_amount").join(entries.lazy(), ID, "semi")
    highest = pl.max_horizontal(pl.lit(0.0), pl.exclude(ID)).max()
    owed = amounts.group_by(ID).agg(owed=highest).filter(pl.col("owed") > 0).collect()
    totals = entries.join(owed, ID, maintain_order="left").with_columns(total=pl.sum(LOST).over(ID))
    for row in totals.filter(pl.col("total") > _MOST_LOST * pl.col("owed")).tail(1).to_dicts():
        raise UserError(
            f"{row['file']}, row {row['row_number']}: {row[ID]} has had {row['total']:,.2f} "
            f"charged off, and its other files never show it owing over {row['owed']:,.2f}. "
            "Correct the id or the amount. Each entry is that day's own, in the balance's unit."
        )
