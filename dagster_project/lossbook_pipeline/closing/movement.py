"""The steps of the walk that the models account for."""

import math
from collections.abc import Iterator
from datetime import date

import polars as pl

from lossbook.projections.allowance import Basis
from lossbook.projections.walk import Opening, walk
from lossbook_pipeline.closing.line_ids import with_todays_ids
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.modelled import MODELLED, with_booked
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.recoveries import expected_recoveries
from lossbook_pipeline.closing.terms import terms_from_facts, terms_of
from lossbook_pipeline.closing.upgrade import is_of_earlier_rules, upgraded
from lossbook_pipeline.closing.write_offs import WrittenOff, write_offs, write_offs_file
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.portfolio.holdings import Held, holdings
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
    if earlier.is_empty():
        return None
    return with_todays_ids(warehouse, Record.open(workspace.closes / earlier["folder"][-1]))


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
        opening, lost = Opening(parts, earlier), WrittenOff.since(warehouse, held.book, since).lines
        if is_of_earlier_rules(since):
            opening = upgraded(opening, since, warehouse, held.book, settings)
        moves = walk(opening, with_booked(warehouse, held), terms, lost)
        if recoveries := _of_recoveries(warehouse, held, since, earlier.basis, terms.basis):
            moves["basis"] += recoveries.pop("basis")
            moves |= recoveries
        yield pl.DataFrame({"book": held.name, "step": list(moves), "amount": list(moves.values())})


def lines_file(book: Book, place: int) -> str:
    return f"{book.name}_lines_{place + 1}"


def _of_recoveries(
    warehouse: Warehouse, held: Held, since: Record, earlier: Basis, basis: Basis
) -> dict[str, float]:
    """The change in what is expected back on written-off lines, and the part that is `basis`."""
    query = f"select modelled from {MODELLED} where book = ? and is_written_off order by line_id"
    closing = math.fsum(warehouse.read(query, [held.name])["modelled"])
    booked = since.table("line_allowances").filter(pl.col("stage").is_null(), book=held.name)
    opening, rebased, name = (
        math.fsum(booked["modelled_unrounded"]),
        0.0,
        write_offs_file(held.book),
    )
    is_upgrade = is_of_earlier_rules(since)
    if (is_upgrade or earlier != basis) and since.has(name):
        now, amounts = write_offs(warehouse, held.book), ("day", "charged_off", "recovered")
        assert now is not None
        then = since.table(name).select("line_id", *amounts).join(now.drop(amounts), "line_id")
        was, new = (
            math.fsum(expected_recoveries(held, then, since.as_of, each)["modelled"])
            for each in (earlier, basis)
        )
        rebased = new - (0 if is_upgrade else was)
    rest = closing - opening - rebased
    steps = {"basis": rebased, "expected_recoveries": rest if abs(rest) > 1e-6 else 0.0}
    return steps if opening or closing or rebased else {}
