"""The last step: the warehouse and the report that people open."""

import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import dagster as dg

from lossbook_pipeline.closing.listing import last_recorded_run
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.modelling.lost_rows import refuse_lost_rows
from lossbook_pipeline.orchestration.assets.closing import RECORDS
from lossbook_pipeline.orchestration.assets.inputs import STEP as READING
from lossbook_pipeline.orchestration.assets.own_models import drop_own_tables
from lossbook_pipeline.orchestration.assets.tables import (
    Tables,
    findings_metadata,
    key,
    leaves,
    parents_of,
    stored,
    table_spec,
)
from lossbook_pipeline.orchestration.jobs import JOB_NAME
from lossbook_pipeline.orchestration.remedies import for_the_ui
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.orchestration.web_report import FIGURES, LABEL, REPORT_ROUTE, WARNINGS
from lossbook_pipeline.report import board, render_report
from lossbook_pipeline.report.published import Published
from lossbook_pipeline.store import history
from lossbook_pipeline.store.own_work import OWN
from lossbook_pipeline.store.swap import publish

_FILES = {
    "published.warehouse": "warehouse.duckdb: a read-only copy of the finished build.",
    "published.report": "reports/index.html: the report's first page, which leads to the others.",
}


def publish_step(
    tables: Tables, steps: Sequence[dg.AssetsDefinition], own_work_hash: str
) -> dg.AssetsDefinition:
    """Depends on every asset of `steps`, and refuses while any of them is out of date."""
    parents = parents_of(steps)
    has_own_models = any(name.startswith(f"{OWN}/") for name in parents)
    runs, *of_runs = history.TABLES
    specs = [
        table_spec(tables, runs, "published", leaves(steps)),
        *(table_spec(tables, name, "published", [runs]) for name in of_runs),
        table_spec(tables, "audit.findings", "published", of_runs),
        *(
            dg.AssetSpec(
                key(name), description=text, deps=[key("audit.findings")], group_name="published"
            )
            for name, text in _FILES.items()
        ),
    ]

    @dg.multi_asset(specs=specs, name="publish")
    def publish_results(
        context: dg.AssetExecutionContext, build: Build
    ) -> Iterator[dg.MaterializeResult[None]]:
        workspace = build.folder.workspace
        with build.step(context, "Published the warehouse and the report"):
            if outdated := build.ledger().outdated(parents):
                raise UserError(
                    f"Nothing is published, since these are out of date: {', '.join(outdated)}. "
                    f"Materialise them and all below them, or run the job {JOB_NAME}."
                )
            with build.warehouse() as warehouse:
                build.let_go()
                refuse_lost_rows(warehouse, build.folder)
                if not has_own_models:
                    drop_own_tables(warehouse)
                history.record_run(
                    warehouse,
                    workspace,
                    context.run.run_id,
                    build.settings,
                    build.records().stamp(READING),
                    build.finished_steps,
                    build.records().stamp(RECORDS),
                    own_work_hash,
                    last_recorded_run(workspace, warehouse),
                )
                yield from (stored(warehouse, name) for name in history.TABLES)
                yield stored(warehouse, "audit.findings", findings_metadata(warehouse))
                summary = _summary(Published(warehouse))
                report = partial(render_report, warehouse, build.is_brief)
                publish(warehouse, build.folder.database, build.folder, report)
            for name, path in zip(_FILES, (workspace.warehouse, workspace.report), strict=True):
                metadata = summary | {"path": path, "bytes": path.stat().st_size}
                yield dg.MaterializeResult(asset_key=key(name), metadata=metadata)

    return publish_results


def _summary(run: Published) -> dict[str, Any]:
    """`web_report` shows its figures and warnings at the top of the run's page."""
    cards = board.cards(run) if run.headline.booked else []
    return {
        "report": dg.MetadataValue.url(f"{REPORT_ROUTE}/index.html"),
        FIGURES: dg.MetadataValue.json({c.label: f"{c.value} ({c.remark})" for c in cards}),
        WARNINGS: dg.MetadataValue.json([*map(for_the_ui, run.warnings)]),
        "headline": dg.MetadataValue.md(textwrap.indent(run.headline.text(), "    ")),
    } | ({LABEL: SYNTHETIC_LABEL} if run.headline.is_synthetic else {})
