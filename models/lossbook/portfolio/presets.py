"""The two SBA papers' experiments: 500 loans, with independent defaults."""

import math
from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.distribution import Estimate, LossDistribution
from lossbook.portfolio.tranches import Tranche

PAPER_TRANCHES = (Tranche(0.05, 0.15), Tranche(0.15, 1.0))
PAPER_LEVELS = (0.95, 0.99)


@dataclass(frozen=True)
class Preset:
    """`loans` are drawn without replacement from the `riskiest_share` of a book."""

    paths: int
    riskiest_share: float
    loans: int = 500

    def choose(self, pd: Floats, seed: int = 1) -> Integers:
        """The positions of the loans; all of that share, where it has too few."""
        riskiest = np.argsort(-pd, kind="stable")[: math.ceil(self.riskiest_share * len(pd))]
        return np.sort(np.random.default_rng(seed).permutation(riskiest)[: self.loans])


PRESETS = {"bykov": Preset(5_000, 0.5), "bereket": Preset(10_000, 1.0)}


def bootstrapped_var(
    distribution: LossDistribution, level: float, resamples: int = 10_000, seed: int = 1
) -> Estimate:
    """The mean of the VaRs of resampled paths, with their 2.5th and 97.5th percentiles.

    Bereket et al. call it AVaR; it is not expected shortfall. The k-th least of n uniform draws
    is Beta(k, n+1-k), so each resample's VaR is drawn without the resample.
    """
    if distribution.weights is not None:
        raise ValueError("a bootstrapped VaR needs plain paths, not importance-sampled ones")
    losses, paths = np.sort(distribution.losses), len(distribution.losses)
    rank = max(math.ceil(round(level * paths, 6)), 1)
    places = np.random.default_rng(seed).beta(rank, paths + 1 - rank, resamples) * paths
    values = losses[places.astype(np.int64).clip(max=paths - 1)]
    low, high = np.quantile(values, [0.025, 0.975])
    return Estimate(float(values.mean()), float(low), float(high))
