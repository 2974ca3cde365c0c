"""The allowance of this run, with its judgement and its walk, beside that of every close."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

import polars as pl

from lossbook.projections.walk import UNEXPLAINED
from lossbook_pipeline.closing.comparison import ROLL_FORWARD, TRANSFERS, WALK, compare
from lossbook_pipeline.closing.judgement import ASSESSMENTS, judge, money
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.modelled import MODELLED
from lossbook_pipeline.closing.movement import MOVES, last_close
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.terms import as_of_date, basis_of, book_dates
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import Tables, lending_of
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

LINES, ALLOWANCE, ADJUSTMENTS = "line_allowances", "allowance", "adjustments"
# Each of these has the rows of every close.
BY_DATE = (ALLOWANCE, ADJUSTMENTS, WALK, ROLL_FORWARD, TRANSFERS)
TABLES = tuple(f"results.{name}" for name in (LINES, *BY_DATE))
_FIGURES = ("modelled", "individual", "overlay", "allowance")
_COMPARED = {
    ALLOWANCE: ("book", "program", "lines", "balance", "commitment_reserve", *_FIGURES),
    ADJUSTMENTS: ("book", "name", "reason", "amount"),
}


def store_allowance(workspace: Workspace, warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES. Each date has one set of rows, so that no sum counts it twice.

    A run that agrees with the close of its own date shows that close. One that differs shows
    itself, with a walk from what was booked.
    """
    day, since = as_of_date(warehouse), last_close(workspace, warehouse)
    tables: Tables = {name: [] for name in (LINES, *BY_DATE)}
    findings = _of_this_run(warehouse, settings, day, since, tables) if day else []
    listed = warehouse.read(f"select distinct folder, seal from {CLOSES} where is_standing")
    for close in (Record.open(workspace.closes / name) for name in listed["folder"].sort()):
        is_today = close.as_of == day
        if is_today and not _agrees(close, tables):
            findings.append(_differs(close))
            continue
        for name in (each for each in BY_DATE if close.has(each)):
            # A first close has no walk of its own, so the run's stays, with its steps of 0.
            if (rows := close.table(name)).height and is_today:
                tables[name] = [each for each in tables[name] if each["as_of_date"][0] != day]
            tables[name].append(rows)
    for name, parts in tables.items():
        warehouse.replace(
            f"results.{name}", sorted(filter(len, parts), key=lambda p: p["as_of_date"][0])
        )
    warehouse.record("allowance", findings)


def _of_this_run(
    warehouse: Warehouse, settings: Settings, day: date, since: Record | None, tables: Tables
) -> list[Finding]:
    modelled = warehouse.read(
        f"select * exclude (is_synthetic) from {MODELLED} order by book, line_id"
    )
    if modelled.is_empty():
        return []
    rates = pl.DataFrame(
        _exchange_rates(warehouse, settings, modelled), ["book", "exchange_rate"], orient="row"
    )
    judged = judge(
        modelled.join(rates, "book", maintain_order="left"),
        warehouse.read(f"from {ASSESSMENTS} order by file_name, row_number"),
        settings.overlays,
        day,
        basis_of(settings).is_after_guarantees,
        is_whole=not rates["book"].str.contains(" (", literal=True).any(),
    )
    segments = judged.lines.group_by(
        "book", "exchange_rate", "program", "method", maintain_order=True
    ).agg(
        pl.col(_FIGURES).sum(), lines=pl.len(), balance=pl.col("balance").cum_sum().last().round(2)
    )
    segments = segments.join(
        _commitments(warehouse, settings), "program", "left", maintain_order="left"
    )
    lines = judged.lines.drop("exchange_rate").with_columns(money(*_FIGURES))
    own = {LINES: [lines], ALLOWANCE: [segments.with_columns(money(*_FIGURES), is_closed=False)]}
    own[ADJUSTMENTS] = judged.adjustments
    moves = warehouse.read(f"select book, step, amount from {MOVES} order by rowid")
    own |= compare(warehouse, lines, moves, since) if since else {}
    for name, parts in own.items():
        tables[name] += [each.with_columns(as_of_date=day) for each in parts]
    return [*judged.findings, *_of_dates(warehouse, day), *_of_walks(tables[WALK])]


def _exchange_rates(
    warehouse: Warehouse, settings: Settings, lines: pl.DataFrame
) -> list[tuple[str, float]]:
    rates = {
        book.name: lending_of(book).exchange_rate(warehouse, settings) for book in lending_books()
    }
    known = {name: 1.0 if isinstance(rate, Finding) else rate for name, rate in rates.items()}
    return [(name, known[name.partition(" (")[0]]) for name in lines["book"].unique()]


def _commitments(warehouse: Warehouse, settings: Settings) -> pl.DataFrame:
    """By programme. It is a liability, and so stands beside the allowance and not in it."""
    query = """
        select program, ecl_lifetime, ifrs9_allowance,
            coalesce(guaranteed_ecl / nullif(ecl_lifetime, 0), 0) as guaranteed_share
        from {} where scenario = ? order by all
    """
    tables = filter(None, (lending_of(book).commitments for book in lending_books()))
    rows = pl.concat(warehouse.read(query.format(table), [WEIGHTED]) for table in tables)
    total = basis_of(settings).allowance.cum_sum().last().round(2)
    return rows.group_by("program").agg(commitment_reserve=total)


def _agrees(close: Record, tables: Tables) -> bool:
    def figures(parts: list[pl.DataFrame], names: tuple[str, ...]) -> Counter[tuple[object, ...]]:
        own = (each.filter(as_of_date=close.as_of) for each in parts)
        return Counter(row for each in own for row in each.select(names).rows())

    return all(
        figures(tables[name], names) == figures([close.table(name)], names)
        for name, names in _COMPARED.items()
    )


def _differs(close: Record) -> Finding:
    booked = (
        close.table(ALLOWANCE).select((pl.col("allowance") * pl.col("exchange_rate")).sum()).item()
    )
    return warning(
        f"{close.as_of} IS CLOSED, at an allowance of {booked:,.2f}, and this run differs from "
        "that close. Its walk starts from what was booked. To book it instead, use "
        "`lossbook close --restate --reason TEXT`."
    )


def _of_dates(warehouse: Warehouse, day: date) -> Iterator[Finding]:
    if older := [f"{name} on {d}" for name, d in book_dates(warehouse).items() if d != day]:
        yield warning(
            f"The allowance is dated {day}, but other books' files end sooner: {', '.join(older)}."
        )


def _of_walks(walks: list[pl.DataFrame]) -> Iterator[Finding]:
    for rows in walks:
        for book, amount in rows.filter(step=UNEXPLAINED).select("book", "amount").iter_rows():
            yield warning(
                f"THE WALK OF {book} LEAVES {amount:,.2f} UNEXPLAINED. Report it as a bug."
            )
