"""Reading the published warehouse, and telling whether a run would change it."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import PARTIAL, SYNTHETIC_LABEL
from lossbook_pipeline.settings import sections_json
from lossbook_pipeline.store.fingerprints import code_version, inputs_hash, records_hash
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.workspace import Workspace, check_format


@contextmanager
def open_published(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    """Read-only. A file that another program holds for writing is read through a copy."""
    path = workspace.published()
    with ExitStack() as stack:
        try:
            try:
                connection = stack.enter_context(connect(path, read_only=True))
            except duckdb.IOException as error:
                if "lock" not in str(error).replace(str(path), "").split():
                    raise
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
                connection = stack.enter_context(connect(shutil.copyfile(path, copy), True))
            ((found,),) = connection.sql("select max(format_version) from audit.runs").fetchall()
        except duckdb.Error as error:
            raise UserError(
                f"{path} cannot be read as a warehouse ({str(error).splitlines()[0]}). If a later "
                "Lossbook wrote it, upgrade. Otherwise move it away, and run again."
            ) from None
        check_format(found, path)
        yield connection


def has_table(connection: duckdb.DuckDBPyConnection, table: str) -> bool:
    """A warehouse of an earlier release lacks the tables that were added since."""
    query = "from duckdb_tables() where schema_name || '.' || table_name = ?"
    return bool(connection.execute(query, [table]).fetchall())


def cautions(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """What must be said wherever the warehouse's rows are shown."""
    is_synthetic = connection.sql("select 1 from audit.input_files where is_synthetic").fetchall()
    partial = connection.execute(
        "select message from audit.findings where contains(message, ?) order by 1", [PARTIAL]
    )
    return [SYNTHETIC_LABEL] * bool(is_synthetic) + [message for (message,) in partial.fetchall()]


def last_run(connection: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    return connection.sql("from audit.runs order by run_number").pl().row(-1, named=True)


def changes_since(run: Mapping[str, Any], workspace: Workspace) -> str:
    """In words, the first thing found that would make another run differ."""
    if run["code_version"] != code_version():
        return "Lossbook has been updated"
    if run["settings"] != sections_json(workspace.settings()):
        return "the settings have changed"
    if run["inputs_hash"] != inputs_hash(workspace):
        return "the inputs have changed, or a new month has begun"
    return ""


def covers_every_vintage(connection: duckdb.DuckDBPyConnection) -> bool:
    awaited = (f"from audit.{each} where not is_current" for each in ("vintages", "panel_vintages"))
    return not any(connection.sql(query).fetchall() for query in awaited)


def is_up_to_date(
    workspace: Workspace, with_challengers: bool = False, with_refit: bool = False
) -> bool:
    """Whether the warehouse and the report are of the present inputs, settings, records and code.

    A run in progress may be about to replace them with the results of files since withdrawn.
    """
    if workspace.is_running() or not workspace.warehouse.exists():
        return False
    with open_published(workspace) as connection:
        run = last_run(connection)
        if changes_since(run, workspace) or run["records_hash"] != records_hash(workspace):
            return False
        if run["own_work_hash"] != OwnWork(workspace).hash:
            return False
        wanted = {"results.challenger_runs": with_challengers, "audit.refits": with_refit}
        has_all = all(connection.table(name).fetchall() for name in wanted if wanted[name])
        is_whole = covers_every_vintage(connection)
    has_report = (
        workspace.report.exists() and run["run_id"].encode() in workspace.report.read_bytes()
    )
    return bool(is_whole and has_report and has_all)
