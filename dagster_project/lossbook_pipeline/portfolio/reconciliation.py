"""From the balances in each book's files to the exposure that is reserved for, to the cent."""

from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Decimal
from itertools import accumulate, pairwise

import polars as pl

from lossbook_pipeline.findings import warning
from lossbook_pipeline.modelling.parts import Balances, lending_of
from lossbook_pipeline.portfolio.general_ledger import tie_to_ledger
from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, WEIGHTED
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import literal
from lossbook_pipeline.store.warehouse import Warehouse

TABLE = "results.reconciliation"
IN_THE_FILES, UNEXPLAINED, RESERVED = "in the files", "unexplained", "reserved for"
_CENT = Decimal("0.01")

Steps = list[tuple[str, int, Decimal]]


def steps_of(rows: str, changes: Iterable[tuple[str, str, str]]) -> str:
    """`Balances.steps` for `rows` with a `balance`, from each change's name, amount and lines."""
    parts = " union all ".join(
        f"""
        select {position} as position, {literal(name)} as step, count(*) as loans,
            sum(({amount})::decimal(38, 6)) as amount
        from lines where {where} having count(*) > 0
        """
        for position, (name, amount, where) in enumerate(
            [(IN_THE_FILES, "balance", "true"), *changes]
        )
    )
    return f"with lines as ({rows}) select step, loans, amount from ({parts}) order by position"


def store_reconciliation(warehouse: Warehouse, settings: Settings) -> None:
    tables, findings = [], []
    for book in lending_books():
        balances = lending_of(book).balances
        if balances is None or not warehouse.count(book.mart):
            continue
        steps = book_steps(warehouse, book, balances)
        named = warehouse.read(f"select book from results.reserves where {IS_OF_BOOK}", [book.name])
        rows = pl.DataFrame(steps, ["step", "loans", "amount"], orient="row")
        name = pl.lit(next(iter(named["book"]), book.name))
        tables.append(rows.with_row_index("position", 1).with_columns(book=name))
        findings += [
            warning(
                f"{book.label}: THE RESERVED EXPOSURE DOES NOT TIE to the files, by {amount:,}. "
                "See `lossbook query reconciliation`, and do not close on this run."
            )
            for step, _, amount in steps
            if step == UNEXPLAINED
        ]
    ledger, told = tie_to_ledger(warehouse, settings)
    warehouse.replace(TABLE, [*tables, ledger])
    warehouse.record("reconciliation", [*findings, *told])


def in_cents(steps: Steps, lines: int, reserved: Decimal) -> Steps:
    """The running total is what is rounded, so that the steps add up as they are shown."""
    totals = [Decimal(0), *accumulate(amount for *_, amount in steps)]
    if abs(reserved - totals[-1]) >= _CENT / 2:
        steps, totals = [*steps, (UNEXPLAINED, 0, reserved - totals[-1])], [*totals, reserved]
    *earlier, last = (each.quantize(_CENT, ROUND_HALF_EVEN) for each in (*totals[:-1], reserved))
    changes = (later - before for before, later in pairwise([*earlier, last]))
    shown = [(step, count, change) for (step, count, _), change in zip(steps, changes, strict=True)]
    return [*shown, (RESERVED, lines, last)]


def book_steps(warehouse: Warehouse, book: Book, balances: Balances) -> Steps:
    """The last is summed from the reserves alone, so that no step is a balancing figure."""
    reserves = f"""(
        select {book.line}_id as line_id, exposure from {book.table("reserves")}
        where scenario = {literal(WEIGHTED)}
    )"""
    live = steps_of(
        f"from ({balances.owed}) left join {reserves} using (line_id)",
        [
            (
                "no balance given, so the scheduled one",
                "exposure",
                "balance is null and exposure >= 0",
            ),
            ("live, but NOT reserved for", "-coalesce(balance, 0)", "exposure is null"),
        ],
    )
    own, later = (warehouse.read(query).rows() for query in (balances.steps, live))
    total = f"select count(*), coalesce(sum(exposure::decimal(38, 10)), 0) from {reserves}"
    lines, reserved = warehouse.read(total).row(0)
    return in_cents([*(own or [(IN_THE_FILES, 0, Decimal(0))]), *later[1:]], lines, reserved)
