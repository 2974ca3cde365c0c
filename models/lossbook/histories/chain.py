"""Running the fitted moves forward for some lines, and their losses backward."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, Integers, column
from lossbook.histories.moves import GROUPS, QUESTIONS, Moves
from lossbook.histories.states import PHASES, phase

_PAST_MATURITY = [PHASES.index(name) for name in ("past maturity", "balloon past maturity")]


@dataclass(frozen=True, eq=False)
class Chances:
    """States by lines, for one period. What they leave of 1 is the chance of being paid off."""

    default: Floats
    stay: Floats
    worse: Floats
    better: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """`scores` are those of `Moves.slopes`, by quarter and line. `owed` is by month and line.

    Only the `states` that the lines can reach are carried.
    """

    moves: Moves
    step: int
    lines: pl.DataFrame
    states: Integers
    scores: Floats
    owed: Floats

    def forward(self, start: Floats) -> tuple[Floats, Floats]:
        """Periods by lines: the chance of a first default, and of still performing at its end."""
        worse, better = (each.T.copy() for each in self._destinations)
        defaults, survival = np.empty((2, len(self.periods), self.lines.height))
        shares = start[self.states]
        for period, now in enumerate(self.periods):
            defaults[period] = (shares * now.default).sum(axis=0)
            shares = (
                shares * now.stay + worse @ (shares * now.worse) + better @ (shares * now.better)
            )
            survival[period] = shares.sum(axis=0)
        return defaults, survival

    def with_later_defaults(
        self, own: Floats, cures: Floats, cures_to: Floats, wait: int, discount: Floats
    ) -> tuple[Floats, Floats]:
        """Add to each period's `own` loss on a default what a cured loan goes on to lose.

        A cure comes `wait` periods after the default, and a period is discounted by `discount`.
        Also returns that later loss for a loan that is in default today.
        """
        (worse, better), cures_to = self._destinations, cures_to[self.states]
        after_cure = np.zeros((len(own) + wait + 1, self.lines.height))
        total, value = own.copy(), np.zeros((len(self.states), self.lines.height))
        delay = discount**wait
        for period, now in reversed(list(enumerate(self.periods))):
            total[period] += cures[period] * after_cure[period + 1 + wait]
            onward = now.stay * value + now.worse * (worse @ value) + now.better * (better @ value)
            value = discount * (now.default * total[period] + onward) * (period < self._ends)
            after_cure[period] = delay * (cures_to @ value)
        return total, after_cure[wait]

    @cached_property
    def periods(self) -> list[Chances]:
        return list(self._periods())

    @cached_property
    def _ends(self) -> Floats:
        """How many periods each line has left."""
        return np.ceil(column(self.lines, "months_left") / self.step)

    @cached_property
    def _destinations(self) -> tuple[Floats, Floats]:
        among = np.ix_(self.states, self.states)
        return np.array(self.moves.worse)[among], np.array(self.moves.better)[among]

    def _periods(self) -> Iterator[Chances]:
        """Within a quarter the chances change only for the lines that are near maturity."""
        cells = np.exp(self.moves.cells()[:, self.states])
        group = (self.states >= len(self.moves.states.sound)).astype(np.int64)
        to_maturity = column(self.lines, "months_to_maturity")
        amount = column(self.lines, "approved_amount").clip(min=1)
        for quarter, scores in enumerate(self.scores.swapaxes(0, 1)):
            odds = np.exp(scores).reshape(len(GROUPS), len(QUESTIONS), -1).swapaxes(0, 1)[:, group]
            running = _chances(cells[:, :, :1] * odds)
            for month in range(3 * quarter, 3 * quarter + 3, self.step):
                phases = phase(to_maturity - month, self.owed[month] / amount, self.step)
                periods_left = self._ends - month // self.step
                near = np.flatnonzero((periods_left > 0) & (phases > 0))
                found = running.copy() if near.size else running
                if near.size:
                    found[:, :, near] = _chances(cells[:, :, phases[near]] * odds[:, :, near])
                if (last := np.flatnonzero(periods_left == 1)).size:
                    found = found if near.size else found.copy()
                    found[:, :, last] = self._wound_up(found[:, :, last], phases[last])
                yield Chances(*found)

    def _wound_up(self, chances: Floats, phases: Integers) -> Floats:
        """In a line's last period, whatever is still owed past maturity meets its eventual fate."""
        fate = self._fates[:, phases]
        (worse, better), now, ended = self._destinations, Chances(*chances), np.zeros_like(chances)
        later = now.stay * fate + now.worse * (worse @ fate) + now.better * (better @ fate)
        ended[0] = now.default + later
        return ended

    @cached_property
    def _fates(self) -> Floats:
        fates = np.zeros((len(self.states), len(PHASES)))
        for place in _PAST_MATURITY:
            fates[:, place] = self.moves.eventual_default(PHASES[place])[self.states]
        return fates


def reachable(moves: Moves, is_held: Flags) -> Integers:
    """The states that can follow from those held."""
    links = np.array(moves.worse) + np.array(moves.better) + np.eye(len(is_held))
    return np.flatnonzero(is_held @ np.linalg.matrix_power(links > 0, len(links)))


def _chances(odds: Floats) -> Floats:
    """From the odds of QUESTIONS to the fields of `Chances`."""
    no = 1 / (1 + odds)
    worsens, rest = odds[0] * no[0], no[0] * no[2]
    worse, stay = worsens * no[1], rest * no[3]
    return np.stack([worse * odds[1], stay, worse, stay * odds[3]])
