"""The public SBA, card and bank files, against the totals that their source states."""

import shutil

import pytest
from sklearn.metrics import average_precision_score

from browser import check_report
from lossbook.term_loans import papers
from lossbook.validation import default_metrics, loss_metrics
from lossbook_pipeline.books.loans.fit.challengers import paper_sample
from running import (
    QUICK,
    findings,
    lossbook,
    programmes_of,
    public_data,
    rows,
    sql_score_error,
    value,
)

pytestmark = pytest.mark.slow

TOTALS = {
    "sample": (
        {"paid": 12_916, "charged_off": 2_565, "live": 20_877},
        18_948_553_332,
    ),
    "resolved": ({"paid": 45_810, "charged_off": 8_982}, 24_015_434_202),
}


def run(folder, names, settings, macro_left_out=()):
    ignored = shutil.ignore_patterns(*macro_left_out)
    for kind in ("macro", "scenarios"):
        shutil.copytree(public_data(kind), folder / "inputs" / kind, ignore=ignored)
        (folder / "inputs" / kind).chmod(0o755)
    for name in names:
        shutil.copy(public_data(name), folder / "inputs")
    (folder / "lossbook.toml").write_text(settings)
    lossbook("run", folder)
    return folder


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """The sample names no county and no industry, so it goes without their series."""
    unused = ("laucnty*", "*county.csv", "SAGDP*", "fred_md*")
    settings = "[validation]\ncuts = 4\n[simulation]\npaths = 10000"
    books = ["sba/504_book_sample_2014.csv.gz", "cards/UCI_Credit_Card.csv"]
    return run(tmp_path_factory.mktemp("sba"), books, settings, unused)


@pytest.fixture(scope="module")
def resolved(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sba"), ["sba/504_resolved_2014.csv.gz"], QUICK)


@pytest.mark.parametrize("name", ["sample", "resolved"])
def test_the_warehouse_has_the_check_totals(request, name):
    book, (counts, approved) = request.getfixturevalue(name), TOTALS[name]
    assert dict(rows(book, "select status, count(*) from marts.loans group by 1")) == counts
    assert value(book, "select sum(approved_amount) from marts.loans") == approved
    for table in ("loan_months", "loan_years"):
        defaults = f"select count(*), count(distinct loan_id) from marts.{table} where is_default"
        assert rows(book, defaults) == [(counts["charged_off"],) * 2]
    assert rows(book, "select distinct status from audit.input_files") == [("used",)]


def test_the_papers_sample_is_prepared_as_they_describe(resolved):
    charged_off = value(resolved, "select sum(charge_off_amount) from marts.loans")
    assert charged_off == pytest.approx(3_697_463_465.23, abs=0.005)
    ratio = (
        "select avg(third_party_amount / approved_amount) from marts.loans where "
        "is_third_party_imputed"
    )
    assert value(resolved, ratio) == pytest.approx(1.22, abs=0.005)
    assert value(
        resolved, "select avg((naics_2 = 'MISSING')::int) from marts.loans"
    ) == pytest.approx(0.31, abs=0.005)
    assert value(resolved, "select count(county_fips) / count(county) from marts.loans") > 0.999
    assert "ONLY RESOLVED LOANS" in findings(resolved)


def test_the_live_book_gets_a_validated_forecast(sample):
    auc = """
        select avg(value) from results.metrics
        where (family, model, protocol, metric) = ('pd', 'champion', 'out_of_time', 'auc')
            and split in ('2009', '2010', '2011')
    """
    assert value(sample, auc) > 0.78
    last_year = value(sample, "select count(*) from marts.loans where year(charge_off_date) = 2013")
    assert 0.5 < value(sample, "select sum(pd_1y) from results.loan_forecasts") / last_year < 1.5
    october = (
        "select value from marts.macro_series where (series, geography, period_start) = (?, "
        "'US', '2009-10-01')"
    )
    assert value(sample, october, "unemployment_rate") == 10.0


def test_real_charge_offs_stay_under_the_correlated_var_and_not_the_independent_one(sample):
    query = """
        select outcome, dependence, count(*), sum(is_exceeded::int) from results.backtest
        where calendar_year between 2005 and 2013 group by all
    """
    found = rows(sample, query)
    assert len(found) == 4
    for _, dependence, years, exceeded in found:
        assert years == 9 and (exceeded <= 1) == (dependence == "correlated")


def test_the_cards_have_their_check_totals_and_beat_the_published_baselines(sample):
    counts = """
        select count(distinct account_id), count(*), sum(is_default::int) from marts.account_months
    """
    assert rows(sample, counts) == [(30_000, 180_000, 6_636)]
    query = """
        select model, value from results.metrics
        where (family, protocol, split, metric) = ('ead_card', 'out_of_sample', 'at_default', 'r2')
    """
    r2 = dict(rows(sample, query))
    for model, published in (
        ("carried_forward", 0.811),
        ("eadf_linear", 0.816),
        ("direct_linear", 0.83),
    ):
        assert r2[f"{model}_lag_3"] == pytest.approx(published, abs=0.001)
    assert r2["champion"] > 0.83 and r2["mixture_lag_3"] > 0.75
    flagged = "select avg(pd_1y) from results.account_losses where scenario = 'baseline'"
    assert value(sample, flagged) == pytest.approx(6_636 / 30_000)


@pytest.mark.parametrize(
    "told",
    [
        "ONE OUTCOME",
        "LGD IS ASSUMED",
        "only the industry's response moves it",
        "No limit ever changes",
        "different dates",
        "Taiwan dollars",
    ],
)
def test_what_the_card_file_cannot_support_is_told(sample, told):
    assert told in findings(sample)


def test_the_report_and_the_sql_macro_on_real_loans(sample):
    assert sql_score_error(sample) < 1e-12
    check_report(sample, least_charts=30)


def test_the_feds_scenarios_apply_as_published(sample):
    severe = "Supervisory Severely Adverse"
    assert "unemployment starts at 4.5 and peaks at 10" in findings(sample)
    assert f"% under {severe}" in findings(sample)
    for column in ("ecl_12m", "stress_loss", "ecl_lifetime"):
        query = f"select scenario, sum({column}) from results.loan_reserves group by 1"
        loss = dict(rows(sample, query))
        assert loss[severe] > 1.5 * loss["Supervisory Baseline"]


def test_the_paper_protocol_reaches_the_papers_figures(resolved):
    with programmes_of(resolved) as (programme,):
        drawn = paper_sample(programme)
    slow = ("diamond", "relu", "xgboost", "logit_hazard_monthly", "static_logit_macro_")
    slow += ("linear", "natural", "bagging", "tobit", "two_stage", "boosting_on")

    def measured(trials, measure, metric):
        return {
            rows["model"][0]: measure(rows["actual"].to_numpy(), rows["predicted"].to_numpy())
            .filter(metric=metric)
            .row(0, named=True)
            for rows in trials.predictions
        }

    auc = measured(papers.default_trials(drawn, skip=slow), default_metrics, "auc")
    for model, published in (
        ("static_logit", 0.828),
        ("static_logit_macro", 0.847),
        ("logit_hazard", 0.871),
    ):
        assert auc[model]["ci_high"] >= published
    assert auc["logit_hazard_actual_macro"]["value"] > auc["logit_hazard_frozen_macro"]["value"]
    rmse = measured(papers.loss_trials(drawn, slow), loss_metrics, "rmse")
    assert rmse["fractional_logit"]["ci_low"] <= 0.136
    assert rmse["boosting"]["value"] <= 0.11


def test_the_call_reports_have_their_check_totals_and_foresee_the_failures(tmp_path):
    shutil.copytree(public_data("banks"), tmp_path / "inputs")
    lossbook("run", tmp_path)
    # One of the 236,125 reports has no assets.
    counts = "select count(*), count(distinct bank_id) from marts.bank_periods"
    assert rows(tmp_path, counts) == [(236_124, 7_600)]
    failures = "select sum(is_broad_crisis::int) from marts.bank_outcomes where horizon = 1"
    assert value(tmp_path, failures) == 161
    query = "select metric, value from results.metrics where (model, split) = (?, 'all')"
    found, alone = (
        dict(rows(tmp_path, query, name)) for name in ("champion", "equity_over_assets")
    )
    assert (found["defaults"], alone["auc"]) == (66, pytest.approx(0.983, abs=0.001))
    assert found["miss_rate"] <= 0.1 and found["false_alarm_rate"] <= 0.01
    assert found["average_precision"] > alone["average_precision"]
    assert dict(rows(tmp_path, query, "weighted_average_after_filing"))["defaults"] == 66 - 28
    ahead, alone = (
        dict(rows(tmp_path, query, name))
        for name in ("year_ahead", "year_ahead_equity_over_assets")
    )
    assert (ahead["rows"], ahead["defaults"]) == (alone["rows"], 209)
    assert ahead["auc"] > 0.97 > alone["auc"]
    assert ahead["average_precision"] > 0.3 > alone["average_precision"]
    later = """
        select coalesce(date_diff('quarter', period_start, first_period), 99) as wait, year_ahead
        from results.bank_year_ahead left join marts.bank_events using (bank_id) where wait > 1
    """
    failed, chances = zip(*((wait <= 5, p) for wait, p in rows(tmp_path, later)), strict=True)
    assert average_precision_score(failed, chances) == pytest.approx(0.26, abs=0.01)
