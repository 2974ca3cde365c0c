"""The economy and the losses of each scenario."""

import altair as alt
import polars as pl

from lossbook_pipeline.portfolio.headline import IS_OF_BOOK
from lossbook_pipeline.registry import Book
from lossbook_pipeline.report.categories import spread_out
from lossbook_pipeline.report.chart import PALETTE, Chart, finish, money_axis, or_notice
from lossbook_pipeline.store.warehouse import Warehouse

SERIES = {
    "unemployment_pct": ("Unemployment where the loans are", "Percent"),
    "house_price_change_pct": ("House prices where the loans are", "Change, percent"),
}
PATHS = {
    "defaults": ("Defaults by quarter", "Exposure that defaults"),
    "charge_offs": ("Charge-offs by quarter", "Loss"),
    "balance": ("Performing balance, with no new lending", "Balance"),
}
_QUARTERS_SHOWN = 40


@or_notice("The economy by scenario")
def economy(warehouse: Warehouse, book: Book, column: str) -> Chart | None:
    query = f"""
        select scenario, years_ahead as step, {column} as value from {book.table("scenario_years")}
        where {column} is not null order by rowid
    """
    return lines_by_scenario(
        warehouse, warehouse.read(query), *SERIES[column], "Years", alt.Axis(tickCount=6)
    )


@or_notice("Losses by scenario")
def loss_path(warehouse: Warehouse, book: Book, column: str) -> Chart | None:
    query = f"""
        select scenario, quarter as step, {column} as value from results.loss_paths
        where {IS_OF_BOOK} and scenario != 'weighted' and quarter <= {_QUARTERS_SHOWN}
        order by rowid
    """
    rows = warehouse.read(query, [book.name])
    return lines_by_scenario(warehouse, rows, *PATHS[column], "Quarters", money_axis())


def lines_by_scenario(
    warehouse: Warehouse, rows: pl.DataFrame, title: str, unit: str, steps: str, axis: alt.Axis
) -> Chart | None:
    if rows["step"].n_unique() < 2:
        return None
    rows, some = spread_out(rows, "scenario", pl.sum("value"), len(PALETTE))
    names = rows["scenario"].unique(maintain_order=True).to_list()
    legend = alt.Legend(columns=3, labelLimit=130)
    lines = (
        alt.Chart(rows)
        .mark_line()
        .encode(
            alt.X(
                "step:Q",
                title=f"{steps} ahead",
                scale=alt.Scale(zero=False, nice=False),
                axis=alt.Axis(
                    tickCount=min(rows["step"].n_unique() - 1, 10), format="d", grid=False
                ),
            ),
            alt.Y("value:Q", title=unit, axis=axis),
            alt.Color(
                "scenario:N",
                title=None,
                scale=alt.Scale(domain=names, range=PALETTE),
                legend=legend,
            ),
        )
    )
    return finish(warehouse, title + (some and f"{some} scenarios"), lines)
