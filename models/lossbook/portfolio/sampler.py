"""A pool laid out for the kernel, from which any numbered path can be drawn, and drawn again."""

import math

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.compiling import thread_count
from lossbook.portfolio import kernel
from lossbook.portfolio.dependence import Dependence, FactorModel
from lossbook.portfolio.layout import cheapest_layout, loan_streams
from lossbook.portfolio.moments import SmallLoans
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd

# Fixed, so that the order in which a loan's losses are added up is the same on every machine.
_CONTRIBUTION_LANES = 16
_NO_TIE = np.zeros((0, 0, 0))


class Sampler:
    """Loans with the same number in `streams` get the same draws from the same seed.

    With `by_moments`, the loans in `small` are not drawn one by one. It is None if none qualify.
    """

    def __init__(
        self,
        pool: Pool,
        dependence: Dependence,
        lgd: RandomLgd | None,
        seed: int,
        streams: Integers | None = None,
        by_moments: bool = False,
    ) -> None:
        self.loans = pool.pd.shape[1]
        keys = np.random.SeedSequence(seed).generate_state(3, np.uint64)
        default_key, self._factor_key, small_key = keys
        labels = dependence.labels(pool.sector, pool.region)
        sectors, regions = (int(each.max(initial=0)) + 1 for each in labels)
        self.model = FactorModel(dependence, sectors, regions)
        self.count = self.model.count
        # The columns of `Factors.banded` are the sectors, and then the regions.
        columns = np.column_stack([labels[0], sectors + labels[1]])
        self.small = (
            SmallLoans.of(pool, dependence, lgd, columns, small_key) if by_moments else None
        )

        loss = pool.expected_losses.sum(axis=0)
        if self.small:
            loss[self.small.positions] = 0
        shares = dependence.sector, dependence.region
        streams = loan_streams(pool) if streams is None else streams
        _, order, edges, _ = cheapest_layout(pool.pd.sum(axis=0), loss, labels, shares, streams)
        cumulative = _in_order(pool.pd, order)
        for period in range(1, cumulative.shape[1]):
            cumulative[:, period] += cumulative[:, period - 1]
        thresholds = dependence.thresholds(cumulative.clip(max=1, out=cumulative))
        bands = kernel.Bands(
            thresholds[:, -1],
            edges,
            np.maximum.reduceat(thresholds[:, -1], edges[:-1]),
            columns[order[edges[:-1]]],
            np.zeros(len(order), np.uint32),
        )
        tie = (
            dependence.lgd_tie(cumulative.T, lgd.correlation)
            if lgd and lgd.correlation
            else _NO_TIE
        )
        outcomes = _outcomes(pool, order, thresholds[:, :-1], lgd, tie)
        self._order, self._packed = order, kernel.pack(bands, outcomes, default_key, streams[order])

    def normals(self, paths: Integers) -> Floats:
        return kernel.standard_normals(self._factor_key, paths, self.count)

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        """Paths by periods."""
        factors, lanes = self._factors(normals), np.zeros((thread_count(), 0))
        losses = kernel.packed_losses(self._packed, factors, paths, np.zeros(0), lanes)
        return losses + self.small.losses(paths, factors) if self.small else losses

    def weighted_losses(self, paths: Integers, normals: Floats, weights: Floats) -> Floats:
        """Σ weight · loss over the paths, for each loan in the pool's order."""
        lanes, by_loan = np.zeros((_CONTRIBUTION_LANES, len(self._order))), np.zeros(self.loans)
        factors = self._factors(normals)
        kernel.packed_losses(self._packed, factors, paths, weights, lanes)
        by_loan[self._order] = lanes.sum(axis=0)
        if self.small:
            by_loan[self.small.positions] = self.small.weighted_losses(paths, factors, weights)
        return by_loan

    def _factors(self, normals: Floats) -> kernel.Factors:
        scale, common, parts = self.model.shifts(normals)
        return kernel.Factors(scale, common, np.hstack(parts), np.zeros((len(normals), 1)))


def _outcomes(
    pool: Pool, order: Integers, timing: Floats, lgd: RandomLgd | None, tie: Floats
) -> kernel.Outcomes:
    ead, mean = _in_order(pool.ead, order), _in_order(pool.lgd, order)
    if lgd is None:
        return kernel.Outcomes(timing, (mean * ead)[..., None], tie, np.zeros((0, 0)), 1.0)
    # The kernel reads the row after each.
    quantiles = np.vstack([lgd.quantiles, lgd.quantiles[-1:]])
    mean *= len(lgd.quantiles) - 1
    severity = np.stack([ead, mean], axis=2)
    return kernel.Outcomes(timing, severity, tie, quantiles, math.sqrt(1 - lgd.correlation))


def _in_order(values: Floats, order: Integers) -> Floats:
    """Periods by loans as these loans by periods.

    For most of a pool it pays to transpose first, so that a loan misses the cache only once.
    """
    if 4 * len(order) < values.shape[1]:
        return np.ascontiguousarray(values.T[order], np.float64)
    return np.ascontiguousarray(values.T, np.float64).take(order, axis=0)
