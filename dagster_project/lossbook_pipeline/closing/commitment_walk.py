"""Why the reserve for undrawn commitments moved between two dates. Its change is its provision."""

import math

import polars as pl

from lossbook.projections.allowance import Basis
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.terms import terms_from_facts
from lossbook_pipeline.closing.upgrade import is_of_earlier_rules
from lossbook_pipeline.portfolio import commitments
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.store.warehouse import Warehouse

COMMITMENTS = "commitments"
STEP_LABELS = {
    "opening": "Opening reserve",
    "basis": "Basis",
    "drawn_or_ended": "Drawn in full, or ended",
    "undrawn_amounts": "Change in what is undrawn",
    "new_commitments": "New commitments",
    "risk": "Change in risk",
    "closing": "Closing reserve",
}


def weighted_commitments(warehouse: Warehouse) -> pl.DataFrame:
    query = f"from {commitments.TABLE} where scenario = ? order by book, program, loan_id"
    return warehouse.read(query, [WEIGHTED])


def with_reserve(rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    cecl = rows.with_columns(ecl_lifetime="ecl_undiscounted").with_columns(basis.cecl)
    return cecl.with_columns(reserve=basis.allowance)


def by_programme(rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """`book, program, commitment_reserve`, to the cent."""
    total = pl.col("reserve").cum_sum().last().round(2)
    groups = with_reserve(rows, basis).group_by("book", "program", maintain_order=True)
    return groups.agg(commitment_reserve=total)


def commitment_steps(now: pl.DataFrame, book: str, since: Record, basis: Basis) -> dict[str, int]:
    """In cents, from `opening` to `closing`. `risk` is the change in the loss on each unit undrawn.

    A close of format 1 kept only its total, so all the change from one is `basis`.
    """
    now = now.filter(book=book)
    opening, closing = (
        round(100 * math.fsum(rows["commitment_reserve"].drop_nulls()))
        for rows in (since.table("allowance").filter(book=book), by_programme(now, basis))
    )
    if is_of_earlier_rules(since):
        return {"opening": opening, "basis": closing - opening, "closing": closing}
    stored = since.table(COMMITMENTS).filter(book=book)
    booked = with_reserve(stored, terms_from_facts(since.facts).basis)
    then, now = with_reserve(stored, basis), with_reserve(now, basis)
    both = then.join(now, "loan_id", suffix="_now")
    moves = {
        "basis": then["reserve"] - booked["reserve"],
        "drawn_or_ended": -then.join(now, "loan_id", "anti")["reserve"],
        "undrawn_amounts": both["reserve"] * (both["undrawn_now"] / both["undrawn"] - 1),
        "new_commitments": now.join(then, "loan_id", "anti")["reserve"],
    }
    cents = {step: round(100 * math.fsum(amounts)) for step, amounts in moves.items()}
    risk = closing - opening - sum(cents.values())
    return {"opening": opening, **cents, "risk": risk, "closing": closing}
