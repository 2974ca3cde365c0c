"""The wheel, and the graph that it defines."""

from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.workspace import Workspace
from running import rows


def test_the_wheel_ran_and_wrote_nothing_into_its_dbt_project(demo):
    package = demo.parent / "site" / "lossbook_pipeline"
    assert str(package / "dbt") in (BuildFolder(Workspace(demo)).target / "dbt.log").read_text()
    assert {path.name for path in (package / "dbt").iterdir()} == {
        *("dbt_project.yml", "profiles.yml", "macros", "models", "tests")
    }
    assert len(list((package / "sql").glob("*.sql"))) == len(ready_queries())


def test_every_table_is_an_asset_in_one_graph_that_ends_in_the_report(demo):
    graph = build_definitions(Workspace.open(demo)).resolve_asset_graph()
    keys = {key.to_user_string(): key for key in graph.get_all_asset_keys()}
    tables = {
        name
        for (name,) in rows(demo, "select schema_name || '/' || table_name from duckdb_tables()")
    }
    assert {name for name in keys if not name.startswith(("inputs/", "published/"))} == tables
    upstream = graph.get_ancestor_asset_keys(keys["published/report"], include_self=True)
    assert set(keys.values()) - set(upstream) == {
        keys["published/warehouse"],
        keys["published/close"],
    }
    assert all(graph.get(key).description for key in keys.values())
    assert graph.get(keys["marts/loan_months"]).backfill_policy.max_partitions_per_run is None
    assert graph.get(keys["marts/loan_years"]).check_keys
