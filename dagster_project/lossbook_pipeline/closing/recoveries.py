"""The recoveries that are still expected on lines that are written off."""

from datetime import date

import polars as pl

from lossbook.projections.allowance import Basis
from lossbook.projections.recoveries import recoveries_to_come
from lossbook_pipeline.portfolio.holdings import Held

WRITTEN_OFF = "written off"


def expected_recoveries(
    held: Held, write_offs: pl.DataFrame, day: date, basis: Basis
) -> pl.DataFrame:
    """Those of the `write_offs` that have any, with the `method` and the negative `modelled`.

    A line that is still live has its recoveries in its own loss.
    """
    found = [write_offs.clear().with_columns(method=pl.lit(""), modelled=0.0)]
    since = 12 * (day.year - pl.col("day").dt.year()) + day.month - pl.col("day").dt.month()
    for segment in held.segments if basis.standard == "cecl" else ():
        own = write_offs.join(segment.lines, "program", "semi", maintain_order="left")
        own = own.filter(pl.col("day") <= day).join(segment.lines, "line_id", "anti")
        curve = segment.forecaster.recovery_curve
        back = recoveries_to_come(own.with_columns(months=since), curve, basis.is_discounted)
        rows = own.with_columns(
            method=pl.lit(segment.forecaster.method),
            modelled=-pl.lit(pl.Series(back)) * basis.own_share,
        )
        found.append(rows.filter(pl.col("modelled") <= -0.005))
    return pl.concat(found)
