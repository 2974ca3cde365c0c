"""The dbt models as two steps: those built whole, and those built by vintage."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DbtCliResource, dbt_assets
from packaging.version import Version

from lossbook_pipeline.assets.tables import table_metadata
from lossbook_pipeline.dbt_project import PROJECT, dbt_executable
from lossbook_pipeline.resources import Build

_BY_VINTAGE = "tag:by_vintage"


class _Translator(DagsterDbtTranslator):
    def get_group_name(self, dbt_resource_props: Mapping[str, Any]) -> str:
        is_partitioned = "by_vintage" in dbt_resource_props["tags"]
        return "periods_by_vintage" if is_partitioned else str(dbt_resource_props["schema"])


class OfflineDbt(DbtCliResource):
    """dagster-dbt would run `dbt --version`, which takes seconds and asks the internet for news."""

    @cached_property
    def _cli_version(self) -> Version:
        return Version(version("dbt-core"))

    def _initialize_dbt_core_adapter(self, args: Sequence[str]) -> Any:
        """None, since only column metadata needs one, and importing dbt here takes seconds too."""


def dbt_steps(
    manifest: Mapping[str, Any], partitions: dg.StaticPartitionsDefinition
) -> list[dg.AssetsDefinition]:
    translator = _Translator()

    @dbt_assets(manifest=manifest, exclude=_BY_VINTAGE, dagster_dbt_translator=translator)
    def build_marts(context: dg.AssetExecutionContext, build: Build) -> Iterator[Any]:
        with build.step(context, "Built and tested the books and the macro tables"):
            yield from _dbt_build(context, build, [])

    @dbt_assets(
        manifest=manifest,
        select=_BY_VINTAGE,
        dagster_dbt_translator=translator,
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def build_periods(context: dg.AssetExecutionContext, build: Build) -> Iterator[Any]:
        is_partitioned = context.has_partition_key or context.has_partition_key_range
        keys = context.partition_keys if is_partitioned else partitions.get_partition_keys()
        is_all = len(keys) == len(partitions.get_partition_keys())
        vintages = [] if is_all else ["--vars", json.dumps({"vintages": list(map(int, keys))})]
        with build.step(context, "Built and tested the period tables"):
            yield from _dbt_build(context, build, vintages)

    return [build_marts, build_periods]


def _dbt_build(context: dg.AssetExecutionContext, build: Build, extra: list[str]) -> Iterator[Any]:
    # dagster-dbt hands dbt this process's environment, and takes no other.
    os.environ.update(build.folder.environment())
    dbt = OfflineDbt(project_dir=str(PROJECT), dbt_executable=dbt_executable())
    invocation = dbt.cli(
        ["build", "--exclude-resource-type", "unit_test", *extra],
        context=context,
        target_path=build.folder.target,
        raise_on_error=False,
    )
    # Row counts must wait until dbt has let go of the database.
    events = list(invocation.stream())
    with build.warehouse() as warehouse:
        for event in events:
            if isinstance(event, dg.Output):
                table = ".".join(context.asset_key_for_output(event.output_name).path)
                yield event.with_metadata({**event.metadata, **table_metadata(warehouse, table)})
            else:
                yield event
    if error := invocation.get_error():
        raise error
