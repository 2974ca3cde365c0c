"""The validation, models, forecast, simulation and challengers of the term-loan book."""

import base64
from collections.abc import Iterator
from typing import Any

import dagster as dg

from lossbook_pipeline.assets.tables import Tables, findings_metadata, key, stored, table_spec
from lossbook_pipeline.headline import Headline, horizon_label
from lossbook_pipeline.jobs import CHALLENGERS
from lossbook_pipeline.report import loss_charts, model_charts
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.resources import Build
from lossbook_pipeline.results import challengers, loan_validation
from lossbook_pipeline.results.loan_models import store_forecasts, store_models
from lossbook_pipeline.results.portfolio_risk import store_portfolio_risk
from lossbook_pipeline.warehouse import Warehouse

Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]

_MARTS = ("marts.loans", "marts.loan_years", "marts.forecast_start", "audit.vintages")
_FITTED = (*_MARTS, "results.fitted_models")
_FORECASTS = ("loan_forecasts", "loan_drivers", "lgd_cases")
_RISK = ("risk_measures", "tranches", "loss_distribution")
_NO_LEAK = dg.AssetCheckSpec(
    "no_feature_in_use_predicts_too_well", asset=key("results.feature_checks")
)


def term_loan_steps(tables: Tables) -> list[dg.AssetsDefinition]:
    def specs(group: str, deps: tuple[str, ...], *names: str) -> list[dg.AssetSpec]:
        return [table_spec(tables, f"results.{name}", group, deps) for name in names]

    @dg.multi_asset(
        specs=specs("validation", _MARTS, *loan_validation.TABLES), check_specs=[_NO_LEAK]
    )
    def validate_models(context: dg.AssetExecutionContext, build: Build) -> Results:
        done = "Tested the candidate models out of time"
        with build.step(context, done), build.warehouse() as warehouse:
            challengers.drop_outdated_challengers(warehouse, build.settings)
            loan_validation.store_validation(warehouse, build.settings)
            yield from _stored(
                warehouse,
                loan_validation.TABLES,
                metrics=_pooled_metrics(warehouse) | findings_metadata(warehouse, "validation"),
                calibration=_plot(model_charts.calibration_by_year(warehouse)),
            )
            leaks = warehouse.read("from results.feature_checks where is_suspicious and is_in_use")
            yield dg.AssetCheckResult(
                passed=leaks.is_empty(),
                severity=dg.AssetCheckSeverity.WARN,
                metadata={"features": leaks["feature"].to_list()},
            )

    @dg.multi_asset(
        specs=specs("models", (*_MARTS, "results.champions"), "fitted_models", "coefficients")
    )
    def fit_models(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Fitted the champions"), build.warehouse() as warehouse:
            store_models(warehouse, build.settings)
            yield stored(warehouse, "results.fitted_models", findings_metadata(warehouse, "models"))
            yield stored(warehouse, "results.coefficients")

    @dg.multi_asset(specs=specs("risk", _FITTED, *_FORECASTS))
    def forecast_loans(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Forecast the live loans"), build.warehouse() as warehouse:
            store_forecasts(warehouse, build.settings)
            yield from _stored(warehouse, _FORECASTS)

    @dg.multi_asset(specs=specs("risk", ("results.loan_forecasts",), *_RISK))
    def simulate_losses(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Simulated the portfolio"), build.warehouse() as warehouse:
            store_portfolio_risk(warehouse, build.settings)
            plot = _plot(loss_charts.loss_distribution(warehouse, 12))
            yield from _stored(
                warehouse, _RISK, risk_measures=_measures(warehouse), loss_distribution=plot
            )

    slow_inputs = (*_FITTED, "marts.loan_months", "marts.held_out_years")

    @dg.multi_asset(specs=specs(CHALLENGERS, slow_inputs, *challengers.OWN_TABLES))
    def run_challengers(context: dg.AssetExecutionContext, build: Build) -> Results:
        done = "Ran the challengers and the papers' protocol"
        with build.step(context, done), build.warehouse() as warehouse:
            challengers.store_challengers(warehouse, build.settings)
            findings = findings_metadata(warehouse, "challengers")
            yield from _stored(warehouse, challengers.OWN_TABLES, challenger_runs=findings)

    return [validate_models, fit_models, forecast_loans, simulate_losses, run_challengers]


def _stored(warehouse: Warehouse, names: tuple[str, ...], **metadata: dict[str, Any]) -> Results:
    return (stored(warehouse, f"results.{name}", metadata.get(name)) for name in names)


def _pooled_metrics(warehouse: Warehouse) -> dict[str, Any]:
    query = """
        select family || ' ' || metric, value from results.metrics
        where model = 'champion' and split = 'all'
    """
    return dict(warehouse.read(query).iter_rows())


def _measures(warehouse: Warehouse) -> dict[str, Any]:
    return {
        each.label
        + (f", {horizon_label(each.horizon_months)}" if each.horizon_months else ""): each.value
        for each in Headline.read(warehouse.connection).measures
    }


def _plot(chart: Chart | None) -> dict[str, Any]:
    if chart is None:
        return {}
    image = base64.b64encode(chart.png()).decode()
    return {"plot": dg.MetadataValue.md(f"![{chart.title}](data:image/png;base64,{image})")}
