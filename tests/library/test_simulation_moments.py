"""Small loans drawn together by their moments, against closed forms and the exact sampler."""

from bisect import bisect

import numba
import numpy as np
import pytest
from scipy import special, stats

from lossbook.portfolio import Book, Dependence, Pool, RandomLgd, simulate_books, simulate_pool
from lossbook.portfolio.sampler import Sampler


def lumpy_pool(loans=12_000):
    """Three years in six groups. A few loans are far larger, in default, or safe at first."""
    random = np.random.default_rng(1)
    pd = np.tile(special.ndtr(random.normal(-2.2, 0.4, loans)), (3, 1))
    pd[0, :50], pd[0, 50:300] = 1, 0
    ead = random.lognormal(0, 0.7, loans) * np.where(np.arange(loans) % 2000 == 999, 50, 1)
    labels = {"sector": np.arange(loans) % 2, "region": np.arange(loans) % 3}
    lgd = random.uniform(0.2, 0.8, loans)
    return Pool.over_periods(pd, lgd, np.outer([1, 0.8, 0.5], ead), prepayment=0.05, **labels)


@pytest.mark.parametrize(
    "dependence", [Dependence(0.1, 0.05, 0.05), Dependence(0.7), Dependence(0.1, 0.1, 0, 3)]
)
def test_the_moments_are_those_of_the_loans_one_by_one(dependence):
    pool, lgd = lumpy_pool(), RandomLgd.beta(2)
    sampler = Sampler(pool, dependence, lgd, 1, by_moments=True)
    normals = sampler.normals(np.arange(6))
    normals[:, :2] = np.linspace(0, 3, 6)[:, None]
    means, variance = sampler.small._moments(sampler._factors(normals))

    scale, common, (sectors, regions) = sampler.model.shifts(normals)
    sector, region = dependence.labels(pool.sector, pool.region)
    shift = common[:, None] + sectors[:, sector] + regions[:, region]
    thresholds = dependence.thresholds(pool.pd.cumsum(axis=0).clip(max=1))
    cumulative = special.ndtr(thresholds[:, None] * scale[:, None] + shift)
    chance = np.diff(cumulative, axis=0, prepend=0)[..., sampler.small.positions]
    mean, ead = (each[:, None, sampler.small.positions] for each in (pool.lgd, pool.ead))
    square = (mean**2 + mean * (1 - mean) / 3) * ead**2
    wanted = (chance * square).sum(axis=(0, 2)) - np.square((chance * mean * ead).sum(0)).sum(1)
    assert means == pytest.approx((chance * mean * ead).sum(axis=2), rel=5e-4)
    assert variance == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize(
    ("loans", "pd", "correlation"), [(50_001, 0.01, 0), (1001, 0.5, 0), (30_000, 0.02, 0.12)]
)
def test_the_es_is_within_half_a_percent_of_the_closed_form(loans, pd, correlation):
    """The first two are as coarse as a pool can be and still have small loans."""
    z = np.linspace(-6, 6, 2401) if correlation else np.zeros(1)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    chance = special.ndtr((special.ndtri(pd) + correlation**0.5 * z) / (1 - correlation) ** 0.5)
    var = bisect(range(loans), 0.999, key=lambda k: weights @ special.bdtr(k, loans, chance))
    excess = loans * chance * special.bdtrc(var - 1, loans - 1, chance)
    es = var + weights @ (excess - var * special.bdtrc(var, loans, chance)) / 0.001
    pool, paths = Pool.one_period(np.full(loans, pd), 1, 1), 20_000 if correlation else 200_000
    result = simulate_pool(
        pool, Dependence(correlation), paths, tail_level=0.999, small_by_moments=True
    )
    assert result.loans_by_moments == loans
    assert result.es(0.999).value == pytest.approx(es, rel=0.005)


@pytest.mark.parametrize("freedom", [None, 5])
def test_a_lumpy_pool_agrees_with_the_exact_sampler(freedom):
    pool, dependence = lumpy_pool(), Dependence(0.08, 0.02, 0.02, freedom)
    options = {"paths": 8000, "lgd": RandomLgd.beta(2), "tail_level": 0.999}
    exact = simulate_pool(pool, dependence, **options)
    quick = simulate_pool(pool, dependence, **options, small_by_moments=True, draws=exact.draws)
    assert (exact.loans_by_moments, exact.expected_loss_by_moments) == (0, 0)
    assert 1000 < quick.loans_by_moments < 11_000
    assert 0 < quick.expected_loss_by_moments < quick.expected_loss == exact.expected_loss
    assert quick.es(0.999).value == pytest.approx(exact.es(0.999).value, rel=0.005)
    by_period = (each.weights @ each.timeline.losses for each in (quick, exact))
    assert next(by_period) == pytest.approx(next(by_period), rel=0.005)
    parts, wanted = quick.es_contributions(0.99), exact.es_contributions(0.99)
    assert parts.sum() == pytest.approx(quick.es(0.99).value, rel=1e-9) and parts.min() >= 0
    for group in (pool.region, pool.pd[1] > 0.02, pool.ead[0] > 0.5):
        assert np.bincount(group, parts) == pytest.approx(np.bincount(group, wanted), rel=0.01)


def test_independent_loans_share_the_excess_by_their_variance():
    pool = Pool.one_period(np.repeat([0.1, 1], 6000), 1, 1)
    result = simulate_pool(pool, Dependence(), 2000, small_by_moments=True)
    parts = result.es_contributions(0.95)
    assert parts[6000:] == pytest.approx(1, abs=1e-3) and parts[0] > 0.105


def test_neither_threads_nor_chunks_change_a_result():
    options = {"paths": 1001, "lgd": RandomLgd.beta(2), "small_by_moments": True}
    first = simulate_pool(lumpy_pool(), Dependence(0.1, 0.05), **options)
    numba.set_num_threads(1)
    try:
        other = simulate_pool(lumpy_pool(), Dependence(0.1, 0.05), **options, chunk_paths=77)
        parts = other.es_contributions(0.5)
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    assert first.loans_by_moments and np.array_equal(first.timeline.losses, other.timeline.losses)
    assert np.array_equal(first.es_contributions(0.5), parts)


@pytest.mark.parametrize(
    ("loans", "dependence"),
    [(100, Dependence(0.1)), (12_000, Dependence(0.999999))],
    ids=["no loan is small", "too many nodes"],
)
def test_where_moments_would_not_serve_every_loan_is_drawn(loans, dependence):
    options = {"paths": 200, "lgd": RandomLgd.beta(2)}
    asked = simulate_pool(lumpy_pool(loans), dependence, **options, small_by_moments=True)
    assert asked.loans_by_moments == 0
    assert np.array_equal(
        asked.losses, simulate_pool(lumpy_pool(loans), dependence, **options).losses
    )


def test_a_total_of_books_says_how_many_loans_were_drawn_together():
    pool = Pool.one_period(np.full(6000, 0.1), 1, 1)
    books = [Book(pool, Dependence(0.1), None, by_moments) for by_moments in (True, False)]
    total, (quick, exact) = simulate_books(books, paths=2000)
    assert (total.loans_by_moments, total.expected_loss_by_moments) == (6000, pytest.approx(600))
    assert quick.es(0.9).value == pytest.approx(exact.es(0.9).value, rel=0.005)


def test_an_lgd_that_is_tied_to_the_factor_gives_the_tail_of_the_exact_draws():
    pool, lgd = lumpy_pool(30_000), RandomLgd.beta(2, 0.25)
    exact, together, untied = (
        simulate_pool(pool, Dependence(0.1), 20_000, 1, lgd=own, small_by_moments=how)
        for own, how in ((lgd, False), (lgd, True), (RandomLgd.beta(2), True))
    )
    assert together.loans_by_moments > 15_000
    assert together.es(0.99).value == pytest.approx(exact.es(0.99).value, rel=0.015)
    assert together.es(0.99).value > 1.1 * untied.es(0.99).value
