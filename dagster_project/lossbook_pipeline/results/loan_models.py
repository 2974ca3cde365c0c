"""Fitting each programme's models, and forecasting its live loans with them."""

from collections.abc import Iterable

import polars as pl
from pydantic import TypeAdapter

from lossbook import FitError
from lossbook.term_loans import LoanModels, fit_models, forecast
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.results.loan_books import loan_books, vintages, year_ranges
from lossbook_pipeline.results.loan_findings import data_findings, model_findings
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.warehouse import Warehouse

PD_MODEL, LGD_MODEL = "logit_hazard", "fractional_logit"

_JSON = TypeAdapter(LoanModels)


def about(program: str, findings: Iterable[Finding]) -> list[Finding]:
    return [Finding(each.severity, f"Programme {program}: {each.message}") for each in findings]


def store_models(warehouse: Warehouse, settings: Settings) -> None:
    """Write results.fitted_models and results.coefficients."""
    findings = _coverage_findings(warehouse)
    fitted, coefficients = [], []
    for program, book in loan_books(warehouse, settings):
        findings += about(program, data_findings(book))
        try:
            models = fit_models(book)
        except FitError as error:
            live = (book.loans["status"] == "live").sum()
            message = f"NOT MODELLED: {error}. Its {live:,} live loans are in no forecast."
            findings += about(program, [warning(message)])
            continue
        findings += about(program, model_findings(book, models))
        fitted.append(
            pl.DataFrame({"program": program, "fitted": _JSON.dump_json(models).decode()})
        )
        coefficients += _coefficients(program, models)
    warehouse.replace("results.fitted_models", fitted)
    warehouse.replace("results.coefficients", coefficients)
    warehouse.record("models", findings)


def store_forecasts(warehouse: Warehouse, settings: Settings) -> None:
    """Write results.loan_forecasts."""
    stored = dict(warehouse.read("select program, fitted from results.fitted_models").iter_rows())
    forecasts = [
        forecast(book, _JSON.validate_json(stored[program])).with_columns(program=pl.lit(program))
        for program, book in loan_books(warehouse, settings)
        if program in stored
    ]
    warehouse.replace("results.loan_forecasts", forecasts)


def _coverage_findings(warehouse: Warehouse) -> list[Finding]:
    if not warehouse.count("marts.loans"):
        return [warning("No input is a loan tape, so there are no models and no loss figures.")]
    if outdated := vintages(warehouse, is_current=False):
        return [
            warning(
                "PART OF THE BOOK. The period tables are not up to date for "
                f"{year_ranges(outdated)}, so no model or loss figure includes those vintages. "
                "Run every vintage."
            )
        ]
    dates = warehouse.read("select distinct max(as_of_date) from marts.loans group by program")
    if dates.height > 1:
        return [warning("The programmes have different as-of dates, so no total is for one date.")]
    return []


def _coefficients(program: str, models: LoanModels) -> list[pl.DataFrame]:
    fits = (
        ("pd", PD_MODEL, models.default.logit),
        ("pd", "prepayment_hazard", models.prepayment.logit if models.prepayment else None),
        ("pd", "live_share", models.live_share),
        ("lgd", LGD_MODEL, models.lgd.logit),
    )
    return [
        fit.coefficients().with_columns(
            program=pl.lit(program), family=pl.lit(family), model=pl.lit(model)
        )
        for family, model, fit in fits
        if fit is not None
    ]
