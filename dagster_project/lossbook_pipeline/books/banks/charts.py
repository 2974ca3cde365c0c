"""Charts of the early-warning system. Each is None where the warehouse has nothing to show."""

import altair as alt
import polars as pl

from lossbook_pipeline.report.chart import BLUE, GREY, PALETTE, RED, Chart, finish, or_notice
from lossbook_pipeline.store.warehouse import Warehouse

_PERCENT = alt.Axis(format="~%", tickCount=6)
_LEAST_RATE = 1e-5


def _by(field: str, rows: pl.DataFrame, columns: int = 3) -> alt.Color:
    scale = alt.Scale(domain=rows[field].unique(maintain_order=True).to_list(), range=PALETTE)
    legend = alt.Legend(columns=columns, labelLimit=200)
    return alt.Color(f"{field}:N", title=None, scale=scale, legend=legend)


@or_notice("Signals out of time")
def curve(warehouse: Warehouse, name: str) -> Chart | None:
    query = """
        select replace(model, '_', ' ') as model, recall, greatest(value, ?) as value
        from results.bank_curves where curve = ? order by rowid
    """
    rows = warehouse.read(query, [_LEAST_RATE, name])
    if rows.is_empty():
        return None
    lines = (
        alt.Chart(rows).mark_line(strokeWidth=1.5).encode(_by("model", rows), alt.Order("recall:Q"))
    )
    if name == "precision":
        x = alt.X("recall:Q", title="Share of crises caught", axis=_PERCENT)
        y = alt.Y("value:Q", title="Share of signals that are right", axis=_PERCENT)
        return finish(warehouse, "Precision and recall, out of time", lines.encode(x, y))
    x = alt.X(
        "value:Q",
        title="False alarm rate, on a log scale",
        scale=alt.Scale(type="log", nice=False),
        axis=alt.Axis(format="~%", values=[1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]),
    )
    y = alt.Y("recall:Q", title="Share of crises caught", axis=_PERCENT)
    return finish(warehouse, "ROC, out of time", lines.encode(x, y))


@or_notice("LASSO paths")
def lasso_path(warehouse: Warehouse, horizon: int) -> Chart | None:
    """The eight largest at the chosen penalty are named, and at most 40 are drawn."""
    rows = warehouse.read(
        """
        with every as (from results.bank_lasso_path where horizon = ?),
        drawn as (
            select indicator from every group by indicator
            order by max(abs(estimate) * is_chosen::int) desc, max(abs(estimate)) desc, indicator
            limit 40
        ),
        path as (from every semi join drawn using (indicator)),
        named as (
            select indicator, abs(estimate) as size from path where is_chosen and estimate != 0
            order by size desc limit 8
        )
        select penalty, estimate, indicator, is_chosen,
            if(size is null, 'others', replace(indicator, '_', ' ')) as label
        from path left join named using (indicator)
        order by size desc nulls last, indicator, penalty
        """,
        [horizon],
    )
    if rows.is_empty():
        return None
    x = alt.X(
        "penalty:Q",
        title="Penalty; the dashed one is chosen",
        scale=alt.Scale(type="log", reverse=True, nice=False),
        axis=alt.Axis(format="~e", grid=False, tickCount=3),
    )
    y = alt.Y("estimate:Q", title="Effect on the log odds")
    named = rows.filter(pl.col("label") != "others")
    others = alt.Chart(rows.filter(label="others")).mark_line(color="#cccccc", strokeWidth=1)
    chart = (
        others.encode(x, y, detail="indicator:N")
        + alt.Chart(named).mark_line().encode(x, y, _by("label", named, columns=2))
        + alt.Chart(rows.filter("is_chosen").head(1))
        .mark_rule(color=GREY, strokeDash=[4, 3])
        .encode(x)
    )
    return finish(warehouse, "LASSO paths", chart)


@or_notice("The run-up to a crisis")
def run_up(warehouse: Warehouse, unit: str) -> Chart | None:
    rows = warehouse.read("from results.bank_run_up")
    if rows.is_empty():
        return None
    x = alt.X(
        "periods_before:Q",
        title=f"{unit.capitalize()}s before the crisis began",
        scale=alt.Scale(reverse=True, nice=False, zero=False),
        axis=alt.Axis(tickMinStep=1, format="d", grid=False),
    )
    base = alt.Chart(rows).encode(x)
    y = alt.Y("probability:Q", title="Mean probability, out of time", axis=_PERCENT)
    band = base.mark_area(color=BLUE, fillOpacity=0.2).encode(y="ci_low:Q", y2="ci_high:Q")
    return finish(warehouse, "The run-up to a crisis", base.mark_line(color=BLUE).encode(y) + band)


@or_notice("The banks' trend")
def trend(warehouse: Warehouse, is_distance: bool) -> Chart | None:
    columns = (
        "median_distance as 'Median', mean_distance as 'Mean', p10_distance as '10th percentile', "
        "p01_distance as '1st percentile'"
        if is_distance
        else "vulnerable_share as 'Signalled', watch_share as 'On watch'"
    )
    rows = warehouse.read(
        f"""
        unpivot (select period_start::varchar as period, {columns} from results.bank_trends)
        on columns(* exclude period) into name label value value
        """
    )
    if rows["period"].n_unique() < 2:
        return None
    title, axis = (
        ("Distance from illiquidity", "Threshold less probability")
        if is_distance
        else ("Vulnerable banks", "Share of banks")
    )
    colours = alt.Scale(range=[RED, *PALETTE[:3]])
    lines = (
        alt.Chart(rows)
        .mark_line()
        .encode(
            alt.X(
                "period:T",
                title=None,
                scale=alt.Scale(type="utc"),
                axis=alt.Axis(grid=False, tickCount=6, format="%b %Y"),
            ),
            alt.Y("value:Q", title=axis, axis=_PERCENT),
            alt.Color("label:N", title=None, scale=colours),
        )
    )
    return finish(warehouse, title, lines)
