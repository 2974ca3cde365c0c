"""Risk measures and tranche losses of a simulated loss distribution."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import bdtrik, ndtri

from lossbook.arrays import Floats

_CONFIDENCE = 0.95
_Z = float(ndtri(0.5 + _CONFIDENCE / 2))


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval for simulation error. Model error is not in the interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Tranche:
    """The slice of a pool's loss between two shares of its exposure."""

    attachment: float
    detachment: float

    def __post_init__(self) -> None:
        if not 0 <= self.attachment < self.detachment <= 1:
            raise ValueError(
                "a tranche needs 0 <= attachment < detachment <= 1, "
                f"not {self.attachment} and {self.detachment}"
            )


@dataclass(frozen=True)
class TrancheRisk:
    """A tranche's expected loss, as a share of the tranche, and its chance of any loss."""

    attachment: float
    detachment: float
    expected_loss: float
    hit_probability: float


STANDARD_LEVELS = (0.95, 0.99, 0.999)
STANDARD_TRANCHES = (Tranche(0.0, 0.05), Tranche(0.05, 0.15), Tranche(0.15, 1.0))


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """The loss on each path, in currency. `expected_loss` is the exact Σ PD·LGD·EAD."""

    losses: Floats
    exposure: float
    expected_loss: float

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.losses)

    def var(self, level: float) -> Estimate:
        """Value at risk: the least loss that at least `level` of the paths do not exceed.

        The interval is the distribution-free one between two order statistics. Where the paths
        are too few to bound the quantile from above, its upper end is infinite.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.99, not {level}")
        paths = len(self.losses)
        tail = (1 - _CONFIDENCE) / 2
        # Rounding first keeps 0.07 * 100 = 7.000000000000001 from becoming rank 8.
        rank = max(math.ceil(round(level * paths, 6)), 1)
        low = min(math.ceil(bdtrik(tail, paths, level)), rank)
        high = max(math.ceil(bdtrik(1 - tail, paths, level)) + 1, rank)
        return Estimate(
            value=float(self._sorted[rank - 1]),
            low=float(self._sorted[low - 1]) if low >= 1 else 0.0,
            high=float(self._sorted[high - 1]) if high <= paths else math.inf,
        )

    def es(self, level: float) -> Estimate:
        """Expected shortfall: VaR + E[(L - VaR)⁺] / (1 - level).

        Unlike the mean of the losses beyond VaR, this holds for losses with atoms (Rockafellar
        and Uryasev, 2002). The interval is the normal one for the mean of that excess.
        """
        var = self.var(level)
        paths = len(self.losses)
        excess = self._sorted[np.searchsorted(self._sorted, var.value, side="right") :] - var.value
        mean = float(excess.sum()) / paths
        variance = max(float(excess @ excess) / paths - mean**2, 0.0)
        value = var.value + mean / (1 - level)
        margin = _Z * math.sqrt(variance / paths) / (1 - level)
        if math.isinf(var.high):
            return Estimate(value, var.low, math.inf)
        return Estimate(value, max(value - margin, var.low), value + margin)

    def tranche_losses(self, tranche: Tranche) -> Floats:
        """The share of the tranche that is lost on each path."""
        if self.exposure == 0:
            return np.zeros_like(self.losses)
        above = self.losses / self.exposure - tranche.attachment
        # A loss that lands on the attachment point, but for rounding, does not reach the tranche.
        above[above <= 1e-12 * tranche.attachment] = 0.0
        return np.minimum(above / (tranche.detachment - tranche.attachment), 1.0)

    def tranche(self, tranche: Tranche) -> TrancheRisk:
        """The tranche's expected loss and chance of a hit."""
        lost = self.tranche_losses(tranche)
        return TrancheRisk(
            tranche.attachment, tranche.detachment, float(lost.mean()), float((lost > 0).mean())
        )
