"""An allowance against a close: the walk, the accounting roll-forward and the stage transfers."""

import math
from collections.abc import Iterator

import duckdb
import polars as pl

from lossbook.projections.walk import steps_in_cents
from lossbook_pipeline.closing.movement import WrittenOff
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.store.sql_text import exact_sums
from lossbook_pipeline.store.warehouse import Warehouse

WALK, ROLL_FORWARD, TRANSFERS = "allowance_walk", "roll_forward", "stage_transfers"
OPENING, CLOSING = "opening", "closing"
_TRANSFERS = f"""
    with moved as (
        select
            coalesce(earlier.stage::varchar, 'new') as from_stage,
            coalesce(later.stage::varchar, 'left') as to_stage,
            coalesce(earlier.balance, 0) as opening_balance,
            coalesce(later.balance, 0) as closing_balance,
            coalesce(earlier.allowance, 0) as opening_allowance,
            coalesce(later.allowance, 0) as closing_allowance
        from earlier full join later using (line_id)
    )
    select from_stage, to_stage, count(*) as lines,
        {exact_sums("opening_balance", "closing_balance", "opening_allowance", "closing_allowance")}
    from moved group by all order by all
"""


def compare(
    warehouse: Warehouse, lines: pl.DataFrame, moves: pl.DataFrame, since: Record
) -> Tables:
    """WALK, ROLL_FORWARD and TRANSFERS of each book that has `moves`."""
    found: Tables = {WALK: [], ROLL_FORWARD: [], TRANSFERS: []}
    before = since.table("line_allowances")
    for book in (each for each in lending_books() if each.name in moves["book"]):
        earlier, later = before.filter(book=book.name), lines.filter(book=book.name)
        steps = dict(_steps(earlier, later, dict(moves.filter(book=book.name).drop("book").rows())))
        walked = pl.DataFrame(
            {"step": list(steps), "amount": [each / 100 for each in steps.values()]}
        )
        tables = {
            WALK: walked.with_row_index("position", 1),
            ROLL_FORWARD: _rolled(steps, WrittenOff.since(warehouse, book, since)),
            TRANSFERS: _transfers(earlier, later),
        }
        for name, rows in tables.items():
            found[name].append(rows.with_columns(book=pl.lit(book.name), since_date=since.as_of))
    return found


def _cents(lines: pl.DataFrame, name: str) -> int:
    return int((lines[name] * 100).round().cast(pl.Int64).sum())


def _steps(
    earlier: pl.DataFrame, later: pl.DataFrame, moves: dict[str, float]
) -> Iterator[tuple[str, int]]:
    opening, closing = (math.fsum(each["modelled_unrounded"]) for each in (earlier, later))
    individual, judgement = (
        _cents(later, n) - _cents(earlier, n) for n in ("individual", "overlay")
    )
    yield OPENING, _cents(earlier, "allowance")
    yield from steps_in_cents(opening, moves, closing).items()
    yield from (("individual", individual), ("overlay", judgement - individual))
    yield CLOSING, _cents(later, "allowance")


def _rolled(steps: dict[str, int], written: WrittenOff) -> pl.DataFrame:
    """The provision is what the accounts must bear to leave the closing allowance."""
    cents: dict[str, int] = {OPENING: steps[OPENING], CLOSING: steps[CLOSING]}
    if written.charge_offs is not None and written.recoveries is not None:
        lost, back = round(100 * written.charge_offs), round(100 * written.recoveries)
        provision = steps[CLOSING] - steps[OPENING] + lost - back
        cents |= {"charge_offs": lost, "recoveries": back, "provision": provision}
    return pl.DataFrame([{name: each / 100 for name, each in cents.items()}])


def _transfers(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    with duckdb.connect() as connection:
        for name, lines in (("earlier", earlier), ("later", later)):
            connection.register(
                name, lines.select("line_id", "stage", "balance", "allowance").to_arrow()
            )
        return connection.sql(_TRANSFERS).pl()
