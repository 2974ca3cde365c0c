"""The reserve that each of a combination's PD models would have set alone."""

from collections.abc import Iterator

import polars as pl

from lossbook.arrays import Floats
from lossbook.parallel import spread
from lossbook.projections import Segment
from lossbook.projections.allowance import Basis, Terms
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings

# Of a larger segment, about this many lines are projected again, and scaled to the whole.
_MOST_LINES = 5_000
_Z_95 = 1.96


def candidate_reserves(segment: Segment, terms: Terms, ecl: Floats) -> Iterator[pl.DataFrame]:
    """`ecl` is each line's weighted lifetime ECL. A model that stands alone is `champion`."""
    lines, error = segment.lines.select("program", ecl=ecl), segment.forecaster.sampling_error
    totals = lines.group_by("program", maintain_order=True).agg(pl.col("ecl").cum_sum().last())
    margin = pl.lit(error, pl.Float64).mul(_Z_95).exp()
    step, members = 1 + lines.height // _MOST_LINES, segment.forecaster.candidates()
    sample = segment.lines.gather_every(step)
    alone = [Segment(sample, forecaster) for _, forecaster in members.values()]
    found = spread(terms.allowances, alone)
    ratios = {
        name: (weight, float(own.sum() / (ecl[::step].sum() or 1)))
        for (name, (weight, _)), own in zip(members.items(), found, strict=True)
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


def cecl_terms(outlooks: Outlooks, settings: Settings) -> Terms:
    """Those that give the weighted `ecl_lifetime`, whichever figure is booked."""
    basis = Basis(is_discounted=bool(settings.allowance.discounted))
    return Terms(outlooks.by_name, outlooks.weights, basis)
