"""The walk, on a forecaster whose every step has a closed form."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook.projections import Forecaster, Projection, Segment, as_lines
from lossbook.projections.allowance import Basis, Terms, in_cents
from lossbook.projections.remaining_life import RemainingLife
from lossbook.projections.walk import BOOKED, STEPS, Opening, steps_in_cents, walk
from lossbook.scenarios import Outlook, Scenario
from lossbook.scenarios.storage import as_plain, from_plain


@dataclass(frozen=True)
class Product(Forecaster):
    """It loses half of balance · quarters left · rate · risk · unemployment."""

    rate: float = 0.001

    def project(self, lines, outlook, quarters):
        is_on = 3 * np.arange(quarters)[:, None] < lines["months_left"].to_numpy()
        rise = outlook.scenario.unemployment[0] if outlook.scenario else 0
        pd = self.rate * (lines["risk"] * (lines["unemployment_pct"] + rise)).to_numpy() * is_on
        owed = lines["exposure"].to_numpy() * is_on
        return Projection(lines, pd, np.full_like(pd, 0.5), owed, 1 - pd.cumsum(axis=0), owed)


def slump(rise):
    return {"baseline": Outlook(), "slump": Outlook(Scenario((12,), (rise,), None))}


TERMS = Terms(slump(5.0), {"baseline": 1.0, "slump": 0.0})
LINE = {"vintage": 2020, "exposure": 1000.0, "months_left": 24, "interest_rate_pct": 0.0}
LINE |= {"risk": 1.0, "unemployment_pct": 5.0, "guaranteed_share": 0.25}


def position(ids="A", model=Product(), terms=TERMS, **changes):
    segment = Segment(as_lines(pl.DataFrame({"line_id": list(ids), **LINE | changes})), model)
    booked = pl.Series(BOOKED, terms.allowances(segment))
    return replace(segment, lines=segment.lines.with_columns(booked)), terms


def moves(before, after, written_off=()):
    (then, earlier), (now, terms) = before, after
    opening = Opening([(then.forecaster.method, then.lines)], earlier)
    found = walk(opening, [now], terms, pl.Series(written_off, dtype=pl.String))
    assert list(found) == list(STEPS)
    return {step: amount for step, amount in found.items() if amount != 0}


@pytest.mark.parametrize(
    ("changes", "step", "amount"),
    [
        ({"exposure": 900.0}, "runoff", -2),
        ({"months_left": 21}, "ageing", -2.5),
        ({"risk": 3.0}, "credit_change", 40),
        ({"unemployment_pct": 6.0}, "economy", 4),
        ({"model": Product(0.002)}, "model", 20),
        ({"ids": "AB"}, "new_loans", 20),
        (
            {"terms": replace(TERMS, weights={"baseline": 0.5, "slump": 0.5})},
            "scenario_weights",
            10,
        ),
        ({"terms": replace(TERMS, basis=Basis("ifrs9"))}, "basis", -10),
        ({"terms": replace(TERMS, basis=Basis(is_after_guarantees=True))}, "basis", -5),
    ],
)
def test_one_cause_moves_its_own_step_and_every_other_is_exactly_0(changes, step, amount):
    assert moves(position(), position(**changes)) == {step: pytest.approx(amount)}


def test_with_nothing_changed_nothing_moves():
    assert moves(position("ABC"), position("CAB")) == {}


def test_another_path_for_a_scenario_is_the_economy():
    half = replace(TERMS, weights={"baseline": 0.5, "slump": 0.5})
    worse = replace(half, outlooks=slump(7.0))
    assert moves(position(terms=half), position(terms=worse)) == {"economy": pytest.approx(4)}


def test_a_withdrawn_scenario_leaves_with_its_weight():
    before = position(terms=replace(TERMS, weights={"slump": 1.0}))
    after = position(terms=Terms({"baseline": Outlook()}, {"baseline": 1.0}))
    assert moves(before, after) == {"scenario_weights": pytest.approx(-20)}


def test_what_is_charged_off_in_whole_or_in_part_is_not_repayment():
    found = moves(position("ABCD"), position("CD", exposure=[400.0, 900.0]), ["A", "C"])
    assert found == {"charge_offs": pytest.approx(-20 - 12), "runoff": pytest.approx(-20 - 2)}


def test_causes_are_taken_in_turn_with_the_model_first():
    after = position(model=Product(0.002), exposure=500.0, months_left=12, risk=2.0)
    expected = {"model": 20, "runoff": -20, "ageing": -10, "credit_change": 10}
    assert moves(position(), after) == pytest.approx(expected)


def test_a_change_of_method_is_all_the_model():
    before = position(model=RemainingLife(0.01), is_revolver=True)
    assert moves(before, position(risk=2.0)) == {"model": pytest.approx(40 - 20)}


def test_a_closing_figure_that_computing_again_does_not_reach_is_not_hidden():
    (then, terms), (now, _) = position(), position()
    wrong = replace(now, lines=now.lines.with_columns(pl.col(BOOKED) + 1))
    found = walk(Opening([("models", then.lines)], terms), [wrong], terms, pl.Series([""]))
    assert {step: each for step, each in found.items() if each} == {"unexplained": 1}


AMOUNTS = st.floats(0, 1e7) | st.just(0.0)


@given(st.lists(AMOUNTS, min_size=1, max_size=30))
def test_whole_cents_keep_the_total_and_stay_close(amounts):
    cents = in_cents(np.array(amounts))
    assert abs(cents.sum() - 100 * sum(amounts)) <= 0.501 and (cents >= 0).all()
    assert np.abs(cents - 100 * np.array(amounts)).max() <= 2


@given(AMOUNTS, st.lists(st.floats(-1e6, 1e6) | st.just(0.0), min_size=9, max_size=9))
def test_the_steps_add_up_to_the_cent_and_one_of_0_stays_0(opening, amounts):
    closing, found = sum(amounts, opening), dict(zip(STEPS, amounts, strict=True))
    cents = steps_in_cents(opening, found, closing)
    assert list(cents) == list(STEPS)
    assert round(100 * opening) + sum(cents.values()) == round(100 * closing)
    assert all(abs(cents[s] - 100 * found[s]) <= 1.001 * bool(found[s]) for s in STEPS)


def test_an_outlook_is_the_same_after_it_is_stored():
    betas = pl.DataFrame({"state": ["OH"], "unemployment_beta": 1.5, "house_price_beta": None})
    outlook = Outlook(Scenario((3, 6), (1.0, 2.0), None), np.array([[0.5, -2.0]]), betas)
    again = from_plain(as_plain(outlook))
    assert again.scenario == outlook.scenario and again.sensitivities.equals(betas)
    assert (again.shocks == outlook.shocks).all()
