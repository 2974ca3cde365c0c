"""A programme's flows under other lines or scenarios, quickly, from a sample of its lines."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.planning.budget import Programme
from lossbook.planning.sampling import WEIGHT, sampled
from lossbook.projections import Forecaster, Projection, Segment
from lossbook.projections.allowance import Basis
from lossbook.projections.flows import FLOWS, added, flows, padded
from lossbook.projections.projection import over_blocks
from lossbook.scenarios import Outlook
from lossbook_pipeline.planning.programmes import Key
from lossbook_pipeline.portfolio.holdings import holdings
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

MOST_LINES = 1_500


@dataclass(frozen=True, eq=False)
class Sample:
    """Its lines have a WEIGHT, and whether each `is_chosen`."""

    segment: Segment
    basis: Basis

    def with_lines(self, lines: pl.DataFrame) -> "Sample":
        return replace(self, segment=replace(self.segment, lines=lines))

    def flows(self, outlooks: Mapping[str, Outlook]) -> dict[str, pl.DataFrame]:
        found = over_blocks(partial(_flows, self.basis), self.segment, [*outlooks.values()])
        return dict(zip(outlooks, map(added, found), strict=True))


def _flows(basis: Basis, forecaster: Forecaster, ahead: Projection) -> pl.DataFrame:
    own = ahead.lines.select(basis.own_share).to_series().to_numpy()
    return flows(forecaster, ahead, column(ahead.lines, WEIGHT), own)


def samples(
    warehouse: Warehouse, settings: Settings, basis: Basis, booked: pl.DataFrame
) -> Iterator[tuple[Key, Segment, Sample]]:
    """Of each programme, with all its lines. `booked` has each one's `modelled, is_chosen`."""
    for held in holdings(warehouse, settings):
        own = booked.filter(book=held.name).select("line_id", "is_chosen", size="modelled")
        for segment in held.segments:
            lines = segment.lines.join(own, "line_id", maintain_order="left")
            parts = (
                sampled(rows, _shares(rows, "size") + _shares(rows, "exposure"), MOST_LINES)
                for rows in lines.sort("is_in_default", maintain_order=True).partition_by(
                    "is_chosen"
                )
            )
            sample = Sample(replace(segment, lines=pl.concat(parts)), basis)
            yield (held.name, lines["program"][0]), segment, sample


def _shares(rows: pl.DataFrame, name: str) -> Floats:
    amounts = column(rows, name).clip(min=0)
    return np.asarray(amounts / (amounts.sum() or 1))


def to_scale(found: pl.DataFrame, sample: pl.DataFrame, whole: pl.DataFrame) -> pl.DataFrame:
    """A sample's flows, scaled as its other flows `sample` must be to give the `whole`."""
    return pl.DataFrame(
        {
            name: padded(column(found, name), whole.height)
            * (column(whole, name).sum() / own if (own := column(sample, name).sum()) else 1)
            for name in FLOWS
        }
    )


def with_scenarios(
    programme: Programme, today: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame]
) -> Programme:
    return replace(programme, today={**programme.today, **today}, new={**programme.new, **new})
