"""From a history's models to each line's defaults and losses by quarter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, Integers, column, one_blas_thread
from lossbook.ead.schedule import balance_after
from lossbook.histories.chain import Chain, reachable
from lossbook.histories.covariates import AGE, LTV, MACRO, PRICES, RATE, loan_to_value
from lossbook.histories.drivers import feature_effects
from lossbook.histories.holidays import holiday_share
from lossbook.histories.lines import AT_DEFAULT, WORKOUT_TERMS
from lossbook.histories.losses import Losses, discount
from lossbook.histories.models import HistoryModels
from lossbook.histories.moves import MEMBERS
from lossbook.histories.origination import as_expected, expected_states
from lossbook.projections import Forecaster, Projection
from lossbook.projections.projection import years_left
from lossbook.scenarios import MACRO_COLUMNS, Outlook, Reversion
from lossbook.scenarios.outlook import without_rebound

BASELINE = Outlook()
HISTORY_MODELS = "history models"
# So many lines at a time stay in the processor's cache.
_CHUNK_LINES = 2_000


@dataclass(frozen=True, eq=False)
class HistoryForecaster(Forecaster):
    """Its lines are those of `live_lines` or `past_lines`."""

    models: HistoryModels

    @one_blas_thread()
    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        # A default's loss includes the later ones of a loan that cures, so it needs the whole life.
        found = np.zeros((5 + len(MACRO_COLUMNS), quarters, lines.height))
        for rows in _chunks(lines):
            life = 4 * years_left(lines[rows])
            run = life if self.models.has_cures else min(life, quarters)
            ahead = _Ahead(
                self.models, lines[rows], _of_lines(outlook, rows), run, max(run, quarters)
            )
            found[:5, : min(run, quarters), rows] = ahead.by_quarter()[:, :quarters]
            found[5:, :, rows] = [ahead.economy[name][:quarters] for name in MACRO_COLUMNS]
        pd, lgd, ead, survival, balance, *economy = found
        values = dict(zip(MACRO_COLUMNS, economy, strict=True))
        return Projection(lines, pd, lgd, ead, survival, balance, values)

    @one_blas_thread()
    def pd_at_origination(self, lines: pl.DataFrame) -> Floats:
        """For a loan still performing today, as seen with its first rating, features and value."""
        models, found = self.models, np.zeros(lines.height)
        for rows in _chunks(lines):
            own, life = as_expected(lines[rows], models.economy), 4 * years_left(lines[rows])
            # A new loan was made at today's level of defaults, and an old one at the long run's.
            recency = (1 - column(own, AGE) / models.economy.years).clip(min=0)
            start = expected_states(own, models.moves, models.step)
            chain = _Ahead(models, own, BASELINE, life, life).chain(start.sum(axis=1) > 0, recency)
            found[rows] = chain.forward(start)[0].sum(axis=0)
        return found

    @property
    def method(self) -> str:
        return HISTORY_MODELS

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        models = self.models
        if not any(each.members for group in models.moves.questions for each in group):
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


@dataclass(frozen=True, eq=False)
class _Ahead:
    """Some lines over so many `quarters`, with the economy over at least as many."""

    models: HistoryModels
    lines: pl.DataFrame
    outlook: Outlook
    quarters: int
    economy_quarters: int

    def by_quarter(self) -> Floats:
        """The `pd, lgd, ead, survival, balance` of a projection."""
        models, lines, step = self.models, self.lines, self.models.step
        start = np.eye(len(models.cures_to))[:, models.moves.starting_states(lines)]
        cures_to = np.array(models.cures_to)
        start += (cures_to[:, None] - start) * self._on_holiday
        chain = self.chain(start.sum(axis=1) + cures_to > 0)
        defaults, survival = chain.forward(start)
        ends = step * np.arange(1, len(defaults) + 1)
        exposed = self.owed[(ends - models.months_unpaid).clip(min=0)]
        lgd, of_workouts = self._lgds(chain, exposed)

        def quarterly(values: Floats) -> Floats:
            return np.asarray(values.reshape(self.quarters, 3 // step, -1).sum(axis=1))

        # The floor keeps a mean defined where no default can happen.
        weight = defaults + 1e-100
        money = weight * (exposed + 1e-100)
        is_running = 3 * np.arange(1, self.quarters + 1)[:, None] < column(lines, "months_left")
        found = np.stack(
            [
                quarterly(defaults),
                quarterly(money * lgd) / quarterly(money),
                quarterly(weight * exposed) / quarterly(weight),
                survival[3 // step - 1 :: 3 // step],
                self.owed[3::3] * is_running,
            ]
        )
        is_in_default = lines["is_in_default"].to_numpy()
        found[0][:, is_in_default] = found[3][:, is_in_default] = 0
        found[0, 0, is_in_default] = 1
        found[1, 0, is_in_default] = of_workouts
        found[2, 0, is_in_default] = self.owed[0, is_in_default]
        return found

    def chain(self, is_held: Flags, drift_share: Floats | float = 1.0) -> Chain:
        moves, step = self.models.moves, self.models.step
        years = (np.arange(self.quarters)[:, None] + (3 - step) / 6) / 4
        moving = {**self._moving, AGE: column(self.lines, AGE) + years}
        scores = moves.covariates.scores(moves.slopes(), self.lines, moving)
        if self._felt is not self._baseline:
            usual = {name: self._baseline[name][: self.quarters] for name in MACRO}
            news = scores - moves.covariates.scores(moves.slopes(), self.lines, moving | usual)
            scores += (moves.scenario_weight - 1) * news
        fading = (1 - (years + 0.25) / self.models.economy.years).clip(min=0)
        scores += moves.drifts()[:, None, None] * (fading * drift_share)
        return Chain(moves, step, self.lines, reachable(moves, is_held), scores, self.owed)

    def _lgds(self, chain: Chain, exposed: Floats) -> tuple[Floats, Floats]:
        """Of a default in each period, and of each line that is in default now."""
        losses, lines, step = self.models.losses, self.lines, self.models.step
        is_in_default, rate = lines["is_in_default"].to_numpy(), column(lines, RATE)
        if losses is None:
            return np.ones_like(exposed), np.ones(is_in_default.sum())
        scores = losses.covariates.scores(losses.slopes(), lines, self._moving)
        lgd, cures = (x.repeat(3 // step, axis=0) for x in losses.of_new_defaults(scores, rate))
        left, may_cure = self._open_workouts(losses)
        if self.models.has_cures:
            wait = min(round(losses.months_to_cure / step), len(lgd))
            total, after_cure = chain.with_later_defaults(
                lgd * exposed, cures, np.array(self.models.cures_to), wait, discount(rate, step)
            )
            lgd = np.divide(total, exposed, lgd, where=exposed > 0)
            later, excused = after_cure[is_in_default], self._on_holiday[is_in_default]
            left = (1 - excused) * (left + may_cure * later) + excused * later
        owed = self.owed[0, is_in_default]
        return lgd.clip(0, 1), np.divide(left, owed, 0 * left, where=owed > 0).clip(0, 1)

    def _open_workouts(self, losses: Losses) -> tuple[Floats, Floats]:
        """They are scored as they began, moved by where the scenario stands after a year."""
        own = self.lines["is_in_default"].to_numpy()
        rows, felt, usual = self.lines.filter(own), self._felt, self._baseline
        values = {name: column(rows, AT_DEFAULT + name)[None] for name in WORKOUT_TERMS}
        if not self.outlook.is_lagged:
            news = {name: np.nan_to_num(felt[name][4, own] - usual[name][4, own]) for name in felt}
            values = {name: value + news.get(name, 0) for name, value in values.items()}
            values[LTV] = values[LTV] * np.exp(-news["prices"] / 100)
        scores = losses.covariates.scores(losses.slopes(), rows, values)
        return losses.of_open_workouts(rows, scores[:, 0])

    @cached_property
    def _on_holiday(self) -> Floats:
        """Such a line goes on as a cured one does."""
        share = holiday_share(self.models.moves.states.holidays)
        return column(self.lines.with_columns(on_holiday=share), "on_holiday")

    @cached_property
    def owed(self) -> Floats:
        """By month from today. What is left when a loan matures stays owed until it is paid."""
        lines = self.lines.with_columns(months_left="months_to_run")
        return balance_after(lines, np.arange(3 * self.quarters + 1)[:, None])

    @cached_property
    def economy(self) -> dict[str, Floats]:
        return self._path(self.outlook)

    @cached_property
    def _baseline(self) -> dict[str, Floats]:
        is_baseline = self.outlook.scenario is None and self.outlook.shocks is None
        return self.economy if is_baseline else self._path(BASELINE)

    @cached_property
    def _felt(self) -> dict[str, Floats]:
        """The economy that the models are given."""
        path, usual = self.economy, self._baseline
        if path is usual:
            return usual
        news = without_rebound({name: np.nan_to_num(path[name] - usual[name]) for name in path}, 4)
        seen = np.arange(len(news[PRICES]))
        seen = seen // 4 * 4 if self.outlook.is_lagged else seen
        return {name: usual[name] + news[name][seen] for name in path}

    @cached_property
    def _moving(self) -> dict[str, Floats]:
        """The covariates that change, as each quarter begins."""
        values = {name: path[: self.quarters] for name, path in self._felt.items()}
        collateral = column(self.lines, "collateral_value") * np.exp(values.pop("prices") / 100)
        return {**values, LTV: loan_to_value(self.owed[:-1:3], collateral)}

    def _path(self, outlook: Outlook) -> dict[str, Floats]:
        """MACRO_COLUMNS, and `prices`: 100 times the log change in house prices from today."""
        path = outlook.path(self.lines, self.models.economy, self.economy_quarters // 4, 4)
        prices = np.nan_to_num(path.growth.cumsum(axis=0) - path.growth[0]) / 4
        return {**path.covariates(), "prices": prices}


def _chunks(lines: pl.DataFrame) -> Iterator[Integers]:
    """The places of a few lines at a time, of like maturity, so that short ones stop early."""
    order = np.argsort(column(lines, "months_left"), kind="stable")
    return (order[first : first + _CHUNK_LINES] for first in range(0, len(order), _CHUNK_LINES))


def _of_lines(outlook: Outlook, rows: Integers) -> Outlook:
    shocks = outlook.shocks
    if shocks is None or shocks.ndim < 3 or shocks.shape[2] == 1:
        return outlook
    return replace(outlook, shocks=shocks[:, :, rows])
