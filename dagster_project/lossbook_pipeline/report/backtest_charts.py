"""Real losses against the distributions and the reserves that were forecast for them."""

import altair as alt
import polars as pl

from lossbook_pipeline.portfolio.headline import horizon_label
from lossbook_pipeline.registry import Book
from lossbook_pipeline.report.chart import (
    BLUE,
    RED,
    SHADES,
    Chart,
    bands,
    finish,
    money_axis,
    or_notice,
)
from lossbook_pipeline.store.warehouse import Warehouse

_COLOURS = {"5% to 95%": "#a9cfe6", "99% VaR": BLUE, "Actual": "#222222", "Actual, over VaR": RED}


@or_notice("The backtest")
def backtest(
    warehouse: Warehouse, book: Book, outcome: str, dependence: str = "correlated"
) -> Chart | None:
    """Both dependences of an outcome share one scale, so that their widths can be compared."""
    both = warehouse.read(
        f"""
        select calendar_year, dependence, sampled_share, p05, p95, p99, actual,
            if(is_exceeded, 'Actual, over VaR', 'Actual') as label
        from {book.table("backtest")} where outcome = ? order by calendar_year
        """,
        [outcome],
    )
    if both.is_empty():
        return None
    top = float(both.select("p99", "actual").to_numpy().max())
    is_count = outcome == "count"
    legend = alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))

    def layer(field: str, label: str | None) -> alt.Chart:
        rows = both.filter(dependence=dependence)
        chart: alt.Chart = alt.Chart(rows.with_columns(label=pl.lit(label)) if label else rows)
        return chart.encode(
            bands("calendar_year", "Year"),
            alt.Y(
                f"{field}:Q",
                title=f"{'Defaults' if is_count else 'Amount'}, on a square-root scale",
                scale=alt.Scale(type="sqrt", domain=[0, 1.05 * top], nice=False),
                axis=alt.Axis(tickCount=6) if is_count else money_axis(),
            ),
            alt.Color("label:N", title=None, scale=legend),
        )

    chart = (
        layer("p05", "5% to 95%").mark_bar().encode(y2="p95:Q")
        + layer("p99", "99% VaR").mark_tick(thickness=2, opacity=1)
        + layer("actual", None).mark_circle(size=40, opacity=1)
    )
    whole = finish(warehouse, f"By {outcome}, {dependence} defaults", chart)
    return whole.of_sample(both["sampled_share"][0])


@or_notice("Reserves in hindsight")
def reserves_in_hindsight(warehouse: Warehouse, family: str, months: int) -> Chart | None:
    """Of the book whose PD is of that `family`."""
    rows = warehouse.read(
        """
        unpivot (
            select
                year(as_of_date) as year, sum(predicted) as "Expected",
                sum(predicted_as_it_went) as "Knowing the economy", sum(actual) as "Lost"
            from results.reserve_backtest where (family, horizon_months) = (?, ?) group by all
        ) on columns(* exclude year) into name kind value amount order by all
        """,
        [family, months],
    )
    if rows.is_empty():
        return None
    colours = alt.Scale(
        domain=["Expected", "Knowing the economy", "Lost"], range=[SHADES[1], SHADES[2], "#222222"]
    )
    bars = (
        alt.Chart(rows)
        .mark_bar()
        .encode(
            bands("year", "On the book at the end of"),
            alt.XOffset("kind:N"),
            alt.Y("amount:Q", title="Loss", axis=money_axis()),
            alt.Color("kind:N", title=None, scale=colours),
        )
    )
    return finish(warehouse, f"Reserves in hindsight, over {horizon_label(months)}", bars)
