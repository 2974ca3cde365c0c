"""One-period portfolio losses under a one-factor Gaussian copula."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from lossbook.arrays import Floats
from lossbook.portfolio.distribution import LossDistribution
from lossbook.portfolio.kernel import band_edges, path_losses

MAX_PATHS = 100_000_000


def simulate(
    pd: ArrayLike,
    lgd: ArrayLike,
    ead: ArrayLike,
    correlation: float = 0.12,
    paths: int = 100_000,
    seed: int = 1,
    *,
    exposure: float | None = None,
) -> LossDistribution:
    """Simulate a pool's loss. Loan i loses lgd·ead when √R·Z + √(1-R)·εᵢ < Φ⁻¹(pd).

    `pd` and `lgd` are fractions and `ead` is in currency; each is one value a loan, or one for
    all. `correlation` is the asset correlation R, and 0 gives independent defaults. `exposure` is
    the pool size that tranches attach to, by default the sum of `ead`. The result depends on
    neither the order of the loans nor the number of threads.
    """
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must be at least 0 and below 1, not {correlation}")
    if not 1 <= paths <= MAX_PATHS or paths != int(paths):
        raise ValueError(f"paths must be a whole number from 1 to {MAX_PATHS:,}, not {paths}")
    if seed < 0:
        raise ValueError(f"seed must be 0 or more, not {seed}")
    columns = _checked("pd", pd, 1.0), _checked("lgd", lgd, 1.0), _checked("ead", ead, math.inf)
    if len({len(values) for values in columns if values.ndim}) > 1:
        sizes = ", ".join(str(values.size) for values in columns)
        raise ValueError(f"pd, lgd and ead must have one value a loan; their lengths are {sizes}")
    probability, severity, size = np.broadcast_arrays(*map(np.atleast_1d, columns))

    loss = severity * size
    uncertain = np.flatnonzero((probability > 0) & (probability < 1) & (loss > 0))
    order = uncertain[np.lexsort((loss[uncertain], probability[uncertain]))]
    threshold = ndtri(probability[order]) / math.sqrt(1 - correlation)
    losses = path_losses(
        threshold,
        loss[order],
        band_edges(probability[order]),
        math.sqrt(correlation / (1 - correlation)),
        np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
        int(paths),
    )
    losses += math.fsum(loss[probability == 1])
    return LossDistribution(
        losses=losses,
        exposure=math.fsum(size) if exposure is None else exposure,
        expected_loss=math.fsum(probability * loss),
    )


def _checked(name: str, values: ArrayLike, highest: float) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim > 1:
        raise ValueError(f"{name} must have one value a loan, not the shape {array.shape}")
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= 0) & (array <= highest)))
    if bad.size:
        allowed = "a fraction from 0 to 1" if highest == 1 else "finite and not negative"
        raise ValueError(f"{name}[{bad[0]}] is {array.flat[bad[0]]}; it must be {allowed}")
    return array
