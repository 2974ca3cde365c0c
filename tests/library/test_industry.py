"""The industry's experience: against published figures, planted records and closed forms."""

import runpy
from datetime import date
from typing import get_args

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from lossbook.industry import pool_loss_rates
from lossbook.industry.credibility import Credibility, Record, credibilities
from lossbook.industry.curve import SERIES
from lossbook.industry.estimation.traits import ASSUMED
from lossbook.industry.forecaster import IndustryForecaster
from lossbook.industry.knowledge import knowledge
from lossbook.industry.loan_types import LOAN_TYPES, named_in, of_call_code
from lossbook.industry.ratings import are_nine_grades, rating_class
from lossbook.industry.start import model_share
from lossbook.lgd.collateral import shortfall
from lossbook.projections import as_lines
from lossbook.scenarios import Outlook, Reversion, Scenario
from lossbook_pipeline import setting_types
from running import CHECKOUT, public_data

BUSINESS, PROPERTY = "commercial_and_industrial", "commercial_real_estate"
TODAY = {"unemployment_pct": 4.4, "house_price_growth_pct": 3.5}


def lost(loan_type, lines, outlook=None, quarters=120, **stated):
    by_type = {loan_type: Credibility(knowledge(loan_type))}
    models = IndustryForecaster(by_type, Reversion(None, None, 6), stated)
    return models.project(lines.with_columns(**TODAY), outlook or Outlook(), quarters)


def loans(**columns):
    usual = {"exposure": 1e6, "months_left": 60, "months_on_book": 37, "interest_rate_pct": 6.0}
    rows = pl.DataFrame(columns).with_columns(line_id=pl.int_range(pl.len()), vintage=2020)
    return as_lines(rows.with_columns(**{k: v for k, v in usual.items() if k not in columns}))


def share_lost(loan_type, outlook=None, quarters=None):
    pool = ASSUMED[loan_type].pool()
    return lost(loan_type, pool, outlook).expected_losses[:quarters].sum() / pool["exposure"].sum()


@pytest.mark.parametrize(
    ("loan_type", "coverage"),
    [
        *(("residential_real_estate", 0.0048), (BUSINESS, 0.0091), (PROPERTY, 0.0148)),
        *(("construction", 0.0176), ("other_consumer", 0.0262), ("credit_cards", 0.0716)),
    ],
)
def test_a_usual_pool_has_about_the_coverage_that_holding_companies_filed(loan_type, coverage):
    assert 0.5 < share_lost(loan_type) / coverage < 2


@pytest.mark.parametrize(
    ("loan_type", "low", "high"),
    [
        *(("residential_real_estate", 0.014, 0.033), ("home_equity", 0.028, 0.073)),
        *((BUSINESS, 0.046, 0.156), (PROPERTY, 0.041, 0.131), ("credit_cards", 0.159, 0.218)),
    ],
)
def test_its_severe_loss_is_within_the_federal_reserves_range(loan_type, low, high):
    assert low < share_lost(loan_type, Outlook(Scenario.severe(4.4)), 9) < high


@pytest.mark.parametrize("loan_type", LOAN_TYPES)
def test_a_worse_loan_or_economy_never_loses_less(loan_type):
    for worse in (
        {"days_past_due": [0, 30, 60, 89]},
        {"credit_score": [800, 700, 600, 500]},
        {"collateral_value": [4e6, 2e6, 1e6, 5e5]},
        {"rating_class": ["pass", "special_mention", "substandard", "doubtful"]},
    ):
        usual, severe = (
            lost(loan_type, loans(**worse), Outlook(each), 20).expected_losses.sum(axis=0)
            for each in (None, Scenario.severe(4.4))
        )
        assert (np.diff(usual) >= -1e-9).all() and (severe >= usual).all() and usual.min() > 0


def test_a_stated_pd_and_lgd_are_those_of_the_next_year():
    ahead = lost(BUSINESS, loans(risk_rating=["5"]), None, 4, **{"5": (0.04, 0.35)})
    # Some repay first.
    assert 0.036 < ahead.pd.sum() <= 0.04 and (ahead.lgd == 0.35).all()


def test_a_line_that_falls_due_next_month_keeps_a_quarters_risk():
    soon, year = lost(BUSINESS, loans(months_left=[1, 12]), None, 4).pd.sum(axis=0)
    assert 0.2 < soon / year < 0.4


def test_the_shortfall_is_the_integral_over_the_sales_price():
    price = stats.lognorm(0.5, scale=1.2 * np.exp(-0.125))
    exact, _ = integrate.quad(lambda x: np.clip(1.3 - x, 0, 1) * price.pdf(x), 0, 2, points=[0.3])
    assert shortfall(np.array([1.2]), 0.5, 0.3) == pytest.approx([exact], abs=1e-6)


def test_the_knowledge_of_2006_has_not_seen_the_crisis():
    before, after = (knowledge("residential_real_estate", year) for year in (2006, 2012))
    assert before.mean_rate < after.mean_rate / 1.5
    assert before.severe_loss is before.coverage is None


def record(levels, loan_years, unemployment=(5.5,) * 8):
    """Each programme has exactly the defaults of the industry's loans, times its level."""
    known = knowledge(BUSINESS)
    rows = pl.DataFrame({"program": list(levels), "level": list(levels.values())}).join(
        pl.DataFrame({"year": range(2024 - len(unemployment), 2024), SERIES[0]: unemployment}),
        how="cross",
    )
    unknown = (*SERIES[1:], "loan_to_value", "prepayments", "age_years", "owed", "lost_share")
    rows = rows.with_columns(
        **dict.fromkeys(unknown, pl.lit(None, pl.Float64)),
        years_at_risk=loan_years / len(unemployment),
        counts_charge_offs=False,
        owed_share=1.0,
        collateral_kind=pl.lit("other"),
    )
    rate = known.default_rate * np.exp(known.default_index(known.curve.index_of(rows)))
    rows = rows.with_columns(defaults=pl.col("level") * pl.col("years_at_risk") * pl.Series(rate))
    amounts = dict.fromkeys(("quarter", "balance", "charge_offs", "recoveries"), 0.0)
    whole = Record(rows, rows.clear(), rows.with_columns(**amounts).clear())
    return credibilities(known, whole, [*levels, "new"])


def test_a_level_moves_to_its_record_with_no_cliff():
    found = [record({"a": 3.0}, size)["a"] for size in np.geomspace(0.01, 1e6, 120)]
    levels, weights = np.array([(each.default, each.default_weight) for each in found]).T
    assert levels[0] == pytest.approx(1, abs=0.01) and levels[-1] == pytest.approx(3, rel=0.05)
    assert np.abs(np.diff(np.log(levels))).max() < 0.06
    assert weights[0] < 0.01 and weights[-1] > 0.95


def test_a_new_programme_starts_from_its_siblings():
    found = record(dict.fromkeys("abcd", 0.25), 20_000)
    assert found["new"].default == pytest.approx(0.25, rel=0.2)


def test_calm_years_say_little_about_a_slump():
    calm, rough = (record({"a": 1.0}, 1e5, years)["a"] for years in ((5.5,) * 8, (4, 10) * 4))
    assert calm.economy_weight < 0.01 and rough.economy_weight > 0.4


def test_no_one_default_makes_the_models_share_jump():
    shares = [model_share(count, count - 20) for count in range(200)]
    assert (shares[30], shares[150]) == (0, 1)
    assert np.diff(shares).min() >= 0 and np.diff(shares).max() < 0.04


@pytest.mark.parametrize(
    ("text", "loan_type"),
    [
        *(("C&I", BUSINESS), ("Owner-occupied CRE", PROPERTY), ("HELOC", "home_equity")),
        *(("Commercial construction", "construction"), ("Indirect auto", "auto")),
        *(("1-4 Family", "residential_real_estate"), ("Credit line 7", None), ("Acre", None)),
        *((name, name) for name in LOAN_TYPES),
    ],
)
def test_a_name_tells_its_type(text, loan_type):
    assert named_in(text) == loan_type


def test_a_call_code_tells_its_type_however_it_is_written():
    codes = ["1E2", "01.e.(2)", "1c2a", "1C2B", "4A", "10", "41", ""]
    assert list(map(of_call_code, codes)) == [
        *(PROPERTY, PROPERTY, "residential_real_estate", "home_equity", BUSINESS, "leases"),
        *(None, None),
    ]


def test_ratings_are_nine_grades_only_where_most_loans_would_pass():
    assert are_nine_grades({"3": 90, "7": 5}) and not are_nine_grades({"8": 90, "3": 5})
    assert not are_nine_grades({"3": 90, "14": 5})
    assert [rating_class(x, {}, True) for x in ("4", "6", "7 - SUBSTANDARD")] == [
        *("pass", "special_mention", "substandard")
    ]
    assert rating_class("4", {"doubtful": ["4"]}, True) == "doubtful"


def pool(times, lumpy=False):
    days = pl.date_range(date(2010, 1, 1), date(2019, 12, 1), "3mo", eager=True)
    economy = pl.select(
        quarter_end=days.dt.offset_by("2mo").dt.month_end(), unemployment_pct=5.5
    ).with_columns(house_price_index=np.exp(np.arange(40) / 100), cre_price_index=None)
    history = economy[8:28].select("quarter_end", balance=1e8, charge_offs=0.0, recoveries=0.0)
    rate = knowledge(BUSINESS).curve.normal_rate
    amounts = np.where(np.arange(20) == 19, 6.0, 0) if lumpy else np.ones(20)
    return history.with_columns(charge_offs=times * rate * 1e8 / 4 * amounts), economy


def test_a_pool_fades_to_the_industry_and_one_lump_counts_for_less_than_steady_losses():
    usual, steady, lump = (
        pool_loss_rates(*pool(*how), BUSINESS)["loss_rate"].to_numpy()
        for how in ((1,), (4,), (4, True))
    )
    assert len(usual) == 12 and 2.5 < steady[0] / usual[0] < 4
    assert (np.diff(steady / usual) < 0).all() and usual[0] < lump[0] < 0.75 * steady[0]


def test_a_pool_with_a_quarter_twice_or_beyond_its_economy_is_refused():
    history, economy = pool(1)
    with pytest.raises(ValueError, match="twice"):
        pool_loss_rates(pl.concat([history, history[:1]]), economy, BUSINESS)
    with pytest.raises(ValueError, match="the economy lacks 2012-03-31"):
        pool_loss_rates(history, economy[9:], BUSINESS)


@pytest.mark.slow
def test_the_regional_banks_pools_are_forecast_in_total():
    folder = public_data("industry").parent
    script = runpy.run_path(str(CHECKOUT / "benchmarks" / "pools.py"))
    totals, miss = script["pool_test"](folder, script["economy_of"](folder), False)
    # A log-linear curve times the root of each pool's record misses by 0.49.
    assert min(totals) > 0.75 and max(totals) < 1.33 and miss < 0.49


def test_the_settings_take_every_type_of_loan():
    """They list the types again, since the readers load them and may not import the library."""
    assert get_args(setting_types.LoanType) == LOAN_TYPES
