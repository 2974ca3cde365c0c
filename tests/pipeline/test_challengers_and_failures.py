"""The challengers job, then failures, in one workspace."""

import duckdb
import pytest

from lossbook_pipeline.modelling.challengers import drop_outdated_challengers
from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.sample import LOANS_FILE, write_planted_books
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace
from running import findings, lossbook, report_text, rows, value

pytestmark = pytest.mark.slow

SETTINGS = """
[pd]
candidates = ["xgboost"]
[validation]
cuts = 2
backtest_years = 2
[scenarios]
weights = {baseline = 0.5, "<b>Slump" = 0.5}
[simulation]
paths = 10000
degrees_of_freedom = 6
lgd = "empirical"
lgd_correlation = 0.2
tranches = [[0.01, 0.03]]
extra_levels = [0.9997]
[facilities]
resamples = 2
ead = "fully_drawn"
lgd = 0.5
correlation = 0.3
exchange_rate = 2
[challengers]
skip = [
    "relu_network_3", "relu_network_5", "relu_network_1x150", "relu_network_1x250", "diamond",
    "ews_every", "ews_broad", "ews_narrow", "ews_first_2", "ews_first_3",
]
[banks]
first_test_year = 2024
transform = "ecdf"
penalty = "one_standard_error"
ignored_indicators = ["tier1_ratio"]
"""


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("published")
    write_planted_books(workspace, loans=1500, facility_defaults=150, accounts=0, banks=60)
    (workspace / "lossbook.toml").write_text(SETTINGS)
    (workspace / "inputs" / "slump.csv").write_text(
        "Scenario Name,Date,Unemployment rate\n<b>Slump,2024,4\n<b>Slump,2025,9\n<b>Slump,2026,11\n"
    )
    lossbook("run", workspace, "--challengers")
    return workspace


def test_the_challengers_report_beside_the_champion(published):
    found = set(rows(published, "select distinct family, protocol, model from results.metrics"))
    assert found >= {
        *(("pd", "out_of_time", name) for name in ("champion", "xgboost", "logit_hazard_monthly")),
        *(
            ("pd", "paper", name)
            for name in ("static_logit", "relu_network_1x50", "logit_hazard_frozen_macro")
        ),
        *(("lgd", "out_of_time", name) for name in ("champion", "tobit", "bagging")),
        *(
            ("lgd", "paper", name)
            for name in ("fractional_logit_pd", "natural_splines_on_exposure")
        ),
    }
    assert not any(model.startswith("diamond") for _, _, model in found)
    repeated = (
        "select 1 from results.metrics group by family, model, protocol, split, metric, program "
        "having count(*) > 1"
    )
    assert rows(published, repeated) == []
    assert "Not fitted: static_logit_macro_1y" in findings(published)
    ratio = (
        "select hazard_ratio from results.coefficients where model = 'cox' and term = "
        "'unemployment_pct'"
    )
    assert value(published, ratio) > 1
    assert value(published, "select pd_model from results.fitted_models") == "xgboost"
    assert "Cox survival" in report_text(published)


def test_table_8_has_each_model_of_both_measures_with_an_interval(published):
    query = """
        select count(distinct model), bool_and(ci_low < ci_high and value between 0.1 and 0.6)
        from results.metrics where model like 'table_8%' and (split, metric) = ('test', 'rmse')
    """
    assert rows(published, query) == [(16, True)]
    assert "Machine learning (Table 8)" in report_text(published)


def test_the_facilities_settings_are_followed(published):
    stated = """
        select bool_and(abs(lgd_1y - 0.5) + abs(ead_1y / fully_drawn_ead - 1) < 1e-9)
        from results.facility_losses where fully_drawn_ead > 0 and stage < 3
            and program != 'corporate'
    """
    assert value(published, stated)
    query = """
        select book, value from results.risk_measures
        where (scenario, horizon_months, measure) = ('<b>Slump', 27, 'expected_loss')
    """
    loss = dict(rows(published, query))
    assert loss["whole_bank"] == pytest.approx(loss["term_loans"] + 2 * loss["cre_facilities"])


def test_another_definition_of_a_bank_crisis_is_tested_beside_the_main_one(published):
    query = """
        select model, value from results.metrics where (family, split, metric) = ('ews', 'all', ?)
    """
    crises = dict(rows(published, query, "defaults"))
    assert 0 < crises["weighted_average_first_1"] < crises["champion"] / 5
    assert "cet1_ratio_first_1" in crises and "weighted_average_narrow_1" not in crises
    assert value(published, "select count(*) from results.bank_indicators") == 19
    assert "Other definitions and horizons" in report_text(published)


def test_the_papers_pools_are_simulated(published):
    query = """
        select experiment, horizon_months, value from results.paper_portfolios
        where measure = 'expected_loss' and attachment is null
    """
    loss = {(name, months): share for name, months, share in rows(published, query)}
    bereket = ["bereket_parametric", "bereket_non_parametric"]
    assert len(loss) == 10
    for name in ("bykov", *bereket):
        assert 0 <= loss[name, 12] < loss[name, 60] < 0.3
    # The paths with no default are dropped, which can only raise the mean.
    assert all(loss[f"{name}_one_uniform", 60] > loss[name, 60] for name in bereket)


def test_a_users_own_scenario_and_simulation_settings_are_followed(published):
    ecl = dict(
        rows(published, "select scenario, sum(ecl_lifetime) from results.reserves group by 1")
    )
    assert ecl["weighted"] == pytest.approx((ecl["baseline"] + ecl["<b>Slump"]) / 2)
    assert ecl["<b>Slump"] > ecl["baseline"]
    assert "<b>Slump" not in report_text(published)
    assert rows(published, "select distinct attachment from results.tranches") == [(0.01,)]
    assert value(published, "select max(level) from results.risk_measures") == 0.9997
    assert rows(
        published, "select distinct book, correlation_source from results.simulations order by 1"
    ) == [("cre_facilities", "stated"), ("term_loans", "industry"), ("whole_bank", None)]


def test_their_results_last_until_the_settings_change(published, tmp_path):
    workspace = Workspace(published)
    (tmp_path / "copy.duckdb").write_bytes(workspace.warehouse.read_bytes())
    with duckdb.connect(tmp_path / "copy.duckdb") as connection:
        warehouse = Warehouse(connection, BuildFolder(workspace).source_tables())
        jobs = "select list(distinct is_challenger order by is_challenger) from results.metrics"
        drop_outdated_challengers(warehouse, workspace.settings())
        assert warehouse.value(jobs) == [False, True]
        drop_outdated_challengers(warehouse, type(workspace.settings())())
        assert warehouse.value(jobs) == [False]
        assert warehouse.count("results.survival_curves") == 0


def test_a_failed_check_publishes_nothing_and_neither_does_the_last_step_alone(published):
    before = (published / "warehouse.duckdb").read_bytes()
    with duckdb.connect(BuildFolder(Workspace(published)).database) as private:
        private.execute("update marts.loan_years set is_default = false")
    tape = published / "inputs" / LOANS_FILE
    tape.write_text("".join(tape.read_text().splitlines(keepends=True)[:-1]))
    told = lossbook("run", published, succeeds=False).stderr
    assert "loan_years_has_one_default_row_for_each_charge_off" in told

    job = build_definitions(Workspace.open(published)).resolve_job_def("lossbook")
    last_step = job.asset_layer.get_selected_entity_keys_for_node(
        next(handle for handle in job.graph.iterate_node_handles() if handle.name == "publish")
    )
    result = job.execute_in_process(asset_selection=list(last_step), raise_on_error=False)
    (failure,) = result.get_step_failure_events()
    assert "marts/loan_years" in failure.step_failure_data.user_failure_data.description
    assert (published / "warehouse.duckdb").read_bytes() == before


def test_a_bad_file_is_explained_and_leaves_the_warehouse_alone(published):
    before = (published / "warehouse.duckdb").read_bytes()
    (published / "inputs" / "bad.csv").write_text("series,geography,date,value\nx,US,2009,many\n")
    told = lossbook("run", published, succeeds=False).stderr
    (published / "inputs" / "bad.csv").unlink()
    assert 'bad.csv, row 2, column value: "many" is not a number' in told
    assert (published / "warehouse.duckdb").read_bytes() == before
