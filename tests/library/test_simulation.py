import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lossbook
from lossbook import LossDistribution, Tranche


def exact_distribution(pd, units, correlation):
    """P(loss = k) for whole-number losses: a convolution at each node of a quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    nodes, weights = (nodes, weights) if correlation else (np.zeros(1), np.ones(1))
    total = 0
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        shifted = stats.norm.ppf(pd) - np.sqrt(correlation) * node
        mass = np.ones(1)
        for chance, size in zip(
            stats.norm.cdf(shifted / np.sqrt(1 - correlation)), units, strict=True
        ):
            mass = np.pad(mass, (0, size)) * (1 - chance) + np.pad(mass, (size, 0)) * chance
        total = total + weight * mass
    return total


@pytest.mark.parametrize("correlation", [0.0, 0.12, 0.6])
@pytest.mark.parametrize(
    "pd",
    [np.full(150, 0.02), np.geomspace(1e-4, 0.9, 150), np.repeat([0.001, 0.03, 0.3], 50)],
    ids=["equal", "dispersed", "graded"],
)
def test_losses_follow_the_exact_distribution(pd, correlation):
    units, paths = 1 + np.arange(150) % 4, 200_000
    exact = exact_distribution(pd, units, correlation).cumsum()
    losses = lossbook.simulate(pd, 1.0, units, correlation, paths, seed=3).losses
    simulated = np.bincount(losses.astype(int), minlength=len(exact)).cumsum() / paths
    assert np.abs(simulated - exact).max() < stats.kstwobign.ppf(0.999) / np.sqrt(paths)


@pytest.mark.parametrize("correlation", [0.0, 0.3, 0.999])
def test_each_loan_defaults_at_its_own_pd(correlation):
    pd, paths = np.geomspace(0.002, 0.95, 30), 200_000
    losses = lossbook.simulate(pd, 1.0, 2.0 ** np.arange(30), correlation, paths).losses
    rates = np.array([np.mean(losses.astype(np.int64) >> loan & 1) for loan in range(30)])
    assert np.all(np.abs(rates - pd) < 4 * np.sqrt(pd * (1 - pd) / paths))


def test_a_large_pool_has_vasiceks_quantile():
    result = lossbook.simulate(np.full(20_000, 0.01), 1.0, 1 / 20_000, 0.12, 100_000)
    quantile = stats.norm.cdf((stats.norm.ppf(0.01) + 0.12**0.5 * stats.norm.ppf(0.99)) / 0.88**0.5)
    assert result.var(0.99).value == pytest.approx(quantile, rel=0.03)


def test_certain_impossible_and_no_loans():
    assert set(lossbook.simulate([1, 0], [0.5, 1], [10, 99], paths=100).losses) == {5.0}
    empty = lossbook.simulate([], [], [], paths=100)
    assert (empty.es(0.9).value, empty.tranche(Tranche(0, 0.05)).hit_probability) == (0, 0)


def test_the_seed_alone_decides_the_result():
    pd, ead = np.geomspace(0.001, 0.2, 300), np.arange(300.0)
    first = lossbook.simulate(pd, 0.4, ead, paths=5000, seed=7).losses
    numba.set_num_threads(1)
    try:
        backwards = lossbook.simulate(pd[::-1], 0.4, ead[::-1], paths=5000, seed=7).losses
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    assert np.array_equal(first, backwards)
    other = lossbook.simulate(pd, 0.4, ead, paths=5000, seed=8).losses
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.06


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pd": [0.1, 5]}, r"pd\[1\] is 5"),
        ({"lgd": [np.nan, 1]}, r"lgd\[0\] is nan"),
        ({"ead": [1, -1]}, r"ead\[1\] is -1"),
        ({"ead": [1]}, "lengths are 2, 2, 1"),
        ({"correlation": 1}, "correlation"),
        ({"paths": 0}, "paths"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        lossbook.simulate(**{"pd": [0.1, 0.1], "lgd": [1, 1], "ead": [1, 1]} | arguments)


def test_var_and_es_of_a_loss_with_atoms():
    result = LossDistribution(np.repeat([0.0, 10.0, 100.0], [90, 8, 2]), 100, 2.8)
    assert [result.var(level).value for level in (0.9, 0.91, 0.98, 0.99)] == [0, 10, 10, 100]
    assert result.es(0.95).value == pytest.approx((3 * 10 + 2 * 100) / 5)
    assert result.var(0.999).high == np.inf


def test_intervals_cover_the_true_measures():
    random = np.random.default_rng(1)
    var, es = np.log(20), np.log(20) + 1
    samples = [LossDistribution(random.exponential(size=4000), 1, 1) for _ in range(400)]
    assert 0.92 < np.mean([s.var(0.95).low <= var <= s.var(0.95).high for s in samples]) < 0.99
    assert 0.91 < np.mean([s.es(0.95).low <= es <= s.es(0.95).high for s in samples]) < 0.98


def test_a_loss_on_the_attachment_point_is_no_hit():
    result = LossDistribution(np.array([0.1 + 0.2, 0.4, 1.2, 0.0]), 6.0, 0)
    risk = result.tranche(Tranche(0.05, 0.15))
    assert risk.hit_probability == 0.5
    assert risk.expected_loss == pytest.approx((1 / 6 + 1) / 4)


loans = st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(1, 1e9))


@given(st.lists(loans, min_size=1, max_size=40), st.floats(0, 0.999), st.integers(0, 2**64))
def test_tranches_add_up_and_es_bounds_var(pool, correlation, seed):
    pd, lgd, ead = np.array(pool).T
    result = lossbook.simulate(pd, lgd, ead, correlation, 300, seed)
    assert result.losses.max() <= lgd @ ead * (1 + 1e-12)
    assert result.var(0.5).value <= result.var(0.95).value <= result.es(0.95).value
    parts = sum(
        result.tranche(each).expected_loss * (each.detachment - each.attachment)
        for each in lossbook.portfolio.STANDARD_TRANCHES
    )
    assert parts == pytest.approx(result.losses.mean() / result.exposure, abs=1e-9)
