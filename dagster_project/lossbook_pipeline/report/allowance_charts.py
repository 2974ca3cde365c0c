"""The walk from the last close, as a waterfall."""

from itertools import accumulate

import altair as alt
import polars as pl

from lossbook_pipeline.portfolio.booked import STEP_LABELS, Booked
from lossbook_pipeline.report.chart import BLUE, RED, Chart, money_axis, or_notice, styled
from lossbook_pipeline.store.warehouse import Warehouse

_COLOURS = {"level": "#222222", "rise": RED, "fall": BLUE}


@or_notice("The allowance since the last close")
def waterfall(warehouse: Warehouse, booked: Booked) -> Chart | None:
    """The axis need not begin at 0, so the two allowances are marks and not bars."""
    steps = booked.steps()
    if not steps:
        return None
    opening, closing = steps.pop("opening"), steps.pop("closing")
    moves = {step: change for step, change in steps.items() if change}
    totals = list(accumulate(moves.values(), initial=opening))
    rows = [
        (STEP_LABELS["opening"], opening, opening, "level", f"{opening:,.0f}"),
        *(
            (
                STEP_LABELS[step],
                *sorted(totals[at : at + 2]),
                "rise" if change > 0 else "fall",
                f"{change:+,.0f}",
            )
            for at, (step, change) in enumerate(moves.items())
        ),
        (STEP_LABELS["closing"], closing, closing, "level", f"{closing:,.0f}"),
    ]
    low, high = min(totals), max(totals)
    room = (high - low) or 0.1 * high or 1
    scale = alt.Scale(domain=[max(low - 0.05 * room, 0), high + 0.55 * room], nice=False)
    base = alt.Chart(
        pl.DataFrame(rows, ["step", "low", "high", "kind", "text"], orient="row")
    ).encode(
        alt.Y(
            "step:N",
            sort=[str(row[0]) for row in rows],
            title=None,
            axis=alt.Axis(ticks=False, domain=False, labelPadding=6),
        )
    )
    colour = alt.Color(
        "kind:N", scale=alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values())), legend=None
    )
    start = alt.X(
        "low:Q", scale=scale, axis=money_axis(3), title=f"From the close of {booked.since}"
    )
    said = alt.Description("told:N")
    base = base.transform_calculate(told="datum.step + ': ' + datum.text")
    chart = (
        base.mark_bar(minBandSize=1)
        .encode(start, colour, said, x2="high:Q")
        .transform_filter("datum.kind != 'level'")
        + base.mark_tick(thickness=4, opacity=1)
        .encode(start, colour, said)
        .transform_filter("datum.kind == 'level'")
        + base.mark_text(align="left", dx=6).encode(x="high:Q", text="text:N")
    )
    title = "Why the allowance moved"
    return styled(warehouse, title, chart.properties(width=205, height=max(150, 16 * len(rows))))
