"""Stratified factors, their intervals, and draws that scenarios share."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lossbook import LossDistribution
from lossbook.portfolio import Book, Dependence, Pool, RandomLgd, simulate_books, simulate_pool
from lossbook.portfolio import strata as stratifying
from lossbook.portfolio.dependence import FactorModel
from lossbook.portfolio.draws import loss_slope
from lossbook.portfolio.sampler import Sampler

LEVELS = (0.99, 0.999)


def two_sectors(loans, pd, common, sector):
    """VaR and ES at LEVELS of the defaults in two sectors of so many loans each, by quadrature."""
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    weights, counts = weights / weights.sum(), np.arange(2 * loans + 1)
    latent = stats.norm.ppf(pd) + np.add.outer(common**0.5 * z, sector**0.5 * z)
    chance = stats.norm.cdf(latent / (1 - common - sector) ** 0.5).clip(1e-12)
    given_common = weights @ stats.binom.pmf(counts[: loans + 1], loans, chance[..., None])
    mass = weights @ [np.convolve(each, each) for each in given_common]
    var = np.searchsorted(mass.cumsum(), LEVELS)
    return var, var + (counts - var[:, None]).clip(min=0) @ mass / (1 - np.array(LEVELS))


@pytest.mark.parametrize(("tail_level", "paths"), [(0.999, 2000), (None, 8000)])
def test_stratified_intervals_cover_the_truth_and_are_no_wider_than_they_need(tail_level, paths):
    pool = Pool.one_period(np.full(400, 0.02), 1, 1, sector=np.arange(400) % 2)
    dependence, estimates, draws = Dependence(0.1, 0.05), [], None
    for seed in range(150):
        result = simulate_pool(pool, dependence, paths, seed, tail_level=tail_level, draws=draws)
        found = [measure(level) for measure in (result.var, result.es) for level in LEVELS]
        estimates.append([(each.value, each.low, each.high) for each in found])
        draws = result.draws
    value, low, high = np.transpose(estimates, (2, 0, 1))
    truth = np.concatenate(two_sectors(200, 0.02, 0.1, 0.05))
    assert np.all(((low <= truth) & (truth <= high)).mean(axis=0) >= 0.9)
    spread = value[:, 2:].std(axis=0)
    assert np.all(np.abs(value[:, 2:].mean(axis=0) - truth[2:]) < 0.35 * spread)
    assert np.all(np.median(high - low, axis=0)[2:] < 1.5 * 2 * 1.96 * spread)


def test_stratifying_cuts_the_variance_of_a_fine_grained_pools_es_five_times():
    pool = Pool.one_period(np.full(200_000, 0.02), 1, 1, sector=np.arange(200_000) % 5)
    dependence, options = Dependence(0.1, 0.03), {"tail_level": 0.999, "small_by_moments": True}
    runs = [simulate_pool(pool, dependence, 10_000, stratified=on, **options) for on in (0, 1)]
    for level in LEVELS:
        plain, stratified = (each.es(level) for each in runs)
        assert (plain.high - plain.low) ** 2 > 5 * (stratified.high - stratified.low) ** 2
        assert abs(plain.value - stratified.value) < plain.high - plain.low


@pytest.mark.parametrize("kinds", [1, 2])
def test_each_set_of_paths_fills_every_slice_once(kinds, monkeypatch):
    monkeypatch.setattr(stratifying, "_SET_PATHS", 101)
    pool = Pool.one_period([0.1] * 3, 1, 1, region=[0, 1, 2])
    sampler, direction = Sampler(pool, Dependence(0.1, 0, 0.1), None, 1), np.full(5, 5**-0.5)
    stratified = stratifying.Stratified(sampler, direction, 202 * kinds, kinds, 1)
    normals, strata = stratified.normals(np.arange(202 * kinds)), stratified.strata()
    slices = (101 * stats.norm.sf(normals @ direction)).astype(int)
    assert np.all(np.sort(slices.reshape(2, 101, kinds), axis=1) == np.arange(101)[:, None])
    assert set(np.bincount(strata)) == {2, 3}
    assert max(np.ptp(slices[strata == each]) for each in set(strata)) == 2
    assert np.array_equal(stratified.normals(np.array([150, 3])), normals[[150, 3]])


def test_the_error_is_judged_within_strata():
    losses, strata = np.arange(400.0) // 2 * 10 + np.arange(400) % 2, np.arange(400) // 2
    es = LossDistribution(losses, 1, 1, strata=strata).es(0.5)
    # Each of the 100 pairs in the tail differs by 1.
    assert es.value - es.low == pytest.approx(1.96 * 100**0.5 / 200, rel=1e-4)


def test_the_slope_is_that_of_the_expected_loss():
    pd, ead, sector = np.array([0.01, 0.05, 0.2]), np.array([5.0, 2, 1]), np.array([0, 1, 1])
    dependence = Dependence(0.1, 0.2, degrees_of_freedom=5, sector_matrix=[[1, 0.5], [0.5, 1]])
    model, mean = FactorModel(dependence, 2, 1), np.array([1, 0.5, -0.3, 0.8])

    def expected(normals):
        (scale,), (common,), parts = model.shifts(normals[None])
        shifted = dependence.thresholds(pd) * scale + common + parts[0][0, sector]
        return ead @ stats.norm.cdf(shifted * 0.7**0.5)

    slope = loss_slope(Pool.one_period(pd, 1, ead, sector=sector), dependence, model)(mean)
    wanted = [(expected(mean + 1e-6 * step) - expected(mean)) / 1e-6 for step in np.eye(4)]
    assert slope / (2 * np.pi) ** 0.5 == pytest.approx(wanted, rel=1e-3)


def scenarios(loans=500):
    """A pool, and the same loans with higher PDs and exposures that are in another order."""
    random = np.random.default_rng(1)
    pd, ead = random.uniform(0, 0.05, (3, loans)), random.lognormal(size=loans)
    region = random.integers(0, 6, loans)
    worse = pd * random.uniform(1, 1.3, pd.shape), ead * random.uniform(1, 1.1, loans)
    return [Pool.over_periods(x, 0.4, y, region=region) for x, y in ((pd, ead), worse)]


@pytest.mark.parametrize("tail_level", [None, 0.999])
def test_with_shared_draws_a_worse_scenario_loses_more_on_every_path(tail_level):
    (base, worse), dependence = scenarios(), Dependence(0.1, 0, 0.05, 6)
    options = {"paths": 3000, "lgd": RandomLgd.beta(2), "tail_level": tail_level}
    first = simulate_pool(base, dependence, **options)
    shared = simulate_pool(worse, dependence, **options, draws=first.draws)
    assert np.all(shared.timeline.losses >= first.timeline.losses)
    assert np.array_equal(shared.weights, first.weights)
    assert np.any(simulate_pool(worse, dependence, **options).losses < first.losses)


def test_scenarios_that_keep_the_exposures_share_the_loans_draws_unasked():
    base, worse = scenarios()
    first, second = (
        simulate_pool(pool, Dependence(0.1), 2000).losses
        for pool in (base, replace(base, pd=worse.pd))
    )
    assert np.all(second >= first - 1e-9)


def test_books_share_their_draws_too():
    base, worse = (
        [Book(pool, Dependence(0.1, 0, 0.05)), Book(pool, Dependence(0.2))] for pool in scenarios()
    )
    first, _ = simulate_books(base, 0.5, 2000, 1, 0.999)
    second, _ = simulate_books(worse, 0.5, 2000, 1, 0.999, draws=first.draws)
    assert np.all(second.losses >= first.losses)
    assert first.mean(first.losses) == pytest.approx(first.expected_loss, rel=0.03)


def test_the_draws_of_other_loans_are_refused():
    draws = simulate_pool(scenarios(10)[0], Dependence(0.1), 10).draws
    with pytest.raises(ValueError, match="those of 10 loans, not 12"):
        simulate_pool(scenarios(12)[0], Dependence(0.1), 10, draws=draws)
