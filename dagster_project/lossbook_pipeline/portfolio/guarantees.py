"""Each loss before and after guarantees. A guarantor bears its share of a loss, and never fails."""

from dataclasses import replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.portfolio import LossDistribution, Pool
from lossbook_pipeline.portfolio import risk_tables
from lossbook_pipeline.portfolio.headline import BASELINE
from lossbook_pipeline.portfolio.holdings import Held
from lossbook_pipeline.store.warehouse import Warehouse

_RESERVES = ("stress_loss", "ecl_12m", "ecl_lifetime", "ifrs9_allowance")


def guaranteed_shares(held: Held) -> Floats:
    return np.nan_to_num(column(held.lines("guaranteed_share"), "guaranteed_share"))


def after_guarantees(pool: Pool, shares: Floats) -> Pool:
    return replace(pool, ead=pool.ead * (1 - shares))


def of_distributions(before: LossDistribution, after: LossDistribution) -> pl.DataFrame:
    gross, net = map(risk_tables.measures, (before, after))
    return gross.select(
        "measure", "level", before_guarantees="value", after_guarantees=net["value"]
    )


def of_reserves_and_capital(warehouse: Warehouse, held: Held) -> pl.DataFrame:
    book = held.book
    return warehouse.read(
        f"""
        with losses as (
            select scenario, {book.line}_id, guaranteed_share, measure, amount
            from {book.table("reserves")} unpivot (amount for measure in ({", ".join(_RESERVES)}))
            union all
            select ?, {book.line}_id, guaranteed_share, 'capital', capital
            from {book.table("capital")}
        )
        select
            ? as book, scenario, measure,
            sum(amount::decimal(38, 8))::double as before_guarantees,
            sum((amount * (1 - guaranteed_share))::decimal(38, 8))::double as after_guarantees
        from losses group by all order by all
        """,
        [BASELINE, held.name],
    )
