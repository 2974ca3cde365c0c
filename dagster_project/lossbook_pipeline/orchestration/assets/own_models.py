"""The analyst's own dbt models. Every run builds them afresh, after all of Lossbook's tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import warning
from lossbook_pipeline.orchestration.assets.tables import Results, key, leaves, stored
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.store.dbt_project import BuildFolder, NodeResult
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
    entries = manifest["nodes"] | manifest["sources"]
    tables = {name: _table(node) for name, node in nodes.items() if _is_stored(node)}
    for name, table in tables.items():
        if not table.startswith(f"{OWN}."):
            raise UserError(
                f"{folder.own.folder}: {nodes[name]['name']} would be built as {table}. Remove its "
                f"schema, since your tables go in the schema {OWN}."
            )
    made = {each for step in steps for each in step.keys} | set(map(key, tables.values()))

    def parents(name: str) -> list[dg.AssetKey]:
        found = []
        for parent in manifest["parent_map"][name]:
            is_table = _is_stored(entries[parent])
            found += [key(_table(entries[parent]))] if is_table else parents(parent)
        if later := [".".join(each.path) for each in found if each not in made]:
            raise UserError(
                f"{folder.own.folder}: {entries[name]['name']} reads {later[0]}, which is written "
                "only as the run is published. Read it from an asset in extensions.py."
            )
        return list(dict.fromkeys(found))

    specs = [
        dg.AssetSpec(
            key(table),
            description=nodes[name]["description"] or None,
            deps=[key(_READY), *parents(name)],
            group_name=OWN,
            kinds={"dbt", "duckdb"},
        )
        for name, table in tables.items()
    ]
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


def _is_stored(node: Mapping[str, Any]) -> bool:
    return node["config"].get("materialized") not in ("test", "ephemeral")


def _table(node: Mapping[str, Any]) -> str:
    return f"{node['schema']}.{node.get('alias') or node['name']}"
