"""Which of the rows that are left out give a balance of the as-of date."""

from dataclasses import replace
from datetime import date

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import MONTH, latest, loan_reading
from lossbook_pipeline.books.loans.read.releases import is_of_later_day
from lossbook_pipeline.readers.reading import among
from lossbook_pipeline.readers.sources import Source


def with_left_out_balances(
    settled: list[Source], read: list[Source], as_of: date | None
) -> list[Source]:
    """`read` are the same files, before any was settled against another."""
    ends = sorted((latest(each), each.as_of_date) for each in settled if each.as_of_date)
    last_months = {day: last.replace(day=1) for last, day in ends}
    originals = {source.name: loan_reading(source) for source in read}

    def counted(source: Source) -> Source:
        reading, original = loan_reading(source), originals[source.name]
        if reading is None or original is None or "balance" not in source.columns:
            return source
        if "report_date" in source.columns:
            days = [source.as_of_date] if source.as_of_date else last_months
            is_of_the_day = MONTH.is_in([last_months[day] for day in days])
        else:
            rows = pl.concat([original.rows, original.rejected.collect()], how="diagonal")
            is_of_the_day = ~among(rows.filter(is_of_later_day(original.rows, as_of)))
        return replace(source, reading=reading.counting_balances(is_of_the_day))

    return list(map(counted, settled))
