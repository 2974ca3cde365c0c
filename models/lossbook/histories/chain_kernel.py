"""The compiled loops of a `Chain`. The innermost run over lines, so that they use whole vectors.

Chances are by outcome (default, stay, worse, better), state and line. What they leave of 1 is the
chance of being paid off.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossbook.arrays import Floats, Integers
from lossbook.compiling import compiled, inlined

# So many lines' chances stay in the processor's nearest cache.
_TILE = 128
_DEFAULT, _STAY, _WORSE, _BETTER = range(4)


class Course(NamedTuple):
    """The odds of a move are those of its cell times the line's own."""

    cells: Floats  # transition, state, phase
    odds: Floats  # group, transition, quarter, line
    group: Integers  # state
    phases: NDArray[np.int8]  # period, line
    ends: Floats  # line: how many periods it has left
    fates: Floats  # state, phase: the chance of ever defaulting
    worse: Floats  # from state, to state
    better: Floats
    step: int


@inlined()
def _set(now: Floats, state: int, at: int, a: float, b: float, c: float, d: float) -> None:
    """From the odds that a loan worsens, then defaults; or else pays off, or else improves."""
    holds = 1 / (1 + a)
    worse, stay = a * holds / (1 + b), holds / ((1 + c) * (1 + d))
    now[_DEFAULT, state, at], now[_STAY, state, at] = worse * b, stay
    now[_WORSE, state, at], now[_BETTER, state, at] = worse, stay * d


@inlined()
def _update(now: Floats, course: Course, period: int, first: int, count: int, is_new: bool) -> None:
    """Make `now` a tile's chances. Within a quarter, only those near maturity can change."""
    cells, odds, phases = course.cells, course.odds, course.phases
    per_quarter = 3 // course.step
    quarter, states = period // per_quarter, len(course.group)
    for state in range(states if is_new else 0):
        own, cell = odds[course.group[state], :, quarter, first:], cells[:, state, 0]
        a, b, c, d = cell[0], cell[1], cell[2], cell[3]
        for at in range(count):
            _set(now, state, at, a * own[0, at], b * own[1, at], c * own[2, at], d * own[3, at])
    # A line's phase never goes back to running, so the quarter's last period tells of them all.
    last = (quarter + 1) * per_quarter - 1
    for at in range(count):
        line = first + at
        left = course.ends[line] - period
        is_ending = quarter * per_quarter < course.ends[line] <= last + 1
        if not (is_ending or (phases[last, line] and left > 0)):
            continue
        phase = phases[period, line] if left > 0 else 0
        for state in range(states):
            o, cell = odds[course.group[state], :, quarter, line], cells[:, state, phase]
            _set(now, state, at, cell[0] * o[0], cell[1] * o[1], cell[2] * o[2], cell[3] * o[3])
        # In its last period, whatever is still owed past maturity meets its eventual fate.
        for state in range(states if left == 1 else 0):
            later = now[_STAY, state, at] * course.fates[state, phase]
            for other in range(states):
                moves = now[_WORSE, state, at] * course.worse[state, other]
                moves += now[_BETTER, state, at] * course.better[state, other]
                later += moves * course.fates[other, phase]
            now[_DEFAULT, state, at] += later
            now[_STAY, state, at] = now[_WORSE, state, at] = now[_BETTER, state, at] = 0


@compiled(nogil=True)
def run_forward(course: Course, start: Floats) -> tuple[Floats, Floats]:
    """`start` is by state and line."""
    (periods, lines), states = course.phases.shape, len(course.group)
    defaults, survival = np.zeros((periods, lines)), np.zeros((periods, lines))
    now = np.empty((4, states, _TILE))
    shares, after = np.empty((states, _TILE)), np.empty((states, _TILE))
    for first in range(0, lines, _TILE):
        count = min(_TILE, lines - first)
        for state in range(states):
            for at in range(count):
                shares[state, at] = start[state, first + at]
        for period in range(periods):
            _update(now, course, period, first, count, period % (3 // course.step) == 0)
            gone, left = defaults[period, first:], survival[period, first:]
            for state in range(states):
                for at in range(count):
                    gone[at] += shares[state, at] * now[_DEFAULT, state, at]
                    after[state, at] = shares[state, at] * now[_STAY, state, at]
            for state in range(states):
                for other in range(states):
                    worse, better = course.worse[state, other], course.better[state, other]
                    for at in range(count if worse or better else 0):
                        moves = worse * now[_WORSE, state, at] + better * now[_BETTER, state, at]
                        after[other, at] += shares[state, at] * moves
            shares, after = after, shares
            for state in range(states):
                for at in range(count):
                    left[at] += shares[state, at]
    return defaults, survival


@inlined()
def _expect(
    before: Floats, value: Floats, now: Floats, course: Course, loss: Floats, state: int, count: int
) -> None:
    """A state's loss as a period opens, from that of a default in it and each state's `value`."""
    for at in range(count):
        stays = now[_STAY, state, at] * value[state, at]
        before[state, at] = now[_DEFAULT, state, at] * loss[at] + stays
    for other in range(len(course.group)):
        worse, better = course.worse[state, other], course.better[state, other]
        for at in range(count if worse or better else 0):
            moves = worse * now[_WORSE, state, at] + better * now[_BETTER, state, at]
            before[state, at] += moves * value[other, at]


@compiled(nogil=True)
def run_backward(
    course: Course, own: Floats, cures: Floats, cures_to: Floats, wait: int, discount: Floats
) -> tuple[Floats, Floats]:
    """As `Chain.with_later_defaults`, but the later loss is for a cure in every period."""
    (periods, lines), states = course.phases.shape, len(course.group)
    total, after_cure = own.copy(), np.zeros((len(own), periods + wait + 1, lines))
    now, per_quarter, delays = np.empty((4, states, _TILE)), 3 // course.step, discount**wait
    for first in range(0, lines, _TILE):
        count, ends = min(_TILE, lines - first), course.ends[first:]
        values, befores = np.zeros((len(own), states, _TILE)), np.empty((len(own), states, _TILE))
        for period in range(periods - 1, -1, -1):
            _update(now, course, period, first, count, (period + 1) % per_quarter == 0)
            for way in range(len(own)):
                value, before = values[way], befores[way]
                rate, delay = discount[way, first:], delays[way, first:]
                loss, cure = total[way, period, first:], cures[period, first:]
                later = after_cure[way, period + 1 + wait, first:]
                found = after_cure[way, period, first:]
                for at in range(count):
                    loss[at] += cure[at] * later[at]
                for state in range(states):
                    _expect(before, value, now, course, loss, state, count)
                    for at in range(count):
                        before[state, at] *= rate[at] * (period < ends[at])
                        found[at] += delay[at] * cures_to[state] * before[state, at]
            values, befores = befores, values
    return total, after_cure
