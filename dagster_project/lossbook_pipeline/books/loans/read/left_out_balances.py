"""The balance at the as-of date of each row that is left out, so that the files' total ties."""

from dataclasses import replace
from datetime import date
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import LoanReading, loan_reading
from lossbook_pipeline.books.loans.read.restatements import MONTH
from lossbook_pipeline.books.loans.read.winding_back import is_of_later_day
from lossbook_pipeline.readers.files.spill import (
    SpilledReading,
    count_excluded,
    outlined,
    parts_of,
    reading_of,
    with_excluded,
)
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.sources import Source

_NOT_OF_THE_DAY = (Reason.NOT_DATA, Reason.REPLACED, Reason.REPORTED_LATER, Reason.WRONG_WIDTH)
_OF_THE_DAY = [reason for reason in Reason if reason not in _NOT_OF_THE_DAY]


def with_left_out_balances(
    settled: list[Source], read: list[Source], as_of: date | None
) -> list[Source]:
    """`read` are the same files, before any was settled against another."""
    last_reports: dict[date, date] = {}
    outlines = (outlined(each).rows for each in settled)
    for rows in (each for each in outlines if "report_date" in each and each.height):
        day, last = rows["as_of_date"][0], cast(date, rows["report_date"].max())
        last_reports[day] = max(last, last_reports.get(day, last))
    months = {day: last.replace(day=1) for day, last in last_reports.items()}
    originals = {source.name: source for source in read}
    return [_with_balances(each, originals[each.name], months, as_of) for each in settled]


def _with_balances(
    source: Source, original: Source, months: dict[date, date], as_of: date | None
) -> Source:
    reading, first = source.reading, loan_reading(original)
    if reading is None or first is None or "balance" not in first.rows or source.status == "unused":
        return source
    if isinstance(reading, SpilledReading) and not count_excluded(reading, _OF_THE_DAY):
        return source
    if "report_date" in first.rows:
        kept = outlined(source).rows
        own = [months[kept["as_of_date"][0]]] if kept.height else list(months.values())
        is_of_the_day = MONTH.is_in(own)
    else:
        is_of_the_day = ~is_of_later_day(first.rows, as_of).fill_null(False)
    parts = parts_of(reading_of(original))

    def with_balances(excluded: pl.DataFrame) -> pl.DataFrame:
        part = cast(LoanReading, next(parts))
        rows = pl.concat([part.rows, part.left_out]).filter(is_of_the_day)
        counted = excluded.filter(pl.col("reason").is_in([each.value for each in _OF_THE_DAY]))
        balances = rows.join(counted, "row_number", "semi").select("row_number", "balance")
        return excluded.join(balances, "row_number", "left", maintain_order="left")

    return replace(source, reading=with_excluded(reading, with_balances))
