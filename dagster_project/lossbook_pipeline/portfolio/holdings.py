"""Each book's live lines and models, as the portfolio's steps take them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from lossbook.projections import Forecaster, Segment
from lossbook.projections.cycle import BorrowedCycle
from lossbook.projections.remaining_life import RemainingLife
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import Holding, lending_of
from lossbook_pipeline.portfolio.loss_rates import CYCLE, OWN, PEERS, STATED, loss_rates
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse


@dataclass(frozen=True, eq=False)
class Held:
    """A figure for part of a book never goes by the whole book's `name`.

    No segment is empty, and every line has its `program` and its `exposure_class`.
    """

    book: Book
    name: str
    segments: list[Segment]
    findings: Sequence[Finding]

    def lines(self, *columns: str) -> pl.DataFrame:
        parts = (segment.lines.select(columns) for segment in self.segments)
        return pl.concat(parts, how="vertical_relaxed")

    def about(self, findings: Iterable[Finding]) -> list[Finding]:
        return [replace(each, message=f"{self.book.label}: {each.message}") for each in findings]


def holdings(warehouse: Warehouse, settings: Settings) -> list[Held]:
    """Of every book that lends, whether or not the workspace has it."""
    _check_programmes(warehouse, settings)
    return [held_of(warehouse, settings, book) for book in lending_books()]


def held_of(warehouse: Warehouse, settings: Settings, book: Book, is_refit: bool = False) -> Held:
    """With the models in force, or with those that this run has fitted."""
    lending = lending_of(book)
    holding = (lending.refit or lending.hold if is_refit else lending.hold)(warehouse, settings)
    segments, findings = _segments(warehouse, settings, book, holding, is_refit)
    name = f"{book.name} ({holding.remark})" if holding.remark else book.name
    return Held(book, name, segments, [*holding.findings, *findings])


def unfunded_of(warehouse: Warehouse, settings: Settings, held: Held) -> list[Segment]:
    """The loans that are approved and not yet paid out. Each owes nothing, and has `drawings`."""
    if (unfunded := lending_of(held.book).unfunded) is None or not held.segments:
        return []
    holding = unfunded(warehouse, settings, held.segments)
    others, _ = _segments(warehouse, settings, held.book, replace(holding, segments=[]))
    return [*(_described(each, held.book, settings) for each in holding.segments), *others]


def _segments(
    warehouse: Warehouse, settings: Settings, book: Book, holding: Holding, is_refit: bool = False
) -> tuple[list[Segment], list[Finding]]:
    segments = [_described(each, book, settings) for each in holding.segments if len(each.lines)]
    findings, is_borrowing = [], settings.peers.borrow_cycle
    rates = loss_rates(warehouse, book, is_refit) if holding.unmodelled or is_borrowing else {}
    for lines in holding.unmodelled:
        for own in lines.partition_by("program"):
            rate = rates[own["program"][0]]
            segments.append(
                _described(Segment(own, remaining_life(rate, settings)), book, settings)
            )
            findings.append(_of_remaining_life(own, rate, settings))
    if is_borrowing:
        segments = [
            Segment(own, with_cycle(each.forecaster, rates[own["program"][0]]))
            for each in segments
            for own in each.lines.partition_by("program")
        ]
    return segments, findings


def remaining_life(rate: Mapping[str, Any], settings: Settings) -> Forecaster:
    """At a programme's row of the loss rates."""
    options = settings.remaining_life
    return RemainingLife(rate["loss_rate"], options.lgd, options.prepayment_pct / 100)


def with_cycle(own: Forecaster, rate: Mapping[str, Any]) -> Forecaster:
    return BorrowedCycle(own, CYCLE.validate_json(rate["cycle"]))


def _of_remaining_life(lines: pl.DataFrame, rate: Mapping[str, Any], settings: Settings) -> Finding:
    kind = rate["loan_type"].replace("_", " ")
    span = "in the inputs" if rate["peer_quarters"] else "from 1991 to 2015"
    whose = {
        STATED: "as the settings state",
        OWN: f"its own rate, from {rate['charge_offs']} charge-offs",
        PEERS: f"the mean of all US banks on {kind} loans {span}. If that is not its kind, name "
        "it in loan_types under [peers], or state loss_rate_pct under [remaining_life]",
    }
    return warning(
        f"REMAINING-LIFE METHOD. {rate['program']} has no models, so its {lines.height:,} live "
        f"lines are reserved at {rate['loss_rate']:.2%} of their balance a year: "
        f"{whose[rate['source']]}. Arrears short of default change nothing. Its defaulted lines, "
        f"capital and VaR assume an LGD of {settings.remaining_life.lgd:.0%}."
    )


def for_table(warehouse: Warehouse, book: Book, kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Those columns of `rows` that the book's table of that kind has."""
    rows = rows.with_columns(pl.col("line_id").alias(f"{book.line}_id"))
    return rows.select(name for name in warehouse.columns(book.table(kind)) if name in rows)


def _described(segment: Segment, book: Book, settings: Settings) -> Segment:
    """With any stated workout. A line's own class comes before its programme's and the book's."""
    lending, lines = lending_of(book), segment.lines
    if "program" not in lines:
        lines = lines.with_columns(program=pl.lit(book.name))
    classes = {**lending.classes, **settings.reserves.exposure_classes}
    usual = pl.col("program").replace_strict(
        classes, default=lending.choices(settings).exposure_class, return_dtype=pl.String
    )
    months = pl.lit(settings.allowance.workout_months, pl.Float64)
    lines = lines.with_columns(pl.col("exposure_class").fill_null(usual), workout_months=months)
    return replace(segment, lines=lines)


def _check_programmes(warehouse: Warehouse, settings: Settings) -> None:
    known: list[str] = []
    for lending in map(lending_of, lending_books()) if settings.reserves.exposure_classes else ():
        live = warehouse.read(f"select distinct program from ({lending.live}) order by 1")
        known += [*live["program"], *lending.classes]
    for name in sorted(settings.reserves.exposure_classes.keys() - known):
        hint = did_you_mean(name, known) or f" Use one of: {', '.join(dict.fromkeys(known))}."
        raise UserError(
            f"{SETTINGS_FILE}: [reserves.exposure_classes] names {name}, which is no programme "
            f"with live lines.{hint}"
        )
