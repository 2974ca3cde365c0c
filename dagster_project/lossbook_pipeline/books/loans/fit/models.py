"""Fitting each programme's champions."""

from collections.abc import Iterator, Mapping

import polars as pl

from lossbook import FitError, histories
from lossbook.histories.models import HistoryModels
from lossbook.lgd.combination import MeanFit
from lossbook.storage import models_to_json
from lossbook.term_loans import (
    LoanModels,
    fit_models,
)
from lossbook_pipeline.books.loans import BOOK, TERM_FAMILIES, TERM_LOAN_SECTIONS
from lossbook_pipeline.books.loans.fit import history_models
from lossbook_pipeline.books.loans.fit.findings import data_findings, model_findings
from lossbook_pipeline.books.loans.fit.history_findings import history_findings, line_findings
from lossbook_pipeline.books.loans.fit.history_loading import MODEL_NAMES, History
from lossbook_pipeline.books.loans.fit.holding import FITTED, stored_models
from lossbook_pipeline.books.loans.fit.programmes import (
    Programme,
    data_hash,
    families,
    programmes,
    to_fit,
    vintages,
)
from lossbook_pipeline.books.loans.fit.sql_score import store_macro
from lossbook_pipeline.books.loans.fit.validation import FINAL
from lossbook_pipeline.books.loans.settings import combined_models
from lossbook_pipeline.findings import PARTIAL, Finding, about, note, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.approved import store_fits
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME, coefficient_rows
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.warehouse import Warehouse

_CHOSEN = (
    "select family, model from results.champions where is_chosen and split = ? and program = ?"
)
_AS_OF = "select max(as_of_date) from {} where program = ?"


def store_models(warehouse: Warehouse, settings: Settings) -> None:
    """Write the refitted and fitted models, results.coefficients and the macro results.pd_1y."""
    findings = _coverage_findings(warehouse)
    coefficients: list[pl.DataFrame] = []
    fitted, names = [], []
    enough = {each.name for each in to_fit(warehouse, settings)}
    for programme in (*programmes(warehouse, settings), *families(warehouse, settings)):
        names.append(program := programme.name)
        if program not in enough:
            thin = note("It has too few defaults for models of its own.")
            findings += about(program, [*data_findings(programme.past()), thin])
            continue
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
    names = [each.name for each in (*every, *families(warehouse, settings, is_refit=False))]
    store_fits(warehouse, settings, BOOK, names, [], [], TERM_FAMILIES)
    in_force = stored_models(warehouse, FITTED)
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
        yield from line_findings(history.lines(models.has_collateral_kinds), models)
    else:
        yield from history_findings(history, models)


def _finish(warehouse: Warehouse, findings: list[Finding]) -> None:
    in_force = stored_models(warehouse, FITTED).items()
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
