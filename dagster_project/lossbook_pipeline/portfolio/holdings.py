"""Each book's live lines and models, as the portfolio's steps take them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from lossbook.projections import Forecaster, Segment
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.modelling.parts import Holding, lending_of
from lossbook_pipeline.portfolio.details import with_details
from lossbook_pipeline.portfolio.economy import Economy
from lossbook_pipeline.portfolio.loan_types import LoanTypes
from lossbook_pipeline.portfolio.loss_rates import loss_rates, start_of
from lossbook_pipeline.portfolio.methods import (
    forecaster_of,
    of_remaining_life,
    with_rating_classes,
)
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse


@dataclass(frozen=True, eq=False)
class Held:
    """A figure for part of a book never goes by the whole book's `name`.

    A segment is one programme's. None is empty, and every line has its `loan_type` and its
    `exposure_class`.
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
    segments, findings = segments_of(warehouse, settings, book, holding, is_refit)
    name = f"{book.name} ({holding.remark})" if holding.remark else book.name
    return Held(book, name, segments, [*holding.findings, *findings])


def unfunded_of(warehouse: Warehouse, settings: Settings, held: Held) -> list[Segment]:
    """The loans that are approved and not yet paid out. Each owes nothing, and has `drawings`."""
    if (unfunded := lending_of(held.book).unfunded) is None or not held.segments:
        return []
    holding = unfunded(warehouse, settings, held.segments)
    others, _ = segments_of(warehouse, settings, held.book, replace(holding, segments=[]))
    lines = _described(warehouse, settings, held.book, [each.lines for each in holding.segments])
    return [*map(Segment, lines, (each.forecaster for each in holding.segments)), *others]


def segments_of(
    warehouse: Warehouse, settings: Settings, book: Book, holding: Holding, is_refit: bool = False
) -> tuple[list[Segment], list[Finding]]:
    """Each programme's lines, with the method that forecasts them."""
    parts: list[tuple[pl.DataFrame, Forecaster | None]] = [
        (own, models)
        for lines, models in (
            *((each.lines, each.forecaster) for each in holding.segments),
            *((each, None) for each in holding.unmodelled),
        )
        for own in _with_program(lines, book).partition_by("program")
    ]
    rates, segments = loss_rates(warehouse, book, is_refit) if parts else {}, []
    findings: list[Finding] = []
    described = _described(warehouse, settings, book, [lines for lines, _ in parts], is_refit)
    for lines, (_, models) in zip(described, parts, strict=True):
        name = lines["program"][0]
        forecaster = forecaster_of(rates.get(name), settings, models, holding.shared.get(name))
        segments.append(Segment(lines, forecaster))
        if forecaster.method == REMAINING_LIFE:
            findings += of_remaining_life(lines, rates[name], settings)
    return segments, findings


def loan_types_of(
    warehouse: Warehouse, settings: Settings, book: Book, is_refit: bool
) -> LoanTypes:
    rates = loss_rates(warehouse, book, is_refit)
    return LoanTypes.of(settings, book, {name: rate["loan_type"] for name, rate in rates.items()})


def with_loan_types(
    warehouse: Warehouse, settings: Settings, book: Book, rows: pl.DataFrame
) -> pl.DataFrame:
    """For rows of `line_id, program`, whose lines need not be live."""
    told = with_details(warehouse, book, rows, ("loan_type", "call_code", "exposure_class"))
    types = loan_types_of(warehouse, settings, book, is_refit=False)
    return rows.with_columns(types.applied(told)["loan_type"])


def for_table(warehouse: Warehouse, book: Book, kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Those columns of `rows` that the book's table of that kind has."""
    rows = rows.with_columns(pl.col("line_id").alias(f"{book.line}_id"))
    return rows.select(name for name in warehouse.columns(book.table(kind)) if name in rows)


def _with_program(lines: pl.DataFrame, book: Book) -> pl.DataFrame:
    return lines if "program" in lines else lines.with_columns(program=pl.lit(book.name))


def _described(
    warehouse: Warehouse,
    settings: Settings,
    book: Book,
    parts: Sequence[pl.DataFrame],
    is_refit: bool = False,
) -> list[pl.DataFrame]:
    """Each part is one programme's. A history's lines keep the collateral that they followed."""
    if not parts:
        return []
    rates, economy = loss_rates(warehouse, book, is_refit), Economy.read(warehouse, settings, book)
    types = loan_types_of(warehouse, settings, book, is_refit)
    known = {
        **economy.today(economy.as_of.year),
        "workout_months": settings.allowance.workout_months,
    }
    found = []
    for lines in parts:
        kept = lines.select(pl.selectors.by_name("collateral_kind", require_all=False))
        lines = types.applied(lines).drop("type_source").with_columns(kept)
        values = {name: pl.lit(value, pl.Float64) for name, value in known.items()}
        # A panel's own models have the series already.
        values = {k: v for k, v in values.items() if k not in lines or k == "workout_months"}
        start = start_of(rates.get(lines["program"][0]))
        found.append(
            with_rating_classes(lines.with_columns(**values), start, settings.ratings.classes)
        )
    return found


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
