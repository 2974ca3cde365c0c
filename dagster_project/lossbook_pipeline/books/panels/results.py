"""What the facilities and the cards do alike: fit and test the PD, and store the models."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import polars as pl

from lossbook import FitError
from lossbook.estimators import Fit, LogitFit
from lossbook.lgd import LgdFit
from lossbook.panels import PanelHazards, fit_hazards
from lossbook.panels.engine import PanelEngine
from lossbook.panels.forecaster import PanelForecaster, PanelModels, long_run_scale
from lossbook.storage import models_to_json
from lossbook.validation import Window, rolling_windows
from lossbook.validation.ead_contest import Trial
from lossbook.validation.rolling import CHAMPION
from lossbook.validation.walk_forward import walk_forward
from lossbook_pipeline.books.panels import PanelBook, PanelSettings
from lossbook_pipeline.books.panels import findings as panel_findings
from lossbook_pipeline.books.panels.loading import Loaded
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.modelling.approved import store_fits
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME, Evaluation, coefficient_rows
from lossbook_pipeline.portfolio.economy import Economy
from lossbook_pipeline.portfolio.past_days import past_days
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.warehouse import Warehouse

# Each refit of the hazards takes seconds, so only the latest year-ends test the PD.
_PD_CUTS = 3
_FORECAST = ("state", "calendar_year", "pd", "is_default", "actual_loss")


@dataclass(eq=False)
class PanelResults:
    """Gathers one book's results, and stores them in place of that book's last."""

    warehouse: Warehouse
    settings: Settings
    book: PanelBook
    findings: list[Finding] = field(default_factory=list)
    metrics: list[pl.DataFrame] = field(default_factory=list)
    _coefficients: list[pl.DataFrame] = field(default_factory=list)
    _models: dict[str, str] = field(default_factory=dict)
    _reserves: list[pl.DataFrame] = field(default_factory=list)
    _eads: dict[tuple[str, int], Fit] = field(default_factory=dict)
    _past: list[pl.DataFrame] = field(default_factory=list)
    _fitted: list[pl.DataFrame] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.evaluation = Evaluation(self.settings.validation.seed)
        self.options: PanelSettings = getattr(self.settings, self.book.section)
        self.pd_family, self.lgd_family, self.ead_family = self.book.families

    def add_fit(self, family: str, model: str, fit: Any, protocol: str = OUT_OF_TIME) -> None:
        self._coefficients += coefficient_rows(self.book.name, family, model, protocol, fit)

    def use(self, family: str, model: str) -> None:
        self._models[family] = model

    def windows(self, loaded: Loaded) -> list[Window]:
        """Whole calendar years are tested, each after at least one year of reports."""
        first, last = loaded.span
        ends = date(last.year, 12, 31) if last.month + self.book.period_months > 12 else last
        options = self.settings.validation
        windows = rolling_windows(ends, options.cuts, options.test_years)
        return [window for window in windows if window.cut > first.year]

    def add_ead_trial(self, trial: Trial, line: str, suffix: str = "") -> None:
        self._eads = trial.fits
        for (model, cut), rows in trial.predictions.items():
            name = model if model == CHAMPION else model + suffix
            scored = rows.filter("is_default").with_columns(
                loan_id=line, actual="exposure", calendar_year=pl.col("period_start").dt.year()
            )
            self.evaluation.add_window(self.ead_family, name, int(cut), scored)

    def add_exposures(
        self, model: str, protocol: str, split: str, rows: pl.DataFrame, line: str
    ) -> None:
        scored = rows.with_columns(loan_id=line, actual="exposure")
        self.evaluation.add(self.ead_family, model, protocol, split, scored)

    def hazards(self, loaded: Loaded) -> PanelHazards:
        settings = self.settings
        hazards = fit_hazards(
            loaded.panel, settings.macro.reversion_years, settings.validation.seed
        )
        economy = Economy.read(self.warehouse, settings, self.book)
        hazards = replace(hazards, economy=economy.long_runs[economy.as_of.year])
        self.use(self.pd_family, "forward_logit_hazards")
        for span in hazards.spans:
            self.add_fit(self.pd_family, f"default_by_month_{span.months}", span.default)
            self.add_fit(self.pd_family, f"exit_by_month_{span.months}", span.exit)
        self.findings += [warning(f"In the PD, {each}.") for each in hazards.notes]
        return hazards

    def test(
        self,
        loaded: Loaded,
        today: PanelForecaster,
        fit_lgd: Callable[[int], LgdFit[LogitFit] | float],
        losses: pl.DataFrame,
        **labels: pl.Expr,
    ) -> None:
        """The walk-forward test, after the EAD's trial. `fit_lgd` gives a year-end's LGD.

        `losses` has the `amount` lost on each `line` that defaulted. `labels` give a line's
        `program`, and all that the models read of it besides its reports.
        """
        if not (cuts := [window.cut for window in self.windows(loaded)][-_PD_CUTS:]):
            return
        key = f"{self.book.line}_id"
        lines = loaded.lines.select("line", key, "vintage", **labels)
        engine = PanelEngine(
            loaded.panel,
            loaded.year_ends.join(lines, "line", maintain_order="left"),
            losses,
            {cut: (self._eads[CHAMPION, cut], self._past_lgd(fit_lgd, cut)) for cut in cuts},
            today,
            self.options.life_months,
            self.settings.validation.seed,
            Economy.read(self.warehouse, self.settings, self.book).long_runs,
            last_year=cuts[-1] + 1,
        )
        days = past_days(self.warehouse, self.settings, self.book, cuts)
        for test in walk_forward(engine, cuts, _PD_CUTS, days):
            for (_, model), rows in test.predictions.items():
                for (name,), own in rows.group_by("program", maintain_order=True):
                    self.evaluation.add_window(self.pd_family, model, test.cut, own, name)
            if test.year_ahead.height:
                self._past.append(test.year_ahead.select(key, *_FORECAST))
            if test.reserves.height:
                self._reserves.append(test.reserves.with_columns(family=pl.lit(self.pd_family)))

    def _past_lgd(
        self, fit: Callable[[int], LgdFit[LogitFit] | float], cut: int
    ) -> LgdFit[LogitFit] | float:
        """The one that a run at that year-end would have used."""
        try:
            return fit(cut) if self.options.lgd is None else self.options.lgd
        except FitError:
            return self.book.usual_lgd

    def stated_lgd(self, why: str) -> float:
        lgd = self.book.usual_lgd if self.options.lgd is None else self.options.lgd
        self.use(self.lgd_family, f"stated at {lgd:g}")
        self.findings.append(
            warning(
                f"LGD IS ASSUMED to be {lgd:.0%}, since {why}. Every loss is in proportion to it: "
                f"state your own as lgd under [{self.book.section}]."
            )
            if self.options.lgd is None
            else note(f"LGD is {lgd:.0%}, as the settings state.")
        )
        return lgd

    def not_modelled(self, error: FitError) -> None:
        self._models.clear()
        self.findings.append(note(f"NOT MODELLED: {error}."))

    def keep(self, loaded: Loaded, models: PanelModels) -> None:
        """These make the forecast."""
        scale = long_run_scale(loaded.panel, models.hazards, loaded.live.remove("is_in_default"))
        sections = ("inputs", "macro", "validation", self.book.section)
        defaults = max(loaded.lines["default_period"].count(), 1)
        models = replace(models, long_run_scale=scale, sampling_error=defaults**-0.5)
        stored = {
            "settings": sections_json(self.settings, sections),
            "fitted": models_to_json(models),
        }
        self._fitted = [pl.DataFrame([stored])]
        self.findings += panel_findings.unmoved_by_scenarios(models.hazards)

    def store(self, loaded: Loaded | None) -> None:
        warehouse, book = self.warehouse, self.book
        metrics = [*self.evaluation.tables()[0], *self.metrics]
        warehouse.replace("results.metrics", metrics, families=book.families)
        warehouse.replace("results.reserve_backtest", self._reserves, families=book.families)
        names = [book.name] * bool(loaded)
        fits = self._fitted, self._coefficients, book.families
        store_fits(warehouse, self.settings, book, names, *fits)
        models = pl.DataFrame({"family": list(self._models), "model": list(self._models.values())})
        last = loaded.span[1] if loaded else None
        warehouse.replace(book.table("models"), [models.with_columns(period_start=last)])
        warehouse.replace(book.table("past_forecasts"), self._past)
        findings = [
            *self.findings,
            *(panel_findings.of_the_tests(warehouse, book) if self._fitted else ()),
        ]
        panel_findings.record(warehouse, book, book.model_findings, findings)
