"""How a run at each past year-end would have held a book's lines, for the tests of its reserves."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from lossbook.industry.start import Start
from lossbook.projections import Segment
from lossbook.validation.past_reserves import PastDay
from lossbook_pipeline.portfolio.methods import with_rating_classes
from lossbook_pipeline.portfolio.outlooks import past_scenarios
from lossbook_pipeline.portfolio.starts import Starts
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import once_a_run
from lossbook_pipeline.store.warehouse import Warehouse


def past_days(
    warehouse: Warehouse,
    settings: Settings,
    book: Book,
    cuts: Sequence[int],
    described: pl.DataFrame | None = None,
) -> dict[int, PastDay]:
    """`described` has what the engine's lines lack by `line_id`, with one `program` or family."""
    starts, days = Starts.read(warehouse, settings, book), {}
    for cut in cuts:
        own = starts.at(cut)
        if own and described is not None and (name := described["program"][0]) not in own:
            own = {name: starts.of_family(name, cut)}
        held = partial(_held, own, described, starts.economy.today(cut), settings.ratings.classes)
        scenarios = once_a_run(
            warehouse, settings, ("past scenarios", cut), partial(past_scenarios, warehouse, cut)
        )
        days[cut] = PastDay(held, scenarios, starts.economy.after(cut))
    return days


def _held(
    starts: Mapping[str, Start],
    described: pl.DataFrame | None,
    nation: Mapping[str, float | None],
    classes: Mapping[Any, tuple[str, ...]],
    segment: Segment,
) -> list[Segment]:
    lines, segments = segment.lines, []
    if not starts:
        return [segment]
    if described is not None:
        lacking = described.drop(set(lines.columns) - {"line_id"}, strict=False)
        lines = lines.join(lacking, "line_id", "left", maintain_order="left")
    known = {name: pl.lit(value, pl.Float64) for name, value in nation.items() if name not in lines}
    for own in lines.with_columns(**known).partition_by("program"):
        start = starts.get(own["program"][0])
        forecaster = start.forecaster(segment.forecaster) if start else segment.forecaster
        segments.append(Segment(with_rating_classes(own, start, classes), forecaster))
    return segments
