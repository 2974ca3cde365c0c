"""Assets for the warehouse's tables. An asset's key is its table's schema and name."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import dagster as dg

from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.orchestration.remedies import for_the_ui
from lossbook_pipeline.registry import books
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.store.manifest import Entry, table_of
from lossbook_pipeline.store.warehouse import Warehouse

Tables = Mapping[str, Any]
Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def key(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def parents_of(steps: Iterable[dg.AssetsDefinition]) -> dict[str, list[str]]:
    return {
        spec.key.to_user_string(): [dep.asset_key.to_user_string() for dep in spec.deps]
        for step in steps
        for spec in step.specs
    }


def leaves(steps: Iterable[dg.AssetsDefinition]) -> list[str]:
    """The tables that none of those steps reads."""
    parents = parents_of(steps)
    has_child = {parent for each in parents.values() for parent in each}
    return [name.replace("/", ".") for name in parents if name not in has_child]


def group_of(node: Mapping[str, Any]) -> str:
    """Of a dbt model or source: the book whose folder it is in, or else that folder."""
    folder = PurePath(node["original_file_path"]).parent.name
    return next((book.name for book in books() if book.folder == folder), folder)


def table_spec(tables: Tables, table: str, group: str, deps: Iterable[str]) -> dg.AssetSpec:
    """Of a table that Python writes, as the dbt project's YAML describes it."""
    return _spec(table, tables[table], group, deps, "python")


def model_spec(node: Entry, group: str, deps: Iterable[str]) -> dg.AssetSpec:
    """Of a dbt model, with its SQL below its description."""
    sql = f"\n\n```sql\n{node['raw_code']}\n```" if node["raw_code"] else ""
    described = {**node, "description": node["description"] + sql}
    return _spec(table_of(node), described, group, deps, "dbt").replace_attributes(skippable=True)


def _spec(table: str, entry: Entry, group: str, deps: Iterable[str], kind: str) -> dg.AssetSpec:
    columns = [
        dg.TableColumn(name, column["data_type"] or "set by its first run", column["description"])
        for name, column in entry["columns"].items()
    ]
    return dg.AssetSpec(
        key(table),
        description=entry["description"] or None,
        deps=[key(dep) for dep in deps],
        group_name=group,
        kinds={kind, "duckdb"},
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def table_metadata(warehouse: Warehouse, table: str) -> dict[str, Any]:
    label = {"data": SYNTHETIC_LABEL} if warehouse.is_synthetic else {}
    return {"dagster/row_count": warehouse.count(table), **label}


def column_schema(warehouse: Warehouse, node: Entry) -> dg.TableSchema:
    """Of a dbt model that is built. Its YAML has the descriptions, and DuckDB the types."""
    table, described = warehouse.connection.table(table_of(node)), node["columns"]
    return dg.TableSchema(
        [
            dg.TableColumn(name, str(kind).lower(), described.get(name, {}).get("description"))
            for name, kind in zip(table.columns, table.types, strict=True)
        ]
    )


def stored(
    warehouse: Warehouse, table: str, metadata: Mapping[str, Any] | None = None
) -> dg.MaterializeResult[None]:
    metadata = {**table_metadata(warehouse, table), **(metadata or {})}
    return dg.MaterializeResult(asset_key=key(table), metadata=metadata)


def plot_metadata(chart: Chart | None) -> dict[str, Any]:
    return {"plot": dg.MetadataValue.md(chart.markdown())} if chart else {}


def findings_metadata(warehouse: Warehouse, step: str | None = None) -> dict[str, Any]:
    """A step's findings, or all. As JSON, since names from users' files are not Markdown."""
    rows = warehouse.read(
        "select * from audit.findings where step = coalesce(?, step) order by step, position",
        [step],
    )
    return {
        f"{severity}s": dg.MetadataValue.json([*map(for_the_ui, part["message"])])
        for (severity,), part in rows.group_by("severity")
    }
