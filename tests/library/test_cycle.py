"""A cycle that is borrowed from peers, on planted rates."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook import TooFewEventsError
from lossbook.portfolio.correlation import estimate_correlations
from lossbook.projections import Segment, as_lines
from lossbook.projections.cycle import BorrowedCycle, Cycle
from lossbook.projections.remaining_life import RemainingLife
from lossbook.scenarios import Outlook, Scenario

LINES = as_lines(
    pl.DataFrame({"line_id": ["A", "B"], "is_in_default": [False, True]}).with_columns(
        vintage=2020, exposure=1000.0, months_left=60, interest_rate_pct=0.0, unemployment_pct=6.0
    )
)


def peers(quarters=100, by_level=0.3, by_prices=0.05):
    """Rising house prices raise these charge-offs, which must not be believed."""
    random = np.random.default_rng(1)
    level, change, prices = random.uniform([4, -1, -5], [8, 1, 5], (quarters, 3)).T
    return pl.DataFrame(
        {
            "period_start": pl.date_range(date(1991, 1, 1), date(2030, 1, 1), "3mo", eager=True)[
                :quarters
            ],
            "rate": expit(-7 + by_level * level + by_prices * prices),
            "unemployment_pct": level,
            "unemployment_change_pct": change,
            "house_price_growth_pct": prices,
        }
    )


def ahead(cycle, outlook):
    return next(Segment(LINES, BorrowedCycle(RemainingLife(0.001), cycle)).projections(outlook))


def test_the_planted_effect_is_found_and_one_of_the_wrong_sign_left_out():
    slopes = dict(Cycle.fit(peers()).logit.coefficients().select("term", "estimate").rows())
    assert slopes["unemployment_pct"] == pytest.approx(0.3, abs=0.03)
    assert "house_price_growth_pct" not in slopes


def test_a_scenario_multiplies_the_defaults_as_it_would_the_peers():
    cycle = Cycle.fit(peers(by_prices=0))
    usual = ahead(cycle, Outlook())
    own = next(Segment(LINES, RemainingLife(0.001)).projections(Outlook()))
    assert (usual.pd == own.pd).all()
    worse = ahead(cycle, Outlook(Scenario((3, 36), (1.5, 1.5), None)))
    gap = worse.economy["unemployment_pct"][6, 0] - usual.economy["unemployment_pct"][6, 0]
    assert gap > 1 and worse.pd[6, 0] / usual.pd[6, 0] == pytest.approx(np.exp(0.3 * gap), rel=0.01)
    assert worse.pd[:, 1].tolist() == usual.pd[:, 1].tolist()


def test_ten_years_of_rates_are_needed():
    with pytest.raises(TooFewEventsError, match="40 quarters"):
        Cycle.fit(peers(39))


def test_the_peers_correlation_stands_alone_and_then_pulls_on_a_calm_history():
    random, correlation = np.random.default_rng(1), 0.15
    scores = random.normal(0, 1, 25)
    scores = (
        -2.3 + scores / scores.std(ddof=1) * (correlation / (1 - correlation)) ** 0.5
    ).tolist()
    calm = pl.DataFrame(
        {"year": np.arange(60_000) % 6, "pd": 0.01, "is_default": random.random(60_000) < 0.01}
    )
    alone = estimate_correlations(calm.clear(), scores).common
    assert alone.low < correlation < alone.high and alone.value == pytest.approx(0.17, abs=0.03)
    own, both = (estimate_correlations(calm, each).common.value for each in ((), scores))
    assert own < 0.01 and 0.06 < both < alone.value
