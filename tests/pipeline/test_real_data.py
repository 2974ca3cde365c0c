"""The public SBA files, against the totals that their source states."""

import shutil

import pytest

from lossbook.term_loans import papers
from lossbook.validation import default_metrics, loss_metrics
from lossbook_pipeline.results.challengers import paper_sample
from running import QUICK, findings, lossbook, programmes_of, public_data, rows, value

TOTALS = {
    "504_book_sample_2014.csv.gz": (
        {"paid": 12_916, "charged_off": 2_565, "live": 20_877},
        18_948_553_332,
    ),
    "504_resolved_2014.csv.gz": ({"paid": 45_810, "charged_off": 8_982}, 24_015_434_202),
}


@pytest.fixture(scope="module")
def workspaces(tmp_path_factory):
    found = {}
    for name in TOTALS:
        found[name] = tmp_path_factory.mktemp("sba")
        # The papers' sample goes without the county series, which take long to read and join.
        slow = None if "book" in name else shutil.ignore_patterns("laucnty*", "*county.csv")
        shutil.copytree(public_data("macro"), found[name] / "inputs" / "macro", ignore=slow)
        (found[name] / "inputs" / "macro").chmod(0o755)
        shutil.copy(public_data(f"sba/{name}"), found[name] / "inputs")
        if "book" in name:
            for scenario in public_data("scenarios").iterdir():
                shutil.copy(scenario, found[name] / "inputs")
        else:
            (found[name] / "lossbook.toml").write_text(QUICK)
        lossbook("run", found[name])
    return found


@pytest.mark.parametrize("name", TOTALS)
def test_the_warehouse_has_the_check_totals(workspaces, name):
    book, (counts, approved) = workspaces[name], TOTALS[name]
    assert dict(rows(book, "select status, count(*) from marts.loans group by 1")) == counts
    assert value(book, "select sum(approved_amount) from marts.loans") == approved
    for table in ("loan_months", "loan_years"):
        defaults = f"select count(*), count(distinct loan_id) from marts.{table} where is_default"
        assert rows(book, defaults) == [(counts["charged_off"],) * 2]
    assert rows(book, "select distinct status from audit.input_files") == [("used",)]


def test_the_papers_sample_is_prepared_as_they_describe(workspaces):
    book = workspaces["504_resolved_2014.csv.gz"]
    charged_off = value(book, "select sum(charge_off_amount) from marts.loans")
    assert charged_off == pytest.approx(3_697_463_465.23, abs=0.005)
    ratio = (
        "select avg(third_party_amount / approved_amount) from marts.loans where "
        "is_third_party_imputed"
    )
    assert value(book, ratio) == pytest.approx(1.22, abs=0.005)
    assert value(book, "select avg((naics_2 = 'MISSING')::int) from marts.loans") == pytest.approx(
        0.31, abs=0.005
    )
    assert value(book, "select count(county_fips) / count(county) from marts.loans") > 0.999
    assert "ONLY RESOLVED LOANS" in findings(book)


def test_the_live_book_gets_a_validated_forecast(workspaces):
    book = workspaces["504_book_sample_2014.csv.gz"]
    auc = """
        select avg(value) from results.metrics
        where (family, model, protocol, metric) = ('pd', 'champion', 'out_of_time', 'auc')
            and split in ('2009', '2010', '2011')
    """
    assert value(book, auc) > 0.78
    last_year = value(book, "select count(*) from marts.loans where year(charge_off_date) = 2013")
    assert 0.5 < value(book, "select sum(pd_1y) from results.loan_forecasts") / last_year < 1.5
    october = (
        "select value from marts.macro_series where (series, geography, period_start) = (?, "
        "'US', '2009-10-01')"
    )
    assert value(book, october, "unemployment_rate") == 10.0


def test_real_charge_offs_stay_under_the_correlated_var_and_not_the_independent_one(workspaces):
    query = """
        select outcome, dependence, count(*), sum(is_exceeded::int) from results.backtest
        where calendar_year between 2005 and 2013 group by all
    """
    found = rows(workspaces["504_book_sample_2014.csv.gz"], query)
    assert len(found) == 4
    for _, dependence, years, exceeded in found:
        assert years == 9 and (exceeded <= 1) == (dependence == "correlated")


def test_the_feds_scenarios_apply_as_published(workspaces):
    book, severe = workspaces["504_book_sample_2014.csv.gz"], "Supervisory Severely Adverse"
    assert "unemployment starts at 4.5 and peaks at 10" in findings(book)
    assert f"Under {severe}" in findings(book)
    for column in ("ecl_12m", "stress_loss", "ecl_lifetime"):
        loss = dict(rows(book, f"select scenario, sum({column}) from results.reserves group by 1"))
        assert loss[severe] > 1.5 * loss["Supervisory Baseline"]


def test_the_paper_protocol_reaches_the_papers_figures(workspaces):
    with programmes_of(workspaces["504_resolved_2014.csv.gz"]) as (programme,):
        sample = paper_sample(programme)
    slow = ("diamond", "relu", "xgboost", "logit_hazard_monthly", "static_logit_macro_")
    slow += ("linear", "natural", "bagging", "tobit", "two_stage", "boosting_on")

    def measured(trials, measure, metric):
        return {
            rows["model"][0]: measure(rows["actual"].to_numpy(), rows["predicted"].to_numpy())
            .filter(metric=metric)
            .row(0, named=True)
            for rows in trials.predictions
        }

    auc = measured(papers.default_trials(sample, skip=slow), default_metrics, "auc")
    for model, published in (
        ("static_logit", 0.828),
        ("static_logit_macro", 0.847),
        ("logit_hazard", 0.871),
    ):
        assert auc[model]["ci_high"] >= published
    assert auc["logit_hazard_actual_macro"]["value"] > auc["logit_hazard_frozen_macro"]["value"]
    rmse = measured(papers.loss_trials(sample, slow), loss_metrics, "rmse")
    assert rmse["fractional_logit"]["ci_low"] <= 0.136
    assert rmse["boosting"]["value"] <= 0.11
