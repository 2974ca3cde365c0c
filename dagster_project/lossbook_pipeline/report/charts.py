"""The charts. Each is None where the warehouse has nothing for it to show."""

from dataclasses import dataclass
from typing import Any

import altair as alt
import polars as pl
import vl_convert

from lossbook_pipeline.headline import horizon_label
from lossbook_pipeline.warehouse import Warehouse

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_BLUE, _ORANGE, _RED, _GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
_WIDTH, _HEIGHT = 400, 230
_MONEY_LABELS = "replace(datum.label, 'G', 'bn')"


@dataclass(frozen=True)
class Chart:
    title: str
    spec: dict[str, Any]

    def svg(self) -> str:
        return vl_convert.vegalite_to_svg(self.spec, allowed_base_urls=[])

    def png(self) -> bytes:
        return vl_convert.vegalite_to_png(self.spec, scale=1.5, allowed_base_urls=[])


def _finish(warehouse: Warehouse, title: str, chart: Any) -> Chart:
    title += " (synthetic data)" if warehouse.is_synthetic else ""
    styled = (
        chart.properties(width=_WIDTH, height=_HEIGHT, title=alt.Title(title, anchor="start"))
        .configure(font="Liberation Sans, Arial, sans-serif")
        .configure_axis(
            labelFontSize=11, titleFontSize=12, titleFontWeight="normal", gridColor="#eee"
        )
        .configure_legend(orient="bottom", labelFontSize=11, titleFontWeight="normal")
        .configure_view(stroke=None)
    )
    return Chart(title, styled.to_dict())


def _year_axis(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:Q",
        title=title,
        scale=alt.Scale(zero=False, nice=False),
        axis=alt.Axis(format="d", tickMinStep=1, grid=False),
    )


def _money_axis() -> alt.Axis:
    return alt.Axis(format="~s", labelExpr=_MONEY_LABELS, tickCount=6)


def _bands(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:O",
        title=title,
        axis=alt.Axis(labelAngle=0, labelOverlap="parity", labelSeparation=4),
    )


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
        .mark_rect(color=_BLUE)
        .encode(
            x=alt.X("loss_from:Q", title="Loss", axis=_money_axis(), scale=alt.Scale(nice=False)),
            x2="loss_to:Q",
            y=alt.Y("probability:Q", title="Share of paths", axis=alt.Axis(format="~%")),
            y2=alt.datum(0),
        )
    )
    at = alt.Chart(marks).encode(x="value:Q")
    rules = at.mark_rule(color=_RED, strokeDash=[4, 3])
    labels = at.mark_text(angle=270, align="right", dy=8, color=_RED).encode(
        text="label:N", y=alt.value(2)
    )
    return _finish(warehouse, f"Loss over {horizon_label(months)}", bars + rules + labels)


def calibration(warehouse: Warehouse) -> Chart | None:
    years = warehouse.read(
        """
        with tests as (select * from results.calibration where family = 'pd')
        select calendar_year, split, predicted as defaults from tests
        union all
        select calendar_year, null, max(actual) from tests group by calendar_year
        order by split, calendar_year
        """
    )
    if years.is_empty():
        return None
    x, y = (
        _bands("calendar_year", "Year tested"),
        alt.Y("defaults:Q", title="Charge-offs (actual in grey)"),
    )
    actual = (
        alt.Chart(years.filter(pl.col("split").is_null())).mark_bar(color="#d4d4d4").encode(x, y)
    )
    colour = alt.Color(
        "split:O",
        title="Predicted by the model fitted through",
        scale=alt.Scale(scheme=alt.SchemeParams("viridis", extent=[0, 0.9])),
    )
    predicted = alt.Chart(years.drop_nulls("split")).mark_line(point=True).encode(x, y, colour)
    return _finish(warehouse, "Predicted and actual charge-offs", actual + predicted)


def default_rate_by_year(warehouse: Warehouse) -> Chart | None:
    years = warehouse.read(
        """
        select
            year(period_start) as calendar_year,
            avg(is_default::int) * 12 / avg(months_observed) as rate
        from marts.loan_years
        group by all
        having max(months_observed) = 12
        order by calendar_year
        """
    )
    if years.is_empty():
        return None
    bars = (
        alt.Chart(years)
        .mark_bar(color=_BLUE)
        .encode(
            _bands("calendar_year", "Calendar year"),
            alt.Y("rate:Q", title="Charge-offs per loan-year at risk", axis=alt.Axis(format="~%")),
        )
    )
    return _finish(warehouse, "Default rate, in whole years", bars)


def economy_by_year(warehouse: Warehouse) -> Chart | None:
    years = warehouse.read(
        """
        unpivot (
            select
                year(period_start) as calendar_year,
                avg(unemployment_pct) as "Unemployment rate",
                avg(house_price_growth_pct) as "House-price growth"
            from marts.loan_years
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
            _year_axis("calendar_year", "As published by 1 January of"),
            alt.Y("pct:Q", title="Percent, mean over loans at risk"),
            alt.Color("series:N", title=None, scale=alt.Scale(range=[_ORANGE, _BLUE])),
        )
    )
    return _finish(warehouse, "The economy that the loans faced", lines)


def vintage_curves(warehouse: Warehouse) -> Chart | None:
    curves = warehouse.read(
        """
        select vintage, age, cumulative_default_rate from marts.vintage_curves
        where is_whole_year order by vintage, age
        """
    )
    if curves.is_empty():
        return None
    base = alt.Chart(curves).encode(
        _year_axis("age", "Calendar years since approval"),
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
        .mark_text(align="right", dy=-7, color=_GREY)
        .encode(text="vintage:N")
    )
    return _finish(warehouse, "Vintage curves", lines + label)


def loans_by_vintage(warehouse: Warehouse) -> Chart | None:
    counts = warehouse.read(
        """
        select vintage, replace(status, '_', ' ') as status, count(*) as loans
        from marts.loans group by all order by all
        """
    )
    if counts.is_empty():
        return None
    scale = alt.Scale(domain=["charged off", "live", "paid"], range=[_RED, _BLUE, "#bbbbbb"])
    bars = (
        alt.Chart(counts)
        .mark_bar()
        .encode(
            _bands("vintage", "Vintage"),
            alt.Y("loans:Q", title="Loans"),
            alt.Color("status:N", title=None, scale=scale),
            alt.Order("status:N"),
        )
    )
    return _finish(warehouse, "Loans by vintage and status", bars)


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
            _bands("vintage", "Vintage"),
            alt.Y("loss:Q", title="Expected loss", axis=_money_axis()),
            alt.Color(
                "period:N",
                title=None,
                scale=alt.Scale(domain=periods, range=[_RED, _ORANGE, _BLUE]),
            ),
            alt.Order("rank:Q"),
        )
    )
    return _finish(warehouse, "Lifetime expected loss by vintage", bars)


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
        .mark_rect(color=_BLUE, stroke="white")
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
    return _finish(warehouse, "Size of past losses, as reported", bars)
