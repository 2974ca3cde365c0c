"""The demo, run from a built wheel outside the checkout."""

import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import duckdb
import polars as pl
import pytest

from browser import check_report
from lossbook.term_loans import fit_models
from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.graph import build_definitions
from lossbook_pipeline.sample import CARDS_FILE, LOANS_FILE, facilities
from lossbook_pipeline.sample.loans import TRUE_DEFAULT, TRUE_LGD, TRUE_PREPAYMENT
from lossbook_pipeline.workspace import Workspace
from running import CHECKOUT, books, lossbook, rows, sql_score_error, value


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    workspace = folder / "an analyst's demo"
    result = lossbook(
        "demo", workspace, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder / "site")}
    )
    (workspace / "printed.txt").write_text(result.stdout)
    return workspace


def test_the_wheel_ran_and_wrote_nothing_into_its_dbt_project(demo):
    package = demo.parent / "site" / "lossbook_pipeline"
    assert str(package / "dbt") in (BuildFolder(Workspace(demo)).target / "dbt.log").read_text()
    assert {path.name for path in (package / "dbt").iterdir()} == {
        *("dbt_project.yml", "profiles.yml", "macros", "models", "tests")
    }
    assert len(list((package / "sql").glob("*.sql"))) == len(ready_queries())


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("default", TRUE_DEFAULT),
        ("prepayment", TRUE_PREPAYMENT),
        ("lgd", TRUE_LGD),
    ],
)
def test_the_planted_parameters_are_recovered(demo, model, truth):
    """The champion need not be the true specification, so that one is fitted here."""
    with books(demo) as (book,):
        models = fit_models(book, "logit_hazard", "fractional_logit")
    fit = {"default": models.default, "prepayment": models.prepayment, "lgd": models.lgd.estimator}[
        model
    ]
    table = fit.coefficients().filter(~pl.col("term").str.contains("^(intercept|age)"))
    fitted = table.select("term", "estimate", "standard_error").rows()
    assert set(truth) <= {term for term, _, _ in fitted}
    for term, estimate, error in fitted:
        assert abs(estimate - truth.get(term, 0)) < 4 * error, term
        assert term not in truth or abs(truth[term]) > 4 * error, f"{term} is too vague to test"


def test_the_forecast_is_close_to_each_loans_true_pd(demo):
    truth = pl.read_csv(demo / "inputs" / LOANS_FILE, infer_schema_length=None).drop_nulls(
        "true_pd_1y"
    )
    forecast = dict(rows(demo, "select loan_id, pd_1y from results.loan_forecasts"))
    assert set(forecast) == set(truth["loan_id"])
    both = truth.with_columns(pd=pl.col("loan_id").replace_strict(forecast))
    assert both["pd"].sum() == pytest.approx(both["true_pd_1y"].sum(), rel=0.12)
    assert both.select(pl.corr("pd", "true_pd_1y")).item() > 0.95


def test_the_results_agree_with_each_other(demo):
    assert value(
        demo,
        """
        select bool_and(
            0 < pd_1y and pd_1y <= pd_5y and pd_5y <= pd_lifetime and pd_lifetime < 1
            and abs(pd_5y * lgd_5y * ead_5y - expected_loss_5y) < 1e-6
            and ead_1y <= exposure * 1.001
        ) from results.loan_forecasts
        """,
    )
    by_loan = value(demo, "select sum(expected_loss_5y) from results.loan_forecasts")
    measure = (
        "select value from results.risk_measures where scenario = 'baseline' and measure = ? "
        "and horizon_months is not distinct from ? and book = 'term_loans'"
    )
    assert value(demo, measure, "expected_loss", 60) == pytest.approx(by_loan)
    by_tranche = value(
        demo,
        "select sum(expected_loss * (detachment - attachment)) from results.tranches "
        "where scenario = 'baseline' and horizon_months = 60",
    )
    assert by_tranche * value(demo, measure, "exposure", None) == pytest.approx(by_loan, rel=0.02)


def test_the_exported_tape_has_the_stored_expected_loss(demo, tmp_path):
    lossbook("query", "simulation_tape", "--workspace", demo, "-o", tmp_path / "tape.parquet")
    printed = json.loads(lossbook("simulate", tmp_path / "tape.parquet", "--json").stdout)
    stored = (
        "select value from results.risk_measures where (scenario, measure, horizon_months) = "
        "('unconditional', 'expected_loss', 12) and book = 'term_loans'"
    )
    assert printed["expected_loss"] == pytest.approx(value(demo, stored))


def test_every_grouping_of_the_contributions_adds_up_to_the_es(demo):
    query = """
        select dimension, sum(es_contribution) / any_value(value)
        from results.contributions join results.risk_measures using (book, horizon_months, level)
        where scenario = 'unconditional' and measure = 'es' group by dimension, horizon_months
    """
    assert [ratio for _, ratio in rows(demo, query)] == pytest.approx([1] * 9)


def test_a_book_with_no_hidden_factor_gets_a_small_correlation_and_passes_its_backtest(demo):
    found = dict(rows(demo, "select component, value from results.correlations"))
    assert max(found["common"], found["sector"], found["region"]) < 0.02 < 0.1 < found["basel"]
    passed = "select min(binomial_p) from results.coverage_tests where dependence = 'correlated'"
    assert value(demo, passed) > 0.01


def test_only_the_unconditional_forecast_carries_the_economys_uncertainty(demo):
    query = "select scenario, horizon_months from results.simulations where macro_volatility > 0"
    assert rows(demo, query) == [("unconditional", 60)]
    measure = """
        select scenario, value from results.risk_measures
        where horizon_months = 60 and measure = ? and coalesce(level, 0.99) = 0.99
    """
    mean, tail = (dict(rows(demo, measure, name)) for name in ("expected_loss", "es"))
    assert mean["upside"] < mean["baseline"] < mean["unconditional"] < mean["downside"]
    assert tail["unconditional"] > 1.1 * tail["baseline"]


def test_the_reserves_agree_with_the_forecast_and_the_simulation(demo):
    def by_scenario(column):
        query = f"select scenario, sum({column}) from results.reserves where book = ? group by 1"
        return dict(rows(demo, query, "term_loans"))

    ecl, undiscounted = by_scenario("ecl_lifetime"), "sum(expected_loss_lifetime)"
    weighted = 0.4 * ecl["baseline"] + 0.3 * (ecl["upside"] + ecl["downside"])
    assert ecl["weighted"] == pytest.approx(weighted)
    assert (
        0.6
        < ecl["baseline"] / value(demo, f"select {undiscounted} from results.loan_forecasts")
        < 0.9
    )
    simulated = """
        select scenario, value from results.risk_measures
        where (book, measure, horizon_months) = ('term_loans', 'expected_loss', 27)
    """
    stress = by_scenario("stress_loss")
    del stress["weighted"]
    assert dict(rows(demo, simulated)) == pytest.approx(stress)
    long_run = value(demo, "select avg(long_run_pd) from results.loan_capital")
    past = """
        select avg(rate) from (
            select 12 * sum(is_default::int) / sum(months_observed) as rate
            from marts.loan_years group by period_start
        )
    """
    assert long_run == pytest.approx(value(demo, past), rel=0.02)


def test_synthetic_data_is_labelled_wherever_it_shows(demo):
    assert "SYNTHETIC DATA" in (demo / "printed.txt").read_text()
    assert "SYNTHETIC DATA" in lossbook("query", "tranches", "--workspace", demo).stderr
    report = (demo / "reports" / "index.html").read_text()
    assert "SYNTHETIC DATA" in report
    assert all("(synthetic data)" in chart for chart in re.findall("<svg.*?</svg>", report))
    for table in ("marts.loans", "marts.macro_series", "results.metrics", "results.risk_measures"):
        assert value(demo, f"select bool_and(is_synthetic) from {table}")


def test_the_report_is_one_file_with_its_charts(demo):
    report = (demo / "reports" / "index.html").read_text()
    assert report.count("<svg") >= 24
    assert not re.search(r"<script|(src|href)=\"(?!data:|#)", report)


def test_the_report_in_a_browser(demo):
    check_report(demo, least_charts=50)


def test_the_dictionary_describes_every_column_and_traces_it_to_the_inputs(demo):
    lossbook("dictionary", demo)
    page = (demo / "reports" / "dictionary.html").read_text()
    entries = dict(re.findall(r'<tr id="(.*?)">(.*?)</tr>', page, re.S))
    columns = "select concat_ws('.', schema_name, table_name, column_name) from duckdb_columns"
    assert set(entries) == {name for (name,) in rows(demo, columns)}
    assert set(re.findall(r'href="#(\w+\.\w+\.\w+)"', page)) <= set(entries)

    def origins(column):
        return set(re.findall(r'href="#raw\.(.*?)"', entries[column]))

    assert origins("marts.loans.vintage") == {"loans.approval_date"}
    assert "macro_observations.value" in origins("marts.loan_months.unemployment_pct")
    # One side of a union by name lacks this column.
    assert origins("intermediate.int_bank_reports.certificate") == {"bank_filers.certificate"}


def test_the_export_holds_the_warehouses_figures_and_says_that_they_are_synthetic(demo, tmp_path):
    lossbook("export", demo, "--output", tmp_path)
    total = value(demo, "select sum(ecl_lifetime) from results.reserves")
    book = tmp_path / "lossbook.xlsx"
    sheet = pl.read_excel(book, sheet_name="reserves")
    for table in (sheet, pl.read_parquet(tmp_path / "reserves.parquet")):
        assert table["ecl_lifetime"].sum() == pytest.approx(total) and table["is_synthetic"].all()
    assert "SYNTHETIC DATA" in pl.read_excel(book, sheet_name="about")["table"][-1]


def test_the_sql_macro_gives_pythons_pd(demo):
    assert sql_score_error(demo) < 1e-12


def test_every_table_and_column_has_a_comment(demo):
    assert value(demo, "select count(*) from duckdb_tables()") > 30
    assert (
        rows(demo, "select table_name from duckdb_tables() where coalesce(comment, '') = ''") == []
    )
    undescribed = (
        "select table_name, column_name from duckdb_columns() where not internal and "
        "coalesce(comment, '') = ''"
    )
    assert rows(demo, undescribed) == []


def test_every_table_is_an_asset_in_one_graph_that_ends_in_the_report(demo):
    graph = build_definitions(Workspace.open(demo)).resolve_asset_graph()
    keys = {key.to_user_string(): key for key in graph.get_all_asset_keys()}
    tables = {
        name
        for (name,) in rows(demo, "select schema_name || '/' || table_name from duckdb_tables()")
    }
    assert {name for name in keys if not name.startswith(("inputs/", "published/"))} == tables
    upstream = graph.get_ancestor_asset_keys(keys["published/report"], include_self=True)
    assert set(keys.values()) - set(upstream) == {keys["published/warehouse"]}
    assert all(graph.get(key).description for key in keys.values())
    assert graph.get(keys["marts/loan_months"]).backfill_policy.max_partitions_per_run is None
    assert graph.get(keys["marts/loan_years"]).check_keys


@pytest.mark.parametrize("name", sorted(set(ready_queries()) - {"excluded_rows"}))
def test_each_ready_query_answers(demo, name):
    assert rows(demo, ready_queries()[name])


def test_query_formats_and_its_read_only_guard(demo, tmp_path):
    sql = "select count(*) as loans, '=1' as note, map {'a': 1} as nested from marts.loans"
    printed = lossbook("query", sql, "--format", "csv", cwd=demo).stdout
    assert pl.read_csv(io.StringIO(printed)).row(0) == (20_000, "'=1", "{a=1}")
    assert "20000" in lossbook("query", sql, cwd=demo).stdout
    for change in ("delete from marts.loans", f"copy marts.loans to '{tmp_path}/copy.csv'"):
        assert "read-only" in lossbook("query", change, cwd=demo, succeeds=False).stderr
    assert not list(tmp_path.iterdir())


def test_a_second_run_finds_nothing_to_do_without_loading_dagster(demo):
    environment = {"PYTHONPATH": str(demo.parent / "site"), "PYTHONPROFILEIMPORTTIME": "1"}
    result = lossbook("run", demo, env=os.environ | environment)
    assert "Nothing has changed" in result.stdout and "whole_bank" in result.stdout
    assert not re.search(r"\| +(dagster|dbt)\b", result.stderr)


def test_the_run_is_recorded_with_its_files_and_figures(demo):
    tape = hashlib.sha256((demo / "inputs" / LOANS_FILE).read_bytes()).hexdigest()
    assert value(demo, "select sha256 from audit.run_files where file_name = ?", LOANS_FILE) == tape
    ((seed, settings),) = rows(demo, "select seed, settings from audit.runs")
    assert seed == 1 and json.loads(settings)["cards"]["lgd"] == 0.8
    kept = "select value from audit.run_results where measure = 'basel_capital'"
    capital = value(demo, "select sum(capital) from results.loan_capital")
    assert value(demo, kept) == pytest.approx(capital)


def test_the_warehouse_opens_alone_under_any_name_and_a_later_format_is_refused(demo, tmp_path):
    copy = shutil.copyfile(demo / "warehouse.duckdb", tmp_path / "sent by mail.db")
    with duckdb.connect(copy) as connection:
        assert connection.sql(ready_queries()["reserves"]).fetchall()
        assert connection.sql("select count(*) from marts.loans").fetchall() == [(20_000,)]
        connection.execute("update audit.runs set format_version = 99")
    copy.rename(tmp_path / "warehouse.duckdb")
    (tmp_path / "inputs").mkdir()
    for command in (["run"], ["query", "reserves"]):
        assert "format 99" in lossbook(*command, cwd=tmp_path, succeeds=False).stderr


def test_the_stored_models_score_the_book_as_the_run_did_and_new_loans_too(demo, tmp_path):
    live = (
        pl.read_csv(demo / "inputs" / LOANS_FILE, infer_schema=False)
        .filter(status="live")
        .head(200)
    )
    new = live.head(3).with_columns(
        loan_id=pl.Series(["A", "unseen", "B"]),
        credit_grade=pl.Series(["A", "Z", "B"]),
        approval_date=pl.lit("2025-01-15"),
        **{
            name: pl.first(name)
            for name in ("approved_amount", "term_months", "naics_code", "borrower_state")
        },
    )
    outcomes = (
        "status",
        "charge_off_date",
        "charge_off_amount",
        "paid_date",
        "as_of_date",
        "program",
    )
    pl.concat([live, new]).drop(outcomes).write_csv(tmp_path / "new.csv")
    result = lossbook("score", tmp_path / "new.csv", "--workspace", demo)
    scores = pl.read_csv(io.StringIO(result.stdout))
    stored = dict(rows(demo, "select loan_id, expected_loss_lifetime from results.loan_forecasts"))
    assert scores["expected_loss_lifetime"][:200].to_list() == pytest.approx(
        [stored[name] for name in live["loan_id"]]
    )
    best, unseen, usual = scores["pd_5y"][200:]
    assert 0 < best < unseen == usual
    assert "no effect of its own for tape:credit_grade = Z" in result.stderr
    assert "SYNTHETIC DATA" in result.stderr

    live.drop("credit_grade").write_csv(tmp_path / "new.csv")
    told = lossbook("score", tmp_path / "new.csv", "--workspace", demo, succeeds=False).stderr
    assert "no column credit_grade" in told


def test_the_worst_grade_is_a_risk_driver_of_exactly_its_loans(demo):
    query = """
        select distinct extra_features['credit_grade']
        from results.loan_drivers join marts.loans using (loan_id)
        where feature = 'tape:credit_grade' and log_odds > 0.5
    """
    assert rows(demo, query) == [("C",)]


def test_a_true_model_passes_its_validation(demo):
    ratio = """
        select ci_low, value, ci_high from results.metrics
        where (family, model, split, metric) = ('pd', 'champion', 'all', 'predicted_over_actual')
    """
    ((low, middle, high),) = rows(demo, ratio)
    assert 0.75 < low < middle < high < 1.33
    totals = """
        select distinct sum(rows), sum(defaults) from results.calibration_tests
        where split = 'next_year' group by dimension
    """
    tested = (
        "select count(*), sum(is_default::int) from marts.loan_years where period_start >= "
        "'2019-01-01'"
    )
    assert rows(demo, totals) == rows(demo, tested)
    assert not value(demo, "select bool_or(is_suspicious) from results.feature_checks")


def test_the_facilities_have_the_shape_of_luo_and_murphys_table_5(demo):
    query = """
        select variable, facilities, mean, standard_deviation from results.facility_statistics
        where (facility_type, topic) = ('construction', 'regressors')
    """
    published = {
        "eadf": (0.797, 0.264),
        "auf": (-0.063, 0.262),
        "log_size": (15.276, 1.101),
        "utilisation": (0.862, 0.264),
        "reserves": (0.203, 7.364),
        "is_homebuilder": (0.594, 0.491),
        "house_price_change": (0.0063, 0.055),
        "cre_price_change": (0.065, 0.047),
        "bbb_spread_change": (0.196, 0.64),
    }
    found = rows(demo, query)
    assert len(found) == len(published)
    for name, count, mean, spread in found:
        assert count == 1777
        assert mean == pytest.approx(published[name][0], abs=0.15 * published[name][1]), name
        assert spread == pytest.approx(published[name][1], rel=0.1), name
    undefined = """
        select avg((undefined_reason is not distinct from 'fully drawn')::int)
        from results.conversion_measures where (facility_type, measure) = ('construction', 'leq')
    """
    assert value(demo, undefined) == pytest.approx(0.57, abs=0.025)


@pytest.mark.parametrize(("model", "utilisation"), [("table_6_6", 0), ("table_7_1", -1)])
def test_the_planted_ead_coefficients_are_recovered(demo, model, utilisation):
    query = "select term, estimate, standard_error from results.coefficients where model = ?"
    fitted = {term: (estimate, error) for term, estimate, error in rows(demo, query, model)}
    for term, truth in facilities.TRUE_EADF.items():
        estimate, error = fitted[term]
        # One outlier settles the reserves' effect, and a robust error cannot see its noise.
        error = 0.2 / 310 if term == "reserves" else error
        assert abs(estimate - truth - utilisation * (term == "utilisation")) < 3 * error, term
    for term in ("log_size", "utilisation", "reserves_if_not_fully_drawn", "is_homebuilder"):
        assert abs(facilities.TRUE_EADF[term]) > 5 * fitted[term][1]
    fits = "select count(distinct model) from results.coefficients where model like 'table%'"
    assert value(demo, fits) == 11


def test_the_defaults_found_from_payments_are_the_true_ones(demo):
    truth = pl.read_csv(demo / "inputs" / CARDS_FILE, try_parse_dates=True).filter(
        "true_is_default"
    )
    found = rows(demo, "select account_id, period_start from marts.account_months where is_default")
    assert len(found) > 500 and set(found) == set(truth.select("account_id", "month").rows())


@pytest.mark.parametrize(
    ("book", "line", "lgd"),
    [("cre_facilities", "facility", facilities.TRUE_LGD), ("cards", "account", 0.8)],
)
def test_each_panels_losses_agree_from_line_to_reserve_and_simulation(demo, book, line, lgd):
    losses = f"results.{line}_losses"
    assert (
        value(demo, f"select max(abs(pd_1y * lgd_1y * ead_1y - expected_loss_1y)) from {losses}")
        < 1e-3
    )
    assert value(demo, f"select avg(lgd_1y) from {losses}") == pytest.approx(lgd, abs=0.03)
    assert rows(
        demo, f"select distinct pd_1y = 1 from {losses} where stage = 3 and scenario = 'baseline'"
    ) == [(True,)]
    stress = dict(rows(demo, f"select scenario, sum(stress_loss) from {losses} group by 1"))
    assert stress["upside"] < stress["baseline"] < stress["downside"]
    reserved = "select scenario, sum(stress_loss) from results.reserves where book = ? group by 1"
    assert dict(rows(demo, reserved, book)) == pytest.approx(stress)
    simulated = """
        select scenario, value from results.risk_measures
        where (book, measure, horizon_months) = (?, 'expected_loss', 27)
    """
    del stress["weighted"]
    assert dict(rows(demo, simulated, book)) == pytest.approx(stress)


def test_the_panels_forecasts_hold_out_of_time(demo):
    query = """
        select family, value from results.metrics
        where (model, split, metric) = ('champion', 'all', 'predicted_over_actual')
    """
    ratios = dict(rows(demo, query))
    for family in ("pd_cre", "pd_card", "ead_cre", "ead_card"):
        assert ratios[family] == pytest.approx(1, abs=0.15), family
    tested = """
        select count(distinct (model, split)) from results.metrics
        where (family, protocol) = ('ead_card', 'paper')
    """
    assert value(demo, tested) == 7 * 2 * 2


def test_the_whole_bank_adds_the_expected_losses_and_diversifies_the_tail(demo):
    query = """
        select book, value from results.risk_measures
        where (scenario, horizon_months, measure) = ('unconditional', 12, ?)
            and coalesce(level, 0.99) = 0.99
    """
    mean, tail = (dict(rows(demo, query, measure)) for measure in ("expected_loss", "es"))
    assert mean.pop("whole_bank") == pytest.approx(sum(mean.values()))
    assert len(mean) == 3 and tail["cre_facilities"] < tail.pop("whole_bank") < sum(tail.values())


def test_the_banks_are_of_the_papers_size_and_beat_their_capital_ratio_out_of_time(demo):
    assert value(demo, "select count(*) from marts.bank_periods") == pytest.approx(12_800, rel=0.02)
    assert value(demo, "select count(distinct bank_id) from marts.bank_events") == 31
    assert value(demo, "select count(*) from results.bank_indicators") == 20
    query = """
        select model, value from results.metrics
        where (family, split, metric) = ('ews', 'all', 'average_precision')
    """
    found = dict(rows(demo, query))
    assert found["champion"] == found["weighted_average"] > found["cet1_ratio"] + 0.1
    run_up = [
        p
        for (p,) in rows(
            demo, "select probability from results.bank_run_up order by periods_before"
        )
    ]
    assert len(run_up) == 9 and run_up[0] > 3 * run_up[-1]


def test_the_watch_list_is_the_backtests_last_period_and_its_signals_are_counted_alike(demo):
    query = """
        select count(*), max(abs(probability - weighted_average)), avg(is_signal::int),
            avg(is_on_watch::int)
        from results.bank_watch_list join results.bank_scores using (bank_id, period_start)
    """
    last = """
        select banks, 0, vulnerable_share, watch_share from results.bank_trends
        order by period_start desc
    """
    assert rows(demo, query)[0] == pytest.approx(rows(demo, last)[0])
    hits = """
        select count(*) from results.bank_scores
        join marts.bank_outcomes using (bank_id, period_start)
        join results.bank_thresholds using (window_start)
        where (horizon, model, preference) = (3, 'lasso', 0.9)
            and is_broad_crisis and lasso > threshold
    """
    stored = "select value from results.bank_signals where (model, preference, metric) = (?, ?, ?)"
    assert value(demo, hits) == value(demo, stored, "lasso", 0.9, "hits") > 0
