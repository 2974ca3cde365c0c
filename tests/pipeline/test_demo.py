"""The demo, run from a built wheel outside the checkout."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.graph import build_definitions
from lossbook_pipeline.sample import LOANS_FILE
from lossbook_pipeline.sample.loans import TRUE_DEFAULT, TRUE_LGD, TRUE_PREPAYMENT
from lossbook_pipeline.workspace import Workspace
from running import CHECKOUT, lossbook, rows, value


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
        ("logit_hazard", TRUE_DEFAULT),
        ("prepayment_hazard", TRUE_PREPAYMENT),
        ("fractional_logit", TRUE_LGD),
    ],
)
def test_the_planted_parameters_are_recovered(demo, model, truth):
    fitted = rows(
        demo,
        "select term, estimate, standard_error from results.coefficients "
        "where model = ? and term != 'intercept' and term not like 'age%'",
        model,
    )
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
    assert both.select(pl.corr("pd", "true_pd_1y")).item() > 0.97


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
        "select value from results.risk_measures where measure = ? and horizon_months is not "
        "distinct from ?"
    )
    assert value(demo, measure, "expected_loss", 60) == pytest.approx(by_loan)
    by_tranche = value(
        demo,
        "select sum(expected_loss * (detachment - attachment)) from results.tranches "
        "where horizon_months = 60",
    )
    assert by_tranche * value(demo, measure, "exposure", None) == pytest.approx(by_loan, rel=0.01)


def test_the_exported_tape_simulates_to_the_stored_var(demo, tmp_path):
    lossbook("query", "simulation_tape", "--workspace", demo, "-o", tmp_path / "tape.parquet")
    printed = json.loads(lossbook("simulate", tmp_path / "tape.parquet", "--json").stdout)
    stored = (
        "select value from results.risk_measures where (measure, level, horizon_months) = "
        "('var', 0.99, 12)"
    )
    assert printed["var"]["0.99"] == pytest.approx(value(demo, stored))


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
    assert report.count("<svg") >= 9
    assert not re.search(r"<script|(src|href)=\"(?!data:|#)", report)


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
