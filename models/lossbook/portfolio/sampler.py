"""A pool laid out for the kernel, from which any numbered path can be drawn, and drawn again."""

import math

import numba
import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio import kernel
from lossbook.portfolio.dependence import Dependence, FactorModel
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd

# Fixed, so that the order in which a loan's losses are added up is the same on every machine.
_CONTRIBUTION_LANES = 16
_NOTHING = np.zeros((0, 0))


class Sampler:
    def __init__(
        self, pool: Pool, dependence: Dependence, lgd: RandomLgd | None, seed: int
    ) -> None:
        self.loans = pool.pd.shape[1]
        self._default_key, self._factor_key = np.random.SeedSequence(seed).generate_state(
            2, np.uint64
        )
        sector = pool.sector * (dependence.sector > 0)
        region = pool.region * (dependence.region > 0)
        regions = int(region.max(initial=0)) + 1
        self.model = FactorModel(dependence, int(sector.max(initial=0)) + 1, regions)

        group, loss = sector * regions + region, pool.expected_losses.sum(axis=0)
        cumulative = pool.pd.cumsum(axis=0).clip(max=1)
        pd, kept = cumulative[-1], np.flatnonzero(loss > 0)
        self._order = order = kept[np.lexsort((loss[kept], pd[kept], group[kept]))]
        cumulative = cumulative[:, order]
        thresholds = dependence.thresholds(cumulative)
        edges = kernel.band_edges(pd[order], group[order])
        first = order[edges[:-1]]
        self._bands = kernel.Bands(
            np.ascontiguousarray(thresholds[-1]),
            edges,
            thresholds[-1, edges[1:] - 1],
            sector[first],
            region[first],
        )

        def by_loan(values: Floats) -> Floats:
            return np.ascontiguousarray(values.T)

        timing, ead = by_loan(thresholds[:-1]), by_loan(pool.ead[:, order])
        mean = by_loan(pool.lgd[:, order])
        if lgd is None:
            self._outcomes = kernel.Outcomes(
                timing, mean * ead, _NOTHING, _NOTHING, _NOTHING, _NOTHING, 1.0
            )
            return
        base, slope = _tie(dependence, cumulative, lgd.correlation)
        self._outcomes = kernel.Outcomes(
            timing,
            ead,
            mean * (len(lgd.quantiles) - 1),
            by_loan(base),
            by_loan(slope),
            # The kernel reads the row after each.
            np.vstack([lgd.quantiles, lgd.quantiles[-1:]]),
            math.sqrt(1 - lgd.correlation),
        )

    def normals(self, paths: Integers) -> Floats:
        return kernel.standard_normals(self._factor_key, paths, self.model.count)

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        """Paths by periods."""
        return self._run(paths, normals, np.zeros(0), np.zeros((8 * numba.get_num_threads(), 0)))

    def weighted_losses(self, paths: Integers, normals: Floats, weights: Floats) -> Floats:
        """Σ weight · loss over the paths, for each loan in the pool's order."""
        lanes, by_loan = np.zeros((_CONTRIBUTION_LANES, len(self._order))), np.zeros(self.loans)
        self._run(paths, normals, weights, lanes)
        by_loan[self._order] = lanes.sum(axis=0)
        return by_loan

    def _run(self, paths: Integers, normals: Floats, weights: Floats, lanes: Floats) -> Floats:
        factors = self.model.factors(normals)
        return kernel.path_losses(
            self._bands, self._outcomes, factors, self._default_key, paths, weights, lanes
        )


def _tie(dependence: Dependence, cumulative: Floats, correlation: float) -> tuple[Floats, Floats]:
    """base + slope · shift is √correlation times the factor, standardised given the default."""
    share = dependence.total
    if not correlation:
        return _NOTHING, _NOTHING
    if not share:
        raise ValueError("an LGD that is tied to the factor needs a correlation above 0")
    chance, first, second = (
        np.diff(values, axis=0, prepend=0)
        for values in (cumulative, *dependence.partial_moments(cumulative))
    )
    chance = chance.clip(min=1e-300)
    mean = (first / chance).clip(-40, 40)
    variance = (second / chance - mean**2).clip(0, 2)
    scale = np.sqrt(correlation / (1 - share + share * variance))
    return scale * math.sqrt(share) * mean, scale * math.sqrt((1 - share) / share)
