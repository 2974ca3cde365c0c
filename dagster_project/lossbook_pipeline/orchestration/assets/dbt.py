"""The dbt models as two steps: those built whole, and those built by vintage."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import dagster as dg

from lossbook_pipeline.orchestration.assets.tables import (
    column_schema,
    group_of,
    key,
    model_spec,
    table_metadata,
)
from lossbook_pipeline.orchestration.partitions import EVERY_VINTAGE
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.orchestration.warm_up import warm_up
from lossbook_pipeline.store.dbt_plan import DbtPlan
from lossbook_pipeline.store.dbt_project import check_results
from lossbook_pipeline.store.manifest import Entry, is_stored, parent_tables, table_of
from lossbook_pipeline.store.own_work import is_own
from lossbook_pipeline.store.warehouse import Warehouse

_ONLY_THOSE_NAMED = ("--indirect-selection=empty", "--exclude-resource-type=unit_test")


def dbt_steps(
    manifest: Entry, partitions: dg.StaticPartitionsDefinition
) -> list[dg.AssetsDefinition]:
    nodes = {name: node for name, node in manifest["nodes"].items() if not is_own(node)}

    def assets(is_by_vintage: bool) -> dict[str, Any]:
        models = {
            name: model_spec(node, group_of(node), parent_tables(manifest, name))
            for name, node in nodes.items()
            if is_stored(node) and ("by_vintage" in node["tags"]) == is_by_vintage
        }
        checks = [
            dg.AssetCheckSpec(node["name"], asset=models[node["attached_node"]].key, blocking=True)
            for node in nodes.values()
            if node.get("attached_node") in models
        ]
        return {"specs": list(models.values()), "check_specs": checks, "can_subset": True}

    @dg.multi_asset(**assets(is_by_vintage=False))
    def build_marts(context: dg.AssetExecutionContext, build: Build) -> Iterator[Any]:
        with build.step(context, "Built and tested the books and the macro tables"):
            yield from _dbt_build(context, build, nodes, [])

    @dg.multi_asset(
        **assets(is_by_vintage=True),
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def build_periods(context: dg.AssetExecutionContext, build: Build) -> Iterator[Any]:
        is_partitioned = context.has_partition_key or context.has_partition_key_range
        keys = context.partition_keys if is_partitioned else partitions.get_partition_keys()
        is_all = EVERY_VINTAGE in context.run.tags or len(keys) == len(
            partitions.get_partition_keys()
        )
        variables: dict[str, object] = {} if is_all else {"vintages": list(map(int, keys))}
        variables["has_extra_series"] = bool(build.settings.macro.extra_series)
        with build.step(context, "Built and tested the period tables"):
            yield from _dbt_build(context, build, nodes, ["--vars", json.dumps(variables)])
        build.dbt.stop()

    return [build_marts, build_periods]


def _dbt_build(
    context: dg.AssetExecutionContext, build: Build, nodes: Mapping[str, Any], extra: list[str]
) -> Iterator[Any]:
    """Run the selected models and tests that are out of date, and report on all of them."""
    keys = {node: _key(nodes, node) for node in nodes}
    selected = {*context.selected_asset_keys, *context.selected_asset_check_keys}
    with build.warehouse() as warehouse:
        plan = DbtPlan(build.folder, warehouse, [n for n in nodes if keys[n] in selected], extra)
    results = []
    if plan.due:
        names = [nodes[node]["name"] for node in plan.due]
        build.let_go()
        results = build.dbt.invoke(
            "build", *_ONLY_THOSE_NAMED, *extra, "-s", *names, meanwhile=warm_up
        )
        plan.record(results)
    else:
        build.mark_reused()
    by_node = {each.unique_id: each for each in results}
    if missed := plan.due.keys() - by_node.keys():
        raise RuntimeError(f"dbt did not run {', '.join(missed)}")
    events: list[Any] = []
    with build.warehouse() as warehouse:
        for node in plan.order:
            result, its_key = by_node.get(node), keys[node]
            metadata: dict[str, Any] = {"seconds": result.seconds} if result else {"reused": True}
            is_good = result is None or result.is_good
            if isinstance(its_key, dg.AssetKey) and is_good:
                metadata |= table_metadata(warehouse, ".".join(its_key.path))
                metadata["dagster/column_schema"] = column_schema(warehouse, nodes[node])
                if "by_vintage" in nodes[node]["tags"]:
                    metadata["rows of all vintages"] = metadata.pop("dagster/row_count")
                    _count_by_vintage(context, warehouse, its_key)
                events.append(dg.MaterializeResult(asset_key=its_key, metadata=metadata))
            elif isinstance(its_key, dg.AssetCheckKey) and not (result and result.is_skipped):
                events.append(
                    dg.AssetCheckResult(
                        passed=is_good,
                        asset_key=its_key.asset_key,
                        check_name=its_key.name,
                        metadata=metadata | ({"dbt": result.message} if result else {}),
                    )
                )
    yield from events
    check_results(results)


def _count_by_vintage(
    context: dg.AssetExecutionContext, warehouse: Warehouse, key: dg.AssetKey
) -> None:
    if context.has_partition_key or context.has_partition_key_range:
        query = f"select vintage::varchar, count(*) from {'.'.join(key.path)} group by vintage"
        counts = dict(warehouse.read(query).rows())
        for vintage in context.partition_keys:
            own = {"dagster/partition_row_count": counts.get(vintage, 0)}
            context.add_asset_metadata(own, key, vintage)


def _key(nodes: Mapping[str, Any], unique_id: str) -> dg.AssetKey | dg.AssetCheckKey:
    node = nodes[unique_id]
    model = nodes[node.get("attached_node") or unique_id]
    asset = key(table_of(model))
    return asset if model is node else dg.AssetCheckKey(asset, node["name"])
