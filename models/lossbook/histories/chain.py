"""Running the fitted moves forward for some lines, and their losses backward."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, Integers, column
from lossbook.histories.chain_kernel import Course, run_backward, run_forward
from lossbook.histories.moves import GROUPS, TRANSITIONS, Moves
from lossbook.histories.states import PHASES, phase

_PAST_MATURITY = [PHASES.index(name) for name in ("past maturity", "balloon past maturity")]


@dataclass(frozen=True, eq=False)
class Chain:
    """Only the `states` that the lines can reach are carried."""

    states: Integers
    course: Course

    @classmethod
    def of(
        cls, moves: Moves, step: int, lines: pl.DataFrame, is_held: Flags, owed: Floats
    ) -> "Chain":
        """Still to be `scored`. `owed` is by month and line, to the end of a quarter."""
        states, months = reachable(moves, is_held), np.arange(0, len(owed) - 1, step)
        share = owed[months] / column(lines, "approved_amount").clip(min=1)
        fates = np.zeros((len(states), len(PHASES)))
        for place in _PAST_MATURITY:
            fates[:, place] = moves.eventual_default(PHASES[place])[states]
        phases = phase(column(lines, "months_to_maturity") - months[:, None], share, step)
        course = Course(
            cells=np.exp(moves.cells()[:, states], order="C"),
            odds=np.empty((0, 0, 0, 0)),
            group=(states >= len(moves.states.sound)).astype(np.int64),
            phases=phases.astype(np.int8, order="C"),
            ends=np.ceil(column(lines, "months_left") / step),
            fates=fates,
            worse=np.array(moves.worse)[np.ix_(states, states)],
            better=np.array(moves.better)[np.ix_(states, states)],
            step=step,
        )
        return cls(states, course)

    def scored(self, scores: Floats) -> "Chain":
        """With the scores of `Moves.slopes`, by quarter and line."""
        odds = np.exp(scores, order="C").reshape(len(GROUPS), len(TRANSITIONS), *scores.shape[1:])
        return Chain(self.states, self.course._replace(odds=odds))

    def forward(self, start: Floats) -> tuple[Floats, Floats]:
        """Periods by lines: the chance of a first default, and of still performing at its end."""
        return run_forward(self.course, np.ascontiguousarray(start[self.states]))

    def with_later_defaults(
        self, own: Floats, cures: Floats, cures_to: Floats, wait: int, discount: Floats
    ) -> tuple[Floats, Floats]:
        """Add to each period's `own` loss on a default what a cured loan goes on to lose.

        A cure comes `wait` periods after the default, and a period is discounted by `discount`.
        Also returns that later loss for a loan that is in default today. `own`, `discount` and
        both results have a first axis, for the ways of valuing a loss.
        """
        own, cures = np.ascontiguousarray(own), np.ascontiguousarray(cures)
        total, later = run_backward(self.course, own, cures, cures_to[self.states], wait, discount)
        return total, later[:, wait]


def reachable(moves: Moves, is_held: Flags) -> Integers:
    """The states that can follow from those held."""
    links = np.array(moves.worse) + np.array(moves.better) + np.eye(len(is_held))
    return np.flatnonzero(is_held @ np.linalg.matrix_power(links > 0, len(links)))
