from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook import FitError
from lossbook.estimators import Features
from lossbook.pd import LogitHazard
from lossbook.scenarios import MacroHistory, Outlook, Reversion, Scenario, TimeSeries
from lossbook.term_loans.same_year import fit_same_year

START = pl.DataFrame(
    {
        "state": ["AA", "BB"],
        "unemployment_pct": 6.0,
        "unemployment_change_pct": 0.0,
        "unemployment_since_approval_pct": 1.0,
        "house_price_growth_pct": 2.0,
        "house_price_since_approval_pct": 10.0,
    }
)
LONG_RUN = Reversion(5.0, 4.0, years=2)
BETAS = pl.DataFrame({"state": ["BB"], "unemployment_beta": [2.0], "house_price_beta": [0.5]})


def test_a_scenario_applies_as_changes_by_sensitivity_and_then_reverts():
    scenario = Scenario((12, 24), (3.0, 2.0), (-10.0, -12.0))
    economy = Outlook(scenario, None, BETAS).path(START, LONG_RUN, 5)
    assert economy.unemployment.T.tolist() == [[6, 9, 8, 6.5, 5, 5], [6, 12, 10, 7.5, 5, 5]]
    assert economy.growth.T.tolist() == [[2, -10, -2, 2, 4, 4], [2, -3, 1, 2.5, 4, 4]]
    assert [path[2, 0] for path in economy.covariates().values()] == [8, -1, 3, -2, -2]


def test_a_scenario_that_ends_within_a_year_counts_its_last_quarter():
    economy = Outlook(Scenario((12, 15), (0.0, 4.0), (0.0, -8.0))).path(START, LONG_RUN, 2)
    assert economy.unemployment[2, 0] == pytest.approx(5 + 5 * (1 - 0.75 / 2))
    assert economy.growth[2, 0] == pytest.approx(-8 + 0.75 * (4 - 4 * (1 - 0.75 / 2)))


def test_a_fall_ends_with_its_scenario():
    economy = Outlook(Scenario((3,), None, (-20.0,))).path(START, LONG_RUN, 6)
    assert -20 <= economy.growth[1:].cumsum(axis=0).min() < -18


def test_frozen_values_stay_and_a_series_left_out_follows_the_baseline():
    frozen = Outlook(Scenario.frozen(3)).path(START, LONG_RUN, 3).covariates()
    assert [path[3, 0] for path in frozen.values()] == [6, 0, 1, 0, 10]
    partial = Outlook(Scenario((12,), (1.0,), None)).path(START, LONG_RUN, 4)
    assert np.array_equal(partial.growth, Outlook().path(START, LONG_RUN, 4).growth)


LAGS, MEANS = np.array([[0.6, -0.1], [0.2, 0.5]]), np.array([6.0, 3.0])


def macro_history(years, places=(("US", 1, 1),), only=None):
    random, values = np.random.default_rng(1), [np.zeros(2)]
    for _ in range(years):
        values.append(LAGS @ values[-1] + random.normal(size=2) * [0.5, 2])
    rows = []
    for place, *betas in places:
        unemployment, growth = (MEANS + np.array(values) * betas).T
        prices = np.exp(growth.cumsum() / 100)
        for series, path in (("unemployment_rate", unemployment), ("house_price_index", prices)):
            if only in (None, series):
                rows += [(series, place, date(1900 + t, 10, 1), x) for t, x in enumerate(path)]
    schema = ["series", "geography", "period_start", "value"]
    return MacroHistory(pl.DataFrame(rows, schema, orient="row"))


def test_planted_sensitivities_are_recovered_with_or_without_national_values():
    states = (("AA", 1.5, 0.4), ("BB", 0.5, 1.6))
    for places in (states, (("US", 1, 1), *states)):
        found = macro_history(20, places).sensitivities()
        assert found["state"].to_list() == ["AA", "BB"]
        assert found.drop("state").to_numpy() == pytest.approx(np.array([[1.5, 0.4], [0.5, 1.6]]))
    assert macro_history(8, states).sensitivities().is_empty()


def test_the_forecast_and_its_errors_are_those_of_statsmodels():
    from statsmodels.tsa.api import VAR

    history = macro_history(45)
    values = np.column_stack(
        [history.national_years(name)[-45:] for name in ("unemployment_rate", "house_price_index")]
    )
    theirs, ours = VAR(values).fit(2), TimeSeries.fit(history)
    path, scenario = theirs.forecast(values[-2:], 3), ours.forecast(3)
    assert scenario.unemployment == pytest.approx(path[:, 0] - values[-1, 0])
    assert scenario.house_prices == pytest.approx(path[:, 1].cumsum())
    errors = ours.shocks(4, 4096, 1)
    assert np.cov(errors[3]) == pytest.approx(theirs.mse(4)[3], rel=0.03, abs=0.02)


def test_the_downside_is_the_mean_path_at_its_percentile():
    series = TimeSeries.fit(macro_history(45))
    errors, downside = series.shocks(3, 2**16, 1), series.typical_shocks(0.9, 3)
    parts = errors[:, 0].mean(axis=0), -errors[:, 1].cumsum(axis=0).mean(axis=0)
    severity = sum(part / part.std() for part in parts)
    low, high = np.quantile(severity, [0.88, 0.92])
    near = errors[:, :, (low < severity) & (severity < high)].mean(axis=2)
    assert downside[:3] == pytest.approx(near, abs=0.1)
    assert series.typical_shocks(0.1, 3) == pytest.approx(-downside)


def test_one_series_is_enough_and_a_short_history_is_not():
    series = TimeSeries.fit(macro_history(30, only="unemployment_rate"))
    assert series.forecast(3).house_prices is None
    downside = series.typical_shocks(0.9, 3)
    assert downside[0, 0] > 0 and not downside[:, 1].any()
    with pytest.raises(FitError, match="12 years"):
        TimeSeries.fit(macro_history(8))


@pytest.mark.parametrize(("planted", "share"), [(-0.05, 1), (-0.05, 0.25), (0.0, 1), (0.05, 1)])
def test_a_same_year_effect_is_kept_only_where_clear_and_of_the_right_sign(planted, share):
    random, count = np.random.default_rng(1), 40_000
    changes = {
        "same_year_unemployment_change_pct": random.normal(size=count),
        "same_year_price_growth_pct": random.normal(0, 8, count),
    }
    keys = pl.DataFrame({"loan_id": range(count), "state": range(count), "period_start": 2000})
    x = random.normal(size=count)
    chance = expit(-3 + x + planted * changes["same_year_price_growth_pct"])
    rows = keys.drop("state").with_columns(x=x, is_default=random.random(count) < chance)

    class Book:
        loans, state_years = keys, keys.drop("loan_id").with_columns(**changes)

        def rows_with_every_default(self):
            kept = rows.filter(pl.col("is_default") | (pl.col("loan_id") < share * count))
            return kept.with_columns(year_share=1 / share)

    default = LogitHazard(Features(("x",)), period_share="year_share")
    effect = fit_same_year(Book(), default.fit(rows.with_columns(year_share=1.0)))
    if planted >= 0:
        assert effect is None
    else:
        assert effect.design.labels() == ["intercept", "same_year_price_growth_pct"]
        assert effect.estimates[1] == pytest.approx(planted, rel=0.12)
        assert abs(effect.estimates[0]) < 0.1
