"""Several files of one history: each loan and month once, from the file that knows best."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, columns_in, loans_in
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.files.spill import (
    beside,
    changed,
    group_count,
    grouped,
    has_rows,
    outlined,
    reading_of,
    reduced,
)
from lossbook_pipeline.readers.reading import Reading, Reason, row_count
from lossbook_pipeline.readers.sources import Source

MONTH = pl.col("report_date").dt.month_start().alias("month")
_KEY = (ID, "month")
_NOT_COMPARED = (ID, "row_number", "as_of_date", "report_date")
_THEIRS = " preferred"
_THEIR_ROW = "row_number" + _THEIRS


def preference(issued: pl.Expr, as_of: date | None) -> pl.Expr:
    """Highest for the latest that was issued by the as-of date, and else for the first after it."""
    days = issued.cast(pl.Int64)
    return days if as_of is None else pl.when(issued <= as_of).then(days).otherwise(-(10**6) - days)


def settle_restatements(
    files: list[Source], as_of: date | None
) -> tuple[list[Source], list[Finding]]:
    """Leave out the reports after `as_of`, and those that another file repeats or restates."""
    ranks = {file.name: _rank(file, as_of) for file in files}
    ranked = sorted(
        files, key=lambda file: (ranks[file.name], outlined(file).rows.width), reverse=True
    )
    settled = [_until(file, as_of) for file in ranked]
    unsettled, months = list(settled), list(map(_months, settled))

    @cache
    def loans(at: int) -> pl.Series:
        return loans_in([unsettled[at]])[ID].hash()

    findings = []
    for at in range(len(settled)):
        for before in range(at):
            both = months[before] & months[at]
            if both and has_rows(settled[at]) and loans(at).is_in(loans(before).implode()).any():
                best, file = settled[before], settled[at]
                is_tied = ranks[best.name] == ranks[file.name]
                settled[before], settled[at], count = _without_shared(best, file, both, is_tied)
                if count:
                    findings.append(
                        note(f"{best.name} restates {row_count(count)} of {file.name}.")
                    )
    return settled, findings


def _rank(file: Source, as_of: date | None) -> tuple[int, int]:
    rows, last = outlined(file).rows, pl.col("report_date").max()
    issued = pl.coalesce(pl.col("as_of_date").max(), last) if "as_of_date" in rows else last
    ranks = rows.select(issued=preference(issued, as_of), last=preference(last, as_of))
    return cast(tuple[int, int], ranks.row(0))


def _until(file: Source, as_of: date | None) -> Source:
    if as_of is None or not (outlined(file).rows["report_date"] > as_of).any():
        return file
    detail, is_later = f"The as-of date is {as_of}.", pl.col("report_date") > as_of
    return replace(file, reading=reading_of(file).without(Reason.REPORTED_LATER, detail, is_later))


def _months(file: Source) -> set[date]:
    days = pl.concat(part.unique() for part in columns_in([file], "report_date"))
    return set(days.select(MONTH.unique()).to_series())


def _without_shared(
    best: Source, file: Source, months: set[date], is_tied: bool
) -> tuple[Source, Source, int]:
    """Both files, and how many rows are restated. `best` takes the columns that it lacks."""
    own, theirs = (outlined(each).rows.columns for each in (file, best))
    compared = [name for name in own if name in theirs and name not in _NOT_COMPARED]
    lacked = [name for name in own if name not in (*theirs, *_NOT_COMPARED)]
    differs = [pl.col(name).ne_missing(pl.col(name + _THEIRS)) for name in compared]
    shared = pl.concat(
        rows.select("row_number", _THEIR_ROW, *differs, *lacked)
        for rows in _joined(best, file, months)
    ).sort("row_number")
    if shared.is_empty():
        return best, file, 0
    for name in compared:
        is_other_book = name in ("program", "approval_date") and (
            2 * shared[name].sum() > max(shared.height, 10)
        )
        if (is_tied or is_other_book) and shared[name].any():
            number, their_number = shared.filter(name).select("row_number", _THEIR_ROW).row(0)
            raise UserError(_conflict(best, file, number, their_number, name, is_other_book))
    repeats = shared.select("row_number", is_restated=pl.any_horizontal(compared))
    count = int(repeats["is_restated"].sum())
    file = replace(file, reading=changed(reading_of(file), partial(_without, repeats, best.name)))
    if not has_rows(file):
        status = "replaced" if count else "duplicate"
        file = replace(file, status=status, detail=f"Its reports are in {best.name} too.")
    if lacked:
        values = shared.select(*lacked, row_number=_THEIR_ROW).sort("row_number")
        best = replace(best, reading=changed(reading_of(best), partial(_filled, values)))
    return best, file, count


def _joined(best: Source, file: Source, months: set[date]) -> Iterator[pl.DataFrame]:
    """The file's rows beside those of `best` for the same loan and month, some loans at a time."""
    readings = reading_of(file), reading_of(best)
    count, is_wanted = group_count(*readings), MONTH.is_in(list(months))
    groups = (grouped(each, pl.col(ID), count, is_wanted) for each in readings)
    for own, theirs in zip(*groups, strict=True):
        yield own.with_columns(MONTH).join(theirs.with_columns(MONTH), _KEY, suffix=_THEIRS)


def _without(repeats: pl.DataFrame, best: str, part: Reading) -> Reading:
    own = beside(repeats, part)
    for rows, reason, detail in (
        (own.filter("is_restated"), Reason.RESTATED, f"{best} restates it."),
        (own, Reason.DUPLICATE, f"It repeats {best}."),
    ):
        part = part.without(
            reason, detail, pl.col("row_number").is_in(rows["row_number"].implode())
        )
    return part


def _filled(values: pl.DataFrame, part: Reading) -> Reading:
    rows = part.rows.join(beside(values, part), "row_number", "left", maintain_order="left")
    return replace(part, rows=rows)


def _conflict(
    best: Source, file: Source, number: int, their_number: int, name: str, is_other_book: bool
) -> str:
    row = reduced(reading_of(file), lambda rows: rows.filter(row_number=number)).rows.to_dicts()[0]
    remedy = (
        "Most of the ids that they share differ so. If they are different books, give each loan "
        "its own id."
        if is_other_book
        else "Neither file is the later. Remove the row that is wrong, or give each file a column "
        "as_of_date with the day that it was made."
    )
    return (
        f"{file.name}, row {number}, and {best.name}, row {their_number}, give different values "
        f"of {name} for {row[ID]} on {row['report_date']}. {remedy}"
    )
