"""Keeping raw.loan_reports in step with the histories, by loading only the files that changed.

The reports are stored in order of loan, in numbered parts, so that SQL can take some loans at a
time. Grouping them by loan in the order of their months would hold each loan's state many times.
"""

from collections.abc import Mapping
from functools import partial

import polars as pl

from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.store.fingerprints import code_version, digest
from lossbook_pipeline.store.streams import insert
from lossbook_pipeline.store.warehouse import Warehouse

REPORTS, FILES = "raw.loan_reports", "raw.history_files"
PART_ROWS = 1_000_000
_ID = "source_loan_id"
_LOADED = f"""
    select file_name, rows_hash, count(*) from {FILES} join {REPORTS} using (file_name) group by all
"""
_PARTS = f"select part, min({_ID}) as first_id, count(*) as rows from {REPORTS} group by part"
_DELETE_UNLISTED = f"delete from {REPORTS} where file_name not in (select file_name from {FILES})"


def load_reports(warehouse: Warehouse, histories: Mapping[Source, pl.LazyFrame]) -> None:
    """A file is listed in raw.history_files only while all its rows are loaded."""
    connection = warehouse.connection
    has_tables = {REPORTS, FILES} <= warehouse.tables()
    loaded = set(connection.sql(_LOADED).fetchall()) if has_tables else set()
    kept = [each for each in histories if (each.name, _hash(each), each.rows_kept) in loaded]
    # To add more rows than are kept would leave most of them out of order.
    if 2 * sum(each.rows_kept for each in kept) <= sum(each.rows_kept for each in histories):
        kept = []
    if kept:
        _list(warehouse, kept)
        connection.execute(_DELETE_UNLISTED)
        parts = connection.sql(_PARTS).pl().sort("part")
        # New loans may all fall into one part, which must not outgrow the memory.
        kept = [] if (parts["rows"] > 3 * PART_ROWS).any() else kept
    if not kept:
        _list(warehouse, [])
        warehouse.replace(REPORTS, [])
    if new := [rows for each, rows in histories.items() if each not in kept]:
        rows = pl.concat(new, how="diagonal_relaxed")
        parts = parts if kept else _even_parts(rows)
        part = pl.col(_ID).map_batches(partial(_part_of, parts), pl.Int32, is_elementwise=True)
        insert(warehouse, REPORTS, rows.with_columns(part=part), f"order by {_ID}, report_date")
    _list(warehouse, list(histories))
    warehouse.count(REPORTS)


def _hash(history: Source) -> str:
    assert history.reading
    return digest([history.sha256, history.reading.kept.hash, code_version()])


def _list(warehouse: Warehouse, histories: list[Source]) -> None:
    files = (
        {"file_name": s.name, "as_of_date": s.as_of_date, "rows_hash": _hash(s)} for s in histories
    )
    warehouse.replace(FILES, [pl.DataFrame(files)])


def _part_of(parts: pl.DataFrame, ids: pl.Series) -> pl.Series:
    return parts["part"].cast(pl.Int32).gather(parts["first_id"][1:].search_sorted(ids, "right"))


def _even_parts(rows: pl.LazyFrame) -> pl.DataFrame:
    """Each part's number and first id, from a sample of the reports."""
    step = 1 + PART_ROWS // 1000
    sample = rows.select(first_id=pl.col(_ID)).gather_every(step).sort("first_id").collect()
    return sample.gather_every(PART_ROWS // step).unique(maintain_order=True).with_row_index("part")
