"""A panel, as the walk-forward test takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import polars as pl

from lossbook.caching import once
from lossbook.estimators import Fit, LogitFit
from lossbook.lgd import LgdFit
from lossbook.panels.forecaster import PanelForecaster, PanelModels, panel_lines
from lossbook.panels.hazards import fit_hazards
from lossbook.panels.life import COLLECTION_MONTHS
from lossbook.panels.panel import Panel
from lossbook.projections.reserves import BASELINE
from lossbook.scenarios.reversion import LongRuns
from lossbook.validation.walk_forward import Engine

_LAST, _HAS_ENDED = pl.col("last"), pl.col("is_default") | pl.col("is_exit")


@dataclass(frozen=True, eq=False)
class PanelEngine(Engine[PanelModels]):
    """Its tests cover the year after each cut, in the baseline economy as forecast then.

    `reports` are the panel's at each year-end, with all that a projection reads. `losses` has the
    `amount` that each `line` lost by its default. Each book fits its own EAD and LGD, so
    `severities` has those of each year-end. The forecaster of `today` gives all else.
    """

    panel: Panel
    reports: pl.DataFrame
    losses: pl.DataFrame
    severities: Mapping[int, tuple[Fit, LgdFit[LogitFit] | float]]
    today: PanelForecaster
    life_months: int = 36
    seed: int = 1
    long_runs: LongRuns = field(default_factory=dict)

    def known_at(self, year: int) -> Self:
        return replace(self, panel=self.panel.known_by(self._period(year)), last_year=year)

    def fit(self) -> tuple[PanelModels, dict[str, str]]:
        hazards = fit_hazards(self.panel, self.today.reversion.years, self.seed)
        hazards = replace(hazards, economy=self.long_runs.get(self.last_year, hazards.economy))
        ead, lgd = self.severities[self.last_year]
        return PanelModels(hazards, ead, lgd, ead_lag=self.today.models.ead_lag), {}

    def forecaster(self, models: PanelModels) -> PanelForecaster:
        return replace(self.today, models=models)

    @cached_property
    def outcomes(self) -> pl.DataFrame:
        """A line whose reports stop for no known reason within the year is left out of it."""
        year = 12 // self.panel.months
        ends = pl.col("period") + year
        spells = self.panel.spells.select("line", "last", "is_default", "is_exit")
        rows = self.reports.select("line", "period", age_years=_age(self.reports))
        return (
            rows.join(spells, "line", maintain_order="left")
            .filter(pl.col("period") < _LAST, _HAS_ENDED | (ends <= _LAST))
            .select(
                "line",
                "age_years",
                actual=pl.col("is_default") & (ends >= _LAST),
                calendar_year=ends // year,
            )
        )

    def year_ahead(self, known: Self, models: PanelModels) -> pl.DataFrame:
        """A line is followed through the whole year, even if it is renewed within that."""
        outcomes = self.outcomes.filter(calendar_year=known.last_year + 1)
        rows, hazards = known._lines.join(outcomes, "line", maintain_order="left"), models.hazards
        macro = hazards.macro_path(rows, BASELINE, 12 // self.panel.months)
        return rows.with_columns(
            loan_id="line",
            pd=hazards.default_chances(rows, macro).sum(axis=0),
            is_default="actual",
            actual_loss=pl.when(~pl.col("actual")).then(0.0),
        )

    def later_losses(self, known: Self, models: PanelModels) -> tuple[pl.DataFrame, pl.DataFrame]:
        """A default counts if it came within the life that the line was reserved for.

        One in the COLLECTION_MONTHS after maturity counts at maturity, unless the line was renewed.
        """
        cut, life = self._period(known.last_year), pl.col("months_left")
        months, spells = self.panel.months * (_LAST - cut), self.panel.spells.filter(cut < _LAST)
        seen = spells.select("line", months_seen=pl.when(~_HAS_ENDED).then(months))
        lines = known._lines.join(seen, "line", maintain_order="left")
        defaults = spells.filter("is_default").select("line", "last").join(self.losses, "line")
        defaults, is_covered = lines.join(defaults, "line", maintain_order="left"), months <= life
        if "matures" in lines:
            latest = self.panel.reports.sort("period").unique("line", keep="last")
            latest = latest.select("line", last_matures="matures")
            defaults = defaults.join(latest, "line", "left", maintain_order="left")
            is_unpaid = (pl.col("matures") > cut) & (pl.col("last_matures") <= pl.col("matures"))
            is_covered |= is_unpaid & (months <= life + COLLECTION_MONTHS)
        year = (pl.min_horizontal(months, life) - 1) // 12
        return lines, defaults.filter(is_covered).select("line_id", "amount", year=year)

    def _period(self, year: int) -> int:
        """That year's last."""
        return (year + 1) * 12 // self.panel.months - 1

    @once
    def _lines(self) -> pl.DataFrame:
        rows = self.panel.starting(self.reports.filter(period=self._period(self.last_year)))
        return panel_lines(
            rows.with_columns(line_id="line"), self.panel.months, self.life_months, 0
        )


def _age(reports: pl.DataFrame) -> pl.Expr:
    return pl.col("years_on_book") if "years_on_book" in reports else pl.lit(None, pl.Float64)
