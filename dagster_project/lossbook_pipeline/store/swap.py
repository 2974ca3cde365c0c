"""Putting a finished warehouse and its report where people read them."""

import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.sql_text import writable_path
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import make_read_only, replacing


def publish(
    warehouse: Warehouse, source: Path, folder: BuildFolder, render: Callable[[], str]
) -> None:
    """Write both files in full, and only then rename each into place. `source` is the database.

    The report is rendered while the warehouse is copied, so `render` may only read that.
    A reader that has the old warehouse open keeps reading the old file, whole.
    """
    workspace = folder.workspace
    warehouse.connection.execute("checkpoint")
    with (
        replacing(workspace.report, folder.path) as report,
        replacing(workspace.warehouse, folder.path) as database,
    ):
        with ThreadPoolExecutor(1) as beside:
            copied = beside.submit(shutil.copyfile, writable_path(source), database)
            report.write_text(render(), encoding="utf-8")
        copied.result()
        warehouse.connection.close()
        make_read_only(database)
        # DuckDB would replay a log left by a writer of the old file into the new one.
        workspace.warehouse.with_suffix(".duckdb.wal").unlink(missing_ok=True)
