"""Whole runs on calm synthetic books, against their true loss in a steady economy and a slump."""

from collections import defaultdict
from statistics import median

import pytest

from cycle_books import HOUSE_GROWTH, KINDS, UNEMPLOYMENT, write_books
from running import QUICK, lossbook, rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cycle_truth")]
TOLERANCE = {"baseline": 0.2, "severe": 0.35}
# docs/methods/industry.md has their figures. One within its tolerance must leave this list.
MISSED = {
    *(("calm mortgages", "baseline"), ("young", "baseline")),
    *(("car loans", "severe"), ("reviewed yearly", "severe"), ("young", "severe")),
}


def over_the_truth(workspace, seed):
    """By programme and scenario, the lifetime ECL over the true loss on that scenario's path."""
    books = write_books(workspace, seed)
    (workspace / "lossbook.toml").write_text(QUICK.replace('candidates = ["logit_hazard"]', ""))
    lossbook("run", workspace)
    slump = """
        select unemployment_pct, house_price_change_pct from results.scenario_years
        where scenario = 'severe' order by years_ahead
    """
    paths = {
        "baseline": ([UNEMPLOYMENT] * 2, [0, 100 * HOUSE_GROWTH]),
        "severe": tuple(zip(*rows(workspace, slump), strict=True)),
    }
    query = "select sum(ecl_lifetime) from results.loan_reserves where (program, scenario) = (?, ?)"
    return {
        (book.name, scenario): rows(workspace, query, book.name, scenario)[0][0] / book.truth(*path)
        for book in books
        for scenario, path in paths.items()
    }


@pytest.fixture(scope="module")
def ratios(tmp_path_factory):
    found = defaultdict(list)
    for seed in range(1, 6):
        for key, ratio in over_the_truth(tmp_path_factory.mktemp("cycle"), seed).items():
            found[key].append(ratio)
    return found


@pytest.mark.parametrize("scenario", TOLERANCE)
@pytest.mark.parametrize("name", KINDS)
def test_the_median_of_five_books_is_near_the_truth(ratios, name, scenario, request):
    request.applymarker(pytest.mark.xfail((name, scenario) in MISSED, reason="missed", strict=True))
    assert median(ratios[name, scenario]) == pytest.approx(1, abs=TOLERANCE[scenario])
