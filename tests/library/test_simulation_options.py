"""Periods, factors, Student-t, drawn LGDs, importance sampling and contributions."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from lossbook import LossDistribution, Tranche, simulate
from lossbook.portfolio import CURVE_LEVELS, Dependence, Pool, RandomLgd, kernel, simulate_pool
from lossbook.portfolio.presets import PRESETS, bootstrapped_var

PATHS = 200_000


def defaulted(result, loans):
    """Paths by loans, for exposures that are powers of two."""
    return result.losses.astype(np.int64)[:, None] >> np.arange(loans) & 1


def is_near(share, chance, paths=PATHS):
    return np.all(np.abs(share - chance) <= 4.5 * np.sqrt(chance * (1 - chance) / paths) + 1e-12)


def vasicek_pool(loans, pd, correlation, freedom=None):
    """P(k defaults), by quadrature over the factor and the chi-square."""
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    thresholds = [stats.norm.ppf(pd)]
    if freedom:
        scales = np.sqrt(stats.chi2.ppf((np.arange(300) + 0.5) / 300, freedom) / freedom)
        thresholds = stats.t.ppf(pd, freedom) * scales
    shifted = np.add.outer(thresholds, np.sqrt(correlation) * z) / np.sqrt(1 - correlation)
    mass = stats.binom.pmf(
        np.arange(loans + 1), loans, stats.norm.cdf(shifted.clip(-30))[..., None]
    )
    return np.average(mass.mean(axis=0), axis=0, weights=weights)


def test_the_kernels_normal_draws_are_normal_into_the_tails():
    draws = kernel.standard_normals(np.uint64(1), np.arange(1_000_000), 2)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    waits = (draws**2).sum(axis=1) / 2
    assert is_near(
        np.mean(waits[:, None] > [0.001, 1, 5, 8], axis=0), np.exp([-0.001, -1, -5, -8]), 1e6
    )


@pytest.mark.parametrize(("correlation", "freedom"), [(0.2, None), (0.2, 4), (0.0, 5)])
@pytest.mark.parametrize("tail_level", [None, 0.999])
def test_a_finite_pool_has_its_exact_distribution(correlation, freedom, tail_level):
    exact = vasicek_pool(60, 0.03, correlation, freedom)
    pool = Pool.one_period(np.full(60, 0.03), 1, 1)
    dependence = Dependence(correlation, degrees_of_freedom=freedom)
    result = simulate_pool(pool, dependence, PATHS, tail_level=tail_level)
    shares = [result.mean(result.losses > count) for count in range(20)]
    assert is_near(shares, 1 - exact.cumsum()[:20], PATHS / 2)


@pytest.mark.parametrize("matrix", [None, [[1, -0.6], [-0.6, 1]]])
def test_each_pair_of_loans_defaults_together_as_its_correlation_says(matrix):
    sector, region = ["a", "a", "b", "b", "a"], ["x", "y", "x", "y", "x"]
    pd = np.array([0.05, 0.1, 0.2, 0.3, 0.15])
    pool = Pool.one_period(pd, 1, 2.0 ** np.arange(5), sector=sector, region=region)
    result = simulate_pool(pool, Dependence(0.1, 0.3, 0.2, sector_matrix=matrix), PATHS)
    defaults = defaulted(result, 5)
    assert is_near(defaults.mean(axis=0), pd)
    for i, j in itertools.combinations(range(5), 2):
        across = matrix[0][1] if matrix else 0
        r = 0.1 + 0.3 * (1 if sector[i] == sector[j] else across) + 0.2 * (region[i] == region[j])
        both = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(stats.norm.ppf(pd[[i, j]]))
        assert is_near((defaults[:, i] & defaults[:, j]).mean(), both)


@pytest.mark.parametrize(("loans", "labels"), [(2000, (2, 2)), (600, (40, 2)), (600, (2, 40))])
def test_groups_of_any_size_give_the_exact_mean_and_variance(loans, labels):
    sector, region = np.arange(loans) % labels[0], np.arange(loans) // 40 % labels[1]
    pool = Pool.one_period(np.full(loans, 0.01), 1, 1, sector=sector, region=region)
    shares = [0.01 if count > 2 else 0.1 for count in labels]
    dependence = Dependence(0.02, *shares)

    def pairs(*groups):
        counts = np.unique(np.column_stack(groups), axis=0, return_counts=True)[1]
        return (counts * (counts - 1)).sum()

    both = pairs(sector, region)
    one = [pairs(sector) - both, pairs(region) - both]
    counts = [loans * (loans - 1) - both - sum(one), *one, both]
    c, variance = stats.norm.ppf(0.01), loans * 0.01 * 0.99
    for count, extra in zip(counts, [0, *shares, sum(shares)], strict=True):
        covariance, _ = integrate.quad(
            lambda r: np.exp(-(c**2) / (1 + r)) / (2 * np.pi * np.sqrt(1 - r**2)), 0, 0.02 + extra
        )
        variance += count * covariance
    losses = simulate_pool(pool, dependence, 100_000).losses
    assert losses.mean() == pytest.approx(0.01 * loans, rel=0.015)
    assert losses.var() == pytest.approx(variance, rel=0.06)


@pytest.mark.parametrize("periods", [2, 5, 6, 9, 13])
@pytest.mark.parametrize("freedom", [None, 4])
def test_defaults_fall_in_each_period_as_hazards_and_prepayment_say(periods, freedom):
    hazard = np.linspace(0.02, 0.1, periods)[:, None]
    hazard[1] = 0
    pool = Pool.over_periods(hazard, 1, 1 + np.arange(periods)[:, None], prepayment=0.1)
    result = simulate_pool(pool, Dependence(0.3, degrees_of_freedom=freedom), PATHS)
    at_risk = np.cumprod([1, *((1 - hazard[:-1, 0]) * 0.9)])
    chances = at_risk * hazard[:, 0]
    assert is_near(
        np.bincount(result.losses.astype(int), minlength=periods + 1)[1:] / PATHS, chances
    )
    assert is_near((result.timeline.losses > 0).mean(axis=0), chances.cumsum())
    assert result.expected_loss == pytest.approx(chances @ (1 + np.arange(periods)))


@pytest.mark.parametrize(("mean", "concentration"), [(0.45, 2), (0.93, 0.4), (0.2, 50), (1, 3)])
def test_a_drawn_lgd_has_the_beta_distributions_mean_and_variance(mean, concentration):
    pool = Pool.one_period([1], mean, 1)
    lgd = simulate_pool(pool, Dependence(), PATHS, lgd=RandomLgd.beta(concentration)).losses
    assert lgd.mean() == pytest.approx(mean, abs=0.003)
    assert lgd.var() == pytest.approx(mean * (1 - mean) / (1 + concentration), rel=0.05)


@given(st.floats(0.01, 1e6))
def test_the_beta_table_keeps_every_mean(concentration):
    quantiles = RandomLgd.beta(concentration).quantiles
    assert quantiles.mean(axis=1) == pytest.approx(np.linspace(0, 1, len(quantiles)), abs=1e-6)


def test_an_empirical_lgd_is_one_of_those_observed():
    lgd = RandomLgd.empirical([0.5, 0, 1, 1])
    result = simulate_pool(Pool.one_period([1], 0.1, 8), Dependence(), PATHS, lgd=lgd)
    values, counts = np.unique(result.losses, return_counts=True)
    assert (values.tolist(), result.expected_loss) == ([0, 4, 8], 5)
    assert is_near(counts / PATHS, np.array([0.25, 0.25, 0.5]))


@pytest.mark.parametrize("freedom", [None, 5])
def test_an_lgd_tied_to_the_factor_fattens_the_tail_and_keeps_the_mean(freedom):
    pool = Pool.over_periods(np.full((3, 500), 0.02), 0.4, [[3], [2], [1]])
    dependence = Dependence(0.15, degrees_of_freedom=freedom)
    free, tied = (
        simulate_pool(pool, dependence, 100_000, lgd=RandomLgd.beta(2, tie)) for tie in (0, 0.4)
    )
    assert tied.losses.mean() == pytest.approx(free.losses.mean(), rel=0.01)
    assert tied.es(0.99).value > 1.15 * free.es(0.99).value


def test_importance_sampling_is_unbiased_and_tight_and_its_intervals_hold():
    mass, losses = vasicek_pool(1000, 0.01, 0.12), np.arange(1001)
    var = np.searchsorted(mass.cumsum(), 0.999)
    es = var + mass @ (losses - var).clip(min=0) / 0.001
    pool = Pool.one_period(np.full(1000, 0.01), 1, 1)
    plain, aimed = (
        [simulate_pool(pool, Dependence(0.12), 4000, seed, tail_level=level) for seed in range(100)]
        for level in (None, 0.999)
    )
    values = [each.es(0.999).value for each in aimed]
    assert np.mean(values) == pytest.approx(es, abs=3.5 * np.std(values) / 10)
    assert np.var(values) < np.var([each.es(0.999).value for each in plain]) / 50
    assert 0.88 <= np.mean([each.es(0.999).low <= es <= each.es(0.999).high for each in aimed]) < 1
    assert np.mean([each.var(0.999).low <= var <= each.var(0.999).high for each in aimed]) >= 0.88


def varied_pool(loans=300):
    random = np.random.default_rng(1)
    return Pool.over_periods(
        random.uniform(0, 0.05, (3, loans)),
        random.random(loans),
        random.lognormal(size=(3, loans)),
        sector=random.integers(0, 5, loans),
        region=random.integers(0, 9, loans),
    )


EVERYTHING = {
    "dependence": Dependence(0.1, 0.05, 0.05, 6, region_matrix=0.3 + 0.7 * np.eye(9)),
    "lgd": RandomLgd.beta(3, 0.2),
    "tail_level": 0.999,
    "paths": 3001,
}


def test_neither_threads_nor_chunks_change_a_result():
    first = simulate_pool(varied_pool(), **EVERYTHING)
    numba.set_num_threads(1)
    try:
        other = simulate_pool(varied_pool(), **EVERYTHING, chunk_paths=77)
        parts = other.es_contributions(0.99)
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    assert np.array_equal(first.timeline.losses, other.timeline.losses)
    assert np.array_equal(first.weights, other.weights)
    assert np.array_equal(first.es_contributions(0.99), parts)
    assert parts.sum() == pytest.approx(first.es(0.99).value, rel=1e-9)


def test_contributions_are_those_of_every_outcome_enumerated():
    pd, ead, level = np.array([0.02, 0.1, 0.3, 0, 1]), np.array([5.0, 2, 3, 9, 1]), 0.95
    outcomes = np.array(list(itertools.product([0, 1], repeat=5)))
    chance, loss = np.where(outcomes, pd, 1 - pd).prod(axis=1), outcomes @ ead
    var = min(each for each in loss if chance[loss > each].sum() <= 1 - level)
    on_var = (1 - level - chance[loss > var].sum()) / chance[loss == var].sum()
    exact = (chance * ((loss > var) + on_var * (loss == var))) @ (outcomes * ead) / (1 - level)
    result = simulate(pd, 1, ead, 0, 1_000_000)
    assert result.es_contributions(level) == pytest.approx(exact, rel=0.02)


@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1e9)), max_size=12),
    st.floats(0, 0.999),
    st.sampled_from([None, 2.5]),
    st.sampled_from([None, 0.99]),
    st.floats(0.5, 0.9999),
)
def test_contributions_add_up_for_any_pool(loans, correlation, freedom, tail_level, level):
    pool = Pool.one_period(*np.array(loans).reshape(-1, 3).T)
    dependence = Dependence(correlation, degrees_of_freedom=freedom)
    result = simulate_pool(pool, dependence, 500, tail_level=tail_level)
    parts = result.es_contributions(level)
    assert parts.sum() == pytest.approx(result.es(level).value, rel=1e-6, abs=1e-6)
    assert np.all((parts >= -1e-6) & (parts <= pool.lgd[0] * pool.ead[0] * (1 + 1e-6) + 1e-6))


def test_one_dominant_loan_sets_the_tail():
    result = simulate([0.02, *[0.01] * 200], 1, [1e6, *[1] * 200], 0.12, PATHS)
    assert result.var(0.97).value < 200 < 1e6 <= result.var(0.99).value
    assert result.es(0.95).value == pytest.approx(0.4e6, rel=0.05)
    assert result.es_contributions(0.99)[0] == pytest.approx(1e6)


def test_near_perfect_correlation_is_all_or_nothing():
    losses = simulate(np.full(100, 0.1), 1, 1, 1 - 1e-9, PATHS).losses
    assert is_near(np.array([np.mean(losses == 100), np.mean(losses == 0)]), np.array([0.1, 0.9]))


def test_the_curve_runs_from_90_to_99_99_percent_and_rises():
    curve = simulate(np.full(500, 0.02), 1, 1, paths=20_000).curve()
    assert (CURVE_LEVELS[0], CURVE_LEVELS[-1]) == (0.9, 0.9999)
    assert all(curve.filter(measure=name)["value"].is_sorted() for name in ("var", "es"))


def test_a_one_loan_tranche_pays_the_loans_hazard_whatever_the_discount():
    pool = Pool.over_periods(np.full((5, 1), 0.04), 1, 100)
    risk = simulate_pool(pool, Dependence(), 1_000_000).tranche(Tranche(0, 0.5), 0.05)
    assert risk.break_even_spread == pytest.approx(0.04 / 0.98, rel=0.01)
    assert risk.hit_probability == risk.wipe_out_probability == pytest.approx(1 - 0.96**5, rel=0.01)


def test_a_senior_tranche_is_repaid_first_so_its_premium_runs_for_less_time():
    # A loan of 10 is lost in the second year, and one of 90 repays 60 after the first.
    pool = Pool.over_periods([[0, 0], [1, 0]], 1, [[10, 90], [10, 30]])
    result = simulate_pool(pool, Dependence(), 10)
    assert result.tranche(Tranche(0, 0.2)).break_even_spread == pytest.approx(10 / (20 + 15))
    assert result.tranche(Tranche(0, 1)).break_even_spread == pytest.approx(10 / (70 + 35))


def test_the_bootstrapped_var_is_that_of_real_resamples():
    random = np.random.default_rng(1)
    losses = random.exponential(size=500)
    resampled = [np.sort(random.choice(losses, 500))[474] for _ in range(4000)]
    found = bootstrapped_var(LossDistribution(losses, 1, 1), 0.95)
    wanted = (np.mean(resampled), *np.quantile(resampled, [0.025, 0.975]))
    assert (found.value, found.low, found.high) == pytest.approx(wanted, rel=0.03)


def test_bykovs_preset_draws_500_loans_of_the_riskier_half():
    pd = np.random.default_rng(1).random(3000)
    chosen = PRESETS["bykov"].choose(pd)
    assert len(set(chosen)) == 500 and pd[chosen].min() > np.median(pd)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dependence(0.5, 0.3, 0.2), "below 1"),
        (lambda: Dependence(degrees_of_freedom=2), "degrees_of_freedom"),
        (lambda: Pool.over_periods([0.1, 0.2], 1, 1), "periods by loans"),
        (lambda: Pool.over_periods([[0.1], [2]], 1, 1), r"pd\[1, 0\] is 2"),
        (lambda: Pool.over_periods([[0.1, 0.1]], [1, 1, 1], 1), "lgd has the shape"),
        (lambda: Pool.one_period([0.1], 1, 1, sector=["a", "b"]), "one label"),
        (lambda: RandomLgd.empirical([45]), "fractions"),
        (
            lambda: simulate_pool(varied_pool(), Dependence(), lgd=RandomLgd.beta(2, 0.3)),
            "needs a correlation",
        ),
        (
            lambda: simulate_pool(varied_pool(), Dependence(0, 0.1, sector_matrix=2 * np.eye(5))),
            "1 on its diagonal",
        ),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
