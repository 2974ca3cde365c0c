"""Applying a workspace's stored models to a file of other lines.

The file goes through the same dbt models as the book did, in a scratch database, so that its
features cannot drift from those that the models were fitted on.
"""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from lossbook.projections import forecast
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.approved import LOSS_RATES
from lossbook_pipeline.modelling.parts import Scored, Scoring, lending_of
from lossbook_pipeline.portfolio.loss_rates import start_of
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.readers.reading import UNREADABLE
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.dbt_project import BuildFolder, Dbt, check_results
from lossbook_pipeline.store.published import has_table, last_run, open_published
from lossbook_pipeline.store.raw_tables import load_rows, panel_settings
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

_FROM_WAREHOUSE = ("macro_observations", "macro_settings", "panel_settings", "counties")
_SETTINGS = "raw.panel_settings"
_WARNINGS = (
    "select step, message from audit.findings where severity = 'warning' order by step, position"
)


@dataclass(frozen=True, eq=False)
class Scores:
    """One row for each line of the file that was read; one that is not running has no figures."""

    rows: pl.DataFrame
    findings: list[Finding]
    is_synthetic: bool


@dataclass(frozen=True, eq=False)
class ScoredFile:
    """`models` are the book's stored ones, and `warnings` those of the run that fitted them."""

    book: Book
    source: Source
    parts: list[Scored]
    models: pl.DataFrame
    warnings: list[str]


# It makes a file ready for the book's models, or refuses it.
Preparing = Callable[[Book, Source, Settings, pl.DataFrame], Source]


def score_tape(workspace: Workspace, tape: Path) -> Scores:
    file = scored_file(workspace, tape, _every_row_checked)
    rows = pl.concat((_figures(file.book, part) for part in file.parts), how="diagonal_relaxed")
    rows = rows.sort("row_number" if "row_number" in rows else f"{file.book.line}_id")
    findings = [
        *repeated_warnings(file.warnings, set(rows["program"])),
        *file.source.findings(),
        *(finding for part in file.parts for finding in part.findings),
    ]
    is_synthetic = file.models["is_synthetic"].any()
    return Scores(rows.with_columns(is_synthetic=is_synthetic), findings, is_synthetic)


def scored_file(workspace: Workspace, tape: Path, prepared: Preparing) -> ScoredFile:
    with open_published(workspace) as published:
        tables = {book: book.table("fitted_models") for book in lending_books()}
        stored = {b: published.table(t).pl() for b, t in tables.items() if has_table(published, t)}
        raw = {f"raw.{name}": published.table(f"raw.{name}").pl() for name in _FROM_WAREHOUSE}
        # An earlier release's warehouse lacks some of these.
        raw[_SETTINGS] = panel_settings(Settings()).with_columns(raw[_SETTINGS])
        warned = published.sql(_WARNINGS).fetchall()
        rates = published.table(LOSS_RATES).pl() if has_table(published, LOSS_RATES) else None
        stored = {book: _with_starts(published, book, own, rates) for book, own in stored.items()}
    if not any(map(len, stored.values())):
        raise UserError(
            f"{workspace.warehouse} has no fitted models. {_why(len(stored) < len(tables))}"
        )
    book, scoring, settings, source = _recognised(tape, workspace, stored)
    source = prepared(book, source, settings, stored[book])
    own = [message for step, message in warned if step in scoring.steps]
    if not source.rows_kept:
        return ScoredFile(book, source, [], stored[book], own)
    assert source.kind and source.kind.table
    folder = BuildFolder(workspace)
    with tempfile.TemporaryDirectory(dir=workspace.private) as scratch:
        database, declared = Path(scratch, "score.duckdb"), folder.source_tables()
        with connect(database) as connection:
            warehouse = Warehouse(connection, declared)
            for table in (name for name in declared if name.startswith("raw.")):
                warehouse.replace(table, [raw.get(table, pl.DataFrame())])
            load_rows(warehouse, source.kind.table, [source])
            if rates is not None:
                connection.register("rates", rates)
                connection.execute(
                    f"create schema results; create table {LOSS_RATES} as from rates"
                )
        with Dbt(database, Path(scratch), settings.compute.database_memory_gb) as dbt:
            check_results(dbt.invoke("run", "--select", *(f"+{name}" for name in scoring.marts)))
        with connect(database) as connection:
            parts = list(scoring.score(Warehouse(connection, {}), settings, stored[book]))
    return ScoredFile(book, source, parts, stored[book], own)


def _with_starts(
    published: duckdb.DuckDBPyConnection,
    book: Book,
    models: pl.DataFrame,
    rates: pl.DataFrame | None,
) -> pl.DataFrame:
    """A programme of loans that has no models gets a row too, and one `is_family` is told apart."""
    if "program" not in models or rates is None or "start" not in rates:
        return models.with_columns(is_family=False)
    own = rates.filter(pl.col("start").is_not_null(), book=book.name, is_refit=False)
    names = {start.family for row in own.to_dicts() if (start := start_of(row))}
    others = own.join(models, "program", "anti").select("program", "is_synthetic")
    ((as_of,),) = published.sql(lending_of(book).as_of).fetchall()
    others = others.with_columns(
        settings=pl.lit(last_run(published)["settings"]), as_of_date=pl.lit(as_of, pl.Date)
    )
    rows = pl.concat([models, others], how="diagonal_relaxed")
    return rows.with_columns(is_family=pl.col("program").is_in([*filter(None, names)]))


def repeated_warnings(messages: list[str], programs: set[str]) -> list[Finding]:
    """The fitting run's warnings, but for those about another programme."""
    own = tuple(f"Programme {program}: " for program in programs)
    return [
        warning(f"From the run that fitted the models: {message}")
        for message in messages
        if message.startswith(own) or not message.startswith("Programme ")
    ]


def _recognised(
    tape: Path, workspace: Workspace, stored: Mapping[Book, pl.DataFrame]
) -> tuple[Book, Scoring, Settings, Source]:
    """Features are read as they were fitted, and the file by the workspace's present rules."""
    now, wanted = workspace.settings(), []
    for book in lending_books():
        scoring, models = lending_of(book).scoring, stored.get(book, pl.DataFrame())
        if scoring is None:
            continue
        settings = now
        if models.height:
            fitted = Settings.model_validate_json(models["settings"][0])
            anew = ("inputs", "compute", "ratings", "peers", "remaining_life")
            fitted = fitted.model_copy(update={name: getattr(now, name) for name in anew})
            settings = scoring.settings(fitted, now, models)
            wanted.append(scoring.wanted(settings))
        found = [s for s in read_path(tape, str(tape), settings, scoring.kinds) if s.reading]
        if found and models.is_empty():
            raise UserError(
                f"{tape} holds {book.label.lower()}, and {workspace.warehouse} has no fitted "
                f"models of those. {_why(book not in stored)}"
            )
        if len(found) == 1:
            return book, scoring, settings, found[0]
    raise UserError(
        f"{tape}: give {'; or '.join(wanted)}. Rename its columns to those, and keep one table in "
        "the file."
    )


def _why(is_older: bool) -> str:
    return "`lossbook run` stores them." if is_older else "Its report says why."


def _every_row_checked(
    book: Book, source: Source, settings: Settings, models: pl.DataFrame
) -> Source:
    reading, scoring = source.reading, lending_of(book).scoring
    assert reading and scoring
    if problems := [reading.describe(each) for each in reading.reasons() if each in UNREADABLE]:
        raise UserError("\n".join(problems))
    if not reading.rows_kept:
        why = "\n".join(map(reading.describe, reading.reasons()))
        remedy = f"Every row is left out.\n{why}" if why else f"Add a row for each {book.line}."
        raise UserError(f"{source.name}: it has no funded loans to score. {remedy}")
    return scoring.checked(source, settings, models)


def _figures(book: Book, part: Scored) -> pl.DataFrame:
    if part.segment is None:
        return part.listing
    lines = part.segment.lines
    drivers = lines.select(pl.selectors.by_name("risk_drivers", require_all=False))
    figures = lines.select(pl.col("line_id").alias(f"{book.line}_id"), "exposure")
    figures = figures.with_columns(*forecast(part.segment), *drivers)
    return part.listing.join(figures, f"{book.line}_id", "left", maintain_order="left")
