from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook import lgd
from lossbook.estimators import Features

FEATURES = Features(("x",), ("colour",))
ESTIMATORS = [
    "fractional_logit",
    "linear",
    "natural_splines",
    "bagging",
    "boosting",
    "tobit",
    "TwoStage",
]


def defaults(count=2500, seed=1, shape=lambda x: x):
    """A fifth lose nothing, and the rest a Beta share with a concentration of 8."""
    random = np.random.default_rng(seed)
    x = random.uniform(-2, 2, count)
    mean = expit(shape(x))
    share = random.beta(8 * mean, 8 * (1 - mean)) * (random.random(count) < 0.8)
    colour = random.choice(["red", "blue"], count)
    return pl.DataFrame(
        {"x": x, "colour": colour, "truth": 0.8 * mean, "loss": 100 * share, "owed": 100.0}
    )


def fitted(name, rows, weights=None):
    return lgd.Lgd(getattr(lgd, name)(FEATURES), "loss", "owed").fit(rows, weights)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_finds_the_planted_mean_and_ignores_rows_without_weight(name):
    rows, test = defaults(), defaults(seed=2)
    junk = rows.with_columns(loss=100.0).head(300)
    fit = fitted(name, pl.concat([rows, junk]), np.repeat([1.0, 0.0], [2500, 300]))
    errors = fit.predict(test) - test["truth"].to_numpy()
    assert abs(errors.mean()) < 0.015
    assert np.abs(errors).mean() < (0.09 if name == "bagging" else 0.04)


def test_the_two_stages_recover_their_own_parameters():
    stages = fitted("TwoStage", defaults(8000)).estimator
    assert stages.any_loss.estimates[:2] == pytest.approx([np.log(4), 0], abs=0.1)
    assert stages.severity.estimates[:2] == pytest.approx([0, 1], abs=0.04)


def test_splines_bend_within_the_data_and_are_straight_beyond_it():
    rows = defaults(shape=lambda x: 1 - x**2)
    fit = fitted("natural_splines", rows)
    assert np.abs(fit.predict(rows) - rows["truth"].to_numpy()).mean() < 0.03
    outside = fit.estimator.predict(pl.DataFrame({"x": [3.0, 4.0, 5.0], "colour": "red"}))
    assert np.diff(outside, 2) == pytest.approx(0, abs=1e-9)


def test_the_distribution_has_the_planted_spread_and_keeps_the_mean():
    fit = fitted("fractional_logit", defaults(8000).filter(pl.col("loss") > 0))
    assert fit.distribution.concentration == pytest.approx(8, rel=0.06)
    draws = np.random.default_rng(1).beta(*fit.distribution.shapes(np.full(50_000, 0.3)))
    assert (draws.mean(), draws.var()) == pytest.approx((0.3, 0.21 / 9), rel=0.06)


def test_downturn_lgd_comes_from_the_years_with_the_highest_default_rates():
    years = np.repeat(np.arange(2001, 2006), 10)
    losses = pl.DataFrame(
        {"year": years, "loss": np.where(years == 2003, 90.0, 40.0), "exposure": 100.0}
    )
    rates = pl.DataFrame({"year": np.arange(2001, 2007), "default_rate": [1, 2, 5, 2, 1, 9]})
    found = lgd.downturn(losses, rates)
    assert found == lgd.Downturn((2003,), 0.5, 0.9)
    assert found.apply(np.array([0.2, 0.8])) == pytest.approx([0.6, 1])
    assert lgd.Downturn((2003,), 0.5, 0.4).apply(np.array([0.2])) == pytest.approx([0.2])


def runs(is_zero):
    dates = pl.Series([date(2000, 1, 1) + timedelta(days) for days in range(len(is_zero))])
    return lgd.in_run_of_zeros(dates, pl.Series(1.0 - is_zero)).to_numpy()


def test_unbroken_and_dense_runs_of_zeros_are_unknown_and_stray_ones_are_not():
    is_zero = np.zeros(2000, dtype=bool)
    is_zero[:100] = is_zero[731:821:2] = is_zero[[400, 1500]] = True
    assert np.flatnonzero(is_zero & ~runs(is_zero)).tolist() == [400, 1500]
    assert not runs(is_zero)[~is_zero].any()


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
def test_a_book_in_which_defaults_often_lose_nothing_keeps_its_zeros(share):
    assert not runs(np.random.default_rng(1).random(3000) < share).any()
