"""Fitting each programme's champions, and holding its live loans with those in force."""

from collections.abc import Iterator, Mapping
from typing import cast

import polars as pl

from lossbook import FitError, histories
from lossbook.histories import HistoryForecaster
from lossbook.histories.models import HistoryModels
from lossbook.lgd.combination import MeanFit
from lossbook.projections import Forecaster, Segment
from lossbook.storage import models_from_json, models_to_json
from lossbook.term_loans import (
    LoanBook,
    LoanModels,
    fit_models,
)
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook_pipeline.books.loans import BOOK, TERM_FAMILIES, TERM_LOAN_SECTIONS
from lossbook_pipeline.books.loans.fit import history_models
from lossbook_pipeline.books.loans.fit.findings import data_findings, model_findings
from lossbook_pipeline.books.loans.fit.guaranteed_losses import check_charge_offs_are_whole
from lossbook_pipeline.books.loans.fit.history_findings import history_findings, line_findings
from lossbook_pipeline.books.loans.fit.history_loading import MODEL_NAMES, TIMELINE, History
from lossbook_pipeline.books.loans.fit.programmes import (
    PAST,
    Programme,
    data_hash,
    part_covered,
    programmes,
    vintages,
)
from lossbook_pipeline.books.loans.fit.sql_score import store_macro
from lossbook_pipeline.books.loans.fit.validation import FINAL
from lossbook_pipeline.books.loans.settings import combined_models
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import PARTIAL, Finding, about, note, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.approved import store_fits
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME, coefficient_rows
from lossbook_pipeline.modelling.parts import Holding
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.reuse import forget
from lossbook_pipeline.store.warehouse import Warehouse

FITTED, REFITTED = BOOK.table("fitted_models"), BOOK.table("refitted_models")
_CHOSEN = (
    "select family, model from results.champions where is_chosen and split = ? and program = ?"
)
_AS_OF = "select max(as_of_date) from {} where program = ?"


def store_models(warehouse: Warehouse, settings: Settings) -> None:
    """Write the refitted and fitted models, results.coefficients and the macro results.pd_1y."""
    findings = _coverage_findings(warehouse)
    coefficients: list[pl.DataFrame] = []
    fitted, names = [], []
    for programme in programmes(warehouse, settings):
        names.append(program := programme.name)
        champions = dict(warehouse.read(_CHOSEN, [FINAL, program]).iter_rows())
        own: list[Finding] = []
        try:
            if champions == MODEL_NAMES:
                text = _fit_history(programme, own, coefficients)
            else:
                text = models_to_json(_fit_yearly(programme, champions, own, coefficients))
        except FitError as error:
            own.append(note(f"NOT MODELLED: {error}."))
        else:
            stored = {
                "program": program,
                "pd_model": champions["pd"],
                "lgd_model": champions["lgd"],
                "as_of_date": warehouse.value(_AS_OF.format(programme.loans_relation), [program]),
                "data_hash": data_hash(warehouse),
                "settings": sections_json(settings, TERM_LOAN_SECTIONS),
                "seed": settings.validation.seed,
                "fitted": text,
            }
            fitted.append(pl.DataFrame([stored]))
        findings += about(program, own)
    store_fits(warehouse, settings, BOOK, names, fitted, coefficients, TERM_FAMILIES)
    _finish(warehouse, findings)


def store_approved_models(warehouse: Warehouse, settings: Settings) -> None:
    """The same with no fit. The findings are of today's loans under the approved models."""
    every, findings = list(programmes(warehouse, settings)), _coverage_findings(warehouse)
    store_fits(warehouse, settings, BOOK, [each.name for each in every], [], [], TERM_FAMILIES)
    in_force = _stored(warehouse, FITTED)
    for programme in every:
        if isinstance(models := in_force.get(programme.name), HistoryModels):
            own = list(_under_approved(History(programme), models))
        else:
            book = programme.past()
            own = [*data_findings(book), *(model_findings(book, models) if models else ())]
        findings += about(programme.name, own)
    _finish(warehouse, findings)


def _under_approved(history: History, models: HistoryModels) -> Iterator[Finding]:
    if reason := history.why_unusable():
        yield warning(f"Its approved models rest on a history, and today's is too thin: {reason}.")
        yield from line_findings(history.segment(models).lines, models)
    else:
        yield from history_findings(history, models)


def _finish(warehouse: Warehouse, findings: list[Finding]) -> None:
    in_force = _stored(warehouse, FITTED).items()
    store_macro(warehouse, {name: each for name, each in in_force if isinstance(each, LoanModels)})
    warehouse.record("models", findings)


def _fit_yearly(
    programme: Programme,
    champions: Mapping[str, str],
    findings: list[Finding],
    coefficients: list[pl.DataFrame],
) -> LoanModels:
    book = programme.past()
    findings += data_findings(book)
    members = combined_models(programme.settings.pd), combined_models(programme.settings.lgd)
    models = fit_models(book, champions["pd"], champions["lgd"], *members)
    findings += model_findings(book, models)
    loss = models.lgd.estimator
    losses = (
        zip(members[1], loss.members, strict=True)
        if isinstance(loss, MeanFit)
        else [(champions["lgd"], loss)]
    )
    for family, model, fit in (
        ("pd", champions["pd"], models.default),
        ("pd", "prepayment_hazard", models.prepayment),
        ("pd", "live_share", models.live_share),
        ("pd", "same_year_effect", models.same_year),
        *(("lgd", *each) for each in losses),
    ):
        coefficients += coefficient_rows(programme.name, family, model, OUT_OF_TIME, fit)
    return models


def _fit_history(
    programme: Programme, findings: list[Finding], coefficients: list[pl.DataFrame]
) -> str:
    history = History(programme)
    models = histories.fit_models(history.timeline)
    findings += history_findings(history, models)
    coefficients += history_models.coefficients(programme.name, models)
    return models_to_json(models)


def load_models(text: str) -> LoanModels | HistoryModels:
    try:
        return cast(LoanModels | HistoryModels, models_from_json(text))
    except ValueError as error:
        raise UserError(f"results.fitted_models: {error}.") from None


def stored_forecaster(fitted: pl.DataFrame, today: Segment, _: Settings) -> Forecaster | None:
    for text in fitted.filter(program=today.lines["program"][0])["fitted"]:
        models = load_models(text)
        if isinstance(models, HistoryModels):
            return HistoryForecaster(models)
        return LoanForecaster(models)
    return None


def _stored(warehouse: Warehouse, table: str) -> dict[str, LoanModels | HistoryModels]:
    rows = warehouse.read(f"select program, fitted from {table} order by program")
    return {program: load_models(text) for program, text in rows.iter_rows()}


def modelled_programmes(
    warehouse: Warehouse, settings: Settings, table: str = FITTED
) -> Iterator[tuple[Programme, LoanModels | HistoryModels]]:
    stored = _stored(warehouse, table)
    for programme in programmes(warehouse, settings):
        if programme.name in stored:
            yield programme, stored[programme.name]


def hold_loans(warehouse: Warehouse, settings: Settings, table: str = FITTED) -> Holding:
    forget(warehouse, PAST, TIMELINE)
    check_charge_offs_are_whole(warehouse, settings)
    segments, findings, modelled = [], [], set()
    for programme, models in modelled_programmes(warehouse, settings, table):
        modelled.add(programme.name)
        if isinstance(models, HistoryModels):
            segments.append(History(programme).segment(models))
        else:
            segments.append(Segment(_held_lines(programme), LoanForecaster(models)))
        lines = segments[-1].lines
        if lines.height and not (lines["is_past_due"] | lines["is_in_default"]).any():
            message = "Its tape shows no loan past due, so IFRS 9 stages rest on the PD alone."
            findings += about(programme.name, [note(message)])
    others = (each for each in programmes(warehouse, settings) if each.name not in modelled)
    unmodelled = [_held_lines(each) for each in others]
    return Holding(segments, part_covered(warehouse), findings, unmodelled)


def segment_of(programme: Programme, book: LoanBook, models: LoanModels) -> Segment:
    return Segment(_live_lines(programme, book), LoanForecaster(models))


def _held_lines(programme: Programme) -> pl.DataFrame:
    def lines(own: Programme) -> pl.DataFrame:
        return _live_lines(own, own.book(with_history=False))

    return programme.with_terms(programme.once(("tape lines", programme.name), lines))


def _live_lines(programme: Programme, book: LoanBook) -> pl.DataFrame:
    own = book.loans.select("loan_id", "program", "exposure_class", "annual_sales", "risk_rating")
    live = book.beside(book.start_rows().filter("is_live"), own)
    return loan_lines(live.with_columns(sector=programme.sector))


def _coverage_findings(warehouse: Warehouse) -> list[Finding]:
    if not warehouse.count("marts.loans"):
        if any(warehouse.count(book.mart) for book in books()):
            return []
        return [warning("No input is a loan tape, so there are no models and no loss figures.")]
    if outdated := vintages(warehouse, is_current=False):
        return [
            warning(
                f"{PARTIAL}. The period tables are not up to date for "
                f"{year_ranges(outdated)}, so no model or loss figure includes those vintages. "
                "Any rows that those tables hold for them are old. Run every vintage: "
                "`lossbook run` without --vintages."
            )
        ]
    dates = warehouse.read("select distinct max(as_of_date) from marts.loans group by program")
    if dates.height > 1:
        return [warning("The programmes have different as-of dates, so no total is for one date.")]
    return []
