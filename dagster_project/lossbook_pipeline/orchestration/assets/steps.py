"""A step of a book, or of the portfolio, as one asset for each table that it writes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import dagster as dg

from lossbook_pipeline.closing import approved_tests
from lossbook_pipeline.modelling.parts import Step, modelling_of
from lossbook_pipeline.modelling.refit import REFITS, is_refitting
from lossbook_pipeline.orchestration.assets.tables import (
    Results,
    Tables,
    findings_metadata,
    key,
    plot_metadata,
    stored,
    table_spec,
)
from lossbook_pipeline.orchestration.jobs import CHALLENGERS, CLOSE, REFIT
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.registry import Book, books
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.workspace import Workspace


def book_steps(tables: Tables, workspace: Workspace) -> list[dg.AssetsDefinition]:
    return [
        step_assets(
            tables, _under_approval(step, workspace), [book], dict.fromkeys(step.tables, book.name)
        )
        for book in books()
        for step in modelling_of(book).steps
    ]


def _under_approval(step: Step, workspace: Workspace) -> Step:
    if step.fitting is None:
        return step
    store = partial(approved_tests.fit_or_restore, workspace, step.store, step.fitting)
    return replace(step, store=store, reads=[*step.reads, REFITS])


def refit_step(tables: Tables, workspace: Workspace) -> dg.AssetsDefinition:
    @dg.multi_asset(specs=[table_spec(tables, REFITS, CLOSE, approved_tests.READS)])
    def plan_refit(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, None), build.warehouse() as warehouse:
            is_asked = context.job_name in (REFIT, CHALLENGERS)
            approved_tests.plan_refit(workspace, is_asked, warehouse, build.settings)
            build.mark_reused()
            yield stored(warehouse, REFITS, findings_metadata(warehouse, "refit"))

    return plan_refit


def step_assets(
    tables: Tables, step: Step, served: list[Book], groups: Mapping[str, str]
) -> dg.AssetsDefinition:
    """A run tells of the step only if the workspace has one of the books that it has `served`."""
    checks = [dg.AssetCheckSpec(step.check.name, asset=key(step.check.table))] if step.check else []
    specs = [table_spec(tables, name, groups[name], step.reads) for name in step.tables]

    @dg.multi_asset(specs=specs, name=step.name, check_specs=checks)
    def run_step(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.warehouse() as warehouse:
            is_present = any(warehouse.count(book.mart) for book in served)
            is_left = bool(step.fitting) and not is_refitting(warehouse)
        done = step.done if is_present and not is_left else None
        with build.updated(context, done, step.store, step.stamp, step.refresh) as warehouse:
            told = findings_metadata(warehouse, step.findings or step.name)
            if not is_present:
                labels = ", ".join(book.label.lower() for book in served)
                told["input"] = f"No file among the inputs is for: {labels}."
            described = step.describe(warehouse) if is_present else {}
            for name in step.tables:
                yield stored(warehouse, name, _metadata(described.get(name, {})) | told)
                told = {}
            if step.check:
                failures = warehouse.read(step.check.failures).to_series()
                yield dg.AssetCheckResult(
                    passed=failures.is_empty(),
                    severity=dg.AssetCheckSeverity.WARN,
                    metadata={failures.name: failures.to_list()},
                )

    return run_step


def _metadata(values: Mapping[str, object]) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    for name, value in values.items():
        is_chart = value is None or isinstance(value, Chart)
        metadata |= plot_metadata(value) if is_chart else {name: value}  # type: ignore[arg-type]
    return metadata
