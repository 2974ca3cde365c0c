"""Several files of one history: each loan and month once, from the file that knows best."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, MONTH, loans_in, reported_by
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.reading import Reason, among, row_count
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import identifier
from lossbook_pipeline.store.streams import query

_NOT_COMPARED = (ID, "row_number", "as_of_date", "report_date")


def preference(issued: pl.Expr, as_of: date | None) -> pl.Expr:
    """Highest for the latest that was issued by the as-of date, and else for the first after it."""
    days = issued.cast(pl.Int64)
    return days if as_of is None else pl.when(issued <= as_of).then(days).otherwise(-(10**6) - days)


def settle_restatements(
    files: list[Source], settings: Settings
) -> tuple[list[Source], list[Finding]]:
    """Leave out the reports after the as-of date, and those that another file has too."""
    as_of = settings.loans.as_of_date
    ranks = {file.name: _rank(file, as_of) for file in files}
    ranked = sorted(files, key=lambda file: (ranks[file.name], len(file.columns)), reverse=True)
    settled = [reported_by(file, as_of) for file in ranked]
    days = (file.scan.select("report_date").unique() for file in settled)
    months = [set(each.select(MONTH).collect()["month"]) for each in days]

    @cache
    def loans(at: int) -> pl.Series:
        return loans_in([ranked[at]])[ID].hash()

    findings = []
    for at in range(len(settled)):
        for before in range(at):
            best, file, both = settled[before], settled[at], months[before] & months[at]
            if both and file.rows_kept and loans(at).is_in(loans(before).implode()).any():
                shared = _shared(best, file, both, settings.compute.database_memory_gb)
                _check(best, file, shared, is_tied=ranks[best.name] == ranks[file.name])
                settled[before], settled[at], count = _without_shared(best, file, shared)
                told = note(f"{best.name} restates {row_count(count)} of {file.name}.")
                findings += [told] if count else []
    return settled, findings


def _rank(file: Source, as_of: date | None) -> tuple[int, int]:
    last = pl.col("report_date").max()
    issued = pl.coalesce(pl.col("as_of_date").max(), last) if "as_of_date" in file.columns else last
    ranks = file.scan.select(issued=preference(issued, as_of), last=preference(last, as_of))
    return cast(tuple[int, int], ranks.collect().row(0))


def _columns(best: Source, file: Source) -> tuple[list[str], list[str]]:
    """Of the file's columns, those that `best` has too, and those that it lacks."""
    own = [name for name in file.columns if name not in _NOT_COMPARED]
    return [n for n in own if n in best.columns], [n for n in own if n not in best.columns]


def _shared(best: Source, file: Source, months: set[date], memory_gb: float | None) -> pl.DataFrame:
    """The file's reports that `best` has too: whether each column differs, or else its value."""
    compared, lacked = (list(map(identifier, each)) for each in _columns(best, file))
    columns = [f"own.{name} is distinct from best.{name} as {name}" for name in compared]
    sql = f"""
        select own.row_number, best.row_number as their_row, {", ".join([*columns, *lacked])}
        from own join best using ({ID}, month) order by own.row_number
    """
    own, theirs = (s.scan.with_columns(MONTH).filter(MONTH.is_in(months)) for s in (file, best))
    return query(sql, memory_gb, own=own, best=theirs)


def _check(best: Source, file: Source, shared: pl.DataFrame, is_tied: bool) -> None:
    for name in _columns(best, file)[0]:
        is_other_book = name in ("program", "approval_date") and (
            2 * shared[name].sum() > max(shared.height, 10)
        )
        if not ((is_tied or is_other_book) and shared[name].any()):
            continue
        number, their_number = shared.filter(name).select("row_number", "their_row").row(0)
        loan, day = file.scan.filter(row_number=number).select(ID, "report_date").collect().row(0)
        remedy = (
            "Most of the ids that they share differ so. If they are different books, give each "
            "loan its own id."
            if is_other_book
            else "Neither file is the later. Remove the row that is wrong, or give each file a "
            "column as_of_date with the day that it was made."
        )
        raise UserError(
            f"{file.name}, row {number}, and {best.name}, row {their_number}, give different "
            f"values of {name} for {loan} on {day}. {remedy}"
        )


def _without_shared(best: Source, file: Source, shared: pl.DataFrame) -> tuple[Source, Source, int]:
    """Both files, and how many rows are restated. `best` takes the columns that it lacks."""
    if shared.is_empty():
        return best, file, 0
    compared, lacked = _columns(best, file)
    restated = shared.filter(pl.any_horizontal(compared))
    file = file.without(Reason.RESTATED, f"{best.name} restates it.", among(restated))
    file = file.without(Reason.DUPLICATE, f"It repeats {best.name}.", among(shared))
    if not file.rows_kept:
        status = "replaced" if restated.height else "duplicate"
        file = replace(file, status=status, detail=f"Its reports are in {best.name} too.")
    if lacked:
        values = shared.lazy().select(*lacked, row_number="their_row")
        best = best.with_rows(best.scan.join(values, "row_number", "left", maintain_order="left"))
    return best, file, restated.height
