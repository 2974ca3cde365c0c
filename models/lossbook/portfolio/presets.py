"""The two SBA papers' experiments: 500 loans, with a draw for each or one for all."""

import math
from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.distribution import Estimate, LossDistribution
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd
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


def one_uniform(
    pool: Pool, paths: int, seed: int = 1, lgd: RandomLgd | None = None
) -> LossDistribution:
    """Bereket et al., section 6.1: on a path, each loan whose PD reaches one shared draw defaults.

    As there, the paths with no default are dropped. So this is the loss given that there is a
    default, and so is its `expected_loss`.
    """
    random, loans = np.random.default_rng(seed), np.arange(pool.pd.shape[1])
    so_far, losses = pool.pd.cumsum(axis=0), []
    for draw in random.random(paths):
        period = (so_far < draw).sum(axis=0)
        if (defaults := loans[period < len(so_far)]).size:
            at = period[defaults], defaults
            lost = pool.lgd[at]
            if lgd:
                rows, columns = lgd.quantiles.shape
                row = np.floor(lost * (rows - 1) + random.random(lost.size)).astype(np.int64)
                lost = lgd.quantiles[
                    row.clip(max=rows - 1), random.integers(columns, size=lost.size)
                ]
            losses.append(lost @ pool.ead[at])
    expected = (pool.pd * (lgd.means(pool.lgd) if lgd else pool.lgd) * pool.ead).sum()
    given_any = float(expected / (so_far[-1].max(initial=0) or 1))
    return LossDistribution(np.array(losses or [0.0]), pool.exposure, given_any)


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
