"""The reserve that each of a combination's PD models would have set alone."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from lossbook.arrays import Floats
from lossbook.projections import Segment
from lossbook.projections.allowance import Terms
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.portfolio.outlooks import Outlooks

# Of a larger segment, about this many lines are projected again, and scaled to the whole.
_MOST_LINES = 5_000
_Z_95 = 1.96


def candidate_reserves(segment: Segment, outlooks: Outlooks, ecl: Floats) -> Iterator[pl.DataFrame]:
    """`ecl` is each line's weighted lifetime ECL. A model that stands alone is `champion`."""
    lines, error = segment.lines.select("program", ecl=ecl), segment.forecaster.sampling_error
    totals = lines.group_by("program", maintain_order=True).agg(pl.col("ecl").cum_sum().last())
    margin = pl.lit(error, pl.Float64).mul(_Z_95).exp()
    ratios = {
        name: (weight, _ratio_of(replace(segment, forecaster=alone), outlooks, ecl))
        for name, (weight, alone) in segment.forecaster.candidates().items()
    }
    for name, (weight, ratio) in (ratios or {CHAMPION: (1.0, 1.0)}).items():
        reserve = ratio * pl.col("ecl")
        yield totals.select(
            "program",
            model=pl.lit(name),
            weight=weight,
            ecl_lifetime=reserve,
            ecl_low=reserve / margin,
            ecl_high=reserve * margin,
        )


def _ratio_of(segment: Segment, outlooks: Outlooks, ecl: Floats) -> float:
    """The segment's weighted lifetime ECL, over the `ecl` that other models gave its lines."""
    step = 1 + segment.lines.height // _MOST_LINES
    own = weighted_ecl(replace(segment, lines=segment.lines.gather_every(step)), outlooks)
    return float(own.sum() / (ecl[::step].sum() or 1))


def weighted_ecl(segment: Segment, outlooks: Outlooks) -> Floats:
    return Terms(outlooks.by_name, outlooks.weights).allowances(segment)
