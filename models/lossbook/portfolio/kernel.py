"""The skip-and-thin sampler, whose cost follows the number of defaults and not of loans.

Loans are sorted by default threshold and cut into narrow bands. On each path the sampler jumps
geometrically through a band at the band's highest conditional PD, and keeps a candidate with
probability (its own PD) / (the highest PD). That is exact for any banding. The band's lowest PD
is a squeeze that saves most evaluations of the normal distribution.

numba's cache does not notice edits in other files, so all that the kernel calls stays here.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from lossbook.arrays import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
# Above this conditional PD a draw for every loan is cheaper than a logarithm for every jump.
_DENSE_PD = 0.4
# Opening a band costs about as much as this many rejected candidates.
_BAND_COST = 1.0


def _compiled(parallel: bool = False) -> Callable[[_Function], _Function]:
    def compile_function(function: _Function) -> _Function:
        options = {"parallel": parallel, "error_model": "numpy"}
        try:
            return cast(_Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # numba found no writable folder for its cache
            return cast(_Function, numba.njit(**options)(function))

    return compile_function


@_compiled()
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@_compiled()
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a draw strictly inside (0, 1)."""
    state = state + _GOLDEN_GAMMA
    return state, (float(np.int64(_mix(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@_compiled()
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@_compiled()
def _path_loss(
    threshold: Floats, loss: Floats, edges: NDArray[np.int64], loading: float, state: np.uint64
) -> float:
    state, radius = _uniform(state)
    state, angle = _uniform(state)
    shift = loading * math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * angle)

    total = 0.0
    # The exponential wait to the next candidate has no memory, so it carries across bands.
    state, u = _uniform(state)
    wait = -math.log(u)
    for band in range(len(edges) - 1):
        loan, stop = edges[band], edges[band + 1]
        highest = _normal_cdf(threshold[stop - 1] + shift)
        if highest > _DENSE_PD:
            lowest = _normal_cdf(threshold[loan] + shift)
            for each in range(loan, stop):
                state, u = _uniform(state)
                if u < lowest or (u < highest and u < _normal_cdf(threshold[each] + shift)):
                    total += loss[each]
            continue

        rate = -math.log1p(-highest)
        if wait < rate * (stop - loan):
            lowest = _normal_cdf(threshold[loan] + shift)
            while wait < rate * (stop - loan):
                loan = min(loan + int(wait / rate), stop - 1)
                state, u = _uniform(state)
                u *= highest
                if u < lowest or u < _normal_cdf(threshold[loan] + shift):
                    total += loss[loan]
                loan += 1
                state, u = _uniform(state)
                wait = -math.log(u)
        wait -= rate * (stop - loan)
    return total


@_compiled()
def band_edges(pd: Floats) -> NDArray[np.int64]:
    """Cut ascending PDs wherever a wider band would waste more than a new one costs."""
    edges = [0]
    band_total = 0.0
    for loan in range(len(pd)):
        if (loan - edges[-1]) * pd[loan] - band_total > _BAND_COST:
            edges.append(loan)
            band_total = 0.0
        band_total += pd[loan]
    if len(pd):
        edges.append(len(pd))
    return np.array(edges, dtype=np.int64)


@_compiled(parallel=True)
def path_losses(
    threshold: Floats,
    loss: Floats,
    edges: NDArray[np.int64],
    loading: float,
    key: np.uint64,
    paths: int,
) -> Floats:
    """The loss on each path, where loan i defaults with probability Φ(threshold[i] + loading·Z).

    `threshold` is ascending and `edges` are the bands' boundaries in it. A path's random stream
    depends only on `key` and the path's number, so the thread count cannot change a result.
    """
    losses = np.empty(paths)
    for path in numba.prange(paths):
        state = _mix(key + _mix(np.uint64(path) * _GOLDEN_GAMMA))
        losses[path] = _path_loss(threshold, loss, edges, loading, state)
    return losses
