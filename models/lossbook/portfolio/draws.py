"""Deciding where a simulation's paths go, in a form that another simulation can share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.dependence import Dependence, FactorModel
from lossbook.portfolio.importance import PathSampler, find_tilt
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.strata import Stratified, along, steepest_direction

_LEAST_STRATIFIED_PATHS = 4


@dataclass(frozen=True, eq=False)
class Draws:
    """All that a simulation's random numbers depend on, beside its seed and its number of paths.

    `streams` numbers each loan's own draws. The factors are stratified along `direction`, and
    every second path is moved `distance` along it, which was found for `tail_level`.
    """

    streams: Integers
    direction: Floats
    distance: float
    tail_level: float | None

    @classmethod
    def aimed(
        cls,
        sampler: PathSampler,
        slope: Callable[[Floats], Floats],
        streams: Integers,
        tail_level: float | None,
    ) -> "Draws":
        direction, distance = steepest_direction(slope, sampler.count), 0.0
        if tail_level and direction.any():
            distance = float(find_tilt(_Along(sampler, direction), tail_level)[0])
        return cls(streams, direction, distance, tail_level)

    @property
    def tilt(self) -> Floats:
        return self.distance * self.direction

    def suit(self, sampler: PathSampler, tail_level: float | None) -> bool:
        """Whether they were aimed at the same level, through as many factors."""
        is_alike = (len(self.direction), self.tail_level) == (sampler.count, tail_level)
        return is_alike and bool(self.direction.any())

    def streams_for(self, loans: int) -> Integers:
        if loans != len(self.streams):
            raise ValueError(f"the draws are those of {len(self.streams):,} loans, not {loans:,}")
        return self.streams

    def stratify(
        self, sampler: PathSampler, paths: int, seed: int
    ) -> tuple[PathSampler, Integers | None]:
        """The sampler with its paths' strata; or as it is, where there is nothing to stratify."""
        if not self.direction.any() or paths < _LEAST_STRATIFIED_PATHS:
            return sampler, None
        stratified = Stratified(sampler, self.direction, paths, 2 if self.distance else 1, seed)
        return stratified, stratified.strata()


def loss_slope(
    pool: Pool, dependence: Dependence, model: FactorModel
) -> Callable[[Floats], Floats]:
    """How the pool's expected loss changes with each normal, given their mean."""
    chance, expected = pool.pd.sum(axis=0), pool.expected_losses.sum(axis=0)
    loss = np.divide(expected, chance, out=np.zeros_like(chance), where=chance > 0)
    threshold = dependence.thresholds(chance.clip(max=1)).clip(-1e30, 1e30)
    labels = dependence.labels(pool.sector, pool.region)
    return lambda mean: model.slope(mean, threshold, loss, labels)


class _Along:
    """A `PathSampler` whose one normal is the other's along a direction."""

    count = 1

    def __init__(self, sampler: PathSampler, direction: Floats) -> None:
        self._sampler, self._direction = sampler, direction

    def normals(self, paths: Integers) -> Floats:
        return along(self._sampler.normals(paths), self._direction)[:, None]

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        moved = self._sampler.normals(paths) + (normals - self.normals(paths)) * self._direction
        return self._sampler.losses(paths, moved)
