"""The as-of date of each history, and the programme of the loans that no tape has."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import compress
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.fields import DEFAULT_PROGRAM
from lossbook_pipeline.books.loans.read.loan_reading import (
    ID,
    MONTH,
    columns_in,
    latest,
    loans_in,
    with_program,
)
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.readers.sources import Source

_QUARTER = timedelta(days=92)
# A last period with under this share of the loans that were owing is a slip, and no report.
_LEAST_SHARE = 0.1
_FEW_LOANS = 20
_NO_LOANS = pl.Schema({ID: pl.String, "program": pl.String, "as_of_date": pl.Date}).to_frame()


def dated_histories(
    histories: list[Source], tapes: list[Source], setting: date | None
) -> tuple[list[Source], list[Finding]]:
    """Files that share a programme share a date: the latest of their reports and their tapes."""
    taped = pl.concat([_NO_LOANS, *(tape.rows.select(_NO_LOANS.columns) for tape in tapes)])
    dated = [file for file in histories if not file.rows_kept]
    findings = []
    for book in _books([file for file in histories if file.rows_kept], taped):
        last = max(map(latest, book))
        own = _on_tapes(book, taped)
        as_of = max(last, cast(date | None, own["as_of_date"].max()) or last)
        if setting is None:
            _check_last_period(book)
        elif setting - as_of < _QUARTER:
            as_of = setting
        elif own.is_empty():
            findings.append(
                warning(
                    f"The last report by as_of_date is of {last}, so the figures are of that day. "
                    "Add the later reports, or correct as_of_date in lossbook.toml."
                )
            )
        programs = own["program"].unique()
        if not any("program" in file.columns for file in book):
            book = [with_program(f, programs[0] if len(programs) == 1 else None) for f in book]
        dated += [replace(file, as_of_date=as_of) for file in book]
    return dated, findings


def _on_tapes(files: list[Source], taped: pl.DataFrame) -> pl.DataFrame:
    return taped.join(loans_in(files), ID, "semi") if taped.height else taped


def _books(histories: list[Source], taped: pl.DataFrame) -> list[list[Source]]:
    """The files, in groups that have no programme and no loan in common."""
    books = _linked([([file], _programs(file, taped)) for file in histories])
    return _linked([(book, loans_in(book)[ID]) for book in books]) if books[1:] else books


def _programs(file: Source, taped: pl.DataFrame) -> pl.Series:
    programs = set(_on_tapes([file], taped)["program"].unique())
    if "program" in file.columns:
        own = file.scan.select("program").unique().drop_nulls().collect()
        programs = programs - {DEFAULT_PROGRAM} | set(own["program"])
    return pl.Series(list(programs) or [DEFAULT_PROGRAM], dtype=pl.String)


def _linked(groups: list[tuple[list[Source], pl.Series]]) -> list[list[Source]]:
    """Groups of files, each with its marks. Those that have a mark in common become one."""
    linked: list[tuple[list[Source], pl.Series]] = []
    for files, marks in groups:
        is_joined = [marks.is_in(theirs.implode()).any() for _, theirs in linked]
        joined = [*compress(linked, is_joined), (files, marks)]
        linked = [each for each, is_gone in zip(linked, is_joined, strict=True) if not is_gone]
        all_marks = pl.concat(theirs for _, theirs in joined).unique()
        linked.append(([file for theirs, _ in joined for file in theirs], all_marks))
    return [files for files, _ in linked]


def _check_last_period(book: list[Source]) -> None:
    """One mistyped date would make every other loan seem to have stopped reporting."""
    counts = (
        columns_in(book, "report_date", "balance")
        .group_by("report_date")
        .agg(rows=pl.len(), owing=(pl.col("balance") > 0).sum())
        .collect()
        .group_by(MONTH)
        .agg(pl.sum("rows", "owing"))
        .sort("month")
        .with_columns(expected=pl.col("owing").shift())
    )
    never_recovers = pl.col("rows").cum_max(reverse=True) < _LEAST_SHARE * pl.col("expected")
    for thin in counts.filter(never_recovers, pl.col("expected") >= _FEW_LOANS).head(1).to_dicts():
        firsts = ((f, f.scan.filter(thin["month"] == MONTH).head(1).collect()) for f in book)
        file, rows = next((file, rows) for file, rows in firsts if rows.height)
        raise UserError(
            f"{file.name}, row {rows['row_number'][0]}: only {thin['rows']:,} loans report in "
            f"{thin['month']:%B %Y}, though {thin['expected']:,} were owing at the report before. "
            "Correct the date, add the rest of that period, or give the day to report on as "
            "as_of_date under [loans] in lossbook.toml."
        )
