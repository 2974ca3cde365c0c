"""Charts of the models' tests. Each is None where the warehouse has nothing to show."""

import altair as alt
import polars as pl

from lossbook_pipeline.report.categories import spread_out
from lossbook_pipeline.report.chart import (
    BLUE,
    GREY,
    SHADES,
    Chart,
    bands,
    finish,
    money_axis,
    or_notice,
    year_axis,
)
from lossbook_pipeline.store.warehouse import Warehouse

_ORDERED = alt.SchemeParams("viridis", extent=[0, 0.9])
_MOST_CURVES = 12


@or_notice("Predicted and actual defaults")
def calibration_by_year(warehouse: Warehouse) -> Chart | None:
    years = warehouse.read(
        """
        with tests as (
            from results.calibration where family = 'pd'
            -- A history is tested for one year, so a later year may be of the tapes alone.
            qualify actual = max(actual) over (partition by calendar_year)
        )
        select calendar_year, split, predicted as defaults from tests
        union all
        select calendar_year, null, max(actual) from tests group by calendar_year
        order by split, calendar_year
        """
    )
    if years.is_empty():
        return None
    x, y = (
        bands("calendar_year", "Year tested"),
        alt.Y("defaults:Q", title="Defaults (actual in grey)"),
    )
    actual = (
        alt.Chart(years.filter(pl.col("split").is_null())).mark_bar(color="#d4d4d4").encode(x, y)
    )
    colour = alt.Color(
        "split:O",
        title="Predicted by the model fitted through",
        scale=alt.Scale(scheme=_ORDERED),
        legend=alt.Legend(columns=6),
    )
    predicted = alt.Chart(years.drop_nulls("split")).mark_line(point=True).encode(x, y, colour)
    return finish(warehouse, "Predicted and actual defaults", actual + predicted)


def _diagonal(low: float, high: float) -> alt.Chart:
    ends = pl.DataFrame({"end": [low, high]})
    line: alt.Chart = alt.Chart(ends).mark_line(color="#bbbbbb", strokeDash=[4, 3])
    return line.encode(x="end:Q", y="end:Q")


@or_notice("Calibration by grade")
def calibration_by_grade(warehouse: Warehouse) -> Chart | None:
    grades = warehouse.read(
        """
        select predicted / rows as pd, defaults / rows as rate, rows from results.calibration_tests
        where split = 'next_year' and dimension = 'grade' and defaults > 0
        """
    )
    if grades.is_empty():
        return None
    values = grades.select("pd", "rate").to_numpy()
    low, high = 0.7 * float(values.min()), min(1.4 * float(values.max()), 1.0)
    scale = alt.Scale(type="log", domain=[low, high], nice=False)
    axis = alt.Axis(format="~%", values=[1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
    points = (
        alt.Chart(grades)
        .mark_circle(color=BLUE, opacity=1, size=60)
        .encode(
            alt.X("pd:Q", title="Mean PD of the grade, a year ahead", scale=scale, axis=axis),
            alt.Y("rate:Q", title="Actual default rate", scale=scale, axis=axis),
        )
    )
    return finish(warehouse, "Calibration by grade", points + _diagonal(low, high))


def _roc(warehouse: Warehouse, title: str, legend: str, label: str, where: str) -> Chart | None:
    curves = warehouse.read(
        f"""
        select {label} as line, false_positive_rate as alarms, true_positive_rate as caught
        from results.roc_curves where {where} order by all
        """
    )
    if curves.is_empty():
        return None
    curves, some = spread_out(curves, "line", pl.sum("caught"), _MOST_CURVES)
    lines = (
        alt.Chart(curves)
        .mark_line(strokeWidth=1.5)
        .encode(
            alt.X(
                "alarms:Q",
                title="Share of non-defaults flagged",
                axis=alt.Axis(format="%", tickCount=5),
            ),
            alt.Y(
                "caught:Q",
                title="Share of defaults flagged",
                axis=alt.Axis(format="%", tickCount=5),
            ),
            alt.Color(
                "line:O",
                title=legend,
                scale=alt.Scale(scheme=_ORDERED),
                legend=alt.Legend(columns=3 if legend == "Model" else 6),
            ),
        )
    )
    return finish(warehouse, title + some, lines + _diagonal(0, 1))


@or_notice("ROC of the champion")
def roc_out_of_time(warehouse: Warehouse) -> Chart | None:
    where = "model = 'champion' and split != 'all'"
    return _roc(warehouse, "ROC of the champion", "Fitted through", "split", where)


@or_notice("ROC of the papers' logits")
def roc_of_the_papers(warehouse: Warehouse) -> Chart | None:
    where = "protocol = 'paper' and model in ('static_logit', 'static_logit_macro', 'logit_hazard')"
    return _roc(warehouse, "ROC of the papers' three logits", "Model", "model", where)


@or_notice("Main risk drivers")
def risk_drivers(warehouse: Warehouse) -> Chart | None:
    drivers = warehouse.read(
        """
        select feature, sum(expected_loss_1y) as loss
        from results.loan_drivers join results.loan_forecasts using (loan_id)
        where rank = 1 group by feature order by loss desc limit 10
        """
    )
    if drivers.is_empty():
        return None
    bars = (
        alt.Chart(drivers)
        .mark_bar(color=BLUE)
        .encode(
            alt.X("loss:Q", title="One-year expected loss of those loans", axis=money_axis()),
            alt.Y("feature:N", title=None, sort="-x", axis=alt.Axis(labelLimit=220)),
        )
    )
    return finish(warehouse, "Each live loan's main risk driver", bars)


@or_notice("L1 path")
def l1_path(warehouse: Warehouse, program: str) -> Chart | None:
    path = warehouse.read(
        """
        select *, deviance - standard_error as low, deviance + standard_error as high
        from results.l1_path where program = ?
        """,
        [program],
    )
    if path.is_empty():
        return None
    base = alt.Chart(path).encode(
        alt.X(
            "penalty:Q",
            title="L1 penalty (numbers are features kept)",
            scale=alt.Scale(type="log"),
            axis=alt.Axis(format="~g", grid=False, values=[1e-5, 1e-4, 0.001, 0.01, 0.1, 1]),
        )
    )
    y = alt.Y("low:Q", title="Cross-validated deviance", scale=alt.Scale(zero=False, padding=14))
    errors = base.mark_rule(color=GREY).encode(y, y2="high:Q")
    line = base.mark_line(point=True, color=BLUE).encode(y="deviance:Q")
    counts = base.mark_text(dy=-7, color=GREY).encode(y="high:Q", text="features:Q")
    return finish(warehouse, f"L1 path, programme {program}", errors + line + counts)


@or_notice("Cox survival")
def survival_curves(warehouse: Warehouse, program: str, feature: str) -> Chart | None:
    curves = warehouse.read(
        """
        select months_on_book / 12 as years, survival, printf('%.1f', value) as held_at
        from results.survival_curves where program = ? and feature = ? order by value, years
        """,
        [program, feature],
    )
    if curves.is_empty():
        return None
    order = curves["held_at"].unique(maintain_order=True).to_list()
    lines = (
        alt.Chart(curves)
        .mark_line(interpolate="step-after")
        .encode(
            year_axis("years", "Years on book"),
            alt.Y(
                "survival:Q",
                title="Share not charged off",
                scale=alt.Scale(zero=False),
                axis=alt.Axis(format="~%", tickCount=5),
            ),
            alt.Color(
                "held_at:O",
                title=f"{feature} held at",
                scale=alt.Scale(domain=order, scheme=_ORDERED),
                legend=alt.Legend(titleLimit=400),
            ),
        )
    )
    return finish(warehouse, f"Cox survival, programme {program}", lines)


@or_notice("Lifetime loss by vintage")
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
                scale=alt.Scale(domain=periods, range=SHADES[:3]),
            ),
            alt.Order("rank:Q"),
        )
    )
    return finish(warehouse, "Baseline lifetime loss by vintage", bars)
