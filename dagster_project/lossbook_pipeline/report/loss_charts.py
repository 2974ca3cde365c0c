"""Charts of the forecast. Each is None where the warehouse has nothing to show."""

import altair as alt
import polars as pl

from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, horizon_label
from lossbook_pipeline.report.categories import spread_out
from lossbook_pipeline.report.chart import (
    BLUE,
    PALETTE,
    RED,
    SHADES,
    Chart,
    finish,
    money_axis,
    or_notice,
)
from lossbook_pipeline.report.names import SECTORS
from lossbook_pipeline.store.warehouse import Warehouse

DIMENSIONS = ("vintage", "state", "sector")


@or_notice("The loss distribution")
def loss_distribution(warehouse: Warehouse, months: int, book: str) -> Chart | None:
    bins = warehouse.read(
        f"""
        select * from results.loss_distribution
        where scenario = 'unconditional' and horizon_months = $2 and {IS_OF_BOOK}
        order by loss_from
        """,
        [book, months],
    )
    if bins.is_empty():
        return None
    marks = warehouse.read(
        f"""
        select value, if(level is null, 'Expected loss', printf('VaR %g%%', 100 * level)) as label
        from results.risk_measures
        where scenario = 'unconditional' and horizon_months = $2 and {IS_OF_BOOK}
            and (measure = 'expected_loss' or measure = 'var' and level >= 0.99)
        """,
        [book, months],
    )
    # The labels hang above the bars.
    room = alt.Scale(domainMax=1.5 * float(bins["probability"].to_numpy().max()), nice=False)
    bars = (
        alt.Chart(bins[:-1].select("loss_from", "loss_to", "probability"))
        .mark_rect(color=BLUE)
        .encode(
            x=alt.X("loss_from:Q", title="Loss", axis=money_axis(), scale=alt.Scale(nice=False)),
            x2="loss_to:Q",
            y=alt.Y("probability:Q", title="Probability", axis=alt.Axis(format="~%"), scale=room),
            y2=alt.datum(0),
        )
    )
    at = alt.Chart(marks).encode(x="value:Q")
    rules = at.mark_rule(color=RED, strokeDash=[4, 3])
    labels = at.mark_text(angle=270, align="right", dy=8, color=RED).encode(
        text="label:N", y=alt.value(2)
    )
    return finish(warehouse, f"Loss over {horizon_label(months)}", bars + rules + labels)


@or_notice("VaR and ES")
def risk_curves(warehouse: Warehouse, months: int, book: str) -> Chart | None:
    curves = warehouse.read(
        f"""
        select round(1 - level, 6) as tail, if(measure = 'var', 'VaR', 'ES') as measure, value,
            ci_low, if(isfinite(ci_high), ci_high, value) as ci_high
        from results.risk_curves
        where scenario = 'unconditional' and horizon_months = $2 and {IS_OF_BOOK}
        """,
        [book, months],
    )
    if curves.is_empty():
        return None
    level = alt.X(
        "tail:Q",
        title="Confidence level",
        scale=alt.Scale(type="log", reverse=True, nice=False),
        axis=alt.Axis(
            values=[0.1, 0.01, 0.001, 0.0001], labelExpr="format(1 - datum.value, '.2~%')"
        ),
    )
    colours = alt.Scale(domain=["VaR", "ES"], range=[BLUE, RED])
    base = alt.Chart(curves).encode(level, alt.Color("measure:N", title=None, scale=colours))
    shade = alt.Fill("measure:N", scale=colours, legend=None)
    band = (
        alt.Chart(curves)
        .mark_area(fillOpacity=0.3)
        .encode(level, shade, y="ci_low:Q", y2="ci_high:Q")
    )
    line = base.mark_line().encode(alt.Y("value:Q", title="Loss", axis=money_axis()))
    return finish(warehouse, f"VaR and ES over {horizon_label(months)}", line + band)


@or_notice("Tranche losses")
def tranche_losses(warehouse: Warehouse, months: int, book: str) -> Chart | None:
    chances = warehouse.read(
        f"""
        select printf('%g to %g%%', 100 * attachment, 100 * detachment) as tranche, loss_share,
            exceedance_probability
        from results.tranche_distribution
        where scenario = 'unconditional' and horizon_months = $2 and {IS_OF_BOOK}
        order by attachment, detachment
        """,
        [book, months],
    )
    if chances.is_empty():
        return None
    chances, some = spread_out(
        chances, "tranche", pl.sum("exceedance_probability"), len(PALETTE) - 1
    )
    percent = alt.Axis(format="~%", tickCount=5)
    lines = (
        alt.Chart(chances)
        .mark_line()
        .encode(
            alt.X("loss_share:Q", title="Share of the tranche", axis=percent),
            alt.Y("exceedance_probability:Q", title="Chance of losing more", axis=percent),
            alt.Color("tranche:N", title=None, sort=None, scale=alt.Scale(range=PALETTE[1:])),
        )
    )
    return finish(warehouse, f"Tranche losses over {horizon_label(months)}{some}", lines)


@or_notice("Contributions to ES")
def contributions(warehouse: Warehouse, dimension: str, book: str) -> Chart | None:
    """The ten largest parts of the one-year ES."""
    parts = warehouse.read(
        f"""
        unpivot (
            select bucket, level, es_contribution / sum(es_contribution) over () as "Share of ES",
                exposure / sum(exposure) over () as "Share of exposure"
            from results.contributions where horizon_months = 12 and dimension = $2 and {IS_OF_BOOK}
            order by es_contribution desc limit 10
        ) on "Share of ES", "Share of exposure" into name measure value share
        """,
        [book, dimension],
    )
    if parts["bucket"].n_unique() < 2:
        return None
    if dimension == "sector":
        parts = parts.with_columns(pl.col("bucket").replace(SECTORS))
    bars = (
        alt.Chart(parts)
        .mark_bar()
        .encode(
            alt.Y("bucket:N", title=None, sort=None, axis=alt.Axis(labelLimit=130)),
            alt.X("share:Q", title=None, axis=alt.Axis(format="~%", tickCount=6)),
            alt.YOffset("measure:N"),
            alt.Color("measure:N", title=None, scale=alt.Scale(range=[SHADES[0], SHADES[2]])),
        )
    )
    return finish(warehouse, f"One-year ES {100 * parts['level'][0]:g}% by {dimension}", bars)
