"""Charts of the facilities and the cards. Each is None where the warehouse has nothing to show."""

import altair as alt
import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook_pipeline.books.panels import PanelBook
from lossbook_pipeline.report.categories import spread_out
from lossbook_pipeline.report.chart import (
    SHADES,
    Chart,
    finish,
    money_axis,
    or_notice,
)
from lossbook_pipeline.store.warehouse import Warehouse

_MOST_SCENARIOS = 12


def histogram(groups: dict[str, Floats], edges: Floats, title: str) -> alt.Chart:
    total, below, parts = sum(map(len, groups.values())), np.zeros(len(edges) - 1), []
    for label, values in groups.items():
        above = below + np.histogram(values, edges)[0] / total
        bins = {"low": edges[:-1], "high": edges[1:], "below": below, "above": above}
        parts.append(pl.DataFrame(bins).with_columns(label=pl.lit(label)))
        below = above
    legend = alt.Legend(title=None) if len(groups) > 1 else None
    chart: alt.Chart = alt.Chart(pl.concat(parts)).mark_rect()
    return chart.encode(
        alt.X(
            "low:Q",
            title=title,
            scale=alt.Scale(nice=False, zero=False),
            axis=alt.Axis(tickCount=7),
        ),
        alt.X2("high:Q"),
        alt.Y("above:Q", title="Share of defaults", axis=alt.Axis(format="~%")),
        alt.Y2("below:Q"),
        alt.Color("label:N", scale=alt.Scale(range=[SHADES[0], SHADES[2]]), legend=legend),
    )


@or_notice("Exposure at default")
def exposure_by_scenario(warehouse: Warehouse, book: PanelBook) -> Chart | None:
    rows = warehouse.read(
        f"""
        with performing as (from {book.losses} where stage < 3)
        select scenario as label, fsum(ead_1y) as amount, 'Modelled, by scenario' as kind
        from performing where scenario != 'weighted' group by scenario
        union all
        select label, amount, 'To compare' from (
            unpivot (
                select fsum(exposure) as "Drawn today", fsum(fully_drawn_ead) as "Fully drawn"
                from performing where scenario = 'baseline'
            ) on columns(*) into name label value amount
        )
        order by amount, label
        """
    )
    if rows.is_empty():
        return None
    is_scenario = pl.col("kind") != "To compare"
    scenarios = rows.filter(is_scenario).sort(pl.col("label") != "baseline", maintain_order=True)
    scenarios, some = spread_out(scenarios, "label", pl.sum("amount"), _MOST_SCENARIOS)
    rows = rows.filter(~is_scenario | pl.col("label").is_in(scenarios["label"].implode()))
    bars = (
        alt.Chart(rows)
        .mark_bar()
        .encode(
            alt.Y("label:N", title=None, sort=None, axis=alt.Axis(labelLimit=160)),
            alt.X("amount:Q", title="Sum of one-year EADs of performing lines", axis=money_axis()),
            alt.Color("kind:N", title=None, scale=alt.Scale(range=[SHADES[0], SHADES[2]])),
        )
    )
    return finish(
        warehouse, f"{book.label}: exposure at default" + (some and f"{some} scenarios"), bars
    )
