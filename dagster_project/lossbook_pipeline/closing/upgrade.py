"""Walking from a close of format 1, whose allowance was set by rules that no longer exist."""

from dataclasses import replace

from lossbook.projections import Forecaster, Segment
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook.projections.walk import Opening
from lossbook_pipeline.closing.listing import file_of
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.approved import LOSS_RATES
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.holdings import remaining_life, with_cycle
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings


def is_of_earlier_rules(record: Record) -> bool:
    return bool(record.facts["format_version"] == 1)


def upgraded(opening: Opening, close: Record, book: Book, settings: Settings) -> Opening:
    """With the models that the close kept, so that the change of rules stands apart from theirs."""
    lending, then = lending_of(book), Settings.model_validate(close.facts["settings"])
    fitted = file_of(book.table("fitted_models"))
    rates = close.table(file_of(LOSS_RATES)).filter(book=book.name, is_refit=False)
    by_program = {row["program"]: row for row in rates.to_dicts()}

    def models(today: Segment) -> Forecaster:
        program, own = today.lines["program"][0], None
        if program not in by_program:
            return today.forecaster
        if today.forecaster.method == REMAINING_LIFE:
            own = remaining_life(by_program[program], then)
        elif close.has(fitted):
            own = lending.forecaster(close.table(fitted), today, then)
        if own and then.peers.borrow_cycle:
            return with_cycle(own, by_program[program])
        return own or today.forecaster

    parts = [(method, lending.upgraded(lines, settings)) for method, lines in opening.parts]
    return replace(opening, parts=parts, models=models, was_left_out=lending.was_left_out)
