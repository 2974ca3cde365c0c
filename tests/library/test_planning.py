"""The timing of charge-offs, the budget, capital paths and prices, against closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from lossbook.planning import pricing
from lossbook.planning.budget import Plan, Programme, budgets
from lossbook.planning.capital import Position, breaking_depth, capital_path
from lossbook.planning.ladders import ROW, with_better_ones
from lossbook.planning.new_lending import new_flows, recent_as_new
from lossbook.planning.sampling import WEIGHT, sampled
from lossbook.projections import Forecaster, Projection, Segment, as_lines
from lossbook.projections.allowance import Basis
from lossbook.projections.flows import flows, loss_path, recovery_shares
from lossbook.scenarios import Outlook, Scenario

OUTLOOKS = {"baseline": Outlook(), "slump": Outlook(Scenario.severe())}
HAZARD, LGD = 0.01, 0.4


@dataclass
class Bullets(Forecaster):
    """A quarter's chance of default is constant, and trebles for two years in any scenario."""

    curve: tuple = ()

    def project(self, lines, outlook, quarters):
        quarter, is_open = np.arange(quarters)[:, None], lines["is_in_default"].to_numpy()
        is_running = 3 * quarter < lines["months_left"].to_numpy()
        hazard = HAZARD * is_running * np.where(outlook.has_a_path & (quarter < 8), 3, 1)
        left = np.cumprod(1 - np.where(is_open, 1, hazard), axis=0)
        owed = lines["exposure"].to_numpy() + 0 * left
        staying = left * (3 * quarter + 3 < lines["months_left"].to_numpy())
        return Projection(
            lines, -np.diff(left, axis=0, prepend=1), LGD + 0 * owed, owed, staying, owed
        )

    @property
    def recovery_curve(self):
        return self.curve


def lines_of(**columns):
    usual = {"vintage": 2024, "exposure": [1e6], "months_left": 60, "interest_rate_pct": 6.0}
    return as_lines(pl.DataFrame(usual | columns).with_row_index("line_id"))


def programme(lines, forecaster=None, **booked):
    segment = Segment(lines, forecaster or Bullets())
    today = {
        name: flows(segment.forecaster, next(segment.projections(each)))
        for name, each in OUTLOOKS.items()
    }
    modelled = today["baseline"]["losses"].sum() + today["baseline"]["workout_losses"].sum()
    new, back = (
        new_flows(segment, OUTLOOKS, Basis()),
        recovery_shares(segment.forecaster.recovery_curve),
    )
    return Programme(lines["exposure"].sum(), modelled, today, new, back, **booked)


def budget(own, scenario="baseline", **plan):
    return budgets(own, Plan(**plan), {"baseline": 1.0}, "weighted")[scenario]


def test_a_workout_ends_over_its_months_and_the_recoveries_follow():
    lines = lines_of(is_in_default=True, workout_months=12.0)
    forecaster = Bullets((0, 0, 0, 0.2))
    ahead = forecaster.project(lines, Outlook(), 4)
    path = loss_path(flows(forecaster, ahead), recovery_shares(forecaster.curve))
    gross = 400_000 / 0.8
    assert path["losses"][0] == 400_000
    assert path["charge_offs"][:4].sum() == pytest.approx(gross * (1 - np.exp(-1)))
    assert path["recoveries"][:2].to_list() == pytest.approx([0, 0.2 * path["charge_offs"][0]])
    assert path["charge_offs"].sum() - path["recoveries"].sum() == pytest.approx(400_000)


def test_losses_that_are_dated_by_their_charge_offs_wait_no_longer():
    ahead = replace(Bullets().project(lines_of(), Outlook(), 20), late_by_months=12.0)
    path = loss_path(flows(Bullets(), ahead), np.zeros(1))
    assert path["charge_offs"].to_list() == pytest.approx(path["losses"].to_list())


def test_a_book_in_run_off_needs_no_provision_and_ends_at_nothing():
    lines = lines_of(exposure=[1e6, 2e5], is_in_default=[False, True], workout_months=3.0)
    rows = budget(programme(lines, Bullets((0, 0.1, 0.1))), quarters=40, volume=0)
    assert rows["provision"].abs().max() < 0.025
    assert rows["closing_balance", "allowance"].row(-1) == pytest.approx((0, 0), abs=0.015)


def test_new_lending_replaces_run_off_and_is_provided_for_over_its_life():
    rows = budget(programme(lines_of(exposure=[1e6] * 4, months_left=[6, 12, 18, 24])))
    lifetime = LGD * np.mean([1 - (1 - HAZARD) ** quarters for quarters in (2, 4, 6, 8)])
    assert (rows["closing_balance"] == 4e6).all()
    assert rows["provision"].to_list() == pytest.approx(lifetime * rows["new_lending"], abs=0.02)


def test_growth_and_volume_are_as_stated():
    own = programme(lines_of())
    assert budget(own, growth=0.1)["closing_balance"][7] == 1_210_000
    assert set(budget(own, volume=400_000)["new_lending"]) == {100_000}


@pytest.mark.parametrize("quarters", [0, 4, 8])
def test_the_allowance_has_learnt_the_whole_scenario_after_its_quarters(quarters):
    own = programme(lines_of())
    provision = budget(own, "slump", volume=0, learning_quarters=quarters)["provision"]
    more = own.today["slump"]["losses"].sum() - own.modelled
    assert provision[: max(quarters, 1)].sum() == pytest.approx(more, abs=0.05)
    assert provision[max(quarters, 1) :].abs().max() < 0.025


def test_later_loans_meet_the_slump_by_the_calendar():
    own = programme(lines_of(months_left=3, workout_months=0.0))
    ratios = budget(own, "slump")["charge_offs"] / budget(own)["charge_offs"]
    assert ratios.to_list() == pytest.approx([3] * 8 + [1] * 4, rel=1e-4)


def test_under_ifrs_9_a_sound_book_holds_one_years_losses():
    own = programme(lines_of(workout_months=0.0))
    own = replace(own, modelled=own.today["baseline"]["losses"][:4].sum())
    rows = budget(own, standard="ifrs9", volume=0)
    assert rows["allowance"][3] == pytest.approx(rows["charge_offs"][4:8].sum(), abs=0.05)


@given(
    st.lists(
        st.tuples(st.floats(0, 1e7), st.integers(1, 200), st.booleans()), min_size=1, max_size=4
    ),
    st.floats(-0.5, 0.5),
    st.floats(0, 1e4),
    st.sampled_from(["cecl", "ifrs9"]),
)
def test_both_identities_hold_to_the_cent(loans, growth, judged, standard):
    owed, months, is_open = map(list, zip(*loans, strict=True))
    lines = lines_of(exposure=owed, months_left=months, is_in_default=is_open)
    own = programme(
        lines, Bullets((0, 0.1)), assessed=judged, judgement=judged, expected_recoveries=7
    )
    rows = budget(own, "slump", growth=growth, standard=standard)
    c = {name: (100 * rows[name]).round().to_numpy() for name in rows.columns}
    moved = c["new_lending"] - c["repayments"] - c["charge_offs"]
    assert (c["opening_balance"] + moved == c["closing_balance"]).all()
    before = np.append(round(100 * own.allowance), c["allowance"][:-1])
    assert (before + c["provision"] - c["charge_offs"] + c["recoveries"] == c["allowance"]).all()


def test_new_loans_are_the_youngest_sound_ones_as_they_were_made():
    history = {"first:balance": 1000.0, "first:risk_rating": "2", "risk_rating": "5"}
    lines = lines_of(
        exposure=[800.0] * 60,
        months_on_book=range(1, 61),
        is_past_due=[True] + [False] * 59,
        is_revolver=False,
        house_price_since_approval_pct=-30.0,
        **history,
    )
    new = recent_as_new(lines)
    assert new["months_left"].to_list() == list(range(61, 81))
    assert new.select(
        "exposure", "risk_rating", "house_price_since_approval_pct"
    ).unique().rows() == [(1000, "2", 0)]


def test_a_sample_adds_up_to_the_whole_and_has_the_largest():
    sizes = np.append(np.random.default_rng(1).lognormal(0, 1, 20_000), 5000)
    rows = sampled(pl.DataFrame({"size": sizes}), sizes, 500)
    assert rows.height <= 500 and rows.row(-1) == (5000, 1)
    assert (rows["size"] * rows[WEIGHT]).sum() == pytest.approx(sizes.sum(), rel=0.005)


def test_capital_follows_income_and_a_loss_only_gives_back_the_tax_paid():
    position = Position(100, 110, 1000, 800, 40, 0.25, 4, 4.5, 4)
    changes = {"quarter": [1, 2, 3], "provision": [2, 58, 0], "net_loans": 0, "weighted_loans": 200}
    path = capital_path(position, pl.DataFrame(changes))
    assert path["capital"].to_list() == [105, 58, 67]
    assert path["cet1_ratio_pct", "leverage_ratio_pct"].row(1) == pytest.approx((5.8, 6.8))
    assert path["headroom_pct"][1] == pytest.approx(1.3)


@pytest.mark.parametrize(("room", "depth"), [(3.0, 3**0.5), (-1.0, 0), (99.0, None)])
def test_the_breaking_depth_is_where_the_headroom_ends(room, depth):
    assert breaking_depth(lambda each: room - each**2) == pytest.approx(depth, abs=0.01)


COSTS = pricing.Costs(funding=0.03, expenses=0.01, hurdle=0.12, tax_rate=0.21)


def expected(**columns):
    lines = lines_of(amortisation_months=0, **columns)
    ahead = Bullets().project(lines, Outlook(), 20)
    return pricing.Expected.of([(1.0, replace(ahead, economic_lgd=ahead.lgd))], np.ones(1))


def test_the_break_even_rate_has_a_closed_form_for_a_constant_hazard():
    loss = 4 * HAZARD * LGD / (1 - HAZARD / 2)
    closed = 0.03 + 0.01 + loss + 0.08 * (0.12 / (1 - 0.21) - 0.03)
    assert pricing.break_even_pct(expected(), np.array([80_000]), COSTS) == pytest.approx(
        100 * closed
    )


def test_a_loan_at_break_even_earns_the_hurdle_on_simulated_cash_flows():
    """Each loan defaults in the middle of a quarter or never, and has 8% of capital until then."""
    costs = replace(COSTS, upfront=4000, fee=0.001)
    (rate,) = pricing.break_even_pct(expected(), np.array([80_000]), costs)
    ends = np.random.default_rng(1).geometric(HAZARD, 2_000_000)
    defaults = np.bincount(ends, minlength=21)[1:21] / len(ends)
    owed = 1e6 * (1 - defaults.cumsum() + defaults / 2)
    profit = owed * (rate / 100 - 0.01 - 0.03 * (1 - 0.08)) / 4 - 1e6 * LGD * defaults
    to_owners = 0.79 * np.append(1000 - 4000, profit) - np.diff(0.08 * owed, prepend=0, append=0)
    quarterly = brentq(lambda each: to_owners @ (1 + each) ** -np.arange(21.0), 0, 1)
    assert 4 * quarterly == pytest.approx(0.12, abs=0.001)
    earned = pricing.return_on_capital(expected(), np.array([rate]), np.array([80_000]), costs)
    assert earned == pytest.approx(0.12)


def test_a_large_borrower_needs_more_capital_and_never_more_than_its_loss():
    loan = {"regulatory_ead": 1e6, "downturn_lgd": 0.45, "capital": 8e4, "long_run_pd": [0.01] * 3}
    more = pricing.concentration_capital(pl.DataFrame(loan), np.array([0, 1e7, 1e12]), 1e8)
    assert 0 < more[0] < 1000 and more[1] == pytest.approx(21 * more[0]) and more[2] == 370_000


def test_a_loans_ladder_has_itself_and_only_better_loans():
    loan = {"exposure": [90.0], "collateral_value": 100.0, "tape:fico": 700.0, "tape:ltv": 90.0}
    rungs = with_better_ones(pl.DataFrame(loan))
    assert rungs.height == 4 * 6 and set(rungs[ROW]) == {0}
    assert set(rungs["tape:fico"]) == {700, 740, 800, 850}
    assert (9000 / rungs["collateral_value"]).to_list() == pytest.approx(
        rungs["tape:ltv"].to_list()
    )
