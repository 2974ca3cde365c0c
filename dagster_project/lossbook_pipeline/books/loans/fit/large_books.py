"""The live loans of a history that is too large to hold, as the lines of a projection."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil

import polars as pl

from lossbook.histories import HistoryBook
from lossbook.histories.lines import live_lines_of_parts
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.readers import progress

# A vintage's source_hash stands for all else that its reports hold.
_SUMMARY = """
    select sum(hash(source_hash))::varchar from marts.loan_reports
    union all
    select sum(hash(source_loan_id, report_date, maturity_date))::varchar from raw.loan_reports
    where maturity_date is not null
"""


def lines_in_parts(
    programme: Programme,
    book: HistoryBook,
    reports_between: Callable[[str, str], pl.DataFrame],
    parts: int,
) -> pl.DataFrame:
    """`live_lines` of a book whose loans are in order, with the reports of one part at a time."""
    # This query stands for the reports in the record of what the step has read.
    programme.warehouse.read(_SUMMARY)
    with programme.warehouse.traced(None):
        return live_lines_of_parts(_books(book, reports_between, parts))


def _books(
    book: HistoryBook, reports_between: Callable[[str, str], pl.DataFrame], parts: int
) -> Iterator[HistoryBook]:
    size = ceil(book.loans.height / parts)
    with progress.task("Following the live loans' reports", book.loans.height) as advance:
        for done, loans in enumerate(book.loans.iter_slices(size), start=1):
            reports = reports_between(loans["loan_id"][0], loans["loan_id"][-1])
            yield replace(book, loans=loans, reports=reports)
            advance(done * size)
