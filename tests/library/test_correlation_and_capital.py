import numpy as np
import polars as pl
import pytest
from scipy import stats

from lossbook import TooFewEventsError
from lossbook.portfolio import Dependence, Pool, simulate_pool
from lossbook.portfolio.backtest import backtest, coverage
from lossbook.portfolio.capital import basel_correlation, irb_capital
from lossbook.portfolio.choices import Choices
from lossbook.portfolio.correlation import estimate_correlations, over_horizon
from lossbook.portfolio.coverage import coverage_test


def history(common, sector=0.0, region=0.0, years=60, loans=8000, seed=1):
    """PDs that follow a cycle, and factors that are scaled to have exactly their variance."""
    random = np.random.default_rng(seed)
    year = np.repeat(np.arange(years), loans)
    labels = random.integers(0, 25, (2, len(year)))
    pd = stats.norm.cdf(-2 + 0.4 * np.sin(year) + random.normal(0, 0.3, len(year)))
    factors = stats.zscore(random.normal(size=(3, years, 25)), axis=1)
    latent = np.sqrt(1 - common - sector - region) * random.normal(size=len(year))
    for share, factor, label in zip((common, sector, region), factors, (0, *labels), strict=True):
        latent += np.sqrt(share) * factor[year, label]
    is_default = latent < stats.norm.ppf(pd)
    return pl.DataFrame(
        {"year": year, "pd": pd, "is_default": is_default, "sector": labels[0], "region": labels[1]}
    )


@pytest.mark.parametrize("planted", [(0.05, 0.03, 0.0), (0.15, 0.0, 0.02), (0.0, 0.0, 0.0)])
def test_planted_correlations_are_recovered_net_of_the_cycle_that_the_pds_know(planted):
    found = estimate_correlations(history(*planted))
    for estimate, true in zip((found.common, found.sector, found.region), planted, strict=True):
        assert estimate.value == pytest.approx(true, rel=0.2, abs=0.002)
        assert estimate.low <= estimate.value <= estimate.high


def test_a_cycle_that_the_pds_miss_counts_as_correlation():
    blind = history(0.0, years=30, loans=3000).with_columns(pl.col("pd").mean())
    assert estimate_correlations(blind).common.value == pytest.approx(0.08 / 1.17, rel=0.3)


def test_too_short_a_history_is_refused():
    with pytest.raises(TooFewEventsError, match="5 years"):
        estimate_correlations(history(0.1, years=4, loans=2000))


@pytest.mark.parametrize("further", [0.0, 0.1])
def test_the_horizons_correlation_gives_the_spread_of_a_lasting_yearly_factor(further):
    pool = Pool.over_periods(np.full((5, 20_000), 0.004), 1, 1)
    losses = simulate_pool(pool, over_horizon(Dependence(0.05), pool, further), 60_000).losses
    z = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    yearly = stats.norm.cdf((stats.norm.ppf(0.004) + 0.05**0.5 * z) / 0.95**0.5)
    wanted = (1 + stats.variation(yearly) ** 2) * (1 + further) - 1
    assert stats.variation(losses) ** 2 == pytest.approx(wanted, rel=0.06)


@pytest.mark.parametrize(
    ("exposure_class", "pd", "weight"),
    [
        ("corporate", 0.001, 29.65),
        ("corporate", 0.01, 92.32),
        ("corporate", 0.2, 238.23),
        ("sme", 0.01, 72.40),
        ("mortgage", 0.01, 56.40),
        ("revolving", 0.01, 17.22),
        ("other_retail", 0.01, 45.77),
    ],
)
def test_basels_illustrative_risk_weights(exposure_class, pd, weight):
    """Basel II, Annex 5: an LGD of 45% and a maturity of 2.5 years."""
    assert 1250 * irb_capital(pd, 0.45, 2.5, exposure_class) == pytest.approx(weight, abs=0.01)


def test_basels_floor_and_limits():
    assert irb_capital(0, 0.45) == irb_capital(0.0005, 0.45) > 0
    assert irb_capital(0.01, 0.45, 20) == irb_capital(0.01, 0.45, 5) > irb_capital(0.01, 0.45, 1)
    assert basel_correlation([0, 1]) == pytest.approx([0.24, 0.12])


def test_the_coverage_tests_have_their_closed_forms():
    assert coverage_test(9, 1, 0.99).binomial_p == pytest.approx(1 - 0.99**9)
    assert coverage_test(250, 0, 0.99).kupiec_p == pytest.approx(
        stats.chi2.sf(-500 * np.log(0.99), 1)
    )


def forecasts(rows):
    return rows.with_columns(
        lgd=0.5, ead=2.0, lgd_concentration=1e5, actual_loss=pl.col("is_default").cast(float)
    )


def test_the_backtest_rejects_independence_for_a_correlated_book_and_never_looks_ahead():
    rows = forecasts(history(0.05, years=24, loans=2000))
    results = backtest(rows, 2000, 1, Choices())
    for test in coverage(results).to_dicts():
        assert (test["binomial_p"] < 0.01) == (test["dependence"] == "independent")
    sources = results.filter(outcome="count", dependence="correlated")["correlation_source"]
    assert sources.to_list() == ["basel"] * 5 + ["estimated"] * 19

    changed = rows.filter(pl.col("year") <= 8).with_columns(
        is_default=pl.col("is_default") | (pl.col("year") == 8)
    )
    columns = ["correlation", "predicted", "p99"]
    before, after = (
        each.filter(calendar_year=8) for each in (results, backtest(changed, 2000, 1, Choices()))
    )
    assert before[columns].equals(after[columns])
    assert after.filter(outcome="count")["is_exceeded"].all()


def test_unknown_amounts_count_as_predicted_until_they_are_the_most():
    rows = forecasts(history(0.0, years=2, loans=2000))
    turn = pl.col("is_default").cum_sum()
    is_unknown = pl.col("is_default") & ((turn % 3 == 0) | (pl.col("year") == 1))
    results = backtest(
        rows.with_columns(actual_loss=pl.when(~is_unknown).then("actual_loss")), 100, 1, Choices()
    )
    amounts = results.filter(outcome="amount", dependence="correlated")
    assert amounts.select("calendar_year", "actual").rows() == [
        (0, rows.filter(year=0)["is_default"].sum())
    ]


def test_the_backtest_tests_the_dependence_that_was_chosen():
    rows = forecasts(history(0.0, years=1, loans=2000))
    gaussian, heavy = (
        backtest(rows, 4000, 1, Choices(0.03, freedom)).filter(dependence="correlated")
        for freedom in (None, 4)
    )
    assert set(gaussian.select("correlation", "correlation_source").rows()) == {(0.03, "stated")}
    assert (heavy["p99"] > 1.5 * gaussian["p99"]).all()
