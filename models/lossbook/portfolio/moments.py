"""A large pool's small loans, drawn together from their mean and variance given the factors.

Given the factors the loans are independent, so both moments are sums of conditional PDs. Those are
interpolated between a few nodes for each sector and region, so a path's time does not grow with
the loans. The loss is a gamma draw with the two moments, shared among the periods as its mean is.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaincinv, ndtr, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.compiling import aligned_zeros, compiled, inlined, on_threads
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.kernel import Factors, standard_normals
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd

# A small loan cannot lose more than this share of the pool's expected loss. Missing the third
# moment then moves the 99.9% ES by under twice that share, even if defaults are independent.
SMALL_SHARE = 0.002
# Between nodes, in standard deviations of a loan's own risk. A t copula's PDs bend more sharply.
_GAUSSIAN_STEP, _STUDENT_STEP = 0.15, 0.075
_REACH = 7.0
_TILE_PATHS = 256


class _Cells(NamedTuple):
    """The nodes in use: each one's threshold, and its two columns of `Factors.banded`.

    Its LGD over the usual one is a quadratic in the shift, with the coefficients `severity`.
    """

    threshold: Floats
    columns: Integers
    severity: Floats


class _Grid(NamedTuple):
    """Periods by loans: where each cumulative PD lies among the `size` nodes of all the groups."""

    places: Floats
    size: int

    def weights(self, period: int) -> sparse.csr_array:
        """Loans by nodes: cubic interpolation between the four nodes around each."""
        below = self.places[period].astype(np.int32)
        t = self.places[period] - below
        inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        weights = np.column_stack([inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)])
        nodes = below[:, None] + np.arange(-1, 3, dtype=np.int32)
        starts = np.arange(0, weights.size + 1, 4, dtype=np.int32)
        return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), (len(t), self.size))


class SmallLoans:
    """Build one with `of`. `positions` are theirs in the pool, and `expected_loss` their total."""

    def __init__(
        self,
        pool: Pool,
        lgd: RandomLgd | None,
        positions: Integers,
        grid: _Grid,
        nodes: _Cells,
        key: np.uint64,
    ) -> None:
        self.positions, self._grid, self._key = positions, grid, key
        pd, severity, ead = (each.take(positions, axis=1) for each in (pool.pd, pool.lgd, pool.ead))
        self._loss = severity * ead
        self._square = (lgd.mean_squares(severity) if lgd else severity**2) * ead**2
        expected = (pd * self._loss).sum(axis=0)
        self.expected_loss = float(expected.sum())
        self._cross = _cross_terms(pd, self._loss, expected)
        self._most = float((ead if lgd else self._loss).max(axis=0).sum())
        amounts = self._node_amounts()
        self._used = np.flatnonzero(amounts.any(axis=1))
        self._amounts = amounts[self._used]
        self._cells = _Cells._make(each[self._used] for each in nodes)

    @classmethod
    def of(
        cls,
        pool: Pool,
        dependence: Dependence,
        lgd: RandomLgd | None,
        columns: Integers,
        key: np.uint64,
    ) -> "SmallLoans | None":
        """`columns` are each loan's of `Factors.banded`.

        None where the nodes would outnumber the small loans.
        """
        expected = pool.expected_losses.sum(axis=0)
        most = (pool.ead if lgd else pool.lgd * pool.ead).max(axis=0)
        positions = np.flatnonzero((expected > 0) & (most <= SMALL_SHARE * expected.sum()))
        if not len(positions):
            return None
        step = _STUDENT_STEP if dependence.degrees_of_freedom else _GAUSSIAN_STEP
        step *= math.sqrt(1 - dependence.total)
        scores = _normal_scores(pool.pd.take(positions, axis=1))
        lowest = scores.min() - 1.5 * step
        per_group = int((scores.max() - lowest) / step) + 4
        groups, group = _distinct_rows(columns[positions])
        if len(groups) * per_group > len(positions):
            return None
        scores /= step
        scores += per_group * group - lowest / step
        grid = _Grid(scores, len(groups) * per_group)
        chances = ndtr(lowest + step * np.arange(per_group))
        nodes = _Cells(
            np.tile(dependence.thresholds(chances), len(groups)),
            groups.repeat(per_group, axis=0),
            np.tile(_severities(pool, positions, dependence, lgd, chances), (len(groups), 1)),
        )
        return cls(pool, lgd, positions, grid, nodes, key)

    def losses(self, paths: Integers, factors: Factors) -> Floats:
        """Paths by periods."""
        means, variance = self._moments(factors)
        drawn, shares = self._drawn(paths, means.sum(axis=0), variance), means.clip(min=1e-300)
        return np.asarray(drawn * (shares / shares.sum(axis=0))).T

    def weighted_losses(self, paths: Integers, factors: Factors, weights: Floats) -> Floats:
        """Σ weight · loss for each loan: its mean, and its variance's share of the surprise."""
        means, variance = self._moments(factors)
        mean = means.sum(axis=0)
        surprise = weights * (self._drawn(paths, mean, variance) - mean)
        by_variance = np.divide(surprise, variance, out=np.zeros_like(mean), where=variance > 0)
        sums = np.zeros((self._grid.size, 3))
        sums[self._used] = _summed_over_paths(
            self._cells, factors, np.stack([weights, by_variance])
        )
        total, earlier = np.zeros(len(self.positions)), np.zeros(3)
        for period in range(len(self._loss)):
            so_far = self._grid.weights(period) @ sums
            added, earlier = so_far - earlier, so_far
            loss, square, squared_mean = self._terms(period)
            total += loss * added[:, 0] + square * added[:, 1] - squared_mean * added[:, 2]
        return total

    def _terms(self, period: int) -> tuple[Floats, Floats, Floats]:
        """What the period's rise in each cumulative PD adds to E[loss] and to E[loss²].

        Also what the rise in its square adds to E[loss]².
        """
        loss = self._loss[period]
        return loss, self._square[period], loss**2 + self._cross if period else loss**2

    def _node_amounts(self) -> Floats:
        """What a node's PD adds to each period's mean and E[loss²]; and its square, to E[loss]²."""
        periods = len(self._loss)
        amounts, earlier = np.zeros((self._grid.size, periods + 2)), None
        for period in range(periods):
            onto_nodes = self._grid.weights(period).T
            for part, term in zip((period, -2, -1), self._terms(period), strict=True):
                amounts[:, part] += onto_nodes @ term - (0 if earlier is None else earlier @ term)
            earlier = onto_nodes
        return amounts

    def _moments(self, factors: Factors) -> tuple[Floats, Floats]:
        """The mean, as periods by paths, and the variance of the whole."""

        def summed(start: int) -> Floats:
            scale, shifts = _tile(factors, start)
            space = aligned_zeros(np.float64, self._amounts.shape[1] + 1, _TILE_PATHS)
            _sum_cells(self._cells, self._amounts, scale, shifts, space[0, : len(scale)], space[1:])
            return np.asarray(space[1:, : len(scale)])

        sums = np.hstack(on_threads(summed, range(0, len(factors.scale), _TILE_PATHS)))
        return sums[:-2], sums[-2] - sums[-1]

    def _drawn(self, paths: Integers, mean: Floats, variance: Floats) -> Floats:
        drawn, is_spread = mean.copy(), (mean > 0) & (variance > 0)
        rank = ndtr(standard_normals(self._key, paths, 1)[is_spread, 0])
        size = variance[is_spread] / mean[is_spread]
        drawn[is_spread] = size * gammaincinv(mean[is_spread] / size, rank)
        return drawn.clip(0, self._most)


def _severities(
    pool: Pool, positions: Integers, dependence: Dependence, lgd: RandomLgd | None, chances: Floats
) -> Floats:
    """`_Cells.severity` for nodes with those PDs. Given a default, its mean is 1."""
    if not (lgd and lgd.correlation):
        return np.tile([1.0, 0.0, 0.0], (len(chances), 1))
    pd, severity, ead = (each[:, positions].ravel() for each in (pool.pd, pool.lgd, pool.ead))
    b, c = lgd.swing(severity, pd * ead)
    base, slope = dependence.lgd_tie(chances[None], lgd.correlation)[:, 0].T
    constant = 1 + b * base + c * (base**2 - lgd.correlation)
    return np.column_stack([constant, slope * (b + 2 * c * base), c * slope**2])


def _cross_terms(pd: Floats, loss: Floats, expected: Floats) -> Floats:
    """E[loss]² has products of two periods' PDs, which the nodes cannot give.

    This stands in for them after the first period. It is right at the loan's own PDs, and at 1.
    """
    so_far, missing = pd[0].copy(), expected**2 - (pd[0] * loss[0]) ** 2
    for chance, amount in zip(pd[1:], loss[1:], strict=True):
        missing -= amount**2 * chance * (2 * so_far + chance)
        so_far += chance
    later = so_far**2 - pd[0] ** 2
    is_later = later > 1e-9 * so_far**2
    return np.asarray(np.divide(missing, later, out=np.zeros_like(later), where=is_later))


def _normal_scores(pd: Floats) -> Floats:
    """Of the cumulative PDs. It overwrites `pd`, since fresh memory takes longer than the sums."""
    np.cumsum(pd, axis=0, out=pd)
    return np.asarray(ndtri(pd.clip(ndtr(-_REACH), ndtr(_REACH), out=pd), out=pd))


def _distinct_rows(pairs: Integers) -> tuple[Integers, Integers]:
    """As `np.unique` with an inverse, without sorting."""
    width = int(pairs[:, 1].max()) + 1
    codes = pairs[:, 0] * width + pairs[:, 1]
    is_seen = np.bincount(codes) > 0
    return np.column_stack(np.divmod(np.flatnonzero(is_seen), width)), is_seen.cumsum()[codes] - 1


def _tile(factors: Factors, start: int) -> tuple[Floats, Floats]:
    """The scales, and the shifts as columns by paths. Any two columns add up to a whole shift."""
    rows = slice(start, start + _TILE_PATHS)
    shifts = factors.banded[rows].T + factors.common[rows] / 2
    return factors.scale[rows], np.ascontiguousarray(shifts)


def _summed_over_paths(cells: _Cells, factors: Factors, weights: Floats) -> Floats:
    """For each cell, the sums of PD · weights[0], PD · weights[1] and PD² · weights[1]."""

    def summed(start: int) -> Floats:
        scale, shifts = _tile(factors, start)
        sums, own = np.empty((len(cells.threshold), 3)), weights[:, start : start + _TILE_PATHS]
        _sum_paths(cells, own.copy(), scale, shifts, np.empty_like(scale), sums)
        return sums

    return np.asarray(sum(on_threads(summed, range(0, len(factors.scale), _TILE_PATHS))))


@inlined()
def _chances(cells: _Cells, cell: int, scale: Floats, shifts: Floats, chances: Floats) -> None:
    """Φ times the node's severity. Abramowitz and Stegun's 26.2.19 vectorises, within 1.5e-7."""
    threshold, first, second = cells.threshold[cell], cells.columns[cell, 0], cells.columns[cell, 1]
    a, b, c = cells.severity[cell, 0], cells.severity[cell, 1], cells.severity[cell, 2]
    for path in range(len(chances)):
        shift = shifts[first, path] + shifts[second, path]
        x = threshold * scale[path] + shift
        size = abs(x)
        root = 0.0032776263 + size * (0.0000380036 + size * (0.0000488906 + size * 0.0000053830))
        tail = 0.5 / (1 + size * (0.0498673470 + size * (0.0211410061 + size * root))) ** 16
        chances[path] = (tail if x < 0 else 1 - tail) * (a + shift * (b + shift * c))


@compiled(nogil=True, _nrt=False)
def _sum_cells(
    cells: _Cells, amounts: Floats, scale: Floats, shifts: Floats, chances: Floats, sums: Floats
) -> None:
    last = len(sums) - 1
    for cell in range(len(amounts)):
        _chances(cells, cell, scale, shifts, chances)
        for part in range(last):
            amount = amounts[cell, part]
            for path in range(len(chances) if amount else 0):
                sums[part, path] += amount * chances[path]
        amount = amounts[cell, last]
        for path in range(len(chances)):
            sums[last, path] += amount * chances[path] ** 2


@compiled(nogil=True, _nrt=False)
def _sum_paths(
    cells: _Cells, weights: Floats, scale: Floats, shifts: Floats, chances: Floats, sums: Floats
) -> None:
    for cell in range(len(sums)):
        _chances(cells, cell, scale, shifts, chances)
        first = second = third = 0.0
        for path in range(len(chances)):
            first += weights[0, path] * chances[path]
            second += weights[1, path] * chances[path]
            third += weights[1, path] * chances[path] ** 2
        sums[cell, 0], sums[cell, 1], sums[cell, 2] = first, second, third
