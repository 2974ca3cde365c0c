from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from lossbook import FitError
from lossbook.ead.models import FULLY_DRAWN
from lossbook.estimators import Features
from lossbook.panels import Panel, fit_hazards
from lossbook.panels.engine import PanelEngine
from lossbook.panels.forecaster import PanelForecaster, PanelModels, panel_lines
from lossbook.portfolio import Book, Dependence, Pool, simulate_books, simulate_pool
from lossbook.projections import credit_losses
from lossbook.scenarios import Outlook, Scenario
from lossbook.validation.walk_forward import walk_forward

FIRST, LAST, EXIT = 4 * 2010, 4 * 2016 - 1, 0.05
UNEMPLOYMENT = 5 + 2 * np.sin(np.arange(FIRST, LAST + 2))


def true_hazard(is_risky, unemployment, slope=0.3):
    return expit(-4.5 + is_risky + slope * (unemployment - 5))


def quarterly_panel(lines=20_000, slope=0.3):
    random = np.random.default_rng(1)
    is_risky, last = random.random(lines) < 0.3, np.full(lines, LAST)
    first, (is_default, is_exit) = random.integers(FIRST, LAST, lines), np.zeros((2, lines), bool)
    for period in range(FIRST + 1, LAST + 1):
        is_open = (first < period) & ~is_default & ~is_exit
        fails = random.random(lines) < true_hazard(is_risky, UNEMPLOYMENT[period - FIRST], slope)
        leaves = ~fails & (random.random(lines) < EXIT)
        last[is_open & (fails | leaves)] = period
        is_default, is_exit = is_default | is_open & fails, is_exit | is_open & leaves
    spells = pl.DataFrame(
        {
            "line": range(lines),
            "first": first,
            "last": last,
            "is_default": is_default,
            "is_exit": is_exit,
        }
    ).with_columns(place=pl.lit("MO"), state=pl.lit("MO"), is_risky=is_risky)
    ends = pl.col("last") + ~(pl.col("is_default") | pl.col("is_exit"))
    reports = spells.select("line", "is_risky", period=pl.int_ranges("first", ends)).explode(
        "period"
    )
    economy = pl.DataFrame(
        {"period": range(FIRST, LAST + 2), "unemployment_pct": UNEMPLOYMENT}
    ).with_columns(place=pl.lit("MO"), unemployment_change_pct=0.0, house_price_growth_pct=0.0)
    return Panel(
        spells.drop("is_risky"),
        reports,
        economy,
        3,
        Features(("is_risky",)),
        {"unemployment_pct": 1},
    )


@pytest.fixture(scope="module")
def panel():
    return quarterly_panel()


def live(panel, **columns):
    """A safe line and a risky one, which are not discounted unless they have their own rate."""
    latest = panel.reports.filter(period=LAST).unique("is_risky").sort("is_risky")
    terms = {"line_id": "line", "vintage": 2010, "balance": 10.0, "limit": 100.0}
    return panel_lines(panel.starting(latest).with_columns(**terms | columns), 3, 36, 0)


def project(hazards, lines, outlook):
    return PanelForecaster(PanelModels(hazards, FULLY_DRAWN, 0.5)).project(lines, outlook, 12)


@pytest.fixture(scope="module")
def hazards(panel):
    return fit_hazards(panel)


@pytest.mark.parametrize("missing", [(), (FIRST + 7, FIRST + 8, FIRST + 15)])
def test_the_planted_hazards_give_the_closed_form_also_with_quarters_missing(panel, missing):
    gappy = replace(panel, reports=panel.reports.remove(pl.col("period").is_in(missing)))
    assert gappy.at_risk(np.random.default_rng(1))["oversampling"][0] > 1.3
    ahead = project(fit_hazards(gappy), live(panel), Outlook(Scenario.frozen(3)))
    losses = credit_losses(ahead).with_columns(pd_1y=ahead.pd[:4].sum(axis=0))
    hazard = true_hazard(np.array([0, 1]), UNEMPLOYMENT[-1])
    stays = (1 - hazard) * (1 - EXIT)
    for name, scale, quarters in (("pd_1y", 1, 4), ("stress_pd", 1, 9), ("ecl_lifetime", 50, 12)):
        expected = scale * hazard * (1 - stays**quarters) / (1 - stays)
        assert losses[name].to_numpy() == pytest.approx(expected, rel=0.08)


def test_a_slump_raises_the_first_years_loss_and_leaves_the_fitted_range(panel, hazards):
    calm, slump = (
        project(
            hazards.alone("hazards_economy"),
            live(panel),
            Outlook(Scenario((12, 36), (rise, rise), None)),
        )
        for rise in (0, 6)
    )
    assert (
        slump.expected_losses[:4].sum(axis=0) > 1.5 * calm.expected_losses[:4].sum(axis=0)
    ).all()
    highest = hazards.macro_ranges["unemployment_pct"][1]
    assert calm.economy["unemployment_pct"].max() <= highest
    assert (slump.economy["unemployment_pct"][4:] > highest).all()


def test_a_macro_effect_of_the_wrong_sign_is_left_out():
    assert fit_hazards(quarterly_panel(5_000, slope=-0.3)).macro_ranges == {}


def test_a_line_in_default_loses_its_lgd_on_its_balance_and_none_outlives_its_maturity(
    panel, hazards
):
    rows = live(panel, is_in_default=~pl.col("is_risky"), matures=LAST + 1)
    ahead = project(hazards, rows, Outlook())
    assert [each[0] for each in ahead.within(slice(4))] == [1, 0.5, 10]
    assert credit_losses(ahead)["stress_loss", "ecl_12m", "ecl_lifetime"].row(0) == (5, 5, 5)
    assert ahead.pd[0, 1] > 0 and not ahead.pd[1:].any()


def engine(panel, hazards):
    """Every default loses half of a limit of 100."""
    reports = panel.reports.filter(pl.col("period") % 4 == 3)
    return PanelEngine(
        panel,
        reports.with_columns(vintage=2010, balance=10.0, limit=100.0),
        panel.spells.select("line", amount=50.0),
        {2013: (FULLY_DRAWN, 0.5)},
        PanelForecaster(PanelModels(hazards, FULLY_DRAWN, 0.9)),
        last_year=2015,
    )


def test_a_past_forecast_does_not_depend_on_what_came_after_its_cut(panel, hazards):
    cut = 4 * 2014 - 1
    is_later = pl.col("last") > cut
    other = replace(
        panel,
        spells=panel.spells.with_columns(
            is_default=pl.col("is_default") | is_later, is_exit=pl.col("is_exit") & ~is_later
        ),
        reports=panel.reports.with_columns(pl.col("is_risky") ^ (pl.col("period") > cut)),
        economy=panel.economy.with_columns(
            pl.col("unemployment_pct") + 9 * (pl.col("period") > cut + 1)
        ),
    )
    (first,), (second,) = (
        walk_forward(engine(each, hazards), [2013], 1) for each in (panel, other)
    )
    one, two = (each.predictions["pd", "champion"] for each in (first, second))
    assert one["predicted"].equals(two["predicted"]) and one["actual"].sum() < two["actual"].sum()
    assert first.reserves["predicted"].equals(second.reserves["predicted"])


def test_a_past_reserve_meets_the_losses_of_the_planted_hazard(hazards):
    steady = quarterly_panel(slope=0)
    (test,) = walk_forward(engine(steady, hazards), [2013], 1)
    assert test.reserves["horizon_months"].to_list() == [12, 24]
    spells = steady.spells.filter(
        "is_default", pl.col("first") < 4 * 2014, pl.col("last") >= 4 * 2014
    )
    assert test.reserves["actual"][-1] == 50 * spells.height
    assert test.reserves["predicted"].to_numpy() == pytest.approx(
        test.reserves["actual"].to_numpy(), rel=0.1
    )
    assert {name for _, name in test.predictions} == {"champion", "last_year_rate", "age_alone"}


def test_a_default_counts_against_a_past_reserve_only_within_the_life_reserved_for(panel, hazards):
    cut = 4 * 2013 - 1
    # The quarter of default, and that of maturity as last reported. All were due in the 4th.
    cases = {"early": (2, 4), "unpaid": (6, 4), "renewed": (6, 12), "long after": (9, 4)}
    last, matures = (pl.Series(each) + cut for each in zip(*cases.values(), strict=True))
    spells = pl.DataFrame({"line": list(cases), "last": last}).with_columns(
        first=cut, is_default=True, is_exit=False, place=pl.lit("MO"), state=pl.lit("MO")
    )
    reports = pl.concat(
        [
            spells.select("line", period=cut, matures=pl.lit(cut + 4, pl.Int64)),
            spells.select("line", period=cut + 1, matures=matures),
        ]
    ).cast({"period": pl.Int64})
    whole = engine(replace(panel, spells=spells, reports=reports), hazards)
    lines, losses = whole.later_losses(whole.known_at(2012), whole.today.models)
    assert lines["months_left"].to_list() == [12] * 4
    assert losses.select("line_id", "year").rows() == [("early", 0), ("unpaid", 0)]


def test_losses_are_discounted_at_a_lines_own_rate_from_the_middle_of_each_quarter(panel, hazards):
    rows = live(panel, interest_rate_pct=pl.Series([12.0, None]))
    assert rows["interest_rate_pct"].to_list() == [12, 0]
    ahead = project(hazards, rows, Outlook())
    growth, months = np.array([1.01, 1]), 3 * np.arange(1, 13)[:, None] - 1.5
    # It misses up to three payments, and half of the balance comes back a year after the default.
    shortfall = 100 * growth ** np.minimum(months, 3) - 50 / growth**12
    expected = (shortfall * ahead.pd / growth**months).sum(axis=0)
    assert credit_losses(ahead)["ecl_discounted"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("tail_level", [None, 0.999])
def test_two_books_on_one_factor_lose_as_one_pool_of_both(tail_level):
    half, whole = (Pool.one_period(np.full(loans, 0.02), 1, 1) for loans in (300, 600))
    total, each = simulate_books([Book(half, Dependence(0.15))] * 2, 1, 60_000, 1, tail_level)
    assert total.losses == pytest.approx(each[0].losses + each[1].losses)
    for found, pool in ((total, whole), (each[1], half)):
        expected = simulate_pool(pool, Dependence(0.15), 200_000, 2, tail_level=0.99).es(0.99)
        assert found.es(0.99).value == pytest.approx(expected.value, rel=0.03)


@pytest.mark.parametrize(("assets", "between"), [(0.15, 0), (0, 1)])
def test_books_share_nothing_but_their_common_factor(assets, between):
    book = Book(Pool.one_period(np.full(300, 0.02), 1, 1), Dependence(assets))
    _, (one, two) = simulate_books([book, book], between, 20_000)
    assert abs(np.corrcoef(one.losses, two.losses)[0, 1]) < 0.03


def test_defaults_that_all_fall_in_one_period_give_no_rate(panel):
    is_last = pl.col("last") == LAST
    flagged = panel.spells.with_columns(
        is_default=is_last & (pl.col("line") % 5 == 0), is_exit=~is_last
    )
    with pytest.raises(FitError, match="fall in one period"):
        fit_hazards(replace(panel, spells=flagged))


def test_a_line_is_compared_with_its_own_first_report_in_the_economy_of_that_time(panel):
    first = pl.DataFrame({"line": [0, 1, 2], "is_risky": [False, True, False]})
    reports = pl.concat(
        [first.with_columns(period=FIRST), first.with_columns(period=LAST, is_risky=True)]
    )
    reports = reports.remove(line=2, period=FIRST)
    book = replace(panel, reports=reports)
    now = book.with_origination(book.starting(reports.filter(period=LAST)))
    lines = panel_lines(now.with_columns(line_id="line", vintage=2010, balance=1.0), 3, 36, 0)
    forecaster = PanelForecaster(PanelModels(fit_hazards(panel), FULLY_DRAWN, 0.5))
    today = forecaster.project(lines.with_columns(limit=1.0), Outlook(), 12).pd.sum(axis=0)
    downgraded, always_risky, new = today / forecaster.pd_at_origination(lines)
    assert new == pytest.approx(1)
    assert downgraded / always_risky == pytest.approx(np.e, rel=0.15)
