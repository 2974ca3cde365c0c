"""The models, validation, forecast and simulation of the term-loan book."""

import base64
from collections.abc import Iterator
from typing import Any

import dagster as dg

from lossbook_pipeline.assets.tables import Tables, findings_metadata, stored, table_spec
from lossbook_pipeline.headline import Headline, horizon_label
from lossbook_pipeline.report import charts
from lossbook_pipeline.resources import Build
from lossbook_pipeline.results.loan_models import store_forecasts, store_models
from lossbook_pipeline.results.loan_validation import store_validation
from lossbook_pipeline.results.portfolio_risk import store_portfolio_risk
from lossbook_pipeline.warehouse import Warehouse

Results = Iterator[dg.MaterializeResult[None]]

_MARTS = ("marts.loans", "marts.loan_years", "marts.forecast_start", "audit.vintages")


def term_loan_steps(tables: Tables) -> list[dg.AssetsDefinition]:
    def specs(group: str, deps: tuple[str, ...], *names: str) -> list[dg.AssetSpec]:
        return [table_spec(tables, f"results.{name}", group, deps) for name in names]

    @dg.multi_asset(specs=specs("models", _MARTS, "fitted_models", "coefficients"))
    def fit_models(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Fitted PD and LGD"), build.warehouse() as warehouse:
            store_models(warehouse, build.settings)
            yield stored(warehouse, "results.fitted_models", findings_metadata(warehouse, "models"))
            yield stored(warehouse, "results.coefficients")

    @dg.multi_asset(specs=specs("models", _MARTS, "metrics", "calibration"))
    def validate_models(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Validated out of time"), build.warehouse() as warehouse:
            store_validation(warehouse, build.settings)
            metadata = _pooled_metrics(warehouse) | findings_metadata(warehouse, "validation")
            yield stored(warehouse, "results.metrics", metadata)
            yield stored(warehouse, "results.calibration", _plot(charts.calibration(warehouse)))

    @dg.multi_asset(specs=specs("risk", (*_MARTS, "results.fitted_models"), "loan_forecasts"))
    def forecast_loans(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Forecast the live loans"), build.warehouse() as warehouse:
            store_forecasts(warehouse, build.settings)
            yield stored(warehouse, "results.loan_forecasts")

    risk_tables = ("risk_measures", "tranches", "loss_distribution")

    @dg.multi_asset(specs=specs("risk", ("results.loan_forecasts",), *risk_tables))
    def simulate_losses(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Simulated the portfolio"), build.warehouse() as warehouse:
            store_portfolio_risk(warehouse, build.settings)
            yield stored(warehouse, "results.risk_measures", _measures(warehouse))
            yield stored(warehouse, "results.tranches")
            plot = _plot(charts.loss_distribution(warehouse, 12))
            yield stored(warehouse, "results.loss_distribution", plot)

    return [fit_models, validate_models, forecast_loans, simulate_losses]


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


def _plot(chart: charts.Chart | None) -> dict[str, Any]:
    if chart is None:
        return {}
    image = base64.b64encode(chart.png()).decode()
    return {"plot": dg.MetadataValue.md(f"![{chart.title}](data:image/png;base64,{image})")}
