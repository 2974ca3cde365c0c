"""Bringing a new close into the published warehouse and report, without a run."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

from lossbook_pipeline.closing.allowance import BY_DATE, IS_CLOSED
from lossbook_pipeline.closing.listing import store_records
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.report import render_report
from lossbook_pipeline.report.drawings import drawings_kept
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.published import last_run
from lossbook_pipeline.store.sql_text import connect, writable_path
from lossbook_pipeline.store.swap import publish
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace, writing


def publish_close(workspace: Workspace, close: Record) -> None:
    """The published files are replaced whole, as a run replaces them."""
    try:
        with workspace.build_lock(), writing(workspace.warehouse):
            _publish(BuildFolder(workspace), close)
    except (UserError, OSError) as error:
        raise UserError(
            f"{close.as_of} is closed, in {close.folder}. But the warehouse and the report do not "
            f"show that until the next `lossbook run`: {error}"
        ) from None


def _publish(folder: BuildFolder, close: Record) -> None:
    workspace, tables = folder.workspace, folder.source_tables()
    with tempfile.TemporaryDirectory(".partial", ".", folder.path) as scratch:
        copy = Path(scratch, workspace.warehouse.name)
        shutil.copyfile(workspace.warehouse, writable_path(copy))
        with connect(copy) as connection, drawings_kept(folder.path / "charts.state.json"):
            # A run that has published since then has found the close for itself.
            if last_run(connection)["run_id"] == close.facts["run_id"]:
                warehouse = Warehouse(connection, tables)
                _bring_in(workspace, warehouse, close)
                publish(warehouse, copy, folder, partial(render_report, warehouse))


def _bring_in(workspace: Workspace, warehouse: Warehouse, close: Record) -> None:
    store_records(workspace, warehouse, workspace.settings())
    for name in BY_DATE:
        query = f"from results.{name} where as_of_date != ?::date order by rowid"
        own = [close.table(name)] if close.has(name) else []
        warehouse.replace(f"results.{name}", [warehouse.read(query, [str(close.as_of)]), *own])
    warehouse.connection.execute(
        "delete from audit.findings where starts_with(message, ?)", [f"{close.as_of} {IS_CLOSED}"]
    )
