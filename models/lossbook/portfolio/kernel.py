"""The skip-and-thin sampler, whose cost follows the number of defaults and not of loans.

Loans that share their factors are sorted by default threshold and cut into narrow bands. On each
path the sampler jumps geometrically through a band at a bound on its conditional PDs, and keeps a
candidate with probability (its own PD) / (the bound). That is exact for any banding. A table of
the normal distribution brackets each comparison, and the few that it cannot settle use erfc.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.compiling import compiled

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
# Opening a band costs about as much as this many rejected candidates.
BAND_COST = 2.0
TIMING_STEP = 4
_LOAN_BITS = 2**32 - 1

# Cell i of the table holds the x with _CDF[i] <= Φ(x) <= _CDF[i + 1]; the outer two are unbounded.
_REACH, _STEPS = 8.0, 256
_GRID = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS
_CDF = np.concatenate([[0.0], ndtr(_GRID[1:-1]), [1.0]])
_MEAN_GAP = np.concatenate([[np.inf], -1 / log_ndtr(-_GRID[1:-1]), [0.0]])
_LAST_CELL = float(len(_GRID) - 2)
# Φ⁻¹ at the doubles from 2⁻³² to 1 whose last 44 bits are 0. The first cell reaches down to 0.
_DROPPED_BITS, _FIRST_PREFIX, _LAST_PREFIX = 44, (1023 - 32) << 8, 1023 << 8
_QUANTILES = ndtri((np.arange(_FIRST_PREFIX, _LAST_PREFIX + 1) << _DROPPED_BITS).view(np.float64))
_QUANTILES[0] = -np.inf
_NORMALS = ndtri((np.arange(1024) + 0.5) / 1024)


def _ziggurat_widths() -> Floats:
    """256 layers of equal area under exp(-x) (Marsaglia and Tsang, 2000)."""
    edge = 7.69711747013105
    area, widths = (edge + 1) * math.exp(-edge), [edge + 1, edge]
    for _ in range(254):
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat_widths()
_STEP_WIDTHS, _HEIGHTS = _WIDTHS * 2.0**-30, np.exp(-_WIDTHS)


class Bands(NamedTuple):
    """Band b has the loans from edges[b] to before edges[b + 1], in ascending `threshold`.

    Its loans share the two columns group[b] of `Factors.banded`. Each has its own column, `loose`,
    of `Factors.loose`.
    """

    threshold: Floats
    edges: Integers
    highest: Floats
    group: Integers
    loose: NDArray[np.uint32]


class Outcomes(NamedTuple):
    """What a default does. The first three begin with a loan and a period.

    `timing` has the thresholds of default by the end of each period but the last, and then +∞ to
    one more than a multiple of TIMING_STEP. `severity` is an amount lost; or, with `quantiles`, an
    exposure and the fractional row whose random column is its LGD. If `noise` is below 1, that
    column's normal score is tie[0] + tie[1] · shift + noise · N(0, 1).
    """

    timing: Floats
    severity: Floats
    tie: Floats
    quantiles: Floats
    noise: float


class Factors(NamedTuple):
    """By path. A loan defaults with probability Φ(threshold · scale + shift).

    Its shift is `common`, plus its columns of the other two. A band's bound allows for the worst
    column of `loose`.
    """

    scale: Floats
    common: Floats
    banded: Floats
    loose: Floats


class _Found(NamedTuple):
    """A path's defaults. An entry is a slot of `draws` and `shifts` above a loan's 32 bits."""

    entries: Integers
    draws: Floats
    shifts: Floats
    periods: NDArray[np.uint16]
    lost: Floats


@compiled()
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@compiled()
def _stream(key: np.uint64, path: int) -> np.uint64:
    """A path's draws depend on its number alone, so neither threads nor chunks can change them."""
    return _mix(key + _mix(np.uint64(path) * _GOLDEN_GAMMA))


@compiled()
def _fraction(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled()
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a draw strictly inside (0, 1)."""
    state = state + _GOLDEN_GAMMA
    return state, _fraction(_mix(state))


@compiled(forceinline=True)
def _wait_and_uniform(state: np.uint64) -> tuple[np.uint64, float, float]:
    """The next state, an exponential draw and a uniform one, nearly always from one word."""
    while True:
        state = state + _GOLDEN_GAMMA
        bits = _mix(state)
        layer = bits & np.uint64(255)
        wait = (float(np.int64(bits >> np.uint64(34))) + 0.5) * _STEP_WIDTHS[layer]
        u = (float(np.int64(bits >> np.uint64(8) & np.uint64(2**26 - 1))) + 0.5) * 2.0**-26
        if wait < _WIDTHS[layer + np.uint64(1)]:
            return state, wait, u
        state, height = _uniform(state)
        if layer == 0:
            return state, _WIDTHS[1] - math.log(height), u
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)]
        if low + height * (high - low) < math.exp(-wait):
            return state, wait, u


@compiled()
def _cell(x: float) -> np.uint64:
    return np.uint64(np.int64(min(max((x + _REACH) * _STEPS, 0.0), _LAST_CELL)))


@compiled(forceinline=True)
def _bracket(u: float) -> tuple[float, float]:
    """Bounds on Φ⁻¹(u), looked up by the leading bits of u."""
    prefix = int(np.float64(u).view(np.int64) >> _DROPPED_BITS)
    cell = np.uint64(max(prefix - _FIRST_PREFIX, 0))
    return _QUANTILES[cell], _QUANTILES[cell + np.uint64(1)]


@compiled()
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@compiled(forceinline=True)
def _is_below(u: float, x: float) -> bool:
    """u < Φ(x). The bounds are compared so that the one branch is seldom taken."""
    low, high = _bracket(u)
    is_below = high < x
    if is_below != (low < x):
        is_below = u < _normal_cdf(x)
    return is_below


@compiled(forceinline=True)
def _open_bands(bands: Bands, factors: Factors, path: int, opened: Floats) -> None:
    """Write each band's own shift, and its bound and mean gap, on the path."""
    scale, common = factors.scale[path], factors.common[path]
    worst = factors.loose[path].max()
    for band in range(len(opened)):
        first, second = np.uint64(bands.group[band, 0]), np.uint64(bands.group[band, 1])
        shift = common + factors.banded[path, first] + factors.banded[path, second]
        cell = _cell(bands.highest[band] * scale + shift + worst) + np.uint64(1)
        opened[band, 0], opened[band, 1], opened[band, 2] = shift, _CDF[cell], _MEAN_GAP[cell]


@compiled(forceinline=True)
def _plain_loss(
    bands: Bands, opened: Floats, scale: float, amount: Floats, state: np.uint64
) -> float:
    """For one period, a fixed LGD and no loose factor: the draws of `_find_defaults`, unstored."""
    threshold, edges, total = bands.threshold, bands.edges, 0.0
    for band in range(len(opened)):
        shift, bound, mean_gap = opened[band, 0], opened[band, 1], opened[band, 2]
        loan, stop = edges[band], edges[band + 1]
        while True:
            state, wait, u = _wait_and_uniform(state)
            loan += int(wait * mean_gap)
            if loan >= stop:
                break
            # Unsigned indices spare numba's check for negative ones.
            at = np.uint64(loan)
            total += amount[at] * _is_below(u * bound, threshold[at] * scale + shift)
            loan += 1
    return total


@compiled()
def _find_defaults(
    bands: Bands, opened: Floats, scale: float, loose: Floats, state: np.uint64, found: _Found
) -> tuple[np.uint64, int]:
    """Fill `found`, and count the defaults.

    Candidates are stored first and sifted after, since a store whose address waits for a draw's
    outcome holds up the loads behind it.
    """
    threshold, edges, label, candidates = bands.threshold, bands.edges, bands.loose, 0
    entries, draws, shifts = found.entries, found.draws, found.shifts
    for band in range(len(opened)):
        shift, bound, mean_gap = opened[band, 0], opened[band, 1], opened[band, 2]
        loan, stop = edges[band], edges[band + 1]
        while True:
            state, wait, u = _wait_and_uniform(state)
            loan += int(wait * mean_gap)
            if loan >= stop:
                break
            at, slot = np.uint64(loan), np.uint64(candidates)
            own = shift + loose[np.uint64(label[at])]
            draws[slot], shifts[slot] = u * bound, own
            is_default = _is_below(u * bound, threshold[at] * scale + own)
            entries[slot] = (candidates << 32 | loan) << 1 | is_default
            candidates += 1
            loan += 1
    count = 0
    for each in range(candidates):
        entry = entries[each]
        entries[np.uint64(count)] = entry >> 1
        count += entry & 1
    return state, count


@compiled()
def _time_defaults(timing: Floats, scale: float, found: _Found, count: int) -> None:
    entries, draws, shifts, periods = found.entries, found.draws, found.shifts, found.periods
    inverse, one = 1 / scale, np.uint64(1)
    for each in range(count):
        loan, slot = np.uint64(entries[each] & _LOAN_BITS), np.uint64(entries[each] >> 32)
        u, shift = draws[slot], shifts[slot]
        low, high = _bracket(u)
        low, high = (low - shift) * inverse, (high - shift) * inverse
        period = np.uint64(0)
        while True:
            passed = np.uint64(0)
            for step in range(TIMING_STEP):
                passed += np.uint64(timing[loan, period + np.uint64(step)] <= low)
            period += passed
            if timing.shape[1] == TIMING_STEP + 1 or passed < TIMING_STEP:
                break
        while timing[loan, period] <= high and u >= _normal_cdf(
            timing[loan, period] * scale + shift
        ):
            period += one
        periods[each] = period


@compiled()
def _lose(outcomes: Outcomes, state: np.uint64, found: _Found, count: int) -> None:
    _, severity, tie, quantiles, noise = outcomes
    entries, periods, lost = found.entries, found.periods, found.lost
    columns = np.uint64(quantiles.shape[1])
    for each in range(count):
        loan, period = np.uint64(entries[each] & _LOAN_BITS), np.uint64(periods[each])
        loss = severity[loan, period, 0]
        if columns:
            state = state + _GOLDEN_GAMMA
            rank = _mix(state) >> np.uint64(32)
            if noise < 1:
                shift = found.shifts[entries[each] >> 32]
                score = tie[loan, period, 0] + tie[loan, period, 1] * shift
                cell = _cell(score + noise * _NORMALS[rank >> np.uint64(22)])
                rank = np.uint64(0.5 * (_CDF[cell] + _CDF[cell + np.uint64(1)]) * (2**32 - 1))
            column, row = rank * columns >> np.uint64(32), severity[loan, period, 1]
            low = quantiles[np.uint64(int(row)), column]
            loss *= low + (row - int(row)) * (quantiles[np.uint64(int(row) + 1), column] - low)
        lost[each] = loss


@compiled()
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
    loans, periods, per_period = outcomes.severity.shape
    found = _Found(
        np.empty(loans, np.int64),
        np.empty(loans),
        np.empty(loans),
        np.zeros(loans, np.uint16),
        np.empty(loans),
    )
    opened, totals = np.empty((len(bands.highest), 3)), np.empty((4, periods))
    is_plain = periods == per_period == factors.loose.shape[1] == 1 and not len(weights)
    amounts = outcomes.severity.ravel()
    for path in range(lane, len(paths), lanes):
        state, scale = _stream(key, paths[path]), factors.scale[path]
        _open_bands(bands, factors, path, opened)
        if is_plain:
            losses[path, 0] = _plain_loss(bands, opened, scale, amounts, state)
            continue
        state, count = _find_defaults(bands, opened, scale, factors.loose[path], state, found)
        if periods > 1:
            _time_defaults(outcomes.timing, scale, found, count)
        _lose(outcomes, state, found, count)
        # Four running sums, so that no addition waits for the one before it.
        totals[:] = 0.0
        for each in range(count):
            totals[np.uint64(each & 3), found.periods[each]] += found.lost[each]
        for period in range(periods):
            losses[path, period] = totals[:, period].sum()
        for each in range(count if len(weights) else 0):
            by_loan[found.entries[each] & _LOAN_BITS] += weights[path] * found.lost[each]


@compiled(parallel=True)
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
    losses = np.empty((len(paths), outcomes.severity.shape[1]))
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


@compiled()
def standard_normals(key: np.uint64, paths: Integers, count: int) -> Floats:
    """`count` independent draws for each of the numbered `paths`, by Box and Muller's method."""
    normals = np.empty((len(paths), count))
    for path in range(len(paths)):
        state = _stream(key, paths[path])
        for first in range(0, count, 2):
            state, wait, turn = _wait_and_uniform(state)
            radius, angle = math.sqrt(2 * wait), 2 * math.pi * turn
            normals[path, first] = radius * math.cos(angle)
            if first + 1 < count:
                normals[path, first + 1] = radius * math.sin(angle)
    return normals


@compiled()
def band_edges(pd: Floats, group: Integers) -> Integers:
    """Cut each group's ascending PDs where a wider band would waste more than a new one costs."""
    edges = [0]
    band_total = 0.0
    for loan in range(len(pd)):
        waste = (loan - edges[-1]) * pd[loan] - band_total
        if waste > BAND_COST or group[loan] != group[edges[-1]]:
            edges.append(loan)
            band_total = 0.0
        band_total += pd[loan]
    if len(pd):
        edges.append(len(pd))
    return np.array(edges, dtype=np.int64)
