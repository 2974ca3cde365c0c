"""Putting a finished warehouse and its report where people read them."""

import shutil
from datetime import UTC, datetime
from importlib.metadata import version

import polars as pl

from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.warehouse import Warehouse
from lossbook_pipeline.workspace import FORMAT_VERSION, replacing


def record_run(warehouse: Warehouse, run_id: str, settings: Settings) -> None:
    run = {
        "run_id": run_id,
        "published_at": datetime.now(UTC).replace(tzinfo=None),
        "lossbook_version": version("lossbook"),
        "format_version": FORMAT_VERSION,
        "settings": settings.model_dump_json(),
        "is_synthetic": warehouse.is_synthetic,
    }
    warehouse.replace("audit.runs", [pl.DataFrame([run])])


def publish(warehouse: Warehouse, folder: BuildFolder, report_html: str) -> None:
    """Write both files in full, and only then rename each into place.

    A reader that has the old warehouse open keeps reading the old file, whole.
    """
    workspace = folder.workspace
    warehouse.connection.execute("checkpoint")
    warehouse.connection.close()
    with (
        replacing(workspace.report, folder.path) as report,
        replacing(workspace.warehouse, folder.path) as database,
    ):
        report.write_text(report_html, encoding="utf-8")
        shutil.copyfile(folder.database, database)
        database.chmod(0o444)
        # DuckDB would replay a log left by a writer of the old file into the new one.
        workspace.warehouse.with_suffix(".duckdb.wal").unlink(missing_ok=True)
