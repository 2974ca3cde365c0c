"""The reserve for what the lender has promised and not paid out. It is a liability."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from lossbook.projections import Segment
from lossbook.projections.allowance import IFRS9_ALLOWANCE, weighted
from lossbook.projections.commitments import IS_COMMITTED, losses_once_drawn
from lossbook.projections.reserves import ECL_COLUMNS, UNDRAWN
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings

TABLE = "results.commitment_reserves"
OPEN_LINE, UNFUNDED = "open_line", "unfunded"


def of_open_lines(
    segment: Segment, figures: Mapping[str, pl.DataFrame], outlooks: Outlooks, settings: Settings
) -> Iterator[pl.DataFrame]:
    """`figures` are each scenario's `credit_losses` of the lines, with their `stage`.

    A commitment has what drawing adds to its line's loss, so nothing counts twice.
    """
    is_open = segment.lines.select(IS_COMMITTED).to_series()
    if not is_open.any():
        return
    segment = replace(segment, lines=segment.lines.filter(is_open))
    once_drawn = _once_drawn(segment, outlooks) if segment.lines["drawings"].sum() else {}
    for name, whole in figures.items():
        own = whole.filter(is_open)
        losses = own.select(pl.col(UNDRAWN + each).alias(each) for each in ECL_COLUMNS)
        if once_drawn:
            losses += (once_drawn[name] - own.select(ECL_COLUMNS)).select(pl.all().clip(0))
        yield _rows(segment, losses.with_columns(own["stage"]), name, OPEN_LINE, settings)


def of_unfunded(segment: Segment, outlooks: Outlooks, settings: Settings) -> Iterator[pl.DataFrame]:
    for name, losses in _once_drawn(segment, outlooks).items():
        yield _rows(segment, losses.with_columns(stage=1), name, UNFUNDED, settings)


def _once_drawn(segment: Segment, outlooks: Outlooks) -> dict[str, pl.DataFrame]:
    found = losses_once_drawn(segment, [*outlooks.by_name.values()])
    losses, weights = dict(zip(outlooks.by_name, found, strict=True)), outlooks.weights
    return losses | {WEIGHTED: weighted(map(losses.__getitem__, weights), weights.values())}


def _rows(
    segment: Segment, losses: pl.DataFrame, scenario: str, kind: str, settings: Settings
) -> pl.DataFrame:
    share, cecl = pl.col("guaranteed_share").fill_null(0), basis_of(settings).cecl
    return segment.lines.with_columns(*losses).select(
        *("program", "undrawn", "ecl_12m", cecl, "ecl_discounted", IFRS9_ALLOWANCE, share),
        scenario=pl.lit(scenario),
        loan_id="line_id",
        kind=pl.lit(kind),
        ecl_undiscounted="ecl_lifetime",
        guaranteed_ecl=share * cecl,
    )


def conversion_note(settings: Settings) -> Finding:
    options = settings.loans
    return note(
        f"Commitments are reserved for, and hold capital, as if {options.undrawn_conversion:.0%} "
        f"of each open line's undrawn part, and {options.commitment_conversion:.0%} of each "
        "unfunded loan, were drawn. See undrawn_conversion and commitment_conversion under "
        "[loans]. A book with a model of its EAD uses that."
    )
