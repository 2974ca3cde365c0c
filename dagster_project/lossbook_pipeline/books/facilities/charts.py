"""Luo and Murphy's figures. Each is None where the warehouse has nothing to show."""

import altair as alt
import numpy as np

from lossbook_pipeline.books.panels.charts import histogram
from lossbook_pipeline.report.chart import PALETTE, Chart, finish, or_notice
from lossbook_pipeline.store.warehouse import Warehouse

_BINS = 30


@or_notice("Conversion of construction defaults")
def conversion_histogram(warehouse: Warehouse, measure: str) -> Chart | None:
    """Luo and Murphy's Figures 2 and 3 in one."""
    rows = warehouse.read(
        """
        select winsorised, earlier_balance < earlier_committed_amount as is_part_drawn
        from results.conversion_measures as measures
        join marts.facility_defaults using (facility_id)
        where measures.facility_type = 'construction' and measure = ? and winsorised is not null
        """,
        [measure],
    )
    if rows.is_empty():
        return None
    values, is_part = rows["winsorised"].to_numpy(), rows["is_part_drawn"].to_numpy()
    groups = {"Fully drawn before": values[~is_part], "Part drawn before": values[is_part]}
    bars = histogram(
        groups, np.histogram_bin_edges(values, _BINS), f"{measure.upper()}, winsorised"
    )
    return finish(warehouse, f"{measure.upper()} of construction defaults", bars)


@or_notice("Race to default")
def race_to_default(warehouse: Warehouse, variable: str) -> Chart | None:
    rows = warehouse.read(
        """
        select quarters_to_default, mean,
            replace(facility_type || if(sample = 'all', '', ', ' || sample), '_', ' ') as label
        from results.facility_statistics
        where topic = 'race' and variable = ? and sample != 'fully_drawn' and facilities > 0
        order by label
        """,
        [variable],
    )
    if rows.is_empty():
        return None
    is_use = variable == "utilisation"
    lines = (
        alt.Chart(rows)
        .mark_line(point=True)
        .encode(
            alt.X(
                "quarters_to_default:Q",
                title="Quarters before default",
                scale=alt.Scale(reverse=True),
                axis=alt.Axis(tickMinStep=1, format="d", grid=False),
            ),
            alt.Y(
                "mean:Q",
                title="Drawn over committed" if is_use else "Of the earlier commitment",
                scale=alt.Scale(zero=False),
                axis=alt.Axis(format="~%", tickCount=6),
            ),
            alt.Color(
                "label:N",
                title=None,
                scale=alt.Scale(range=PALETTE[1:]),
                legend=alt.Legend(columns=2, labelLimit=200),
            ),
        )
    )
    return finish(warehouse, f"Race to default: {'use' if is_use else 'commitments'}", lines)
