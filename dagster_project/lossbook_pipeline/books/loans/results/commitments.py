"""The term loans' commitments: open lines' undrawn parts, and loans that are not yet funded."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lossbook.histories import live_lines
from lossbook.histories.forecaster import HISTORY_MODELS
from lossbook.projections import Segment
from lossbook.term_loans.commitments import as_if_funded, starting_today
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.holding import OWN_COLUMNS
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.modelling.parts import Holding
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

UNFUNDED_LOANS = "marts.loan_commitments"


def hold_unfunded(warehouse: Warehouse, settings: Settings, live: Sequence[Segment]) -> Holding:
    """Each takes its programme's models. Without live loans, a programme has none in force."""
    by_program = {each.lines["program"][0]: each for each in live}
    segments, unmodelled = [], []
    for name in warehouse.read(f"select distinct program from {UNFUNDED_LOANS} order by 1")[:, 0]:
        programme, like = Programme(warehouse, settings, name, UNFUNDED_LOANS), by_program.get(name)
        whole = pl.col("exposure")
        lines = programme.with_terms(_funded(programme, like)).with_columns(
            undrawn=whole, drawings=settings.loans.commitment_conversion * whole, exposure=0.0
        )
        if like:
            segments.append(replace(like, lines=lines))
        else:
            unmodelled.append(lines)
    return Holding(segments, unmodelled=unmodelled)


def _funded(programme: Programme, like: Segment | None) -> pl.DataFrame:
    book = programme.book(with_history=False)
    start = starting_today(book, like.lines if like else None)
    if like and like.forecaster.method == HISTORY_MODELS:
        loans = book.loans.with_columns(
            status=pl.lit("live"), balance="approved_amount", approval_date="as_of_date"
        )
        lines = live_lines(replace(History(programme).book, loans=loans, start=start))
    else:
        lines = as_if_funded(book, start).with_columns(book.loans.select(OWN_COLUMNS))
    return lines.with_columns(program=pl.lit(programme.name))
