"""Knowing a line again when a spreadsheet has changed how its id is written."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.readers.panel_rows import plain_id
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.store.warehouse import Warehouse

_IDS = cs.by_name("line_id", "loan_id", require_all=False)


@dataclass(frozen=True, eq=False)
class _Respelled(Record):
    """`ids` are by book, from the stored id to today's."""

    ids: Mapping[str, Mapping[str, str]]

    def table(self, name: str) -> pl.DataFrame:
        rows = super().table(name)
        for book, ids in self.ids.items():
            is_own = pl.col("book") == book if "book" in rows else pl.lit(name.startswith(book))
            rows = rows.with_columns(pl.when(is_own).then(_IDS.replace(ids)).otherwise(_IDS))
        return rows


def respellings(stored: pl.Series, today: pl.Series) -> dict[str, str]:
    """For each `stored` id that is no longer there, the one new id that is the same number."""

    def only_in(ids: pl.Series, others: pl.Series) -> pl.DataFrame:
        own = ids.alias("id").unique().to_frame().filter(~pl.col("id").is_in(others.implode()))
        return own.with_columns(plain=plain_id(pl.col("id"))).unique("plain", keep="none")

    pairs = only_in(stored, today).join(only_in(today, stored), "plain")
    return dict(pairs.select("id", "id_right").rows())


def with_todays_ids(warehouse: Warehouse, record: Record) -> Record:
    """The same record, whose tables give each line the id that the files now do."""
    ids = {}
    for book in lending_books():
        own = (f"{book.name}_lines_", f"{book.name}_write_offs")
        stored = [record.table(n)["line_id"] for n in record.facts["tables"] if n.startswith(own)]
        today = warehouse.read(f"select {book.line}_id from {book.mart}").to_series()
        if stored and (found := respellings(pl.concat(stored), today)):
            ids[book.name] = found
    return _Respelled(record.folder, record.facts, ids) if ids else record
