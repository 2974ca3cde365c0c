"""The skip-and-thin sampler, whose cost follows the number of defaults and not of loans.

Loans that share their factors are sorted by default threshold and cut into narrow bands. On each
path the sampler jumps geometrically through a band at a bound on its conditional PDs, and keeps a
candidate with probability (its own PD) / (the bound). That is exact for any banding. A table of
the normal distribution brackets each comparison, and the few that it cannot settle use erfc.

numba's cache does not notice edits in other files, so all that the kernel calls stays here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from lossbook.arrays import Floats, Integers

_Function = TypeVar("_Function", bound=Callable[..., Any])

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
# Opening a band costs about as much as this many rejected candidates.
_BAND_COST = 2.0

# Cell i of the table holds the x with _CDF[i] <= Φ(x) <= _CDF[i + 1]; the outer two are unbounded.
_REACH, _STEPS = 8.0, 256
_GRID = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS
_CDF = np.concatenate([[0.0], ndtr(_GRID[1:-1]), [1.0]])
_MEAN_GAP = np.concatenate([[np.inf], -1 / log_ndtr(-_GRID[1:-1]), [0.0]])
_LAST_CELL = float(len(_GRID) - 2)
_NORMALS = ndtri((np.arange(1024) + 0.5) / 1024)


def _ziggurat_widths() -> Floats:
    """256 layers of equal area under exp(-x) (Marsaglia and Tsang, 2000)."""
    edge = 7.69711747013105
    area, widths = (edge + 1) * math.exp(-edge), [edge + 1, edge]
    for _ in range(254):
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat_widths()
_HEIGHTS = np.exp(-_WIDTHS)


class Bands(NamedTuple):
    """Band b has the loans from edges[b] to before edges[b + 1], in ascending `threshold`."""

    threshold: Floats
    edges: Integers
    highest: Floats
    sector: Integers
    region: Integers


class Outcomes(NamedTuple):
    """What a default does. All but the last two are loans by periods.

    `timing` has the thresholds of default by the end of each period but the last. With an empty
    `quantiles`, a default loses `amount`. Otherwise it loses `amount` times a random column of
    `quantiles`, read at the fractional `row`. The column's normal score is
    `tie_base` + `tie_slope` · shift + `noise` · N(0, 1).
    """

    timing: Floats
    amount: Floats
    row: Floats
    tie_base: Floats
    tie_slope: Floats
    quantiles: Floats
    noise: float


class Factors(NamedTuple):
    """By path. A loan defaults with probability Φ(threshold · scale + common + sector + region)."""

    scale: Floats
    common: Floats
    sector: Floats
    region: Floats


def _compiled(**options: Any) -> Callable[[_Function], _Function]:
    def compile_function(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:  # numba found no writable folder for its cache
            return cast(_Function, numba.njit(error_model="numpy", **options)(function))

    return compile_function


@_compiled()
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@_compiled()
def _stream(key: np.uint64, path: int) -> np.uint64:
    """A path's draws depend on its number alone, so neither threads nor chunks can change them."""
    return _mix(key + _mix(np.uint64(path) * _GOLDEN_GAMMA))


@_compiled()
def _fraction(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@_compiled()
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a draw strictly inside (0, 1)."""
    state = state + _GOLDEN_GAMMA
    return state, _fraction(_mix(state))


@_compiled(forceinline=True)
def _exponential(state: np.uint64) -> tuple[np.uint64, float]:
    while True:
        state = state + _GOLDEN_GAMMA
        bits = _mix(state)
        layer = np.int64(bits & np.uint64(255))
        x = _fraction(bits) * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return state, x
        state, u = _uniform(state)
        if layer == 0:
            return state, _WIDTHS[1] - math.log(u)
        if _HEIGHTS[layer] + u * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
            return state, x


@_compiled()
def _cell(x: float) -> np.uint32:
    return np.uint32(np.int64(min(max((x + _REACH) * _STEPS, 0.0), _LAST_CELL)))


@_compiled(forceinline=True)
def _is_below(u: float, x: float) -> bool:
    """u < Φ(x). The two brackets are compared so that the one branch is seldom taken."""
    cell = _cell(x)
    is_below = u < _CDF[cell]
    if is_below != (u < _CDF[cell + 1]):
        is_below = u < 0.5 * math.erfc(-x * math.sqrt(0.5))
    return bool(is_below)


@_compiled(forceinline=True)
def _find_defaults(
    bands: Bands,
    factors: Factors,
    path: int,
    state: np.uint64,
    found: Integers,
    draws: Floats,
    shifts: Floats,
) -> tuple[np.uint64, int]:
    """Fill the three buffers with each default's loan, uniform draw and factor shift."""
    threshold, edges, highest, sector, region = bands
    scale, common = factors.scale[path], factors.common[path]
    by_sector, by_region = factors.sector[path], factors.region[path]
    count = 0
    for band in range(len(highest)):
        shift = common + by_sector[np.uint64(sector[band])] + by_region[np.uint64(region[band])]
        cell = _cell(highest[band] * scale + shift) + 1
        bound, mean_gap = _CDF[cell], _MEAN_GAP[cell]
        loan, stop = edges[band], edges[band + 1]
        while True:
            state, wait = _exponential(state)
            loan += int(wait * mean_gap)
            if loan >= stop:
                break
            state, u = _uniform(state)
            u *= bound
            # Unsigned indices spare numba's check for negative ones.
            slot = np.uint64(count)
            found[slot], draws[slot], shifts[slot] = loan, u, shift
            count += _is_below(u, threshold[np.uint64(loan)] * scale + shift)
            loan += 1
    return state, count


@_compiled()
def _run_lane(
    bands: Bands,
    outcomes: Outcomes,
    factors: Factors,
    key: np.uint64,
    paths: Integers,
    lane: int,
    lanes: int,
    losses: Floats,
    weights: Floats,
    by_loan: Floats,
) -> None:
    timing, amount, row, tie_base, tie_slope, quantiles, noise = outcomes
    loans, columns = len(bands.threshold), quantiles.shape[1]
    found, draws, shifts = np.empty(loans, np.int64), np.empty(loans), np.empty(loans)
    totals = np.empty(amount.shape[1])
    is_plain = len(totals) == 1 and not columns and not len(weights)
    for path in range(lane, len(paths), lanes):
        state = _stream(key, paths[path])
        state, count = _find_defaults(bands, factors, path, state, found, draws, shifts)
        if is_plain:
            total = 0.0
            for each in range(count):
                total += amount[np.uint64(found[each]), 0]
            losses[path, 0] = total
            continue
        scale = factors.scale[path]
        totals[:] = 0.0
        for each in range(count):
            loan, u, shift = np.uint64(found[each]), draws[each], shifts[each]
            period = np.uint64(0)
            for earlier in range(timing.shape[1]):
                period += np.uint64(not _is_below(u, timing[loan, earlier] * scale + shift))
            loss = amount[loan, period]
            if columns:
                state, rank = _uniform(state)
                if noise < 1:
                    score = tie_base[loan, period] + tie_slope[loan, period] * shift
                    cell = _cell(score + noise * _NORMALS[np.uint64(int(rank * len(_NORMALS)))])
                    rank = 0.5 * (_CDF[cell] + _CDF[cell + 1])
                column = np.uint64(min(int(rank * columns), columns - 1))
                above = int(row[loan, period])
                share = row[loan, period] - above
                low = quantiles[np.uint64(above), column]
                loss *= low + share * (quantiles[np.uint64(above + 1), column] - low)
            totals[period] += loss
            if len(weights):
                by_loan[loan] += weights[path] * loss
        losses[path] = totals


@_compiled(parallel=True)
def path_losses(
    bands: Bands,
    outcomes: Outcomes,
    factors: Factors,
    key: np.uint64,
    paths: Integers,
    weights: Floats,
    by_loan: Floats,
) -> Floats:
    """The losses of the numbered `paths`, by period.

    Each row of `by_loan` is a lane of work. Given `weights`, a lane adds each loan's weighted
    losses to its row.
    """
    losses = np.empty((len(paths), outcomes.amount.shape[1]))
    lanes = len(by_loan)
    for lane in numba.prange(lanes):
        _run_lane(
            bands,
            outcomes,
            factors,
            key,
            paths,
            np.int64(lane),  # type: ignore[arg-type]
            lanes,
            losses,
            weights,
            by_loan[lane],
        )
    return losses


@_compiled()
def standard_normals(key: np.uint64, paths: Integers, count: int) -> Floats:
    """`count` independent draws for each of the numbered `paths`, by Box and Muller's method."""
    normals = np.empty((len(paths), count))
    for path in range(len(paths)):
        state = _stream(key, paths[path])
        for first in range(0, count, 2):
            state, wait = _exponential(state)
            state, turn = _uniform(state)
            radius, angle = math.sqrt(2 * wait), 2 * math.pi * turn
            normals[path, first] = radius * math.cos(angle)
            if first + 1 < count:
                normals[path, first + 1] = radius * math.sin(angle)
    return normals


@_compiled()
def band_edges(pd: Floats, group: Integers) -> Integers:
    """Cut each group's ascending PDs where a wider band would waste more than a new one costs."""
    edges = [0]
    band_total = 0.0
    for loan in range(len(pd)):
        waste = (loan - edges[-1]) * pd[loan] - band_total
        if waste > _BAND_COST or group[loan] != group[edges[-1]]:
            edges.append(loan)
            band_total = 0.0
        band_total += pd[loan]
    if len(pd):
        edges.append(len(pd))
    return np.array(edges, dtype=np.int64)
