"""The expected credit loss on what a lender has promised and not yet paid out."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks
from lossbook.projections.reserves import ECL_COLUMNS, credit_losses
from lossbook.scenarios import Outlook

# What a line would take before it defaults, beyond its models' EAD. One in default takes no more.
DRAWINGS = pl.col("drawings") * ~pl.col("is_in_default")
IS_COMMITTED = (pl.col("undrawn") > 0) & ~pl.col("is_cancellable")


def losses_once_drawn(segment: Segment, outlooks: Sequence[Outlook]) -> list[pl.DataFrame]:
    """For each outlook, each line's ECL_COLUMNS had it taken its DRAWINGS today."""
    drawn = replace(segment, lines=segment.lines.with_columns(pl.col("exposure") + DRAWINGS))
    return [pl.concat(blocks) for blocks in over_blocks(_losses, drawn, outlooks)]


def _losses(_: Forecaster, ahead: Projection) -> pl.DataFrame:
    return credit_losses(ahead).select(ECL_COLUMNS)
