"""A past date's expected losses, against the losses that followed."""

from datetime import date

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.projections.projection import Segment
from lossbook.scenarios import Outlook

_HORIZON_YEARS = (1, 3, 5)


def past_reserves(segment: Segment, losses: pl.DataFrame, cut: int, last_year: int) -> pl.DataFrame:
    """`as_of_date` and the columns of `against_losses`, by `program` if the lines have one."""
    lines, years = segment.lines, last_year - cut
    if "program" not in lines:
        return against_losses(segment, losses, years).with_columns(as_of_date=date(cut, 12, 31))
    return pl.concat(
        past_reserves(
            Segment(own.drop("program"), segment.forecaster), losses, cut, last_year
        ).with_columns(program=pl.lit(name))
        for (name,), own in lines.group_by("program", maintain_order=True)
    )


def against_losses(segment: Segment, losses: pl.DataFrame, years: int) -> pl.DataFrame:
    """`horizon_months, predicted, actual` over 1, 3 and 5 years, and all the `years` since.

    The lines are projected under the baseline, each for its `months_seen` where that is not null.
    `losses` have `line_id, amount` and the `year` of default, from 0. Nothing is discounted.
    """
    expected = np.zeros(4 * years)
    for ahead in segment.projections(Outlook(), years):
        seen = np.nan_to_num(column(ahead.lines, "months_seen"), nan=12 * years)
        share = (seen / 3 - np.arange(4 * years)[:, None]).clip(0, 1)
        expected += (ahead.expected_losses * share).sum(axis=1)
    own = losses.join(segment.lines, "line_id", "semi", maintain_order="left")
    amount, year = column(own, "amount"), column(own, "year")
    rows = [
        (12 * span, expected[: 4 * span].sum(), amount[(year >= 0) & (year < span)].sum())
        for span in sorted({min(each, years) for each in (*_HORIZON_YEARS, years)})
    ]
    return pl.DataFrame(rows, ["horizon_months", "predicted", "actual"], orient="row")
