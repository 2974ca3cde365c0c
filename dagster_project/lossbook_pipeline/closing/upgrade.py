"""Walking from a close of format 1, whose allowance was set by rules that no longer exist."""

from dataclasses import replace

import polars as pl

from lossbook.projections import Forecaster, Segment
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook.projections.walk import Opening
from lossbook_pipeline.closing.listing import file_of
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.approved import LOSS_RATES
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.methods import forecaster_of
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse


def is_of_earlier_rules(record: Record) -> bool:
    return bool(record.facts["format_version"] == 1)


def left_out_of(close: Record, warehouse: Warehouse, book: Book) -> pl.DataFrame | None:
    """The lines that had been reported by its date and got no allowance, as `reported_by` them."""
    experience = lending_of(book).experience
    if not (is_of_earlier_rules(close) and experience and experience.reported_by):
        return None
    rows = warehouse.read(f"from ({experience.reported_by}) order by line_id", [str(close.as_of)])
    known = close.table("line_allowances").filter(book=book.name)
    return rows.join(known, "line_id", "anti", maintain_order="left")


def upgraded(
    opening: Opening, close: Record, warehouse: Warehouse, book: Book, settings: Settings
) -> Opening:
    """With the models that the close kept, so that the change of rules stands apart from theirs."""
    lending, then = lending_of(book), Settings.model_validate(close.facts["settings"])
    fitted = file_of(book.table("fitted_models"))
    rates = close.table(file_of(LOSS_RATES)).filter(book=book.name, is_refit=False)
    by_program = {row["program"]: row for row in rates.to_dicts()}

    def models(today: Segment) -> Forecaster:
        program, own = today.lines["program"][0], None
        if program not in by_program:
            return today.forecaster
        if today.forecaster.method != REMAINING_LIFE:
            own = (
                lending.forecaster(close.table(fitted), today, then) if close.has(fitted) else None
            )
            if own is None:
                return today.forecaster
        return forecaster_of(by_program[program], then, own)

    parts = [(method, lending.upgraded(lines, settings)) for method, lines in opening.parts]
    opening = replace(opening, parts=parts, models=models)
    if (left_out := left_out_of(close, warehouse, book)) is None:
        return opening
    return replace(opening, was_left_out=pl.col("line_id").is_in(left_out["line_id"].implode()))
