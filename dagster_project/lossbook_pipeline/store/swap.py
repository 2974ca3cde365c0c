"""Putting a finished warehouse and its report where people read them."""

import shutil
from collections.abc import Callable, Container
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.sql_text import writable_path
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import make_read_only, replacing

# Every page says so, which tells it from a file that the user keeps in the same folder.
_OWN_PAGE = b'<meta name="generator" content="Lossbook report">'


def publish(
    warehouse: Warehouse, source: Path, folder: BuildFolder, render: Callable[[], dict[str, str]]
) -> None:
    """Write every file in full, and only then rename each into place. `source` is the database.

    `render` gives the report's pages by their paths. It is called while the warehouse is copied, so
    it may only read that. A reader that has the old warehouse open keeps reading the old file,
    whole. The first page goes last, since it says which run the report is of.
    """
    workspace, reports = folder.workspace, folder.workspace.report.parent
    warehouse.connection.execute("checkpoint")
    with (
        replacing(workspace.report, folder.path) as first,
        ExitStack() as others,
        replacing(workspace.warehouse, folder.path) as database,
    ):
        with ThreadPoolExecutor(1) as beside:
            copied = beside.submit(shutil.copyfile, writable_path(source), database)
            pages = {reports / name: text for name, text in render().items()}
            for path, text in pages.items():
                is_first = path == workspace.report
                new = first if is_first else others.enter_context(replacing(path, folder.path))
                new.write_text(text, encoding="utf-8")
        copied.result()
        warehouse.connection.close()
        make_read_only(database)
        others.push(lambda failure, *_: None if failure else _remove_others(reports, pages))
        # DuckDB would replay a log left by a writer of the old file into the new one.
        workspace.warehouse.with_suffix(".duckdb.wal").unlink(missing_ok=True)


def _remove_others(reports: Path, pages: Container[Path]) -> None:
    """An earlier run's page would pass for this one's."""
    folders = {reports, *(reports / name for name in ("segments", "models", "loans"))}
    for path in (each for folder in folders for each in folder.glob("*.html")):
        if path not in pages and path.is_file():
            with path.open("rb") as page:
                is_own = _OWN_PAGE in page.read(1000)
            if is_own:
                path.unlink()
