"""Commercial property prices, the BBB spread and past charge-offs, in facilities' projections."""

import json

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook.ead.models import FULLY_DRAWN
from lossbook.estimators import Features
from lossbook.facilities.forecaster import FacilityForecaster
from lossbook.facilities.variables import BBB_SPREAD, CRE_PRICES, HOUSE_PRICES, for_forecasts
from lossbook.panels import Panel, fit_hazards
from lossbook.panels.forecaster import PanelModels, panel_lines
from lossbook.scenarios import Outlook, Scenario
from lossbook.storage import models_from_json, models_to_json

SIGNS, QUARTERS, LINES = {HOUSE_PRICES: -1, CRE_PRICES: -1, BBB_SPREAD: 1}, 40, 4000


def fitted(**planted):
    random = np.random.default_rng(1)
    values = {
        name: random.normal(0, 1 if name == BBB_SPREAD else 5, QUARTERS + 2) for name in SIGNS
    }
    hazard = expit(-4 + sum(slope * values[name] for name, slope in planted.items()))
    fails = random.random((LINES, QUARTERS)) < hazard[1 : QUARTERS + 1]
    last = np.where(fails.any(axis=1), fails.argmax(axis=1) + 1, QUARTERS)
    spells = pl.DataFrame({"last": last, "is_default": fails.any(axis=1)}).with_row_index("line")
    spells = spells.with_columns(first=0, is_exit=False, place=pl.lit("CA"), state=pl.lit("CA"))
    reports = spells.select("line", period=pl.int_ranges(0, "last")).explode("period")
    economy = pl.DataFrame(values | {"place": "CA", "unemployment_pct": 5.0})
    economy = economy.with_columns(period=pl.int_range(pl.len()), unemployment_change_pct=0.0)
    panel = Panel(spells, reports, economy, 3, Features(), SIGNS, (CRE_PRICES, BBB_SPREAD))
    return PanelModels(fit_hazards(panel), FULLY_DRAWN, 0.3)


@pytest.fixture(scope="module")
def by_houses():
    return fitted(**{HOUSE_PRICES: -0.06})


def lines(**columns):
    """An office and a homebuilder."""
    known = dict.fromkeys([*SIGNS, "unemployment_change_pct", "interest_reserves", "bank_pd"], 0.0)
    rows = known | {"line_id": ["office", "homes"], "property_type": [7, 5], "vintage": 2020}
    rows |= {"balance": 100.0, "limit": 100.0, "facility_type": "construction", "state": "CA"}
    rows |= {"unemployment_pct": 5.0, "is_in_default": False} | columns
    return panel_lines(for_forecasts(pl.DataFrame(rows)), 3, 36, 6)


def stress(models, **paths):
    scenario = Scenario((12, 24), None, paths.pop("house_prices", None), **paths)
    losses = (
        FacilityForecaster(models).project(lines(), Outlook(each), 12).expected_losses.sum(axis=0)
        for each in (scenario, None)
    )
    return next(losses) / next(losses)


def test_planted_effects_of_property_prices_and_the_spread_reach_the_loss():
    models = fitted(**{CRE_PRICES: -0.05, BBB_SPREAD: 0.2})
    first = dict(models.hazards.spans[0].members[0].coefficients()["term", "estimate"].rows())
    assert (first[CRE_PRICES], first[BBB_SPREAD]) == pytest.approx((-0.05, 0.2), rel=0.2)
    # Most of this fall lies outside the fitted range, where it has half its effect.
    assert (stress(models, property_prices=(-25, -49)) > 1.5).all()
    assert (stress(models, bbb_spread=(4, 4)) > 1.15).all()
    assert (stress(models, house_prices=(-25, -49)) > 1.5).all()


def test_with_no_effect_of_their_own_property_prices_stand_in_for_house_prices(by_houses):
    assert list(by_houses.hazards.macro_ranges) == [HOUSE_PRICES]
    office, homes = stress(by_houses, property_prices=(-25, -49))
    assert homes == 1 and office > 1.7
    assert office == pytest.approx(stress(by_houses, house_prices=(-25, -49))[0])


def test_a_defaulted_facility_is_not_reserved_again_for_what_is_charged_off(by_houses):
    rows = lines(is_in_default=True, balance=[80.0, 50.0], charged_off=[20.0, 50.0])
    ahead = FacilityForecaster(by_houses).project(rows, Outlook(), 12)
    assert ahead.expected_losses.sum(axis=0) == pytest.approx([30 - 20, 0])


def test_stored_models_come_back_whole_and_a_later_format_is_refused(by_houses):
    text = models_to_json(by_houses)
    assert models_from_json(text) == by_houses
    with pytest.raises(ValueError, match="format 3"):
        models_from_json(text.replace('"format_version": 2', '"format_version": 3'))


def test_models_of_the_first_format_still_load(by_houses):
    stored = json.loads(models_to_json(by_houses)) | {"format_version": 1}
    del stored["models"]["paydown"]
    assert models_from_json(json.dumps(stored)) == by_houses
