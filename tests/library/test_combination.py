"""The parts of the combined PD and LGD, on planted hazards and losses."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit

from lossbook.cards.macro import RisingWithMacro
from lossbook.ead.models import Direct
from lossbook.estimators import Features, LeastSquares
from lossbook.estimators.drift import Drift
from lossbook.estimators.signs import risk_signs
from lossbook.lgd import Lgd, TwoStage, combination, fractional_logit
from lossbook.pd import LogitHazard
from lossbook.pd.combination import combine
from lossbook.portfolio import Pool
from lossbook.portfolio.presets import one_uniform
from lossbook.projections.projection import sampling_error

LEVELS = np.array([0, 0, -0.4, 0, 0.4, 0.8])


@pytest.fixture(scope="module")
def years():
    random, rows = np.random.default_rng(1), 90_000
    year, (right, wrong) = random.integers(0, 6, rows), random.uniform(-1, 1, (2, rows))
    chance = expit(-3 + LEVELS[year] + 0.5 * right - 0.3 * wrong)
    return pl.DataFrame(
        {
            "calendar_years": 2010.0 + year,
            "months_observed": 12,
            "right": right,
            "wrong": wrong,
            "is_default": random.random(rows) < chance,
        }
    )


def at(**columns):
    return pl.DataFrame({"calendar_years": 2016.0, "right": 0.0, "wrong": 0.0} | columns)


def log_odds(fit, **columns):
    return logit(fit.predict(at(**columns)))


def test_the_level_is_followed_then_held_a_year_and_returns_to_its_mean(years):
    fit = LogitHazard(Features(("right", "wrong")), drift=Drift(2)).fit(years)
    expected = [*LEVELS, 0.8, (0.8 + LEVELS.mean()) / 2, LEVELS.mean(), LEVELS.mean()]
    found = log_odds(fit, calendar_years=np.arange(2010.0, 2020))
    assert found == pytest.approx(np.array(expected) - 3, abs=0.08)


def test_a_month_of_a_new_year_sets_no_level_of_its_own(years):
    january = years.head(900).with_columns(
        calendar_years=2016.0, months_observed=1, is_default=False
    )
    fit = LogitHazard(Features(), drift=Drift()).fit(
        pl.concat([years, january], how="vertical_relaxed")
    )
    assert np.ptp(log_odds(fit, calendar_years=[2015.0, 2016.0])) == 0
    assert log_odds(fit, right=[0.0]) == pytest.approx(-2.2, abs=0.15)


def test_an_effect_with_the_wrong_sign_is_left_out_and_named(years):
    fit = LogitHazard(Features(("right", "wrong")), signs={"right": 1, "wrong": 1}).fit(years)
    assert fit.design.features() == ["right"]
    assert fit.logit.notes == ("wrong is left out: its effect has the wrong sign",)


def test_an_unclear_effect_goes_first_and_so_cannot_push_out_another():
    random = np.random.default_rng(1)
    local, noise = random.normal(size=(2, 4000))
    rows = pl.DataFrame({"local": local, "national": local + noise / 100}).with_columns(
        is_default=random.random(4000) < expit(-2 + 0.5 * local + 0.04 * noise)
    )
    features, signs = Features(("local", "national")), {"local": 1, "national": 1}
    model = LogitHazard(features, prior_sd=None, signs=signs)
    assert model.fit(rows).design.features() == ["national"]
    fit = replace(model, must_be_clear=("national",)).fit(rows)
    assert fit.design.features() == ["local"]
    assert fit.logit.notes == ("national is left out: its effect is not clear",)


def test_a_damped_effect_has_half_its_slope_past_the_fitted_range(years):
    fit = LogitHazard(Features(("right",), damped=("right",))).fit(years)
    inside, _, outside = np.diff(log_odds(fit, right=[-0.5, 0.5, 2, 3]))
    assert inside == pytest.approx(0.5, abs=0.06) and outside == pytest.approx(inside / 2)
    moved = fit.shift(at(right=[0.5]), {"right": np.array([2.5]), "other": np.array([9.0])})
    assert moved == pytest.approx(np.diff(log_odds(fit, right=[0.5, 3])))


def test_a_combination_has_the_mean_of_its_members_log_odds(years):
    members = [
        LogitHazard(Features(("right", "wrong"))).fit(years),
        LogitHazard(Features(("wrong",))).fit(years),
        LogitHazard(Features(("right",)), drift=Drift()).fit(years),
    ]
    rows = {"calendar_years": [2011.5, 2017.0], "right": [1.0, -2.0], "wrong": [0.3, 0.1]}
    mean = np.mean([log_odds(each, **rows) for each in members], axis=0)
    assert log_odds(combine(members), **rows) == pytest.approx(mean)


def test_fits_on_different_rows_are_refused(years):
    model = LogitHazard(Features(("right",)))
    with pytest.raises(ValueError, match="cannot be combined"):
        combine([model.fit(years), model.fit(years.head(5000))])


def test_an_lgds_level_follows_recent_charge_offs_and_the_combination_is_the_mean():
    random, year = np.random.default_rng(1), np.repeat(np.arange(2010, 2016), 800)
    losses = pl.DataFrame({"calendar_years": 1.0 * year, "owed": 100.0}).with_columns(
        loss=100.0 * (random.random(len(year)) < np.where(year < 2014, 0.3, 0.6)),
        charge_off_date=pl.date(pl.lit(year), 12, 1),
    )
    plain = fractional_logit(Features())
    drifting = replace(plain, drift=Drift(dated_by="charge_off_date"))
    fits = [Lgd(each, "loss", "owed").fit(losses) for each in (plain, drifting)]
    found = [
        each.predict(at(calendar_years=[2016.0]))[0] for each in (*fits, combination.combine(fits))
    ]
    assert found == pytest.approx([0.4, 0.6, 0.5], abs=0.03)


@given(st.floats(-0.4, 0.4), st.floats(-0.05, 0.05), st.integers(0, 99))
@settings(max_examples=15)
def test_whatever_the_data_say_a_worse_economy_lowers_no_pd_or_lgd(by_jobs, by_prices, seed):
    random, names = np.random.default_rng(seed), ("unemployment_pct", "house_price_growth_pct")
    jobs, noise = random.normal([6, 0], [1.5, 3], (3000, 2)).T
    prices = noise - 2 * (jobs - 6)
    bad = random.random(3000) < expit(-1.5 + by_jobs * (jobs - 6) + by_prices * prices)
    rows = pl.DataFrame(dict(zip(names, (jobs, prices), strict=True))).with_columns(
        is_default=bad, lgd=0.8 * bad
    )
    features = Features(names, damped=names)
    signs = risk_signs(names)
    for model in (LogitHazard(features, signs=signs), TwoStage(features, signs=signs)):
        fit = model.fit(rows)
        for worse in (pl.col(names[0]) + 6, pl.col(names[1]) - 20):
            assert (fit.predict(rows.with_columns(worse)) >= fit.predict(rows)).all()


@pytest.mark.parametrize(("slope", "kept"), [(30, True), (-30, False)])
def test_a_cards_ead_keeps_a_macro_effect_only_if_a_worse_economy_raises_it(slope, kept):
    jobs, noise = np.random.default_rng(1).normal([6, 0], [1.5, 20], (500, 2)).T
    rows = pl.DataFrame({"jobs": jobs, "exposure": 1000 + slope * jobs + noise})
    model = RisingWithMacro(
        lambda used: Direct(LeastSquares(Features(used), "exposure")), ("jobs",)
    )
    low, high = model.fit(rows).predict(pl.DataFrame({"jobs": [5.0, 6.0]}))
    assert high - low == pytest.approx(slope * kept, abs=2)


def test_with_one_uniform_all_loans_default_together_and_quiet_paths_are_dropped():
    pool = Pool.one_period([0.1, 0.02, 0.02], 0.5, [100, 200, 400])
    found = one_uniform(pool, 20_000)
    assert set(found.losses) == {50, 350} and len(found.losses) == pytest.approx(2000, rel=0.06)
    assert np.mean(found.losses == 350) == pytest.approx(0.2, abs=0.025)
    assert found.expected_loss == pytest.approx(0.8 * 50 + 0.2 * 350)


def test_the_sampling_error_is_that_of_a_compound_poisson_total():
    random = np.random.default_rng(1)
    books = [random.exponential(1, random.poisson(200)) for _ in range(400)]
    spread = np.std([each.sum() for each in books]) / 200
    assert np.mean([sampling_error(each) for each in books]) == pytest.approx(spread, rel=0.08)
