"""From a history's models to each line's defaults and losses by quarter."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column, one_blas_thread
from lossbook.estimators.drift import drift_left
from lossbook.histories.chain import Chain
from lossbook.histories.covariates import AGE
from lossbook.histories.drivers import feature_effects
from lossbook.histories.lines import AT_DEFAULT, WORKOUT_TERMS
from lossbook.histories.models import HistoryModels
from lossbook.histories.moves import MEMBERS
from lossbook.histories.origination import as_expected, expected_states
from lossbook.histories.projection import BaseCase, ScenarioCase
from lossbook.parallel import spread
from lossbook.projections import Forecaster, Projection
from lossbook.projections.projection import in_blocks, years_left
from lossbook.scenarios import MACRO_COLUMNS, Outlook, Reversion

HISTORY_MODELS = "history models"
# So many lines at a time stay in the processor's cache.
_CHUNK_LINES = 2_000
# Of `ScenarioCase.by_quarter`.
_FIGURES = 6


@dataclass(frozen=True, eq=False)
class HistoryForecaster(Forecaster):
    """Its lines are those of `live_lines` or `past_lines`."""

    models: HistoryModels

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        return self._projected(lines, self._bases(lines, quarters), outlook, quarters)

    def project_each(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[Projection]:
        bases = list(self._bases(lines, quarters))
        return (self._projected(lines, bases, outlook, quarters) for outlook in outlooks)

    def _bases(self, lines: pl.DataFrame, quarters: int) -> Iterator[tuple[Integers, BaseCase]]:
        # A default's loss includes the later ones of a loan that cures, so it needs the whole life.
        for rows in _chunks(lines):
            life = 4 * years_left(own := lines[rows])
            run = life if self.models.has_cures else min(life, quarters)
            yield rows, BaseCase(self.models, own, run, max(run, quarters))

    @one_blas_thread()
    def _projected(
        self,
        lines: pl.DataFrame,
        bases: Iterable[tuple[Integers, BaseCase]],
        outlook: Outlook,
        quarters: int,
    ) -> Projection:
        found, places = np.zeros((_FIGURES + len(MACRO_COLUMNS), quarters, lines.height)), []
        done = 0
        for rows, base in bases:
            case, own = ScenarioCase(base, outlook.of_lines(rows)), slice(done, done + len(rows))
            figures = case.by_quarter()[:, :quarters]
            found[:_FIGURES, : figures.shape[1], own] = figures
            for place, name in enumerate(MACRO_COLUMNS, start=_FIGURES):
                found[place, :, own] = case.economy[name][:quarters]
            places.append(rows)
            done += len(rows)
        order = np.argsort(np.concatenate(places)) if places else np.arange(0)
        pd, ead, survival, balance, lgd, economic, *economy = found.take(order, axis=2)
        values = dict(zip(MACRO_COLUMNS, economy, strict=True))
        return Projection(lines, pd, lgd, ead, survival, balance, values, economic_lgd=economic)

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats:
        """For a loan still performing today, as seen with its first rating, features and value."""
        return np.concatenate(spread(self._as_first_seen, in_blocks(lines)))

    @one_blas_thread()
    def _as_first_seen(self, lines: pl.DataFrame) -> Floats:
        models, found = self.models, np.zeros(lines.height)
        for rows in _chunks(lines):
            own, life = as_expected(lines[rows], models.economy), 4 * years_left(lines[rows])
            # A new loan was made at today's level of defaults, and an old one at the long run's.
            recency = drift_left(column(own, AGE), models.economy.years)
            start = expected_states(own, models.moves, models.step)
            base = BaseCase(models, own, life, life, recency)
            chain = Chain.of(models.moves, models.step, own, start.sum(axis=1) > 0, base.owed)
            found[rows] = chain.scored(base.scores).forward(start)[0].sum(axis=0)
        return found

    @property
    def method(self) -> str:
        return HISTORY_MODELS

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        models = self.models
        if not any(each.members for group in models.moves.transitions for each in group):
            return {}
        return {
            f"history_{name}": (
                1 / len(MEMBERS),
                HistoryForecaster(replace(models, moves=models.moves.alone(name))),
            )
            for name in MEMBERS
        }

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        return feature_effects(lines, self.models)

    @property
    def recovery_curve(self) -> Sequence[float]:
        return self.models.losses.recoveries if self.models.losses else ()

    def workout_endings(self, lines: pl.DataFrame, quarters: int) -> tuple[Floats, Floats] | None:
        if (losses := self.models.losses) is None:
            return None
        step, began = losses.step, {name: pl.col(AT_DEFAULT + name) for name in WORKOUT_TERMS}
        ages = np.append(0, lines["months_in_default"].to_numpy() // step)
        scores = np.append(0, losses.scores(lines.with_columns(**began))[0])
        lost = losses.charge_offs_ahead(ages, scores, 3 * quarters // step)
        new = np.append(losses.at_once * losses.severities(np.zeros(1))[0], lost[:-1, 0])
        new[1:] *= 1 - losses.at_once
        # A default is as likely in each period of its quarter.
        new = np.convolve(new, np.ones(3 // step))[: len(new)]
        by_quarter = np.column_stack([new, lost[:, 1:]]).reshape(quarters, 3 // step, -1).sum(1)
        shares = (by_quarter + 1e-100) / (by_quarter + 1e-100).sum(axis=0)
        return shares[:, 0], shares[:, 1:]

    @property
    def sampling_error(self) -> float | None:
        return self.models.sampling_error

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        return self.models.downturn.apply(lgd) if self.models.downturn else None

    @property
    def reversion(self) -> Reversion:
        return self.models.economy

    @property
    def long_run_scale(self) -> float:
        return self.models.long_run_scale

    @property
    def lgd_concentration(self) -> float | None:
        return self.models.lgd_concentration

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.models.macro_ranges()


def _chunks(lines: pl.DataFrame) -> Iterator[Integers]:
    """The places of a few lines at a time, of like maturity, so that short ones stop early."""
    order = np.argsort(column(lines, "months_left"), kind="stable")
    return (order[first : first + _CHUNK_LINES] for first in range(0, len(order), _CHUNK_LINES))
