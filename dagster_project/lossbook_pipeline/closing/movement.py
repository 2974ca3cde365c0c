"""What has moved since a close: the models' steps of the walk, and the amounts written off."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from lossbook.projections.walk import Opening, walk
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.modelled import with_booked
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.terms import as_of_date, terms_from_facts, terms_of
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.holdings import holdings
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

MOVES = "results.modelled_moves"


def last_close(workspace: Workspace, warehouse: Warehouse) -> Record | None:
    """The one that stands for the run's own date, or else for the latest date before it."""
    day = as_of_date(warehouse)
    listed = warehouse.read(f"select as_of_date, folder, seal from {CLOSES} where is_standing")
    earlier = listed.filter(pl.col("as_of_date") <= (day or date.min)).sort("as_of_date")
    return Record.open(workspace.closes / earlier["folder"][-1]) if earlier.height else None


def store_moves(workspace: Workspace, warehouse: Warehouse, settings: Settings) -> None:
    since = last_close(workspace, warehouse)
    warehouse.replace(MOVES, list(modelled_moves(warehouse, settings, since)) if since else [])


def modelled_moves(
    warehouse: Warehouse, settings: Settings, since: Record
) -> Iterator[pl.DataFrame]:
    """`book, step, amount`, unrounded. There are none for a run on part of a book."""
    earlier, terms = terms_from_facts(since.facts), terms_of(warehouse, settings)
    for held in holdings(warehouse, settings):
        methods = since.facts["methods"].get(held.book.name, [])
        if held.name != held.book.name or not (methods or held.segments):
            continue
        parts = [(each, since.table(lines_file(held.book, at))) for at, each in enumerate(methods)]
        lost = WrittenOff.since(warehouse, held.book, since).lines
        moves = walk(Opening(parts, earlier), with_booked(warehouse, held), terms, lost)
        yield pl.DataFrame({"book": held.name, "step": list(moves), "amount": list(moves.values())})


def lines_file(book: Book, place: int) -> str:
    return f"{book.name}_lines_{place + 1}"


def write_offs(warehouse: Warehouse, book: Book) -> pl.DataFrame | None:
    """To date, by line. None for a book whose files hold no losses."""
    experience = lending_of(book).experience
    if experience is None or experience.write_offs is None:
        return None
    return warehouse.read(f"from ({experience.write_offs}) order by line_id")


@dataclass(frozen=True, eq=False)
class WrittenOff:
    """Between a close and now. The amounts are None where the files hold no losses."""

    lines: pl.Series
    charge_offs: float | None
    recoveries: float | None

    @classmethod
    def since(cls, warehouse: Warehouse, book: Book, close: Record) -> "WrittenOff":
        """By the change in each line's totals, so that a loss which is reported late still counts.

        A line that the close did not know of counts only if it was charged off after that date.
        Recoveries that were unknown at the close cannot be dated, and do not count.
        """
        known = close.table("line_allowances").filter(book=book.name)
        if (now := write_offs(warehouse, book)) is None:
            experience = lending_of(book).experience
            query = (
                f"select line_id from ({experience.endings}) where is_default"
                if experience
                else None
            )
            return cls(
                warehouse.read(query)["line_id"] if query else known["line_id"].clear(), None, None
            )
        name = f"{book.name}_write_offs"
        then = close.table(name) if close.has(name) else now.clear()
        was_known = pl.col("line_id").is_in(
            pl.concat([known["line_id"], then["line_id"]]).implode()
        )
        rows = now.filter(was_known | (pl.col("day") > close.as_of)).join(
            then, "line_id", "left", suffix="_then", maintain_order="left"
        )
        was_absent = pl.col("charged_off_then").is_null()
        lost, back = (
            (pl.col(each) - pl.when(was_absent).then(0).otherwise(f"{each}_then")).fill_null(0)
            for each in ("charged_off", "recovered")
        )
        is_new = (lost > 0) | was_absent
        totals = (float(rows.select(each).to_numpy().sum()) for each in (lost, back))
        return cls(rows.filter(is_new)["line_id"], *totals)
