"""Stratified paths: one in each equally likely slice of the direction in which losses grow fastest.

The slices are dealt to the paths at random, so each path alone is an ordinary draw, and the paths
of two seeds are independent.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.compiling import compiled
from lossbook.portfolio.importance import PathSampler

# Each set of up to so many paths is stratified by itself, which bounds a worker's memory.
_SET_PATHS = 2**17
_TAIL_DISTANCE, _TURNS = 2.5, 4


def steepest_direction(slope: Callable[[Floats], Floats], count: int) -> Floats:
    """The unit vector that follows the loss's `slope` out in the tail; zeros if it has none."""
    direction = np.zeros(count)
    for _ in range(_TURNS):
        direction = _unit(direction + _unit(slope(_TAIL_DISTANCE * direction)))
    # Rounding hides the order in which the loans were added up.
    return _unit(direction.round(6))


def _unit(vector: Floats) -> Floats:
    length = math.hypot(*vector)
    return vector / length if length else vector


def along(normals: Floats, direction: Floats) -> Floats:
    """Added in one order whatever the number of paths, which BLAS does not promise."""
    return np.asarray(np.einsum("pi,i->p", np.ascontiguousarray(normals), direction))


@compiled()
def _move(normals: Floats, distance: Floats, direction: Floats) -> None:
    for path in range(len(normals)):
        for factor in range(len(direction)):
            normals[path, factor] += distance[path] * direction[factor]


class Stratified:
    """A `PathSampler` of the paths numbered from 0 to before `paths`.

    With two `kinds`, the even paths and the odd ones each fill all the slices.
    """

    def __init__(
        self, sampler: PathSampler, direction: Floats, paths: int, kinds: int, seed: int
    ) -> None:
        self.count, self._sampler, self._direction = sampler.count, sampler, direction
        self._seed = seed
        self._last_slices: dict[range, Integers] = {}
        sets = math.ceil(paths / kinds / _SET_PATHS)
        ends = [paths * each // sets for each in range(sets + 1)]
        self._sets = [
            range(start + (kind - start) % kinds, stop, kinds)
            for start, stop in pairwise(ends)
            for kind in range(kinds)
        ]

    def normals(self, paths: Integers) -> Floats:
        normals = self._sampler.normals(paths)
        drawn = along(normals, self._direction)
        beyond = ndtr(-drawn)
        first, last = paths.min(), paths.max()
        for members in (each for each in self._sets if each.start <= last and each.stop > first):
            index, off = np.divmod(paths - members.start, members.step)
            is_in = (off == 0) & (index >= 0) & (index < len(members))
            beyond[is_in] = (self._slices(members)[index[is_in]] + beyond[is_in]) / len(members)
        score = -ndtri(beyond.clip(1e-300, 1 - 1e-16))
        _move(normals, score - drawn, self._direction)
        return normals

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        return self._sampler.losses(paths, normals)

    def strata(self) -> Integers:
        """For each path, a number that it shares with the path in the next slice.

        An odd one out joins the two mildest.
        """
        strata, taken = np.empty(sum(map(len, self._sets)), np.int64), 0
        for members in self._sets:
            pairs = len(members) // 2
            own = (self._slices(members) // 2).clip(max=pairs - 1)
            strata[members.start : members.stop : members.step] = taken + own
            taken += pairs
        return strata

    def _slices(self, members: range) -> Integers:
        """Each member's, from 0 for the worst."""
        if (slices := self._last_slices.get(members)) is None:
            seed = np.random.SeedSequence(self._seed, spawn_key=[members.start])
            slices = np.random.default_rng(seed).permutation(len(members))
            self._last_slices = {members: slices}
        return slices
