"""The analyst's own dbt models. Every run builds them afresh, after all of Lossbook's tables."""

from collections.abc import Sequence

import dagster as dg

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import warning
from lossbook_pipeline.orchestration.assets.tables import Results, key, leaves, model_spec, stored
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.store.dbt_project import BuildFolder, NodeResult
from lossbook_pipeline.store.manifest import is_stored, parent_tables, table_of
from lossbook_pipeline.store.own_work import OWN, is_own
from lossbook_pipeline.store.warehouse import Warehouse

# A model may name a table without ref or source, so all of them wait for this asset.
_READY = f"{OWN}.results_are_ready"


def own_steps(
    folder: BuildFolder, steps: Sequence[dg.AssetsDefinition]
) -> list[dg.AssetsDefinition]:
    manifest = folder.manifest
    nodes = {name: node for name, node in manifest["nodes"].items() if is_own(node)}
    if not nodes:
        return []
    tables = {name: table_of(node) for name, node in nodes.items() if is_stored(node)}
    made = {".".join(each.path) for step in steps for each in step.keys} | {*tables.values()}
    specs = []
    for name, table in tables.items():
        model, parents = (
            f"{folder.own.folder}: {nodes[name]['name']}",
            parent_tables(manifest, name),
        )
        if not table.startswith(f"{OWN}."):
            raise UserError(
                f"{model} would be built as {table}. Remove its schema, since your tables go in "
                f"the schema {OWN}."
            )
        if later := [each for each in parents if each not in made]:
            raise UserError(
                f"{model} reads {later[0]}, which is written only as the run is published. Read "
                "it from an asset in extensions.py."
            )
        specs.append(model_spec(nodes[name], OWN, [_READY, *parents]))
    ready = dg.AssetSpec(key(_READY), deps=map(key, leaves(steps)), group_name=OWN)
    checks = {
        name: dg.AssetCheckSpec(
            node["name"], asset=key(tables.get(node.get("attached_node"), _READY))
        )
        for name, node in nodes.items()
        if node["resource_type"] == "test"
    }

    @dg.multi_asset(specs=[ready, *specs], check_specs=list(checks.values()))
    def build_own_models(context: dg.AssetExecutionContext, build: Build) -> Results:
        with build.step(context, "Built and tested your own dbt models"):
            with build.warehouse() as warehouse:
                drop_own_tables(warehouse)
            build.let_go()
            names = [node["name"] for node in nodes.values()]
            results = build.dbt.invoke("build", "--indirect-selection=cautious", "-s", *names)
            build.dbt.stop()
            _refuse_failures(folder, results)
            with build.warehouse() as warehouse:
                warned = [each.in_words for each in results if each.status == "warn"]
                warehouse.record(OWN, (warning(f"Your own dbt test {each}") for each in warned))
                yield dg.MaterializeResult(asset_key=ready.key)
                yield from (stored(warehouse, table) for table in tables.values())
            passed = {each.unique_id for each in results if each.is_good}
            for name, check in checks.items():
                yield dg.AssetCheckResult(
                    passed=name in passed,
                    asset_key=check.asset_key,
                    check_name=check.name,
                    severity=dg.AssetCheckSeverity.WARN,
                )

    return [build_own_models]


def drop_own_tables(warehouse: Warehouse) -> None:
    warehouse.connection.execute(f"drop schema if exists {OWN} cascade")
    warehouse.record(OWN, [])


def _refuse_failures(folder: BuildFolder, results: Sequence[NodeResult]) -> None:
    if failed := [each.in_words for each in results if each.status in ("error", "fail")]:
        raise UserError(
            f"Nothing is published, since your models in {folder.own.folder} failed:\n"
            + "\n".join(failed)
        )
