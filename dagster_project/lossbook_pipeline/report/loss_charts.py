"""Charts of the forecast. Each is None where the warehouse has nothing to show."""

import altair as alt
import polars as pl

from lossbook_pipeline.headline import horizon_label
from lossbook_pipeline.report.chart import (
    BLUE,
    ORANGE,
    RED,
    Chart,
    bands,
    finish,
    money_axis,
)
from lossbook_pipeline.warehouse import Warehouse


def loss_distribution(warehouse: Warehouse, months: int) -> Chart | None:
    bins = warehouse.read(
        "select * from results.loss_distribution where horizon_months = ? order by loss_from",
        [months],
    )
    if bins.is_empty():
        return None
    marks = warehouse.read(
        """
        select value, if(level is null, 'Expected loss', printf('VaR %g%%', 100 * level)) as label
        from results.risk_measures
        where horizon_months = ?
            and (measure = 'expected_loss' or measure = 'var' and level >= 0.99)
        """,
        [months],
    )
    bars = (
        alt.Chart(bins[:-1].select("loss_from", "loss_to", "probability"))
        .mark_rect(color=BLUE)
        .encode(
            x=alt.X("loss_from:Q", title="Loss", axis=money_axis(), scale=alt.Scale(nice=False)),
            x2="loss_to:Q",
            y=alt.Y("probability:Q", title="Share of paths", axis=alt.Axis(format="~%")),
            y2=alt.datum(0),
        )
    )
    at = alt.Chart(marks).encode(x="value:Q")
    rules = at.mark_rule(color=RED, strokeDash=[4, 3])
    labels = at.mark_text(angle=270, align="right", dy=8, color=RED).encode(
        text="label:N", y=alt.value(2)
    )
    return finish(warehouse, f"Loss over {horizon_label(months)}", bars + rules + labels)


def expected_loss_by_vintage(warehouse: Warehouse) -> Chart | None:
    losses = warehouse.read(
        """
        unpivot (
            select
                vintage,
                sum(expected_loss_1y) as "Year 1",
                sum(expected_loss_5y - expected_loss_1y) as "Years 2 to 5",
                sum(expected_loss_lifetime - expected_loss_5y) as "Later"
            from results.loan_forecasts
            group by vintage
        ) on columns(* exclude vintage) into name period value loss
        """
    )
    if losses.is_empty():
        return None
    periods = ["Year 1", "Years 2 to 5", "Later"]
    ranked = losses.with_columns(rank=pl.col("period").replace_strict(periods, [0, 1, 2]))
    bars = (
        alt.Chart(ranked.sort("vintage", "rank"))
        .mark_bar()
        .encode(
            bands("vintage", "Vintage"),
            alt.Y("loss:Q", title="Expected loss", axis=money_axis()),
            alt.Color(
                "period:N",
                title=None,
                scale=alt.Scale(domain=periods, range=[RED, ORANGE, BLUE]),
            ),
            alt.Order("rank:Q"),
        )
    )
    return finish(warehouse, "Lifetime expected loss by vintage", bars)
