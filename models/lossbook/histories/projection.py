"""A few lines of a history, quarter by quarter, under one outlook."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, column
from lossbook.caching import once
from lossbook.ead.schedule import balance_after
from lossbook.estimators.drift import drift_left
from lossbook.histories.chain import Chain
from lossbook.histories.covariates import AGE, LTV, MACRO, PRICES, RATE, loan_to_value
from lossbook.histories.holidays import holiday_share
from lossbook.histories.lines import AT_DEFAULT, WORKOUT_TERMS
from lossbook.histories.losses import NOMINAL, Losses, Valuation
from lossbook.histories.models import HistoryModels
from lossbook.lgd.collateral import HOUSE, PROPERTY, kinds_of, value_change
from lossbook.projections.discounting import discount, lost_interest
from lossbook.scenarios import Outlook
from lossbook.scenarios.outlook import without_rebound


@dataclass(frozen=True, eq=False)
class BaseCase:
    """What every outlook shares, for some lines over so many `quarters`.

    The economy covers at least as many. `drift_share` is how much of today's drift they bear.
    """

    models: HistoryModels
    lines: pl.DataFrame
    quarters: int
    economy_quarters: int
    drift_share: Floats | float = 1.0

    @once
    def is_in_default(self) -> Flags:
        return self.lines["is_in_default"].to_numpy()

    @once
    def on_holiday(self) -> Floats:
        """Such a line goes on as a cured one does."""
        share = holiday_share(self.models.moves.states.holidays)
        return column(self.lines.with_columns(on_holiday=share), "on_holiday")

    @once
    def start(self) -> Floats:
        """By state and line."""
        cures_to = np.array(self.models.cures_to)
        start = np.eye(len(cures_to))[:, self.models.moves.starting_states(self.lines)]
        return np.asarray(start + (cures_to[:, None] - start) * self.on_holiday)

    @once
    def chain(self) -> Chain:
        models = self.models
        is_held = self.start.sum(axis=1) + np.array(models.cures_to) > 0
        return Chain.of(models.moves, models.step, self.lines, is_held, self.owed)

    @once
    def owed(self) -> Floats:
        """By month from today. What is left when a loan matures stays owed until it is paid."""
        lines = self.lines.with_columns(months_left="months_to_run")
        return balance_after(lines, np.arange(3 * self.quarters + 1)[:, None])

    @once
    def exposed(self) -> Floats:
        """What a default in each period owes."""
        ends = np.arange(self.models.step, 3 * self.quarters + 1, self.models.step)
        return np.asarray(self.owed[(ends - self.models.months_unpaid).clip(min=0)])

    @once
    def valuation(self) -> Valuation:
        """Of a default in each quarter, for its economic loss."""
        missed = lost_interest(self.lines, self.quarters, self.models.months_unpaid, 0)
        is_apart = ~self.lines["is_interest_in_loss"].to_numpy()
        return Valuation(column(self.lines, RATE), is_apart, missed)

    @once
    def baseline(self) -> dict[str, Floats]:
        return self.path(Outlook())

    @once
    def scores(self) -> Floats:
        """Those of the moves, in the baseline."""
        moves, step = self.models.moves, self.models.step
        years = (np.arange(self.quarters)[:, None] + (3 - step) / 6) / 4
        moving = {**self.moving(self.baseline), AGE: column(self.lines, AGE) + years}
        fading = drift_left(years + 0.25, self.models.economy.years)
        scores = moves.covariates.scores(moves.slopes(), self.lines, moving)
        scores += moves.drifts()[:, None, None] * (fading * self.drift_share)
        return scores

    def scores_with(self, moving: dict[str, Floats]) -> Floats:
        scores = self._of_economy(moving)
        scores += self._without_economy
        return scores

    @once
    def _without_economy(self) -> Floats:
        return self.scores - self._of_economy(self.moving(self.baseline))

    def _of_economy(self, moving: dict[str, Floats]) -> Floats:
        """A scenario moves the scores by more than the mean of the models would."""
        moves = self.models.moves
        is_macro = np.isin(moves.covariates.features(), list(MACRO))
        slopes = moves.slopes() * np.where(is_macro, moves.scenario_weight, 1)
        return moves.covariates.moving_scores(slopes, moving)

    def moving(self, economy: dict[str, Floats]) -> dict[str, Floats]:
        """The covariates that change, as each quarter begins."""
        values = {name: path[: self.quarters] for name, path in economy.items()}
        collateral = column(self.lines, "collateral_value") * np.exp(values.pop("prices") / 100)
        return {**values, LTV: loan_to_value(self.owed[:-1:3], collateral)}

    def path(self, outlook: Outlook) -> dict[str, Floats]:
        """MACRO_COLUMNS, and `prices`: 100 times the log change in the collateral's from today."""
        economy, kinds = self.models.economy, kinds_of(self.lines)
        path = outlook.path(self.lines, economy, self.economy_quarters // 4, 4)
        prices = of_property = _known(path.price_change())
        if (kinds == PROPERTY).any():
            of_property = _known(outlook.property_path(self.lines, economy, path).price_change())
        if (kinds != HOUSE).any():
            prices = value_change(kinds, np.arange(len(prices))[:, None] / 4, prices, of_property)
        return {**path.covariates(), "prices": prices}


@dataclass(frozen=True, eq=False)
class ScenarioCase:
    """The lines of a `BaseCase` under one outlook."""

    base: BaseCase
    outlook: Outlook

    def by_quarter(self) -> Floats:
        """The `pd, ead, survival, balance, lgd, economic_lgd` of a projection."""
        base, step = self.base, self.base.models.step
        scores = base.scores if self._is_baseline else base.scores_with(self._moving)
        chain, exposed = base.chain.scored(scores), base.exposed
        defaults, survival = chain.forward(base.start)
        lgds, of_workouts = self._lgds(chain)

        def quarterly(values: Floats) -> Floats:
            return np.asarray(values.reshape(base.quarters, 3 // step, -1).sum(axis=1))

        # The floor keeps a mean defined where no default can happen.
        weight = defaults + 1e-100
        money = weight * (exposed + 1e-100)
        ends = 3 * np.arange(1, base.quarters + 1)[:, None]
        found = np.stack(
            [
                quarterly(defaults),
                quarterly(weight * exposed) / quarterly(weight),
                survival[3 // step - 1 :: 3 // step],
                base.owed[3::3] * (ends < column(base.lines, "months_left")),
                *(quarterly(money * lgd) / quarterly(money) for lgd in lgds),
            ]
        )
        is_in_default = base.is_in_default
        found[0][:, is_in_default] = found[2][:, is_in_default] = 0
        found[0, 0, is_in_default] = 1
        found[1, 0, is_in_default] = base.owed[0, is_in_default]
        found[4:, 0, is_in_default] = of_workouts
        return found

    def _lgds(self, chain: Chain) -> tuple[Floats, Floats]:
        """Of a default in each period, and of each line in default now: nominal, then economic."""
        base, models = self.base, self.base.models
        losses, lines, step, exposed = models.losses, base.lines, models.step, base.exposed
        is_in_default, value = base.is_in_default, base.valuation
        if losses is None:
            return np.ones((2, *exposed.shape)), np.ones((2, is_in_default.sum()))
        scores = losses.covariates.scores(losses.slopes(), lines, self._moving)
        lgd, cures = losses.of_new_defaults(scores)
        lgds = np.stack([lgd, losses.of_new_defaults(scores, value)[0]]).repeat(3 // step, axis=1)
        left, may_cure = self._open_workouts(losses)
        if models.has_cures:
            wait = min(round(losses.months_to_cure / step), len(exposed))
            rates = np.stack([0 * value.rate_pct, value.rate_pct])
            total, after_cure = chain.with_later_defaults(
                lgds * exposed,
                cures.repeat(3 // step, axis=0),
                np.array(models.cures_to),
                wait,
                discount(rates, step),
            )
            lgds = np.divide(total, exposed, lgds, where=exposed > 0)
            later, excused = after_cure[:, is_in_default], base.on_holiday[is_in_default]
            left = (1 - excused) * (left + may_cure * later) + excused * later
        owed = base.owed[0, is_in_default]
        # Missed interest can take the economic loss past the balance.
        most = np.array([1, np.inf])[:, None, None]
        return lgds.clip(0, most), np.divide(left, owed, 0 * left, where=owed > 0).clip(0, 1)

    def _open_workouts(self, losses: Losses) -> tuple[Floats, Floats]:
        """They are scored as they began, moved by where the scenario stands after a year."""
        own = self.base.is_in_default
        rows, felt, usual = self.base.lines.filter(own), self._felt, self.base.baseline
        values = {name: column(rows, AT_DEFAULT + name)[None] for name in WORKOUT_TERMS}
        if not self.outlook.is_lagged:
            gaps = {name: _known(felt[name][4, own] - usual[name][4, own]) for name in felt}
            values = {name: value + gaps.get(name, 0) for name, value in values.items()}
            values[LTV] = values[LTV] * np.exp(-gaps["prices"] / 100)
        scores = losses.covariates.scores(losses.slopes(), rows, values)
        value = Valuation(column(rows, RATE), ~rows["is_interest_in_loss"].to_numpy())
        (left, may_cure), (economic, _) = (
            losses.of_open_workouts(rows, scores[:, 0], each) for each in (NOMINAL, value)
        )
        return np.stack([left, economic]), may_cure

    @property
    def _is_baseline(self) -> bool:
        return not self.outlook.has_a_path

    @once
    def economy(self) -> dict[str, Floats]:
        return self.base.baseline if self._is_baseline else self.base.path(self.outlook)

    @once
    def _felt(self) -> dict[str, Floats]:
        """The economy that the models are given."""
        path, usual = self.economy, self.base.baseline
        if self._is_baseline:
            return usual
        gaps = without_rebound({name: _known(path[name] - usual[name]) for name in path}, 4)
        if self.outlook.is_lagged:
            seen = np.arange(len(gaps[PRICES])) // 4 * 4
            gaps = {name: each[seen] for name, each in gaps.items()}
        return {name: usual[name] + gaps[name] for name in path}

    @once
    def _moving(self) -> dict[str, Floats]:
        return self.base.moving(self._felt)


def _known(values: Floats) -> Floats:
    """In place, with 0 for what is unknown."""
    values[np.isnan(values)] = 0
    return values
