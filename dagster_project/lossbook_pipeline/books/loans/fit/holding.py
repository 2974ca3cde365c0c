"""Each programme's live loans, with the models that are in force for it."""

from collections.abc import Iterable, Mapping
from typing import cast

import polars as pl

from lossbook.histories import HistoryForecaster, HistoryModels
from lossbook.projections import Forecaster, Segment
from lossbook.projections.projection import DESCRIPTIONS
from lossbook.storage import models_from_json
from lossbook.term_loans import LoanBook, LoanModels
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.term_loans.terms import UsualTerms
from lossbook_pipeline.books.loans import BOOK
from lossbook_pipeline.books.loans.fit.guaranteed_losses import check_charge_offs_are_whole
from lossbook_pipeline.books.loans.fit.history_loading import TIMELINE, History
from lossbook_pipeline.books.loans.fit.programmes import PAST, Programme, part_covered, programmes
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import about, note
from lossbook_pipeline.modelling.parts import Holding
from lossbook_pipeline.portfolio.loss_rates import Rate, is_by_remaining_life, loss_rates, start_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import forget
from lossbook_pipeline.store.warehouse import Warehouse

FITTED, REFITTED = BOOK.table("fitted_models"), BOOK.table("refitted_models")
OWN_COLUMNS = ("exposure_class", "annual_sales", "risk_rating", "first_risk_rating", *DESCRIPTIONS)
Models = LoanModels | HistoryModels


def load_models(text: str) -> Models:
    try:
        return cast(Models, models_from_json(text))
    except ValueError as error:
        raise UserError(f"results.fitted_models: {error}.") from None


def stored_models(warehouse: Warehouse, table: str = FITTED) -> dict[str, Models]:
    rows = warehouse.read(f"select program, fitted from {table} order by program")
    return {program: load_models(text) for program, text in rows.iter_rows()}


def stored_forecaster(fitted: pl.DataFrame, today: Segment, _: Settings) -> Forecaster | None:
    texts = fitted.filter(program=today.lines["program"][0])["fitted"]
    return _forecaster(load_models(texts[0])) if len(texts) else None


def hold_loans(warehouse: Warehouse, settings: Settings, table: str = FITTED) -> Holding:
    forget(warehouse, PAST, TIMELINE)
    check_charge_offs_are_whole(warehouse, settings)
    rates = loss_rates(warehouse, BOOK, is_refit=table == REFITTED)
    every, stored = programmes(warehouse, settings), stored_models(warehouse, table)
    return holding_of(every, stored, rates, part_covered(warehouse))


def holding_of(
    every: Iterable[Programme],
    stored: Mapping[str, Models],
    rates: Mapping[str, Rate],
    remark: str = "",
) -> Holding:
    segments, unmodelled, shared, findings = [], [], {}, []
    for programme in every:
        name, rate = programme.name, rates.get(programme.name)
        own, start = stored.get(name), start_of(rate)
        if is_by_remaining_life(rate, programme.settings, own is not None):
            unmodelled.append(tape_lines(programme))
            continue
        if family := stored.get(start.family or "") if start else None:
            shared[name] = _forecaster(family)
        lines = _lines_for(programme, family or own)
        if own:
            segments.append(Segment(lines, _forecaster(own)))
        else:
            unmodelled.append(lines)
        if lines.height and not (lines["is_past_due"] | lines["is_in_default"]).any():
            message = "Its tape shows no loan past due, so IFRS 9 stages rest on the PD alone."
            findings += about(name, [note(message)])
    return Holding(segments, remark, findings, unmodelled, shared)


def _forecaster(models: Models) -> Forecaster:
    return (
        HistoryForecaster(models) if isinstance(models, HistoryModels) else LoanForecaster(models)
    )


def _lines_for(programme: Programme, models: Models | None) -> pl.DataFrame:
    """With no models, they are those that a history or a tape would come to be modelled on."""
    history = History(programme)
    if isinstance(models, HistoryModels):
        return history.lines(models.has_collateral_kinds)
    if models:
        return tape_lines(programme)
    return (
        history.lines() if history.is_usual else UsualTerms().with_payments(tape_lines(programme))
    )


def tape_lines(programme: Programme) -> pl.DataFrame:
    def lines(own: Programme) -> pl.DataFrame:
        return _live_lines(own, own.book(with_history=False))

    return programme.with_terms(programme.once(("tape lines", programme.name), lines))


def _live_lines(programme: Programme, book: LoanBook) -> pl.DataFrame:
    own = book.loans.select("loan_id", "program", *OWN_COLUMNS)
    live = book.beside(book.start_rows().filter("is_live"), own)
    return loan_lines(live.with_columns(sector=programme.sector))
