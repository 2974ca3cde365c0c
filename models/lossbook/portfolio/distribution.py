"""Risk measures and tranche losses of a simulated loss distribution."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import bdtrik, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.tranches import Timeline, Tranche, TrancheRisk

_CONFIDENCE = 0.95
_Z = float(ndtri(0.5 + _CONFIDENCE / 2))
# With fewer plain paths than this beyond a VaR, their count is too far from normal.
_LEAST_NORMAL_TAIL = 20

STANDARD_LEVELS = (0.95, 0.99, 0.999)
# From 90% to 99.99%, nine levels to each factor of ten in the tail.
CURVE_LEVELS = (
    *(round(1 - n / 10**digits, 4) for digits in (2, 3, 4) for n in range(10, 1, -1)),
    0.9999,
)


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval for simulation error. Model error is not in the interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """The loss on each path, in currency. `expected_loss` is the exact Σ PD·LGD·EAD.

    `weights` are the likelihood ratios of importance-sampled paths, and None for plain ones.
    Without a `timeline`, the losses are those of one year. Stratified paths have `strata`, which
    number from 0 their groups of two or more neighbours. The error is then judged within groups.
    """

    losses: Floats
    exposure: float
    expected_loss: float
    weights: Floats | None = None
    timeline: Timeline | None = None
    strata: Integers | None = None

    @cached_property
    def _order(self) -> Integers:
        return np.argsort(-self.losses, kind="stable")

    @cached_property
    def _worst_first(self) -> tuple[Floats, Floats, Floats]:
        """The losses, their weights, and the running sum of those."""
        if self.weights is None:
            losses, weights = np.sort(self.losses)[::-1], np.broadcast_to(1.0, self.losses.shape)
        else:
            losses, weights = self.losses[self._order], self.weights[self._order]
        return losses, weights, weights.cumsum()

    @cached_property
    def _groups(self) -> tuple[Integers, Integers]:
        """Each path's stratum, worst first, and each stratum's size."""
        assert self.strata is not None
        return self.strata[self._order], np.bincount(self.strata)

    def _variance_of_sum(self, values: Floats) -> float:
        """Of something that has these `values` on the worst paths, and is 0 on the rest.

        Neighbouring slices are taken as one stratum, which can only overstate it.
        """
        if self.strata is None:
            return max(float(np.square(values).sum() - values.sum() ** 2 / len(self.losses)), 0.0)
        strata, sizes = self._groups
        own = strata[: len(values)]
        size, total = sizes[own], np.bincount(own, values)[own]
        return max(float((values * (size * values - total) / (size - 1)).sum()), 0.0)

    def _loss_exceeded_by(self, paths: float) -> float:
        """The least loss that paths of at most this total weight exceed."""
        losses, _, running = self._worst_first
        # Rounding first keeps (1 - 0.9) * 100 = 9.999999999999998 from becoming 9 paths.
        rank = int(np.searchsorted(running, round(paths, 6), side="right"))
        return float(losses[min(rank, len(losses) - 1)])

    def var(self, level: float) -> Estimate:
        """Value at risk: the least loss that is not exceeded with a chance of at least `level`.

        For independent paths the interval is the distribution-free one between two order
        statistics. For others it follows from the error in the weight of the paths beyond.
        Where the paths are too few to bound the quantile from above, its upper end is infinite.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.99, not {level}")
        paths = len(self.losses)
        tail = (1 - level) * paths
        value = self._loss_exceeded_by(tail)
        if self.weights is None and (self.strata is None or tail < _LEAST_NORMAL_TAIL):
            outside = (1 - _CONFIDENCE) / 2
            most = paths - math.ceil(bdtrik(outside, paths, level))
            least = paths - math.ceil(bdtrik(1 - outside, paths, level)) - 1.0
        else:
            _, weights, running = self._worst_first
            beyond = weights[: np.searchsorted(running, tail, side="right") + 1]
            # Strata can leave no error to see, though VaR is known only to the nearest path.
            margin = _Z * math.sqrt(self._variance_of_sum(beyond) + beyond[-1] ** 2)
            most, least = tail + margin, tail - margin
        low = min(self._loss_exceeded_by(most), value) if most < paths else 0.0
        high = max(self._loss_exceeded_by(least), value) if least >= 0 else math.inf
        return Estimate(value, low, high)

    def es(self, level: float) -> Estimate:
        """Expected shortfall: VaR + E[(L - VaR)⁺] / (1 - level).

        Unlike the mean of the losses beyond VaR, this holds for losses with atoms (Rockafellar
        and Uryasev, 2002). The interval is the normal one for the mean of that excess. Its upper
        end is found on a log scale, since a few paths in the tail more often fall short than over.
        """
        var, paths = self.var(level), len(self.losses)
        losses, weights, _ = self._worst_first
        beyond = np.count_nonzero(losses > var.value)
        excess = weights[:beyond] * (losses[:beyond] - var.value)
        mean = float(excess.sum()) / paths / (1 - level)
        value = var.value + mean
        margin = _Z * math.sqrt(self._variance_of_sum(excess)) / paths / (1 - level)
        if math.isinf(var.high):
            return Estimate(value, var.low, math.inf)
        high = var.value + mean * math.exp(margin / mean) if mean else value
        return Estimate(value, max(value - margin, var.low), high)

    def curve(self, levels: tuple[float, ...] = CURVE_LEVELS) -> pl.DataFrame:
        """`measure, level, value, ci_low, ci_high`, for `var` and `es` at each level."""
        rows = [
            (name, level, estimate.value, estimate.low, estimate.high)
            for level in levels
            for name, estimate in (("var", self.var(level)), ("es", self.es(level)))
        ]
        return pl.DataFrame(rows, ["measure", "level", "value", "ci_low", "ci_high"], orient="row")

    def tail_shares(self, level: float) -> Floats:
        """Each path's share of the tail. The paths that land on VaR share what the rest leave."""
        var = self.var(level).value
        weights = np.ones_like(self.losses) if self.weights is None else self.weights
        shares = weights * (self.losses > var) / ((1 - level) * len(self.losses))
        on_var = weights * (self.losses == var)
        return np.asarray(shares + on_var * (1 - shares.sum()) / on_var.sum())

    def mean(self, by_path: ArrayLike) -> float:
        """The expected value of anything that is known for each path."""
        return float(np.average(np.asarray(by_path, dtype=np.float64), weights=self.weights))

    def tranche_losses(self, tranche: Tranche) -> Floats:
        """The share of the tranche that is lost on each path."""
        return tranche.covered(self.losses, self.exposure)

    def tranche(self, tranche: Tranche, discount_rate: float = 0.0) -> TrancheRisk:
        """`discount_rate` is a yearly fraction, and affects the spread alone."""
        lost = self.tranche_losses(tranche)
        timeline = self.timeline or Timeline(self.losses[:, None], np.ones(1))
        return TrancheRisk(
            tranche.attachment,
            tranche.detachment,
            expected_loss=self.mean(lost),
            hit_probability=self.mean(lost > 0),
            wipe_out_probability=self.mean(lost == 1),
            break_even_spread=timeline.break_even_spread(
                tranche, self.exposure, self.weights, discount_rate
            ),
        )
