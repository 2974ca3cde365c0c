"""What is made from a projection, by hand; and the term loans' quarters against their years."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook.estimators import LogitFit
from lossbook.estimators.design import Design, NumericTerm
from lossbook.lgd import LgdFit
from lossbook.lgd.distribution import BetaLgd
from lossbook.pd import HazardFit
from lossbook.portfolio.capital import basel_correlation, irb_capital
from lossbook.projections import (
    Forecaster,
    Projection,
    Segment,
    as_lines,
    credit_losses,
    forecast,
    line_capital,
    pools_of,
    stages,
)
from lossbook.projections.flows import flows
from lossbook.scenarios import MACRO_COLUMNS, Outlook, Reversion, Scenario
from lossbook.term_loans import LoanModels
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.validation.past_reserves import PastDay, past_reserves

TERMS = {"vintage": 2020, "exposure": 100.0, "months_left": 36, "interest_rate_pct": 12.0}


@dataclass
class Flat(Forecaster):
    chance: float = 0.01

    def project(self, lines, outlook, quarters):
        pd = np.full((quarters, lines.height), self.chance)
        survival = 1 - 3 * pd.cumsum(axis=0)
        return Projection(lines, pd, 0 * pd + 0.5, 0 * pd + 400, survival, 0 * pd + 100)


def segment(chance=0.01, **columns):
    lines = pl.DataFrame(TERMS | columns).with_row_index("line_id")
    return Segment(as_lines(lines), Flat(chance))


def test_cecl_and_the_stress_are_not_discounted():
    (ahead,) = segment().projections(Outlook())
    row = credit_losses(ahead).row(0, named=True)
    assert row["ecl_lifetime"] == pytest.approx(24)
    assert row["stress_loss"] == pytest.approx(18) == flows(Flat(), ahead)["losses"][:9].sum()


@pytest.mark.parametrize("months", [None, 0.0, 30.0])
def test_a_discounted_loss_is_the_balance_less_the_present_value_of_the_cash_flows(months):
    """It pays its interest until three months before its default, and then half of the balance."""
    (ahead,) = segment(workout_months=pl.Series([months], dtype=pl.Float64)).projections(Outlook())
    shortfalls = []
    for default in 3 * np.arange(12) + 1.5:
        paying, collected = max(default - 3, 0), default + (12 if months is None else months)
        worth = 4 * (1 - 1.01**-paying) / 0.01 + 200 * 1.01**-collected
        shortfalls.append(0.01 * (400 - worth))
    row = credit_losses(ahead).row(0, named=True)
    assert row["ecl_12m"] == pytest.approx(sum(shortfalls[:4]))
    assert row["ifrs9_lifetime"] == row["ecl_discounted"] == pytest.approx(sum(shortfalls))


def test_a_loss_that_holds_the_unpaid_interest_is_only_discounted():
    (ahead,) = segment(is_interest_in_loss=True).projections(Outlook())
    each = [2 / 1.01 ** (3 * n + 1.5 + 12) for n in range(12)]
    assert credit_losses(ahead)["ifrs9_lifetime"][0] == pytest.approx(sum(each))


def test_future_drawings_go_to_the_commitment_and_cecl_leaves_out_those_that_can_be_refused():
    lines = segment(has_drawings_in_ead=True, is_cancellable=[True, False])
    (ahead,) = lines.projections(Outlook())
    halving = 100 * 0.5 ** np.arange(1, 13)[:, None] + 0 * ahead.balance
    cancellable, committed = credit_losses(replace(ahead, balance=halving)).to_dicts()
    assert (committed["ecl_lifetime"], committed["undrawn:ecl_lifetime"]) == pytest.approx((6, 18))
    assert cancellable["ecl_lifetime"] == pytest.approx(0.5 * (2 - 0.5**11))
    whole = committed["ifrs9_lifetime"] + committed["undrawn:ifrs9_lifetime"]
    assert cancellable["ifrs9_lifetime"] == pytest.approx(whole)
    assert cancellable["undrawn:ecl_lifetime"] == cancellable["undrawn:ifrs9_lifetime"] == 0


def test_what_a_line_would_draw_holds_capital_unless_it_is_in_default():
    lines = segment(exposure_class="sme", drawings=700.0, is_in_default=[False, True])
    assert line_capital(lines)["regulatory_ead"].to_list() == pytest.approx([800, 400])


def test_a_pool_keeps_each_quarters_loss_in_years():
    pools = pools_of([segment(), segment(0.02)], Outlook(), [12, 27])
    assert pools[27].period_years.tolist() == [1, 1, 0.25]
    assert pools[27].expected_losses == pytest.approx(np.array([[8, 16], [8, 16], [2, 4]]))
    assert (pools[12].exposure, pools[12].balance[0]) == pytest.approx((200, 88 + 76))


def test_each_line_holds_the_capital_of_its_own_class():
    classes = ["corporate", "sme", "sme", "sme", "hvcre"]
    found = line_capital(
        segment(exposure_class=classes, annual_sales=[1.0, None, 27.5e6, 9e7, 1.0])
    )
    corporate = basel_correlation(0.04)
    assert (found["basel_correlation"][:4] - corporate).to_list() == pytest.approx(
        [0, -0.04, -0.02, 0]
    )
    assert found["capital"][4] == pytest.approx(400 * irb_capital(0.04, 0.5, 3, "hvcre"))
    assert found["capital"][1] < found["capital"][2] < found["capital"][3]


def test_revolving_retail_has_a_higher_pd_floor():
    found = line_capital(segment(1e-9, exposure_class=["revolving", "other_retail"]))
    assert found["long_run_pd"].to_list() == [0.001, 0.0005]


def logit(intercept, **slopes):
    design = Design((), tuple(NumericTerm(name, 0, 1) for name in slopes), (), ())
    return LogitFit(design, (intercept, *slopes.values()), (None,) * (1 + len(slopes)), 0, ())


MODELS = LoanModels(
    default=HazardFit(logit(-5, unemployment_pct=0.3), "year_share"),
    prepayment=HazardFit(logit(-2), "year_share"),
    live_share=None,
    lgd=LgdFit(logit(0), "scheduled_balance", 1.0, BetaLgd(2)),
    downturn=None,
    economy=Reversion(5.0, 2.0, 3),
    mean_effects={},
)
LOAN = dict.fromkeys(MACRO_COLUMNS, 0.0) | {
    **{"loan_id": "A", "vintage": 2020, "approved_amount": 1200.0, "interest_rate_pct": 0.0},
    **{"term_months": 120, "months_on_book": 61, "months_remaining": 60, "unemployment_pct": 5.0},
    **{"is_revolver": False, "is_in_workout": False, "is_past_due": False, "state": "CA"},
}


def losses(rises=None, models=MODELS):
    scenario = rises and Scenario(tuple(range(3, 3 * len(rises) + 1, 3)), tuple(rises), None)
    lines = loan_lines(pl.DataFrame([LOAN]))
    return LoanForecaster(models).project(lines, Outlook(scenario), 20).expected_losses[:, 0]


def test_the_baseline_keeps_the_yearly_models_totals():
    default, repaid = 1 / (1 + np.exp(3.5)), 1 / (1 + np.exp(2))
    chances = default * ((1 - default) * (1 - repaid)) ** np.arange(5)
    owed = 600 - 10 * (5.5 + 12 * np.arange(5))
    assert losses().reshape(5, 4).sum(axis=1) == pytest.approx(0.5 * chances * owed)
    assert (np.diff(losses()) < 0).all()
    figures = forecast(Segment(loan_lines(pl.DataFrame([LOAN])), LoanForecaster(MODELS)))
    assert figures["pd_lifetime"].item() == pytest.approx(chances.sum())


def test_a_spike_that_is_over_within_a_year_raises_the_quarters_after_it():
    ratio = losses([0, 8, 0, 0]) / losses()
    assert ratio[:2] == pytest.approx(1, abs=0.02)
    assert ratio[2:6] == pytest.approx(np.exp(0.3 * 8 / 4), rel=0.07)
    assert (ratio[6:] < 1).all()


def test_the_same_year_effect_moves_the_first_quarter():
    effect = logit(0, same_year_unemployment_change_pct=0.2)
    found = losses([2, 2, 2, 2], replace(MODELS, same_year=effect))[0] / losses([2, 2, 2, 2])[0]
    assert found == pytest.approx(np.exp(0.4), rel=0.02)


@given(st.lists(st.floats(0, 6), min_size=1, max_size=12))
def test_higher_unemployment_never_lowers_the_lifetime_loss(rises):
    assert losses(rises).sum() >= losses().sum() - 1e-9


@pytest.mark.parametrize(
    ("columns", "pd", "expected"),
    [
        ({"is_in_default": True, "is_past_due": True}, 0.01, (3, "in default")),
        ({"is_impaired": True}, 0.01, (3, "in default")),
        ({"is_past_due": True, "months_since_past_due": 0}, 0.5, (2, "past due")),
        ({"is_forborne": True}, 0.01, (2, "forborne")),
        ({"months_since_default": 5}, 0.01, (2, "curing")),
        ({"months_since_default": 9, "months_since_past_due": 5}, 0.01, (2, "curing")),
        ({"months_since_default": 6, "months_since_past_due": 6}, 0.01, (1, "performing")),
        ({}, 0.04, (2, "risk has risen")),
        ({}, 0.039, (1, "performing")),
    ],
)
def test_a_stage_follows_default_arrears_the_cure_period_and_the_lines_own_risk(
    columns, pd, expected
):
    found = stages(segment(**columns).lines, np.array([pd]), np.array([0.02]), 2, 0.01, 6)
    assert found.row(0) == expected


def test_a_past_reserve_is_set_against_its_own_lines_for_as_long_as_each_was_seen():
    losses = pl.DataFrame(
        {"line_id": [0, 0, 0, 9], "amount": [1.0, 2, 4, 8], "year": [-1, 0, 3, 0]}
    )
    lines = segment(months_seen=[None, 18])
    found = past_reserves(lines, losses.cast({"line_id": pl.UInt32}), 2020, 4, PastDay())
    found = found.select("horizon_months", "predicted", "actual")
    assert found.to_numpy() == pytest.approx(np.array([[12, 16, 2], [36, 36, 2], [48, 44, 6]]))


def test_a_years_defaults_include_the_charge_offs_that_come_late():
    (ahead,) = segment(interest_rate_pct=[0.0]).projections(Outlook())
    assert credit_losses(replace(ahead, late_by_months=4.5))["ecl_12m"][0] == pytest.approx(2 * 5.5)


def test_capital_scales_neither_arrears_nor_the_risk_of_maturity():
    class Maturing(Flat):
        long_run_scale = 3

        def project(self, *arguments):
            return replace(super().project(*arguments), pd_at_maturity=0.03)

    lines = segment(exposure_class="sme", months_left=6, is_past_due=[False, True]).lines
    found = line_capital(Segment(lines, Maturing()))["long_run_pd"]
    assert found.to_list() == pytest.approx([0.03 + 0.01 * 2 * 3, 0.04])
