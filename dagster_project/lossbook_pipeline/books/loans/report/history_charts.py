"""Charts of the book's past. Each is None where the warehouse has nothing to show."""

import altair as alt

from lossbook_pipeline.books.loans import IS_CURRENT
from lossbook_pipeline.report.chart import (
    BLUE,
    GREY,
    ORANGE,
    SHADES,
    Chart,
    bands,
    finish,
    or_notice,
    year_axis,
)
from lossbook_pipeline.store.warehouse import Warehouse


@or_notice("Loans by vintage and status")
def loans_by_vintage(warehouse: Warehouse) -> Chart | None:
    counts = warehouse.read(
        """
        select vintage, replace(status, '_', ' ') as status, count(*) as loans
        from marts.loans group by all order by all
        """
    )
    if counts.is_empty():
        return None
    scale = alt.Scale(domain=["charged off", "live", "paid"], range=SHADES[:3])
    bars = (
        alt.Chart(counts)
        .mark_bar()
        .encode(
            bands("vintage", "Vintage"),
            alt.Y("loans:Q", title="Loans"),
            alt.Color("status:N", title=None, scale=scale),
            alt.Order("status:N"),
        )
    )
    return finish(warehouse, "Loans by vintage and status", bars)


@or_notice("Vintage curves")
def vintage_curves(warehouse: Warehouse) -> Chart | None:
    """Each starts with the first year in which the files could show a charge-off."""
    curves = warehouse.read(
        """
        with seen as (
            select vintage, year(min(
                least(if(has_history, first_report_date, approval_date), charge_off_date)
            )) as first_year
            from marts.loans group by vintage
        )
        select vintage, age, cumulative_default_rate
        from marts.vintage_curves join seen using (vintage)
        where is_whole_year and calendar_year >= first_year order by vintage, age
        """
    )
    if curves.is_empty():
        return None
    base = alt.Chart(curves).encode(
        year_axis("age", "Calendar years since approval"),
        alt.Y(
            "cumulative_default_rate:Q",
            title="Share of loans charged off",
            axis=alt.Axis(format="~%"),
        ),
    )
    scale = alt.Scale(scheme=alt.SchemeParams("viridis", extent=[0, 0.95]))
    colour = alt.Color("vintage:Q", title="Vintage", scale=scale, legend=alt.Legend(format="d"))
    lines = base.mark_line(strokeWidth=1.5).encode(colour, detail="vintage:N")
    worst = curves.top_k(1, by=["cumulative_default_rate", "age"])
    label = (
        base.properties(data=worst)
        .mark_text(align="right", dy=-7, color=GREY)
        .encode(text="vintage:N")
    )
    return finish(warehouse, "Vintage curves", lines + label)


@or_notice("The economy that the loans faced")
def economy_by_year(warehouse: Warehouse) -> Chart | None:
    years = warehouse.read(
        f"""
        unpivot (
            select
                year(period_start) as calendar_year,
                avg(unemployment_pct) as "Unemployment rate",
                avg(house_price_growth_pct) as "House-price growth"
            from marts.loan_years where {IS_CURRENT}
            group by all
        ) on columns(* exclude calendar_year) into name series value pct
        """
    )
    if years.is_empty():
        return None
    lines = (
        alt.Chart(years.sort("calendar_year"))
        .mark_line()
        .encode(
            year_axis("calendar_year", "As published by 1 January of"),
            alt.Y("pct:Q", title="Percent, mean over loans at risk"),
            alt.Color("series:N", title=None, scale=alt.Scale(range=[ORANGE, BLUE])),
        )
    )
    return finish(warehouse, "The economy that the loans faced", lines)


@or_notice("Size of past losses")
def loss_severity(warehouse: Warehouse) -> Chart | None:
    bins = warehouse.read(
        """
        select
            least(floor(charge_off_amount / approved_amount * 20), 24) / 20 as low,
            low + 0.05 as high,
            count(*) as loans
        from marts.loans where charge_off_amount is not null group by all order by low
        """
    )
    if bins.is_empty():
        return None
    bars = (
        alt.Chart(bins)
        .mark_rect(color=BLUE, stroke="white")
        .encode(
            x=alt.X(
                "low:Q",
                title="Amount charged off over amount approved (last bar: 120% or more)",
                axis=alt.Axis(format="%", grid=False),
                scale=alt.Scale(domain=[0, 1.25], nice=False),
            ),
            x2="high:Q",
            y=alt.Y("loans:Q", title="Charge-offs"),
            y2=alt.datum(0),
        )
    )
    return finish(warehouse, "Size of past losses, as reported", bars)
