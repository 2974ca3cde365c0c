"""The compiled loop against the same draws worked out for every loan and path, with no shortcut."""

import numba
import numpy as np
import pytest
from scipy import special, stats

from lossbook.compiling import intrinsic
from lossbook.portfolio import Dependence, Pool, kernel, simulate_pool, tiles

KEY = np.uint64(2024)


def draws(loans, paths):
    """Loans by paths: the uniform that decides a default, and the one that chooses an LGD."""
    keys = tiles.loan_keys(KEY, np.arange(loans))[:, None] + tiles.octet_keys(paths // 8)
    word, byte = tiles._split_mix(keys), (paths % 8).astype(np.uint64)
    bits = tiles._split_mix(word + (byte + 1) * tiles._GAMMA)
    first = (word >> 8 * byte) % 256
    return (first + ((bits >> 32) + 0.5) / 2**32) / 256, (bits % 2**32) / 2**32


@pytest.mark.parametrize("periods", [1, 6])
@pytest.mark.parametrize("steepness", [1, 30_000])
def test_every_default_period_and_lgd_is_that_of_the_plain_calculation(periods, steepness):
    random, loans = np.random.default_rng(periods), 400
    paths = np.concatenate([np.arange(700), random.integers(0, 2**41, 300), [5, 5]])
    limits = np.sort(random.normal(-1.5, 1.2, (loans, periods)), axis=1)
    limits[:5, 0], limits[5:10, -1] = -np.inf, np.inf
    limits = limits[np.argsort(limits[:, -1])]
    edges, group = np.array([0, 1, 100, 130, loans]), np.array([[0, 2], [0, 2], [1, 2], [1, 3]])
    loose = random.integers(0, 3, loans).astype(np.uint32) * (np.arange(loans) > 300)
    bands = kernel.Bands(limits[:, -1], edges, limits[edges[1:] - 1, -1], group, loose)
    timing = np.column_stack([limits[:, :-1], np.full(loans, np.inf)])
    severity = random.uniform(0, 2, (loans, periods, 2))
    quantiles = np.sort(random.random((3, 7)), axis=1)
    outcomes = kernel.Outcomes(timing, severity, np.zeros((0, 0, 0)), quantiles, 1.0)
    scale, *shifts = (
        steepness * random.uniform(0.2, 2, len(paths)),
        *(steepness * random.normal(0, 0.5, (len(paths), *more)) for more in ([], [4], [3])),
    )
    weights, by_loan = random.random(len(paths)), np.zeros((3, loans))

    packed = kernel.pack(bands, outcomes, KEY, np.arange(loans))
    found = kernel.packed_losses(packed, kernel.Factors(scale, *shifts), paths, weights, by_loan)

    own = group.repeat(np.diff(edges), axis=0)
    shift = shifts[0] + shifts[1].T[own].sum(axis=1) + shifts[2].T[loose]
    luck, rank = draws(loans, paths)
    is_gone = luck < special.ndtr(limits.T[..., None] * scale + shift)
    exposure, row = severity.T[..., None]
    low, high = (quantiles[row.astype(int) + up, (7 * rank).astype(int)] for up in (0, 1))
    lost = np.diff(is_gone, axis=0, prepend=False) * exposure * (low + row % 1 * (high - low))
    assert found == pytest.approx(lost.sum(axis=1).T, rel=1e-12)
    assert by_loan.sum(axis=0) == pytest.approx(lost.sum(axis=0) @ weights, rel=1e-12)


def test_the_draws_are_uniform_and_unrelated_between_neighbours():
    luck, rank = draws(500, np.arange(1024))
    pairs = [(luck, rank), (luck[1:], luck[:-1]), (luck[:, 1:], rank[:, :-1])]
    pairs += [(luck[:, gap:], luck[:, :-gap]) for gap in (1, 8)] + [(luck, luck * 256 % 1)]
    for one, other in pairs:
        cells = (16 * one).astype(int) * 16 + (16 * other).astype(int)
        assert stats.chisquare(np.bincount(cells.ravel())).pvalue > 0.001


def test_a_processor_that_cannot_compress_lists_the_same_candidates(monkeypatch):
    monkeypatch.setattr(tiles, "_write_by_compressing", tiles._write_in_fours)
    write_ones = tiles._write_ones
    listed = numba.njit(lambda mask, place: write_ones(mask, 128, place, 3))
    for mask in (0, 1, 2**63, 0b11111, 0xF0F0_1234_8000_00FF, 2**64 - 1):
        place = np.zeros(80, np.uint16)
        count = listed(np.uint64(mask), place)
        assert place[3 : 3 + count].tolist() == [128 + bit for bit in range(64) if mask >> bit & 1]


@pytest.mark.parametrize("lacks", [(), ("avx512f",), ("avx512f", "avx2")])
def test_every_processor_finds_the_same_outcomes(lacks, monkeypatch):
    has, pass_limits = tiles._has, tiles._pass_limits.__wrapped__
    monkeypatch.setattr(tiles, "_has", lambda cpu, name: name not in lacks and has(cpu, name))
    passed, random = intrinsic(pass_limits), np.random.default_rng(1)
    limits = np.sort(random.normal(size=(3, 20)), axis=0).astype(np.float32)
    loan, path = random.permutation(16), random.integers(0, tiles.TILE_PATHS, 16)
    low = random.normal(size=16).astype(np.float32)
    high, (outcome, total) = low + np.float32(0.3), np.zeros((2, 16), np.uint32)
    arrays = (loan * tiles.TILE_PATHS + path).astype(np.uint16), low, high, outcome, total
    unclear = numba.njit(lambda limits, arrays: passed(limits, 2, arrays, 0))(limits, arrays)
    surely, perhaps = ((limits[:, 2 + loan] < end).sum(axis=0) for end in (low, high))
    assert (outcome.tolist(), total.tolist()) == ([*(4 * loan + surely)], [*(4 * path + surely)])
    assert unclear == (surely != perhaps) @ 2 ** np.arange(16) > 0


def test_the_bracket_holds_the_normal_quantile_of_any_draw_and_is_narrow():
    tail = np.unique(np.geomspace(1, 2**31, 400_000).astype(np.int64)) - 1
    draw = np.resize(np.concatenate([tail, 2**32 - 1 - tail]), 2**20).astype(np.uint32)
    factors, (low, high) = np.tile(np.float32([0, 1]), len(draw)), np.zeros((2, 2**20), np.float32)

    @numba.njit
    def bracket(draw, factors, low, high):
        tiles._take_roots(len(draw), draw, low)
        tiles._bracket(len(draw), draw, factors, low, high)

    bracket(draw, factors, low, high)
    least, most = (special.ndtri((draw + end) / 2**32) for end in (2.0**-9, 1 - 2.0**-9))
    # A third of the slack is to spare, for processors that round differently.
    assert np.all((low + 1e-5 < least) & (most < high - 1e-5))
    assert (high - low)[np.abs(least) < 4].max() < 1e-4


def test_a_rare_default_is_not_lost_to_rounding():
    pool = Pool.one_period(np.full(20_000, 2e-6), 1, 1)
    defaults = simulate_pool(pool, Dependence(), 20_000).losses.sum()
    assert abs(defaults - 800) < 4 * 800**0.5
