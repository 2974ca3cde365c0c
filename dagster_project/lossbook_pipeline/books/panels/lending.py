"""How the portfolio takes a panel: its live lines with its stored models."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, cast

import polars as pl

from lossbook.ead.models import FULLY_DRAWN
from lossbook.industry.curve import SERIES
from lossbook.panels.forecaster import PanelForecaster, PanelModels, panel_lines
from lossbook.panels.life import months_left
from lossbook.portfolio.capital import ExposureClass
from lossbook.portfolio.choices import Choices
from lossbook.projections import Segment
from lossbook.projections.wrapper import own_models
from lossbook.storage import models_from_json
from lossbook_pipeline.books.panels import PanelBook, PanelSettings, findings
from lossbook_pipeline.books.panels.loading import Loaded, panel_vintages
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.approved import APPROVED_ROWS, LOSS_RATES, store_fits
from lossbook_pipeline.modelling.evaluation import champion_metrics
from lossbook_pipeline.modelling.parts import (
    Experience,
    Fitting,
    Holding,
    Lending,
    OwnRecord,
    Scored,
    Scoring,
    Step,
)
from lossbook_pipeline.portfolio.holdings import segments_of
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import Store
from lossbook_pipeline.store.warehouse import Warehouse

Describe = Callable[[Warehouse, Settings, Loaded], Iterable[Finding]]


@dataclass(frozen=True)
class PanelLending:
    """`load` gives live lines with their `program`. `usual_class` is the book's under Basel.

    `schedule` has the columns that tell the remaining-life method how a line is repaid.
    `load_others` gives the lines that the book's models are not for, if there are any.
    """

    book: PanelBook
    load: Callable[[Warehouse, Settings], Loaded]
    forecaster: Callable[[PanelModels, Settings], PanelForecaster]
    usual_class: ExposureClass
    schedule: Mapping[str, pl.Expr]
    load_others: Callable[[Warehouse, Settings], Loaded | None] = lambda *_: None

    @property
    def marts(self) -> list[str]:
        return [self.book.mart, self.book.periods, "marts.panel_economy", "audit.panel_vintages"]

    def step(
        self, fit: Store, describe: Describe, tables: Sequence[str] = (), reads: Sequence[str] = ()
    ) -> Step:
        """Every run calls `describe`, which writes `tables` and tells of the data."""
        book = self.book

        def store(models: Store, warehouse: Warehouse, settings: Settings) -> None:
            models(warehouse, settings)
            loaded = self.load(warehouse, settings)
            own = describe(warehouse, settings, loaded)
            found = findings.of_the_data(warehouse, book, loaded if loaded.lines.height else None)
            findings.record(warehouse, book, book.name, [*found, *own])

        def approved(warehouse: Warehouse, settings: Settings) -> None:
            names = [book.name] * bool(warehouse.count(book.mart))
            store_fits(warehouse, settings, book, names, [], [], book.families)

        tests = ["results.metrics", "results.reserve_backtest"]
        tests += [book.table("models"), book.table("past_forecasts")]
        own = [
            book.table(kind)
            for kind in ("models", "refitted_models", "fitted_models", "past_forecasts")
        ]
        return Step(
            f"model_{book.name}",
            f"Modelled and tested the {book.label.lower()}",
            partial(store, fit),
            [*own, *tables],
            [*self.marts, APPROVED_ROWS, LOSS_RATES, *reads],
            book.name,
            lambda warehouse: {own[0]: champion_metrics(warehouse, book.families)},
            fitting=Fitting(tests, book.families, book.model_findings, partial(store, approved)),
        )

    def lending(
        self, kinds: Sequence[FileKind], wanted: str, program: str, experience: Experience
    ) -> Lending:
        """`wanted` describes a file to score, and `program` is SQL for a line's programme."""
        book = self.book
        return Lending(
            self._hold,
            [*self.marts, book.table("fitted_models"), book.table("refitted_models")],
            live=f"""
                select {program} as program from {book.mart}
                where status in ('performing', 'in_default')
            """,
            as_of=f"select {book.period_end.format(book.last_period)}",
            scoring=Scoring(
                kinds,
                lambda _: wanted,
                ("panel_economy", "panel_vintages"),
                (book.name, book.model_findings),
                self._score,
            ),
            choices=self._choices,
            experience=experience,
            refit=partial(self._hold, kind="refitted_models"),
            forecaster=self._stored_forecaster,
            upgraded=self.upgraded_lines,
            record=partial(self._record, program),
            states=f"select state from {book.mart}",
            exchange_rate=lambda _, settings: self._options(settings).exchange_rate or 1.0,
        )

    def _record(self, program: str, warehouse: Warehouse, _: Settings) -> OwnRecord:
        """Its lines' periods at risk, by year, place and age."""
        book, key = self.book, f"{self.book.line}_id"
        rows = f"""
            select
                {program} as program, date_trunc('year', period_start)::date as period_start, place,
                months_on_book // 12 + 0.5 as age_years, is_default
            from (
                select {key}, period_start, months_on_book, is_default from {book.periods}
                where is_at_risk
            )
            join (from {book.mart} where {book.is_current}) using ({key})
        """
        query = f"""
            select
                program, period_start, year(period_start)::int as year,
                age_years::double as age_years,
                false as counts_charge_offs, 1.0::double as owed_share, {", ".join(SERIES[:3])},
                count(*) * {book.period_months} / 12 as years_at_risk,
                count_if(is_default)::double as defaults, defaults as counted
            from ({rows}) left join marts.panel_economy using (place, period_start)
            group by all order by all
        """
        return warehouse.read(query), None

    def upgraded_lines(self, lines: pl.DataFrame, settings: Settings) -> pl.DataFrame:
        """Lines that a close stored with a life of at least a year and one rate, as they are now.

        What they cannot give is dropped, to be taken as it is today: a line's own rate, a card's
        life, and the schedule of a line with no models.
        """
        unknown = ["interest_rate_pct", "months_left", "maturity_years"]
        if "is_revolver" in lines:
            unknown += ["is_revolver", *self.schedule]
        kept = lines.drop(set(unknown), strict=False)
        if "matures" not in lines:
            return kept
        life = months_left(lines, self.book.period_months, self._options(settings).life_months)
        return kept.with_columns(months_left=life, maturity_years=life / 12)

    def _stored_forecaster(
        self, stored: pl.DataFrame, today: Segment, settings: Settings
    ) -> PanelForecaster:
        """Those models had no paydown, which belongs to today's rules."""
        own = own_models(today.forecaster)
        assert isinstance(own, PanelForecaster)
        return self.forecaster(replace(self._models(stored), paydown=own.models.paydown), settings)

    def _options(self, settings: Settings) -> PanelSettings:
        options: PanelSettings = getattr(settings, self.book.section)
        return options

    def _choices(self, settings: Settings) -> Choices:
        stated, freedom = (
            self._options(settings).correlation,
            settings.simulation.degrees_of_freedom,
        )
        usual: Literal["estimated", "basel"] = (
            "basel" if settings.peers.industry == "none" else "estimated"
        )
        return Choices(usual if stated is None else stated, freedom, "fixed", 0, self.usual_class)

    def _hold(
        self, warehouse: Warehouse, settings: Settings, kind: str = "fitted_models"
    ) -> Holding:
        stored = warehouse.read(f"select fitted from {self.book.table(kind)}")
        is_partial = panel_vintages(warehouse, self.book, is_current=False)
        years = year_ranges(panel_vintages(warehouse, self.book, is_current=True))
        remark = f"vintages {years}" if is_partial else ""
        if not warehouse.count(self.book.mart):
            return Holding([], remark)
        loaded, others = self.load(warehouse, settings), self.load_others(warehouse, settings)
        segments, unmodelled = [], [others] if others else []
        if len(stored):
            segments.append(self._segment(loaded, settings, self._in_force(warehouse, stored)))
        else:
            unmodelled.append(loaded)
        life = self._options(settings).life_months
        rest = (self._lines(each, settings, life) for each in unmodelled if each.live.height)
        drawings = settings.loans.undrawn_conversion * pl.col("undrawn") * ~pl.col("is_cancellable")
        held = [each.with_columns(**self.schedule, drawings=drawings) for each in rest]
        return Holding(segments, remark, unmodelled=held)

    def _in_force(self, warehouse: Warehouse, stored: pl.DataFrame) -> PanelModels:
        """Format 1 held no paydown. Every run refits beside it, and lends it this run's."""
        models = self._models(stored)
        refit = warehouse.read(f"select fitted from {self.book.table('refitted_models')}")
        if refit.is_empty() or json.loads(stored["fitted"][0])["format_version"] > 1:
            return models
        return replace(models, paydown=self._models(refit).paydown)

    def _models(self, stored: pl.DataFrame) -> PanelModels:
        try:
            return cast(PanelModels, models_from_json(stored["fitted"][0]))
        except ValueError as error:
            raise UserError(f"{self.book.table('fitted_models')}: {error}.") from None

    def _segment(self, loaded: Loaded, settings: Settings, models: PanelModels) -> Segment:
        run_off = models.paydown.months if models.paydown else 0
        life = max(self._options(settings).life_months, run_off)
        lines = self._lines(loaded, settings, life).with_columns(has_drawings_in_ead=True)
        return Segment(lines, self.forecaster(models, settings))

    def _lines(self, loaded: Loaded, settings: Settings, life_months: int) -> pl.DataFrame:
        options, full = self._options(settings), FULLY_DRAWN.predict(loaded.live)
        live = loaded.panel.with_origination(loaded.live).with_columns(
            line_id=f"{self.book.line}_id",
            fully_drawn_ead=pl.when("is_in_default").then("balance").otherwise(full),
            undrawn=(pl.col("limit") - pl.col("balance")).clip(0).fill_null(0)
            * ~pl.col("is_in_default"),
        )
        return panel_lines(live, self.book.period_months, life_months, options.interest_rate_pct)

    def _score(
        self, scratch: Warehouse, settings: Settings, stored: pl.DataFrame
    ) -> Iterator[Scored]:
        loaded, key = self.load(scratch, settings), f"{self.book.line}_id"
        segment = self._segment(loaded, settings, self._models(stored))
        listing = scratch.read(
            f"select {key}, status, last_period from {self.book.mart} order by 1"
        )
        listing = listing.join(
            segment.lines.select(key, "program"), key, "left", maintain_order="left"
        )
        found = list(findings.of_scored_lines(listing.height, segment))
        segments, _ = segments_of(scratch, settings, self.book, Holding([segment]))
        for each in segments:
            yield Scored(listing.filter(program=each.lines["program"][0]), each)
        yield Scored(listing.filter(pl.col("program").is_null()), None, found)
