"""The last run, held still while it is approved or closed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from lossbook.projections import Segment
from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.closing.movement import lines_file
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.portfolio.dates import as_of_date, book_dates
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import (
    changes_since,
    covers_every_vintage,
    last_run,
    open_published,
)
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace


@dataclass(frozen=True, eq=False)
class LastRun:
    warehouse: Warehouse
    settings: Settings
    run: Mapping[str, Any]
    day: date
    chain: Chain

    def facts(self) -> dict[str, Any]:
        """What both kinds of record keep of it."""
        files = "select file_name, sha256, status from audit.input_files order by file_name"
        warned = (
            "select message from audit.findings where severity = 'warning' order by step, position"
        )
        kept = ("run_id", "run_number", "inputs_hash", "code_version", "is_synthetic")
        return {
            "as_of_date": self.day,
            "book_dates": book_dates(self.warehouse),
            **{name: self.run[name] for name in kept},
            "inputs": self.warehouse.read(files).to_dicts(),
            "settings": json.loads(self.run["settings"]),
            "warnings": self.warehouse.read(warned)["message"].to_list(),
        }

    def rows(self, table: str, where: str = "true") -> pl.DataFrame:
        """Empty for a table that a book does not keep."""
        if not self.warehouse.exists(table):
            return pl.DataFrame()
        return self.warehouse.read(f"from {table} where {where} order by rowid")


@contextmanager
def held_still(workspace: Workspace, verb: str) -> Iterator[LastRun]:
    """Waits for any run in progress, and refuses one that is partial or out of date."""
    workspace.published()
    with workspace.build_lock(), open_published(workspace) as connection:
        run, warehouse = last_run(connection), Warehouse(connection, {})
        chain = Chain.open(workspace)
        if changed := changes_since(run, workspace):
            raise out_of_date(verb, changed)
        if not covers_every_vintage(connection):
            raise UserError(
                f"The last run covers part of the book, so there is nothing to {verb}. Run every "
                "vintage: `lossbook run` without --vintages."
            )
        if not warehouse.count("results.line_allowances") or not (day := as_of_date(warehouse)):
            raise UserError(f"The last run has no live loans, so there is nothing to {verb}.")
        yield LastRun(warehouse, workspace.settings(), run, day, chain)


def out_of_date(verb: str, why: str) -> UserError:
    return UserError(
        f"The last run is out of date: {why}. Run `lossbook run`, check it, and then {verb}."
    )


def kept_lines(
    segments: Mapping[Book, Sequence[Segment]],
) -> tuple[dict[str, list[str]], dict[str, pl.DataFrame]]:
    """For a record: each book's methods, and the lines of each as a table."""
    methods = {
        book.name: [each.forecaster.method for each in own] for book, own in segments.items()
    }
    tables = {
        lines_file(book, at): each.lines
        for book, own in segments.items()
        for at, each in enumerate(own)
    }
    return methods, tables
