"""Amounts in whole cents of the lender's own currency, so that every table of them agrees."""

from collections.abc import Mapping, Sequence

import polars as pl

from lossbook.arrays import column
from lossbook.projections.allowance import in_cents

LINE_AMOUNTS = (
    *("balance", "deferred_fees", "premium", "accrued_interest", "participation_sold"),
    *("modelled", "individual", "qualitative", "overlay", "allowance", "severe"),
    *("amortised_cost", "undrawn_commitment", "collateral_value"),
)


def in_own_currency(
    rows: pl.DataFrame,
    names: Sequence[str],
    rates: Mapping[str, float],
    by: Sequence[str] = ("book", "program"),
) -> pl.DataFrame:
    """`rates` are by book. Each group `by` those columns adds up to its own rounded total."""

    def converted(own: pl.DataFrame, name: str) -> pl.Series:
        amounts = column(own.select(pl.col(name).fill_null(0)), name) * rates[own["book"][0]]
        cents = (pl.Series(name, in_cents(amounts)) / 100).round(2)
        return cents.set(own[name].is_null() & (cents == 0), None)

    given = [name for name in names if name in rows and rows[name].count()]
    parts = [own.with_columns(converted(own, n) for n in given) for own in rows.partition_by(by)]
    return pl.concat(parts) if parts else rows


def total(amounts: pl.Expr) -> pl.Expr:
    """Of amounts in whole cents, with no error of rounding."""
    return ((amounts * 100).round().cast(pl.Int64).sum() / 100).round(2)
