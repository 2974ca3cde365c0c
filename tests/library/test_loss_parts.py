from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook import TooFewEventsError
from lossbook.ead import scheduled_share
from lossbook.estimators import Features
from lossbook.lgd import Lgd, fractional_logit
from lossbook.pd import LogitHazard, marginal_default_probabilities
from lossbook.scenarios import Outlook, Reversion
from lossbook.validation import Window, rolling_windows


@given(st.integers(1, 360), st.floats(0.01, 30))
def test_the_scheduled_balance_is_what_level_payments_leave(term, rate):
    monthly = rate / 1200
    payment, balances = monthly / (1 - (1 + monthly) ** -term), [1.0]
    for _ in range(term):
        balances.append(balances[-1] * (1 + monthly) - payment)
    assert scheduled_share(np.arange(term + 1), term, rate) == pytest.approx(balances, abs=1e-7)


def test_an_interest_free_loan_runs_down_in_a_line():
    assert scheduled_share([-1, 3, 12, 20], 12, 0).tolist() == [1, 0.75, 0, 0]


def test_constant_competing_hazards_have_their_closed_form():
    chances = marginal_default_probabilities(np.full((10, 1), 0.02), np.full((10, 1), 0.1))
    stays = 0.98 * 0.9
    assert chances.sum() == pytest.approx(0.02 * (1 - stays**10) / (1 - stays))


def test_a_sub_distribution_hazard_is_raised_for_repaid_loans_but_never_past_certainty():
    chances = marginal_default_probabilities(np.full((2, 2), 0.1), live_share=np.array([0.5, 0.15]))
    assert pytest.approx(np.array([[0.2, 0.18], [2 / 3, 1 / 3]])) == chances.T


def test_a_hazard_scales_the_odds_by_the_share_of_the_period():
    periods = pl.DataFrame({"is_default": np.arange(1000) < 100, "share": 1.0})
    fit = LogitHazard(Features(), period_share="share").fit(periods)
    assert fit.predict(pl.DataFrame({"share": [1, 0.5]}, strict=False)) == pytest.approx(
        [0.1, 1 / 19]
    )
    with pytest.raises(TooFewEventsError, match="5 of 905"):
        LogitHazard(Features()).fit(periods[95:])


@pytest.mark.parametrize("lowest", [0.0, 1.0], ids=["some over", "all over"])
def test_fitted_losses_add_up_to_actual_ones_even_above_the_exposure(lowest):
    random = np.random.default_rng(1)
    balance = random.lognormal(10, 1, 500)
    loss = balance * random.uniform(lowest, 1.4, 500)
    defaults = pl.DataFrame({"balance": balance, "loss": loss, "x": random.normal(size=500)})
    fit = Lgd(fractional_logit(Features(("x",))), "loss", "balance").fit(defaults)
    assert fit.predict(defaults).max() <= 1
    assert fit.predict(defaults) @ fit.exposure_at_default(defaults) == pytest.approx(loss.sum())


def test_the_baseline_reverts_and_its_derived_series_follow():
    start = pl.DataFrame(
        {
            "unemployment_pct": [9.0],
            "unemployment_change_pct": [2.0],
            "unemployment_since_approval_pct": [3.0],
            "house_price_growth_pct": [-6.0],
            "house_price_since_approval_pct": [-10.0],
        }
    )
    economy = Outlook().path(start, Reversion(5.0, 4.0, years=2), 4)
    path = pl.DataFrame({name: each[:, 0] for name, each in economy.covariates().items()})
    assert path.rows() == [
        (9, 2, 3, -6, -10),
        (7, -2, 1, -1, -11),
        (5, -2, -1, 4, -7),
        (5, 0, -1, 4, -3),
        (5, 0, -1, 4, 1),
    ]


def test_only_whole_years_are_tested():
    assert rolling_windows(date(2014, 1, 31), 2, 3) == [Window(2011, 2013), Window(2012, 2013)]
    assert rolling_windows(date(2014, 12, 31), 4, 3)[0] == Window(2010, 2013)
