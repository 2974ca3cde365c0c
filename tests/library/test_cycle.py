"""A cycle that an approved version borrowed from peers, and the industry's correlation."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook.estimators import Features, Logit
from lossbook.portfolio.correlation import Prior, estimate_correlations
from lossbook.projections import Segment, as_lines
from lossbook.projections.cycle import BorrowedCycle, Cycle
from lossbook.projections.remaining_life import RemainingLife
from lossbook.scenarios import Outlook, Reversion, Scenario

LINES = as_lines(
    pl.DataFrame({"line_id": ["A", "B"], "is_in_default": [False, True]}).with_columns(
        vintage=2020, exposure=1000.0, months_left=60, interest_rate_pct=0.0, unemployment_pct=6.0
    )
)


def stored_cycle():
    level = np.linspace(4, 8, 100)
    rows = pl.DataFrame({"unemployment_pct": level, "rate": expit(-7 + 0.3 * level)})
    return Cycle(Logit(Features(("unemployment_pct",)), "rate").fit(rows), Reversion(6, 3, 3))


def ahead(cycle, outlook):
    return next(Segment(LINES, BorrowedCycle(RemainingLife(0.001), cycle)).projections(outlook))


def test_a_scenario_multiplies_the_defaults_as_it_would_the_peers():
    cycle = stored_cycle()
    usual = ahead(cycle, Outlook())
    own = next(Segment(LINES, RemainingLife(0.001)).projections(Outlook()))
    assert (usual.pd == own.pd).all()
    worse = ahead(cycle, Outlook(Scenario((3, 36), (1.5, 1.5), None)))
    gap = worse.economy["unemployment_pct"][6, 0] - usual.economy["unemployment_pct"][6, 0]
    assert gap > 1 and worse.pd[6, 0] / usual.pd[6, 0] == pytest.approx(np.exp(0.3 * gap), rel=0.01)
    assert worse.pd[:, 1].tolist() == usual.pd[:, 1].tolist()


@pytest.mark.parametrize(("economy_weight", "low", "high"), [(0, 0.12, 0.12), (1, 0.06, 0.09)])
def test_only_a_record_that_has_seen_a_cycle_lowers_the_correlation(economy_weight, low, high):
    defaults = np.random.default_rng(1).random(60_000) < 0.01
    calm = pl.DataFrame({"year": np.arange(60_000) % 6, "pd": 0.01, "is_default": defaults})
    own, prior = estimate_correlations(calm), Prior(0.12, 0.2, economy_weight)
    assert own.common.value < 0.01 and low <= prior.dependence(own).correlation <= high
    assert prior.dependence(None).correlation == 0.12
