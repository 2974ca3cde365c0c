"""Simulating a pool's losses."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from lossbook.arrays import Floats
from lossbook.portfolio.blocks import CHUNK_PATHS, draw_paths
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.distribution import LossDistribution
from lossbook.portfolio.draws import Draws, loss_slope
from lossbook.portfolio.importance import PathSampler, tilted
from lossbook.portfolio.layout import loan_streams
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.sampler import Sampler
from lossbook.portfolio.severity import RandomLgd
from lossbook.portfolio.tranches import Timeline

MAX_PATHS = 100_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulated(LossDistribution):
    """Give its `draws` to a simulation of the same loans, and chance will treat both alike.

    `loans_by_moments` were not drawn one by one, and have `expected_loss_by_moments`.
    """

    draws: Draws | None = field(default=None, repr=False)
    loans_by_moments: int = 0
    expected_loss_by_moments: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Simulated):
    """A loss distribution that can draw its paths again, to see which loans lost on them."""

    _sampler: Sampler = field(repr=False)
    _tilt: Floats = field(repr=False)
    _factors: PathSampler | None = field(default=None, repr=False)

    def es_contributions(self, level: float) -> Floats:
        """Each loan's mean loss on the paths of the tail. They add up to `es(level)`."""
        shares = self.tail_shares(level)
        tail, total = np.flatnonzero(shares * self.losses), np.zeros(self._sampler.loans)
        for start in range(0, len(tail), CHUNK_PATHS):
            paths = tail[start : start + CHUNK_PATHS]
            normals = tilted((self._factors or self._sampler).normals(paths), paths, self._tilt)
            total += self._sampler.weighted_losses(paths, normals, shares[paths])
        return total


def simulate(
    pd: ArrayLike,
    lgd: ArrayLike,
    ead: ArrayLike,
    correlation: float = 0.12,
    paths: int = 100_000,
    seed: int = 1,
    *,
    exposure: float | None = None,
) -> Simulation:
    """One period and one Gaussian factor: loan i loses lgd·ead when √R·Z + √(1-R)·εᵢ < Φ⁻¹(pd).

    `pd` and `lgd` are fractions and `ead` is in currency; each is one value a loan, or one for
    all. `correlation` is the asset correlation R, and 0 gives independent defaults. `exposure` is
    the pool size that tranches attach to, by default the sum of `ead`.
    """
    pool = Pool.one_period(pd, lgd, ead, exposure=exposure)
    return simulate_pool(pool, Dependence(correlation), paths, seed)


def simulate_pool(
    pool: Pool,
    dependence: Dependence,
    paths: int = 100_000,
    seed: int = 1,
    *,
    lgd: RandomLgd | None = None,
    tail_level: float | None = None,
    chunk_paths: int = CHUNK_PATHS,
    stratified: bool = True,
    small_by_moments: bool = False,
    draws: Draws | None = None,
) -> Simulation:
    """A loan defaults in the first period whose cumulative PD its latent value falls below.

    That is the default-time copula of Li (2000), which keeps every period's PD exactly. Without
    `lgd`, a default loses its expected LGD. With a `tail_level`, paths are importance-sampled
    for that level, and count only with their `weights`. The result depends neither on the number
    of threads nor on `chunk_paths`, the number of paths drawn at a time.

    Unless `stratified` is off, the paths cover the factors evenly and so are not independent of
    each other. `small_by_moments` draws the small loans together, from their mean and variance
    given the factors. With the `draws` of a simulation of the same loans in the same order, and
    its seed and paths, each path has the same factors and each loan the same luck.
    """
    if not 1 <= paths <= MAX_PATHS or paths != int(paths):
        raise ValueError(f"paths must be a whole number from 1 to {MAX_PATHS:,}, not {paths}")
    if seed < 0:
        raise ValueError(f"seed must be 0 or more, not {seed}")
    if tail_level is not None and not 0 < tail_level < 1:
        raise ValueError(f"tail_level must be between 0 and 1, such as 0.999, not {tail_level}")
    if chunk_paths < 1:
        raise ValueError(f"chunk_paths must be 1 or more, not {chunk_paths}")
    if lgd is not None:
        pool = replace(pool, lgd=lgd.means(pool.lgd))
    streams = draws.streams_for(pool.pd.shape[1]) if draws else loan_streams(pool)
    sampler = Sampler(pool, dependence, lgd, seed, streams, small_by_moments)
    if not (draws and draws.suit(sampler, tail_level)):
        slope = loss_slope(pool, dependence, sampler.model)
        draws = Draws.aimed(sampler, slope, streams, tail_level)
    factors, strata = draws.stratify(sampler, int(paths), seed) if stratified else (sampler, None)

    losses, weights = draw_paths(factors, draws.tilt, int(paths), chunk_paths)
    np.cumsum(losses, axis=1, out=losses)
    return Simulation(
        losses=np.ascontiguousarray(losses[:, -1]),
        exposure=pool.exposure,
        expected_loss=math.fsum(pool.expected_losses.sum(axis=0).tolist()),
        weights=weights,
        timeline=Timeline(losses, pool.period_years, pool.balance),
        strata=strata,
        draws=draws,
        loans_by_moments=len(sampler.small.positions) if sampler.small else 0,
        expected_loss_by_moments=sampler.small.expected_loss if sampler.small else 0.0,
        _sampler=sampler,
        _tilt=draws.tilt,
        _factors=factors,
    )
