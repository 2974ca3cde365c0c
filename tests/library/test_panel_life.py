"""How long facilities and cards are at risk, and what a card's default can lose."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest

from lossbook import TooFewEventsError
from lossbook.cards.forecaster import CardForecaster
from lossbook.cards.lgd import pooled_lgd
from lossbook.ead.models import FULLY_DRAWN
from lossbook.panels import PanelHazards
from lossbook.panels.forecaster import PanelForecaster, PanelModels, panel_lines
from lossbook.panels.paydown import fit_paydown
from lossbook.scenarios import Outlook, Reversion
from lossbook.storage import models_from_json, models_to_json

TODAY, USUAL, LEAVES_WHEN_DUE = 8000, 0.01, 0.6
UNFITTED = PanelHazards((), 1, Reversion(None, None, 1), {}, ())


@dataclass(frozen=True)
class Planted(PanelHazards):
    when_due: float = USUAL

    def hazards_ahead(self, live, macro):
        period = TODAY + 1 + np.arange(len(macro["unemployment_pct"]))[:, None]
        is_due = period >= live["matures"].cast(pl.Float64).to_numpy()
        return np.where(is_due, self.when_due, USUAL), LEAVES_WHEN_DUE * is_due


def lines(months, life=36, **columns):
    rows = {"line_id": "A", "vintage": 2020, "balance": 100.0, "limit": 200.0, "period": TODAY}
    rows |= {"unemployment_pct": 5.0, "unemployment_change_pct": 0.0, "matures": None}
    rows |= {"house_price_growth_pct": 0.0} | columns
    return panel_lines(pl.DataFrame(rows), months, life, 0)


def facilities(quarters_left, when_due=USUAL, quarters=12):
    hazards = Planted((), 3, UNFITTED.economy, {}, (), when_due)
    rows = lines(3, matures=[each if each is None else TODAY + each for each in quarters_left])
    return PanelForecaster(PanelModels(hazards, FULLY_DRAWN, 0.5)).project(
        rows, Outlook(), quarters
    )


def test_a_facility_is_at_risk_to_its_maturity_and_no_longer():
    ahead = facilities([1, 2, 7, None])
    assert ahead.lines["months_left"].to_list() == [3, 6, 21, 36]
    assert ahead.pd.sum(axis=0) == pytest.approx(1 - (1 - USUAL) ** np.array([1, 2, 7, 12]))
    assert not ahead.pd_at_maturity.any()


@pytest.mark.parametrize("quarters", [4, 12])
def test_a_failure_to_repay_counts_at_maturity_though_it_shows_later(quarters):
    ahead, stays = facilities([4], 0.2, quarters), 0.8 * (1 - LEAVES_WHEN_DUE)
    reaches, later = (1 - USUAL) ** 3, sum(stays**n for n in range(1, 5))
    assert ahead.pd[3, 0] == pytest.approx(reaches * (0.2 + (0.2 - USUAL) * later))
    assert ahead.pd_at_maturity == pytest.approx([reaches * (0.2 - USUAL) * (1 + later)])
    assert not ahead.pd[4:].any() and not ahead.survival[3:].any()


def test_a_facility_that_is_owed_past_its_maturity_is_at_risk_while_it_is_collected():
    stays = 0.8 * (1 - LEAVES_WHEN_DUE)
    expected = 0.2 * (1 - stays**4) / (1 - stays)
    assert facilities([0, -9], 0.2).pd.sum(axis=0) == pytest.approx([expected] * 2)


def statements(payment, months=40, rate=0.0, share_repaid=0.05, first=0, count=30):
    """Each holds 1,000 by spending what it pays, and pays nothing in its last three months."""
    period = pl.col("period")
    return (
        pl.DataFrame({"line": range(first, first + count)})
        .join(pl.DataFrame({"period": range(months + 1)}), how="cross")
        .with_columns(
            is_default=period == months,
            balance=1000.0,
            payment=pl.lit(payment, pl.Float64) * (period <= months - 3),
            share_repaid=share_repaid,
            interest_rate_pct=rate,
        )
    )


def left(paydown, months, *share_repaid):
    return paydown.shares_left(pl.DataFrame({"share_repaid": share_repaid}), months)


def test_payments_go_to_the_oldest_balance_and_stop_before_the_default():
    paydown = fit_paydown(statements(50))
    expected = (1 - 0.05 * (np.arange(51) - 3)).clip(0, 1)
    assert left(paydown, 50, 0.05)[:, 0] == pytest.approx(expected)
    assert paydown.months == 23


def test_interest_is_paid_first_and_what_is_unpaid_of_it_adds_nothing():
    found = left(fit_paydown(statements(50, rate=12.0)), 13, 0.05)[:, 0]
    assert found[[3, 13]] == pytest.approx([1, 1.01**10 - 0.05 * (1.01**10 - 1) / 0.01])
    assert fit_paydown(statements(10, rate=12.0)).months == 120


def test_accounts_that_repay_more_have_their_own_pace_and_a_thin_band_that_of_all():
    both = pl.concat([statements(50), statements(500, share_repaid=0.9, first=30)])
    assert left(fit_paydown(both), 5, 0.05, 0.3, 0.9)[5] == pytest.approx([0.9, 0.45, 0])


def test_a_short_panels_pace_goes_on_and_the_accounts_that_survive_do_not_set_it():
    survivors = statements(900, 6, first=30).with_columns(is_default=False)
    paydown = fit_paydown(pl.concat([statements(100, 6), survivors]))
    assert left(paydown, 12, 0.05)[[6, 9, 12], 0] == pytest.approx([0.7, 0.7**2, 0.7**3])


@pytest.mark.parametrize("rows", [statements(None), statements(50, count=29), statements(50)[:0]])
def test_no_pace_is_learnt_without_enough_payments(rows):
    with pytest.raises(TooFewEventsError, match="under 30 defaults"):
        fit_paydown(rows)


def cards(paydown):
    hazards = Planted((), 1, UNFITTED.economy, {}, ())
    models = PanelModels(hazards, FULLY_DRAWN, 0.8, paydown=paydown)
    return CardForecaster(models).project(lines(1, share_repaid=0.05), Outlook(), 12)


def test_a_cards_balance_is_what_the_next_quarters_defaults_still_owe_and_its_ead_stays_whole():
    ahead = cards(fit_paydown(statements(50)))
    assert ahead.balance[:, 0] == pytest.approx([90, 75, 60, 45, 30, 15, 5 / 3, 0, 0, 0, 0, 0])
    assert (ahead.ead == 200).all() and ahead.pd.sum() == pytest.approx(1 - (1 - USUAL) ** 36)


def test_with_no_payments_a_cards_balance_runs_off_in_a_straight_line():
    assert cards(None).balance[:, 0] == pytest.approx(100 * (1 - np.arange(1, 13) / 12))


def test_the_paydown_is_stored():
    models = PanelModels(UNFITTED, FULLY_DRAWN, 0.8, paydown=fit_paydown(statements(50)))
    assert models_from_json(models_to_json(models)) == models


def test_the_lgd_allows_for_cures_and_for_recoveries_that_are_yet_to_come():
    """A fifth cure. Of a charge-off, 10% comes back after 3 months and 15% after 18."""
    ages = [2] * 50 + [8] * 40 + [20] * 20
    lost = [0.0] * 50 + [100.0] * 60 + [0.0] * 15
    defaults = pl.DataFrame({"months_since": ages + [8] * 15, "charged_off": lost})
    defaults = defaults.with_columns(exposure=100.0)
    charge_offs = pl.DataFrame({"months_since": ages, "amount": 100.0})
    back = pl.DataFrame({"months_after": [3] * 60 + [18] * 20, "amount": [10.0] * 60 + [15.0] * 20})
    assert pooled_lgd(defaults, charge_offs, back) == pytest.approx(0.8 * 0.75)
    with pytest.raises(TooFewEventsError, match="19 defaults"):
        pooled_lgd(defaults[:69], charge_offs, back)
