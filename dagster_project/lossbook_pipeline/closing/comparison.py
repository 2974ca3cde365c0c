"""An allowance against a close: the walk, the accounting roll-forward and the stage transfers."""

import math
from collections.abc import Iterator

import duckdb
import polars as pl

from lossbook.projections.allowance import Basis
from lossbook.projections.walk import steps_in_cents
from lossbook_pipeline.closing.commitment_walk import commitment_steps, weighted_commitments
from lossbook_pipeline.closing.listing import WAIVERS
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.recoveries import WRITTEN_OFF
from lossbook_pipeline.closing.write_offs import WrittenOff
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.store.sql_text import exact_sums
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import CLOSES

WALK, ROLL_FORWARD, TRANSFERS = "allowance_walk", "roll_forward", "stage_transfers"
COMMITMENT_WALK = "commitment_walk"
COMPARED = (WALK, ROLL_FORWARD, TRANSFERS, COMMITMENT_WALK)
OPENING, CLOSING = "opening", "closing"
_TRANSFERS = f"""
    with moved as (
        select
            coalesce(earlier.stage, 'new') as from_stage,
            coalesce(later.stage, 'left') as to_stage,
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
    warehouse: Warehouse, lines: pl.DataFrame, moves: pl.DataFrame, since: Record, basis: Basis
) -> Tables:
    """The COMPARED tables of each book that has `moves`."""
    found: Tables = {name: [] for name in COMPARED}
    before, promised = since.table("line_allowances"), weighted_commitments(warehouse)
    for book in (each for each in lending_books() if each.name in moves["book"]):
        earlier, later = before.filter(book=book.name), lines.filter(book=book.name)
        steps = dict(_steps(earlier, later, dict(moves.filter(book=book.name).drop("book").rows())))
        undrawn = commitment_steps(promised, book.name, since, basis)
        written = WrittenOff.since(warehouse, book, since)
        remark = " ".join([*written.remarks(), *_of_waivers(warehouse, since)]) or None
        tables = {
            WALK: _walked(steps),
            ROLL_FORWARD: _rolled(steps, undrawn, written, basis).with_columns(
                remark=pl.lit(remark, pl.String)
            ),
            TRANSFERS: _transfers(earlier, later),
        }
        tables |= {COMMITMENT_WALK: _walked(undrawn)} if any(undrawn.values()) else {}
        for name, rows in tables.items():
            found[name].append(rows.with_columns(book=pl.lit(book.name), since_date=since.as_of))
    return found


def _walked(cents: dict[str, int]) -> pl.DataFrame:
    amounts = [each / 100 for each in cents.values()]
    return pl.DataFrame({"step": list(cents), "amount": amounts}).with_row_index("position", 1)


def _of_waivers(warehouse: Warehouse, since: Record) -> Iterator[str]:
    query = f"select record from {WAIVERS} where record between ? and ? order by record"
    for name in warehouse.read(query, [since.name, f"{CLOSES}/{as_of_date(warehouse)}"])["record"]:
        yield f"{name} is lost and waived, so this covers its period too."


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


def _rolled(
    steps: dict[str, int], undrawn: dict[str, int], written: WrittenOff, basis: Basis
) -> pl.DataFrame:
    """The provision is what the accounts must bear to leave the closing allowance."""
    cents = {
        OPENING: steps[OPENING],
        CLOSING: steps[CLOSING],
        "commitments_opening": undrawn[OPENING],
        "commitments_provision": undrawn[CLOSING] - undrawn[OPENING],
        "commitments_closing": undrawn[CLOSING],
    }
    if written.rows is not None:
        lost, back = (round(100 * written.total(n, basis)) for n in ("charged_off", "recovered"))
        cents |= {
            "charge_offs": lost,
            "recoveries": back,
            "provision": steps[CLOSING] - steps[OPENING] + lost - back,
            "borne_by_guarantors": round(100 * written.of_guarantors(basis)),
        }
    return pl.DataFrame([{name: each / 100 for name, each in cents.items()}])


def _transfers(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    stage = pl.col("stage").cast(pl.String).fill_null(WRITTEN_OFF)
    with duckdb.connect() as connection:
        for name, lines in (("earlier", earlier), ("later", later)):
            connection.register(
                name, lines.select("line_id", stage, "balance", "allowance").to_arrow()
            )
        return connection.sql(_TRANSFERS).pl()
