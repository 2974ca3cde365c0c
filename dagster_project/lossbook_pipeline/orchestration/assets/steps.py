"""A step of a book, or of the portfolio, as one asset for each table that it writes."""

from collections.abc import Mapping
from typing import Any

import dagster as dg

from lossbook_pipeline.modelling.parts import Step, modelling_of
from lossbook_pipeline.orchestration.assets.tables import (
    Results,
    Tables,
    findings_metadata,
    key,
    plot_metadata,
    stored,
    table_spec,
)
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.registry import Book, books
from lossbook_pipeline.report.chart import Chart


def book_steps(tables: Tables) -> list[dg.AssetsDefinition]:
    return [
        step_assets(tables, step, [book], dict.fromkeys(step.tables, book.name))
        for book in books()
        for step in modelling_of(book).steps
    ]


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
        done = step.done if is_present else None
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
