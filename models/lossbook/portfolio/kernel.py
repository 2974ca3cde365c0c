"""What the exact sampler takes, and how its paths are dealt out to tiles and threads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossbook.arrays import Floats, Integers
from lossbook.compiling import compiled, on_threads
from lossbook.portfolio import tiles

# On each path, opening a band costs about as much as this many rejected candidates.
BAND_COST = 0.04
_NORMALS_BLOCK = 512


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

    `timing` has the thresholds of default by the end of each period but the last. `severity` is an
    amount lost; or, with `quantiles`, an exposure and the fractional row whose random column is
    its LGD. If `noise` is below 1, that column's normal score is tie[0] + tie[1] · shift + noise ·
    N(0, 1).
    """

    timing: Floats
    severity: Floats
    tie: Floats
    quantiles: Floats
    noise: float


class Factors(NamedTuple):
    """By path. A loan defaults with probability Φ(threshold · scale + shift).

    Its shift is `common`, plus its columns of the other two.
    """

    scale: Floats
    common: Floats
    banded: Floats
    loose: Floats


def pack(bands: Bands, outcomes: Outcomes, key: np.uint64, streams: Integers) -> tiles.Loans:
    """A loan's draws depend only on the `key`, its number in `streams`, and the path's number."""
    loans, periods, _ = outcomes.severity.shape
    limits = np.full((loans, periods + 1), np.inf)
    limits[:, :-2], limits[:, -2] = outcomes.timing[:, : periods - 1], bands.threshold
    rough = np.zeros((periods, loans + tiles.RUN_LOANS), np.float32)
    rough[:, :loans] = limits[:, :-1].T.clip(-1e30, 1e30)
    return tiles.Loans(
        tiles.loan_keys(key, streams),
        *_with_one_shift(bands),
        periods + 1,
        limits.ravel(),
        *_rows_and_amounts(outcomes),
        _with_no_default(outcomes.tie).ravel(),
        outcomes.quantiles.flatten(),
        outcomes.quantiles.shape[1],
        float(outcomes.noise),
        rough,
    )


def packed_losses(
    loans: tiles.Loans, factors: Factors, paths: Integers, weights: Floats, by_loan: Floats
) -> Floats:
    """The losses of the numbered `paths`, by period.

    Each row of `by_loan` is a lane of work. Given `weights`, a lane adds each loan's weighted
    losses to its row.
    """
    parts = factors.banded.T, (factors.loose.T + factors.common)[::-1]
    shifts = np.concatenate(parts, out=np.empty((sum(map(len, parts)), len(paths))))
    every_weight = weights if len(weights) else np.zeros(len(paths))
    drawn = tiles.Paths(*_in_octets(paths), *_plain(factors.scale, shifts, every_weight))
    starts = np.arange(0, len(drawn.rows), tiles.TILE_PATHS)
    losses = np.empty((len(paths), loans.width - 1))

    def run_lane(lane: int) -> None:
        space = tiles.Tile.empty(len(shifts), loans.width), tiles.Run.empty()
        sums = by_loan[lane] if len(weights) else np.zeros(0)
        tiles.run_tiles(loans, drawn, starts[lane :: len(by_loan)].copy(), *space, losses, sums)

    on_threads(run_lane, range(min(len(by_loan), len(starts))))
    return losses


def _plain(*arrays: np.ndarray) -> list[np.ndarray]:
    """Numba would compile the loop again for a strided or read-only array."""
    return [np.require(each, requirements=("C", "W")) for each in arrays]


def _with_one_shift(bands: Bands) -> tuple[Integers, NDArray[np.float32], Integers]:
    """The edges, highest thresholds and columns of the bands, cut wherever `loose` changes.

    Loose columns count back from the last. A threshold errs upwards by more than it is rounded.
    """
    edges = np.union1d(bands.edges, 1 + np.flatnonzero(np.diff(bands.loose)))
    band = np.searchsorted(bands.edges, edges[:-1], side="right") - 1
    highest = np.where(bands.highest > 1e30, np.inf, bands.highest.clip(min=-1e30))[band]
    columns = np.column_stack([bands.group[band], -1 - bands.loose[edges[:-1]].astype(np.int64)])
    return edges, (highest + 1e-6 * np.abs(highest)).astype(np.float32), columns


def _rows_and_amounts(outcomes: Outcomes) -> tuple[tiles.Indices, Floats]:
    severity, choices = _with_no_default(outcomes.severity), outcomes.quantiles.shape[1]
    if not choices:
        return np.zeros(0, np.uint32), severity.ravel()
    pairs = severity.reshape(-1, 2)
    rows = np.empty(len(pairs), np.uint32)
    _split_exposures(pairs, choices, rows)
    return rows, severity.ravel()


@compiled()
def _split_exposures(pairs: Floats, choices: int, rows: tiles.Indices) -> None:
    """An exposure and a fractional row become the exposure's parts on the two rows around it."""
    for each in range(len(pairs)):
        row = np.uint32(pairs[each, 1])
        upper = pairs[each, 0] * (pairs[each, 1] - row)
        pairs[each, 0], pairs[each, 1], rows[each] = pairs[each, 0] - upper, upper, row * choices


def _with_no_default(values: Floats) -> Floats:
    """A copy with one more period, of zeros."""
    loans, periods, size = values.shape
    longer = np.zeros((loans, periods + 1, size))
    longer[:, :-1] = values
    return longer


def _in_octets(paths: Integers) -> tuple[tiles.Words, Integers]:
    """The `keys` and `rows` of `tiles.Paths`."""
    is_first = (np.diff(paths >> 3, prepend=-1) != 0) | (np.diff(paths, prepend=-1) <= 0)
    octets = paths[is_first] >> 3
    octets = np.append(octets, np.zeros(-len(octets) % (tiles.TILE_PATHS // 8), np.int64))
    rows = np.full(8 * len(octets), -1)
    rows[8 * (is_first.cumsum() - 1) + (paths & 7)] = np.arange(len(paths))
    return tiles.octet_keys(octets), rows


def standard_normals(key: np.uint64, paths: Integers, count: int) -> Floats:
    """`count` independent draws for each of the numbered `paths`, from its number alone."""
    normals, blocks = np.empty((len(paths), count)), paths // _NORMALS_BLOCK
    starts = np.flatnonzero(np.diff(blocks, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(paths)]):
        random = np.random.Generator(np.random.SFC64([int(key), int(blocks[start])]))
        # A factor at a time, so that more factors leave the draws of the first as they were.
        drawn = random.standard_normal((count, _NORMALS_BLOCK)).T
        drawn.take(paths[start:stop] % _NORMALS_BLOCK, 0, normals[start:stop], "clip")
    return normals


def band_edges(pd: Floats, group: Integers) -> Integers:
    """Cut each group's ascending PDs where a wider band would waste more than a new one costs."""
    is_edge = np.ones(len(pd) + 1, np.bool_)
    pd, group = _plain(pd, group)
    _mark_edges(pd, group, is_edge)
    return np.flatnonzero(is_edge)


@compiled()
def _mark_edges(pd: Floats, group: Integers, is_edge: NDArray[np.bool_]) -> None:
    first, band_total = 0, 0.0
    for loan in range(len(pd)):
        waste = (loan - first) * pd[loan] - band_total
        is_edge[loan] = loan == 0 or waste > BAND_COST or group[loan] != group[first]
        if is_edge[loan]:
            first, band_total = loan, 0.0
        band_total += pd[loan]
