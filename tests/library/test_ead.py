from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy.special import expit

from lossbook.cards import splits
from lossbook.cards.history import lagged, with_history
from lossbook.ead import MEASURES, conversion_measure, exposure_from
from lossbook.ead.conversion import winsorised
from lossbook.ead.mixture import Mixture
from lossbook.ead.models import CARRIED_FORWARD, FULLY_DRAWN, RATIO, Conversion
from lossbook.estimators import Features, LeastSquares
from lossbook.facilities.descriptives import summary
from lossbook.validation import Window, ead_contest, loss_metrics

AMOUNTS = st.integers(0, 10**9).map(float)
MEAN = LeastSquares(Features(), RATIO)


@given(AMOUNTS, AMOUNTS, AMOUNTS, st.sampled_from(MEASURES))
def test_a_measure_converts_back_to_its_exposure_wherever_it_is_defined(
    balance, limit, exposure, measure
):
    rows = pl.DataFrame({"balance": [balance], "limit": [limit], "exposure": [exposure]})
    values = conversion_measure(rows, measure)
    is_defined = {"leq": limit > balance, "ccf": balance > 0}.get(measure, limit > 0)
    assert np.isfinite(values[0]) == is_defined
    expected = exposure if is_defined else balance
    assert exposure_from(rows, measure, values)[0] == pytest.approx(expected, abs=1e-4)


def test_winsorising_moves_both_ends_and_keeps_what_is_undefined():
    values = winsorised(np.append(np.arange(101.0), np.nan), 0.05)
    assert (values[0], values[50], values[100]) == (5, 50, 95) and np.isnan(values[101])


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(1, 5)), min_size=1, max_size=20))
def test_a_weighted_quantile_is_that_of_the_rows_repeated(pairs):
    values, weights = np.array(pairs).T
    weighted, repeated = summary(1.0 * values, 1.0 * weights), summary(1.0 * values.repeat(weights))
    for name in ("mean", "median"):
        assert weighted[name] == pytest.approx(repeated[name])


def test_the_rivals_trim_as_leow_and_crook_do():
    exposure = np.arange(200.0)
    rows = pl.DataFrame({"balance": 50.0, "limit": 150.0, "exposure": exposure})
    assert Conversion("leq", MEAN, between=(0, 1)).fit(rows).predict(rows)[0] == pytest.approx(100)
    ccf = Conversion("ccf", MEAN, trimmed_above=0.8, is_logged=True).fit(rows)
    assert ccf.predict(rows)[0] == pytest.approx(np.exp(np.log(exposure[1:160]).mean()))


def test_bias_and_symmetric_error():
    found = dict(
        loss_metrics(np.array([0.0, 100, 50]), np.array([0.0, 60, 0]))
        .select("metric", "value")
        .rows()
    )
    assert (found["bias"], found["smape"]) == pytest.approx((-30, (0 + 0.5 + 2) / 3))


def test_the_mixture_recovers_its_three_planted_models_and_weights_them_by_the_chance():
    random, accounts, months = np.random.default_rng(1), 4000, 10
    account = np.repeat(np.arange(accounts), months)
    x, limit = random.normal(size=len(account)), random.uniform(4000, 6000, len(account))
    later = (
        100 + 1.1 * limit + random.normal(0, 50, accounts)[account] + random.normal(0, 30, len(x))
    )
    under = (
        1500 + 300 * x + random.normal(0, 100, accounts)[account] + random.normal(0, 100, len(x))
    )
    chance = expit(-2.5 + x)
    is_over = random.random(len(x)) < chance
    rows = pl.DataFrame(
        {"account_id": account, "x": x, "limit": limit, "later_limit": later, "is_over": is_over}
    ).with_columns(
        exposure=np.where(is_over, later, under),
        is_ever_overstretched=pl.col("is_over").any().over("account_id"),
    )
    model = Mixture(Features(("x",)), Features(("x", "limit")))
    fit = model.fit(rows)
    for part, truth in (
        (fit.overstretched.logit, [-2.5, 1]),
        (fit.limit, [100, 0, 1.1]),
        (fit.balance, [1500, 300, 0]),
    ):
        assert np.all(
            np.abs(np.subtract(part.estimates, truth)) < 3 * np.array(part.standard_errors)
        )
    expected = chance * (100 + 1.1 * limit) + (1 - chance) * (1500 + 300 * x)
    assert np.abs(fit.predict(rows) - expected).mean() < 25
    assert model.fit(rows.with_columns(later_limit="limit")).limit is None


def statements(balances, account="a", limit=100.0):
    rows = [
        (account, month, float(each)) for month, each in enumerate(balances) if each is not None
    ]
    return pl.DataFrame(rows, ["account_id", "period", "balance"], orient="row").with_columns(
        months_on_book="period",
        limit=limit,
        payment=5.0,
        arrears_months=pl.col("period") % 2,
        is_default=pl.col("period") == len(balances) - 1,
    )


def test_events_are_counted_and_timed_within_each_account():
    both = pl.concat([statements([10, 100, 20, None, 30, 120]), statements([5, 6], "b")])
    history = with_history(both)
    assert history["events"].to_list() == [0, 1, 1, 1, 2, 0, 0]
    assert history["months_since_event"].to_list() == [0, 0, 1, 3, 0, 0, 1]
    assert history["balance_change"].to_list() == [0, 90, -80, 0, 90, 0, 1]


@given(st.lists(st.integers(0, 150), min_size=2, max_size=12), st.integers(1, 11))
def test_no_feature_of_a_month_depends_on_a_later_one(balances, known):
    months = statements(balances)
    assert_frame_equal(with_history(months)[:known], with_history(months[:known]), rel_tol=1e-12)


def test_the_lag_is_by_the_calendar_and_zero_limits_and_short_histories_are_removed():
    months = [
        statements([10, None, 30, 40, 50, 60]),
        statements([1, 2, 3, 4], "short"),
        statements([1] * 6, "zero", pl.when(pl.col("period") == 3).then(0.0).otherwise(100.0)),
    ]
    rows = lagged(with_history(pl.concat(months)), 2)
    assert rows.select("account_id", "balance", "exposure", "is_default").rows() == [
        *(("a", 10, 30, False), ("a", 30, 50, False), ("a", 40, 60, True))
    ]


def test_accounts_are_split_by_opening_date_or_else_by_id():
    opened = pl.DataFrame({"opened_date": [date(2000 + year, 1, 1) for year in range(10)]})
    assert splits.opening_cut(opened) == date(2007, 1, 1)
    assert splits.opening_cut(opened.head(1)) is None
    assert splits.by_account(pl.Series(["4", "5", "30"])).to_list() == [False, True, True]
    assert splits.by_account(pl.Series([f"A{n}" for n in range(2000)])).mean() == pytest.approx(
        0.2, abs=0.03
    )


def test_the_champion_of_a_cut_does_not_depend_on_what_came_after_it():
    models = {"limit": FULLY_DRAWN, "balance": CARRIED_FORWARD, "eadf": Conversion("eadf", MEAN)}
    years = np.repeat(np.arange(2010, 2016), 60)
    rows = pl.DataFrame({"id": range(len(years)), "balance": 20.0, "limit": 100.0}).with_columns(
        period_start=pl.date(pl.lit(pl.Series(years)), 6, 1)
    )
    windows = [Window(cut, 2015) for cut in (2010, 2012, 2014)]
    same, other = (
        ead_contest.out_of_time(
            models, rows.with_columns(exposure=np.where(years > 2012, later, 60.0)), windows, "id"
        )
        for later in (60.0, 100.0)
    )
    for cut in ("2010", "2012"):
        for trial in (same, other):
            assert trial.predictions["champion", cut]["predicted"].to_numpy() == pytest.approx(60)
    assert (same.champion, other.champion) == ("eadf", "limit")
