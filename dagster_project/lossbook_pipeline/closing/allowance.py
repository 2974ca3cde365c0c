"""The allowance of this run, with its judgement and its walk, beside that of every close."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

import polars as pl

from lossbook.projections.walk import UNEXPLAINED
from lossbook_pipeline.closing.commitment_walk import by_programme, weighted_commitments
from lossbook_pipeline.closing.comparison import COMPARED, ROLL_FORWARD, WALK, compare
from lossbook_pipeline.closing.judgement import ASSESSMENTS, judge, money, of_unused_assessments
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.modelled import MODELLED
from lossbook_pipeline.closing.movement import MOVES, last_close
from lossbook_pipeline.closing.postings import POSTED, postings
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import Tables, lending_of
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.dates import as_of_date, book_dates
from lossbook_pipeline.portfolio.details import CARRIED, with_details
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.sections.closing import QualitativeSettings
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

LINES, ALLOWANCE, ADJUSTMENTS = "line_allowances", "allowance", "adjustments"
# Each of these has the rows of every close.
BY_DATE = (ALLOWANCE, ADJUSTMENTS, *COMPARED, *POSTED)
TABLES = tuple(f"results.{name}" for name in (LINES, *BY_DATE))
IS_CLOSED = "IS CLOSED"
_FIGURES = ("modelled", "individual", "qualitative", "overlay", "allowance")
_AGREED = {
    ALLOWANCE: (
        "book",
        "program",
        "lines",
        "balance",
        "commitment_reserve",
        "overlay",
        "allowance",
    ),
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
            if (rows := close.table(name)).height:
                others = (each.remove(as_of_date=close.as_of) for each in tables[name])
                tables[name] = [*others, rows]
    for name, parts in tables.items():
        warehouse.replace(
            f"results.{name}",
            sorted(filter(len, parts), key=lambda p: p["as_of_date"][0]),
            kept=settings.loans.keep_columns if name == LINES else (),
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
    basis = basis_of(settings)
    rates = pl.DataFrame(
        _exchange_rates(warehouse, settings, modelled), ["book", "exchange_rate"], orient="row"
    )
    assessments = warehouse.read(f"from {ASSESSMENTS} order by file_name, row_number")
    judged = judge(
        _described(warehouse, settings, modelled.join(rates, "book", maintain_order="left")),
        assessments,
        settings.overlays,
        day,
        basis,
        settings.allowance.workout_months,
        is_whole=not rates["book"].str.contains(" (", literal=True).any(),
        scorecard=QualitativeSettings(**settings.qualitative.model_dump()),
    )
    segments = _by_programme(judged.lines, by_programme(weighted_commitments(warehouse), basis))
    lines = judged.lines.drop("exchange_rate").with_columns(money(*_FIGURES))
    own = {LINES: [lines], ALLOWANCE: [segments.join(rates, "book", maintain_order="left")]}
    own[ADJUSTMENTS] = judged.adjustments
    moves = warehouse.read(f"select book, step, amount from {MOVES} order by rowid")
    own |= compare(warehouse, lines, moves, since, basis) if since else {}
    posted, told = postings(warehouse, settings, lines, own[ALLOWANCE][0], since)
    for name, parts in (own | posted).items():
        tables[name] += [each.with_columns(as_of_date=day) for each in parts]
    unused = of_unused_assessments(assessments, day, since.as_of if since else None)
    return [*judged.findings, *told, *unused, *_of_dates(warehouse, day), *_of_comparison(tables)]


def _described(warehouse: Warehouse, settings: Settings, lines: pl.DataFrame) -> pl.DataFrame:
    """With each line's details, its kept columns and its amortised cost."""
    kept, books = settings.loans.keep_columns, {book.name: book for book in lending_books()}
    taken = {*warehouse.columns(f"results.{LINES}"), "index", "exchange_rate"}
    for name in (each for each in kept if each.lower() in taken):
        raise UserError(
            f"{SETTINGS_FILE}: keep_columns names {name}, and results.{LINES} has a column of that "
            "name already. Remove it, or rename it in your files."
        )
    parts = (
        with_details(warehouse, books[own["book"][0].partition(" (")[0]], own, kept=kept)
        for own in lines.partition_by("book")
    )
    lines = pl.concat(parts, how="vertical_relaxed").with_columns(
        pl.when(~pl.col("is_written_off")).then(pl.col(*CARRIED, "undrawn_commitment"))
    )
    interest = ["accrued_interest"] * basis_of(settings).has_accrued_interest
    cost = pl.sum_horizontal("balance", "deferred_fees", "premium", *interest)
    return lines.with_columns(amortised_cost=cost)


def _exchange_rates(
    warehouse: Warehouse, settings: Settings, lines: pl.DataFrame
) -> list[tuple[str, float]]:
    rates = {
        book.name: lending_of(book).exchange_rate(warehouse, settings) for book in lending_books()
    }
    known = {name: 1.0 if isinstance(rate, Finding) else rate for name, rate in rates.items()}
    return [(name, known[name.partition(" (")[0]]) for name in lines["book"].unique()]


def _by_programme(lines: pl.DataFrame, commitments: pl.DataFrame) -> pl.DataFrame:
    """A commitment's reserve is a liability, and so stands beside the allowance and not in it."""
    is_written_off = pl.col("is_written_off")
    totals = lines.group_by("book", "program", "method", maintain_order=True).agg(
        pl.col(_FIGURES).sum(),
        expected_recoveries=-pl.col("modelled").filter(is_written_off).sum(),
        lines=(~is_written_off).sum(),
        **{name: pl.col(name).cum_sum().last().round(2) for name in ("balance", "amortised_cost")},
    )
    both = totals.join(
        commitments, ["book", "program"], "full", coalesce=True, maintain_order="left_right"
    )
    return both.with_columns(
        money(*_FIGURES, "expected_recoveries").fill_null(0),
        pl.col("lines", "balance", "amortised_cost").fill_null(0),
        pl.col("method").fill_null("no live lines"),
        is_closed=False,
    )


def _agrees(close: Record, tables: Tables) -> bool:
    def figures(parts: list[pl.DataFrame], names: tuple[str, ...]) -> Counter[tuple[object, ...]]:
        own = (each.filter(as_of_date=close.as_of) for each in parts)
        return Counter(row for each in own for row in each.select(names).rows())

    return all(
        figures(tables[name], names) == figures([close.table(name)], names)
        for name, names in _AGREED.items()
    )


def _differs(close: Record) -> Finding:
    booked = (
        close.table(ALLOWANCE).select((pl.col("allowance") * pl.col("exchange_rate")).sum()).item()
    )
    return warning(
        f"{close.as_of} {IS_CLOSED}, at an allowance of {booked:,.2f}, and this run differs from "
        "that close. Its walk starts from what was booked. To book it instead, use "
        "`lossbook close --restate --reason TEXT`."
    )


def _of_dates(warehouse: Warehouse, day: date) -> Iterator[Finding]:
    if older := [f"{name} on {d}" for name, d in book_dates(warehouse).items() if d != day]:
        yield warning(
            f"The allowance is dated {day}, but other books' files end sooner: {', '.join(older)}."
        )


def _of_comparison(tables: Tables) -> Iterator[Finding]:
    for rows in tables[ROLL_FORWARD]:
        for book, since, remark in rows.drop_nulls("remark")["book", "since_date", "remark"].rows():
            yield warning(f"The roll-forward of {book} from {since}: {remark}")
    for rows in tables[WALK]:
        for book, amount in rows.filter(step=UNEXPLAINED).select("book", "amount").iter_rows():
            yield warning(
                f"THE WALK OF {book} LEAVES {amount:,.2f} UNEXPLAINED. Report it as a bug."
            )
