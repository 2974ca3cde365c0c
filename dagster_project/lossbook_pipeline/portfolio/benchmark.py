"""The remaining-life method's reserve for every programme, beside the one that is in use."""

from collections.abc import Iterator

import polars as pl

from lossbook.arrays import column
from lossbook_pipeline.portfolio.holdings import Held
from lossbook_pipeline.portfolio.loss_rates import loss_rates
from lossbook_pipeline.store.warehouse import Warehouse


def benchmarks(
    warehouse: Warehouse, held: Held, lives: list[pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """`lives` have `program, method, exposure, is_in_default, balance_years, ecl` by line.

    The method has nothing to say of lines in default, so both sides leave those out.
    """
    if not lives:
        return
    rates = loss_rates(warehouse, held.book)
    for lines in pl.concat(lives).remove("is_in_default").partition_by("program"):
        rate = rates[lines["program"][0]]
        balance, owed, ecl = (
            column(lines, name).sum() for name in ("exposure", "balance_years", "ecl")
        )
        yield lines.head(1).select(
            "program",
            "method",
            book=pl.lit(held.name),
            source=pl.lit(rate["source"]),
            loss_rate=rate["loss_rate"],
            balance=balance,
            remaining_years=owed / (balance or 1),
            reserve=rate["loss_rate"] * owed,
            ecl_lifetime=ecl,
        )
