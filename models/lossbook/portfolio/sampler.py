"""A pool laid out for the kernel, from which any numbered path can be drawn, and drawn again."""

import math
import threading

import numba
import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio import kernel
from lossbook.portfolio.dependence import Dependence, FactorModel
from lossbook.portfolio.layout import cheapest_layout
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd

# Fixed, so that the order in which a loan's losses are added up is the same on every machine.
_CONTRIBUTION_LANES = 16
_NO_TIE = np.zeros((0, 0, 0))
# Numba's fallback thread pool ends the process if two threads enter it at once.
_KERNEL = threading.Lock()


class Sampler:
    def __init__(
        self, pool: Pool, dependence: Dependence, lgd: RandomLgd | None, seed: int
    ) -> None:
        self.loans = pool.pd.shape[1]
        self._default_key, self._factor_key = np.random.SeedSequence(seed).generate_state(
            2, np.uint64
        )
        labels = pool.sector * (dependence.sector > 0), pool.region * (dependence.region > 0)
        sectors, regions = (int(each.max(initial=0)) + 1 for each in labels)
        self.model = FactorModel(dependence, sectors, regions)
        self.count = self.model.count

        cumulative = pool.pd.cumsum(axis=0).clip(max=1)
        shares = dependence.sector, dependence.region
        layout = cheapest_layout(cumulative[-1], pool.expected_losses.sum(axis=0), labels, shares)
        _, self._order, edges, self._loose = layout
        order, cumulative = self._order, cumulative[:, self._order]
        thresholds = dependence.thresholds(cumulative)
        first = order[edges[:-1]]
        # The columns of `Factors.banded` are the sectors, the regions, and one of zeros.
        group, loose = np.column_stack([labels[0][first], sectors + labels[1][first]]), 0 * order
        if self._loose is not None:
            group[:, self._loose], loose = sectors + regions, labels[self._loose][order]
        last = np.ascontiguousarray(thresholds[-1])
        self._bands = kernel.Bands(last, edges, last[edges[1:] - 1], group, loose.astype(np.uint32))

        timing, ead, mean = _timing(thresholds), pool.ead[:, order], pool.lgd[:, order]
        if lgd is None:
            self._outcomes = kernel.Outcomes(
                timing, _by_loan(mean * ead), _NO_TIE, np.zeros((0, 0)), 1.0
            )
        else:
            self._outcomes = kernel.Outcomes(
                timing,
                _by_loan(ead, mean * (len(lgd.quantiles) - 1)),
                _tie(dependence, cumulative, lgd.correlation) if lgd.correlation else _NO_TIE,
                # The kernel reads the row after each.
                np.vstack([lgd.quantiles, lgd.quantiles[-1:]]),
                math.sqrt(1 - lgd.correlation),
            )

    def normals(self, paths: Integers) -> Floats:
        with _KERNEL:
            return kernel.standard_normals(self._factor_key, paths, self.count)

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
        scale, common, parts = self.model.shifts(normals)
        zeros = np.zeros((len(paths), 1))
        loose = zeros if self._loose is None else parts[self._loose]
        factors = kernel.Factors(scale, common, np.hstack([*parts, zeros]), loose)
        with _KERNEL:
            return kernel.path_losses(
                self._bands, self._outcomes, factors, self._default_key, paths, weights, lanes
            )


def _by_loan(*values: Floats) -> Floats:
    """Arrays of periods by loans as one, with all that a default needs side by side."""
    return np.ascontiguousarray(np.stack([each.T for each in values], axis=2))


def _timing(thresholds: Floats) -> Floats:
    ends, step = len(thresholds) - 1, kernel.TIMING_STEP
    steps = math.ceil(ends / step) if ends <= step else ends // step + 1
    timing = np.full((thresholds.shape[1], step * steps + 1), np.inf)
    timing[:, :ends] = thresholds[:-1].T
    return timing


def _tie(dependence: Dependence, cumulative: Floats, correlation: float) -> Floats:
    """base + slope · shift is √correlation times the factor, standardised given the default."""
    share = dependence.total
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
    return _by_loan(scale * math.sqrt(share) * mean, scale * math.sqrt((1 - share) / share))
