"""What a book says of each line for the accounts: its cost, its terms and the user's columns."""

from collections.abc import Sequence

import polars as pl

from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.registry import Book
from lossbook_pipeline.store.sql_text import identifier, literal
from lossbook_pipeline.store.warehouse import Warehouse

CARRIED = ("participation_sold", "deferred_fees", "premium", "accrued_interest")
DETAILS = pl.Schema(
    {
        **dict.fromkeys(("call_code", "borrower_id", "collateral_type"), pl.String()),
        **dict.fromkeys(("collateral_value", "undrawn_commitment", *CARRIED), pl.Float64()),
        **dict.fromkeys(("is_revolver", "is_nonaccrual", "is_modified"), pl.Boolean()),
        **dict.fromkeys(("approval_date", "maturity_date", "modification_date"), pl.Date()),
        "modification_type": pl.String(),
    }
)


def with_details(
    warehouse: Warehouse,
    book: Book,
    lines: pl.DataFrame,
    names: Sequence[str] = tuple(DETAILS),
    kept: Sequence[str] = (),
) -> pl.DataFrame:
    """With those of the book's details that the lines lack, and the `kept` columns."""
    query, wanted = lending_of(book).details, [name for name in names if name not in lines]
    order = dict.fromkeys((*lines.columns, *wanted, *kept))
    if query:
        known = warehouse.read(f"from ({query}) limit 0").columns
        columns = [name for name in wanted if name in known]
        own = kept if "kept_columns" in known else ()
        columns += [f"kept_columns[{literal(name)}] as {identifier(name)}" for name in own]
        rows = warehouse.read(f"select {', '.join(['line_id', *columns])} from ({query})")
        lines = lines.join(rows, "line_id", "left", maintain_order="left")
    absent = (name for name in (*wanted, *kept) if name not in lines)
    lines = lines.with_columns(pl.lit(None, DETAILS.get(n, pl.String)).alias(n) for n in absent)
    return lines.select(pl.selectors.by_name(order))
