"""Loans that are approved and not yet funded, as if they were funded today."""

from dataclasses import replace

import polars as pl

from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.forecaster import loan_lines


def starting_today(commitments: LoanBook, live: pl.DataFrame | None) -> pl.DataFrame:
    """Their `start`. Each takes the economy of a `live` line of its own state, or else of any."""
    own = ("loan_id", "vintage", "months_on_book", "months_remaining", "is_live")
    empty = commitments.start.clear().with_columns(state=pl.lit(""))
    live = empty if live is None else pl.concat([live, empty], how="diagonal_relaxed")
    economy = [name for name in commitments.start.columns if name not in own]
    by_state = live.unique("state", keep="first", maintain_order=True).select("state", *economy)
    return (
        commitments.loans.join(by_state, "state", "left", maintain_order="left")
        .select(
            "loan_id",
            "vintage",
            *(pl.coalesce(name, pl.lit(live[name]).drop_nulls().first()) for name in economy),
            months_on_book=1,
            months_remaining="term_months",
            is_live=True,
        )
        .with_columns(pl.col("^.*_since_approval_pct$") * 0)
    )


def as_if_funded(commitments: LoanBook, start: pl.DataFrame) -> pl.DataFrame:
    """Lines for a tape's models, each drawn in full."""
    rows = replace(commitments, start=start).start_rows()
    return loan_lines(rows.with_columns(balance="approved_amount", months_to_start=0))
