"""The live loans of a history that is too large to hold, as the lines of a projection."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from lossbook.histories import HistoryBook
from lossbook.histories.lines import live_lines_of_parts
from lossbook_pipeline.books.loans.programmes import Programme
from lossbook_pipeline.readers import progress
from lossbook_pipeline.store.warehouse import Warehouse, answer_hash

# Several steps of a run need them. By programme: all that they were made from, and the lines.
_latest: dict[str, tuple[object, pl.DataFrame]] = {}


def lines_in_parts(
    programme: Programme, book: HistoryBook, query: str, parameters: Sequence[str], most: int
) -> pl.DataFrame:
    """`live_lines` of a book whose reports `query` gives, with about `most` held at a time."""
    warehouse = programme.warehouse
    # This query also stands for the reports in the record of what the step has read.
    summary = f"select count(*), sum(hash(report))::varchar from ({query}) as report"
    count, reports_hash = warehouse.read(summary, parameters).row(0)
    sources = [reports_hash]
    sources += (
        (each.schema, answer_hash(each)) if isinstance(each, pl.DataFrame) else each
        for each in vars(book).values()
    )
    if programme.name not in _latest or _latest[programme.name][0] != sources:
        parts = _whole_loans(warehouse, query, parameters, most)
        _latest[programme.name] = sources, live_lines_of_parts(_books(book, parts, count))
    return _latest[programme.name][1]


def _whole_loans(
    warehouse: Warehouse, query: str, parameters: Sequence[str], most: int
) -> Iterator[pl.DataFrame]:
    """The reports in order, in parts that each have all of a loan's or none."""
    carried: list[pl.DataFrame] = []
    with warehouse.connection.cursor() as cursor:
        cursor.execute(f"{query} order by loan_id, report_date", parameters)
        for batch in cursor.to_arrow_reader(most):
            rows = pl.concat([*carried, pl.DataFrame(batch)])
            of_last_loan = int((rows["loan_id"] == rows["loan_id"][-1]).sum())
            carried = [rows.tail(of_last_loan)]
            if of_last_loan < rows.height:
                yield rows.head(-of_last_loan)
    yield from carried


def _books(book: HistoryBook, parts: Iterator[pl.DataFrame], count: int) -> Iterator[HistoryBook]:
    """The loans are in order too. One that has no report goes with its neighbours."""
    waiting, done = book.loans, 0
    with progress.task("Following the live loans' reports", count) as advance:
        for reports in parts:
            done += reports.height
            is_due = (pl.col("loan_id") <= reports["loan_id"][-1]) | (done == count)
            loans, waiting = waiting.filter(is_due), waiting.remove(is_due)
            yield replace(book, loans=loans, reports=reports)
            advance(done)
    if done != count:
        raise RuntimeError(f"only {done:,} of the live loans' {count:,} reports were fetched")
