"""Charts of past closes, of the budget and of capital."""

import altair as alt
import polars as pl

from lossbook_pipeline.report.allowance_tables import past_closes
from lossbook_pipeline.report.chart import (
    BLUE,
    GREY,
    RED,
    Chart,
    money_axis,
    or_notice,
    small,
    year_axis,
)
from lossbook_pipeline.report.published import Published, Segment
from lossbook_pipeline.report.scenario_charts import lines_by_scenario

_MOST_CLOSES = 8
_CAPITAL = """
    select scenario, quarter, cet1_ratio_pct / 100 as ratio from results.capital_paths
    where scenario in ('baseline', 'severe') and quarter > 0
    union all
    select unnest(['baseline', 'severe']), 0, cet1_ratio_pct / 100 from results.capital_position
    union all
    select 'minimum', unnest([0, (select max(quarter) from results.capital_paths)]),
        minimum_cet1_pct / 100
    from results.capital_position order by all
"""


@or_notice("Coverage over past closes")
def coverage(run: Published, segments: list[Segment]) -> Chart | None:
    closes = past_closes(run, segments).rows[-_MOST_CLOSES:]
    if not (rows := [(f"{day:%b %Y}", share) for day, *_, share in closes if share is not None]):
        return None
    base = alt.Chart(pl.DataFrame(rows, ["close", "coverage"], orient="row")).encode(
        alt.X("close:O", title=None, sort=None, axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        alt.Y("coverage:Q", title="Allowance over loans", axis=alt.Axis(format="~%", tickCount=4)),
    )
    figures = base.mark_text(dy=8, color="white", fontSize=10).encode(
        alt.Text("coverage:Q", format=".2%")
    )
    return small(run.warehouse, "Coverage over past closes", base.mark_bar(color=BLUE) + figures)


@or_notice("Provisions by scenario")
def provisions(run: Published) -> Chart | None:
    query = """
        select scenario, quarter as step, fsum(provision) as value from results.budget
        where scenario != 'weighted' group by all order by min(rowid)
    """
    rows, title = run.warehouse.read(query), "Provision by quarter"
    return lines_by_scenario(run.warehouse, rows, title, "Provision", "Quarters", money_axis())


@or_notice("Capital under stress")
def capital(run: Published) -> Chart | None:
    if (rows := run.warehouse.read(_CAPITAL)).is_empty():
        return None
    scale = alt.Scale(domain=["baseline", "severe", "minimum"], range=[BLUE, RED, GREY])
    lines = (
        alt.Chart(rows)
        .mark_line()
        .encode(
            year_axis("quarter", "Quarters ahead"),
            alt.Y("ratio:Q", title="CET1 ratio", axis=alt.Axis(format="~%", tickCount=4)),
            alt.Color("scenario:N", title=None, scale=scale),
        )
    )
    return small(run.warehouse, "Capital under stress", lines)
