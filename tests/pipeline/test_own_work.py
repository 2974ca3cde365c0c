"""An analyst's own dbt models, assets and challenger, as docs/tasks/own-work.md gives them."""

import json
import re
import shutil

import polars as pl
import pytest

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.assets.tables import key
from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.sample import write_planted_books
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.store.published import is_up_to_date
from lossbook_pipeline.workspace import Workspace
from running import CHECKOUT, findings, lossbook, rows, value

pytestmark = pytest.mark.slow
PAGE = dict(
    re.findall(r"```(\w+)\n(.*?)```", (CHECKOUT / "docs/tasks/own-work.md").read_text(), re.S)
)
FILES = {
    "dbt/models/allowance_by_state.sql": PAGE["jinja"],
    "dbt/models/schema.yml": PAGE["yaml"],
    "dbt/models/cards.sql": "select count(*) as n from {{ source('results', 'account_capital') }}",
    "dbt/seeds/limits.csv": "state,most\nCA,1\n",
    "dbt/tests/within_limits.sql": "{{ config(severity='warn') }} select state from "
    "{{ ref('allowance_by_state') }} join {{ ref('limits') }} using (state) where allowance > most",
    "extensions.py": PAGE["py"],
}
QUICK = "[validation]\ncuts = 1\nbacktest_years = 1\n[simulation]\npaths = 10000\n"


def write(workspace, files):
    for name, text in files.items():
        (workspace / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace / name).write_text(text)
    return workspace


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("own")
    write_planted_books(workspace, 2000, facility_defaults=0, accounts=0, banks=0)
    lossbook("run", write(workspace, FILES | {"lossbook.toml": QUICK}))
    return workspace


@pytest.fixture
def copy(extended, tmp_path):
    return shutil.copytree(extended, tmp_path / "copy")


def test_own_models_are_built_on_the_results_tested_and_published(extended):
    total = value(extended, "select sum(allowance) from results.allowance")
    own = value(extended, "select sum(allowance) from own.allowance_by_state")
    assert own == pytest.approx(total) and total > 0
    assert "Your own dbt test within_limits: Got 1 result" in findings(extended)
    assert pl.read_csv(extended / "allowance.csv")["allowance"].sum() == total


def test_they_are_in_the_lineage(extended):
    graph = build_definitions(Workspace.open(extended)).resolve_asset_graph()
    own = graph.get(key("own.allowance_by_state"))
    assert {key("marts.loans"), key("results.line_allowances")} <= own.parent_keys
    assert [each.name for each in own.check_keys] == ["unique_allowance_by_state_state"]
    assert graph.get(key("allowance_file")).parent_keys == {key("published.warehouse")}


@pytest.mark.parametrize("name", ["extensions.py", "dbt/models/cards.sql"])
def test_an_edit_calls_for_a_run(copy, name):
    assert is_up_to_date(Workspace.open(copy))
    assert not is_up_to_date(Workspace.open(write(copy, {name: FILES[name] + "\n"})))


@pytest.mark.parametrize(
    ("script", "told"),
    [("\n1 / 0", "extensions.py, line 2: ZeroDivisionError"), ("PD_CHALLENGERS = [1]", "a dict")],
)
def test_a_mistake_in_the_script_is_named(tmp_path, script, told):
    with pytest.raises(UserError, match=told):
        OwnWork(Workspace(write(tmp_path, {"extensions.py": script}))).pd_challengers  # noqa: B018


def test_no_model_replaces_a_table_of_lossbooks_and_a_failure_publishes_nothing(copy):
    before, model = (copy / "warehouse.duckdb").read_bytes(), "dbt/models/cards.sql"
    for text, told in (
        ("{{ config(schema='results', alias='new') }} select 1 as n", "built as results.new"),
        ("from {{ source('audit', 'runs') }}", "reads audit.runs"),
        ("select missing from {{ ref('loans') }}", "missing"),
    ):
        assert told in lossbook("run", write(copy, {model: text}), succeeds=False).stderr
    assert (copy / "warehouse.duckdb").read_bytes() == before
    shutil.rmtree(copy / "dbt")
    lossbook("run", copy)
    assert not rows(copy, "from duckdb_tables() where schema_name = 'own'")
    assert "Your own" not in findings(copy)


def test_dbt_builds_and_documents_a_copy(copy):
    before = (copy / "warehouse.duckdb").read_bytes()
    for command in (["build"], ["docs", "generate"]):
        lossbook("dbt", *command, "--workspace", copy)
    catalog = json.loads((copy / ".lossbook/dbt/target/catalog.json").read_text())
    assert {"model.lossbook.loans", "model.lossbook.allowance_by_state"} <= set(catalog["nodes"])
    assert (copy / "warehouse.duckdb").read_bytes() == before


def test_the_challenger_is_tested_out_of_time(copy):
    skipped = '[challengers]\nskip = ["boosted", "net", "relu", "diamond", "feature_selection"]\n'
    lossbook("run", write(copy, {"lossbook.toml": QUICK + skipped}), "--challengers")
    query = "select value from results.metrics where (model, split, metric) = (?, 'all', 'auc')"
    assert 0.5 < value(copy, query, "own_trees") < 1
