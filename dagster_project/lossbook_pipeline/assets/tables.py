"""Assets for the tables that Python writes. An asset's key is its table's schema and name."""

from collections.abc import Iterable, Mapping
from typing import Any

import dagster as dg

from lossbook_pipeline.headline import SYNTHETIC_LABEL
from lossbook_pipeline.warehouse import Warehouse

Tables = Mapping[str, Any]


def key(table: str) -> dg.AssetKey:
    return dg.AssetKey(table.split("."))


def table_spec(tables: Tables, table: str, group: str, deps: Iterable[str]) -> dg.AssetSpec:
    """A spec with the description and columns that the dbt project's YAML gives."""
    columns = [
        dg.TableColumn(name, column["data_type"], column["description"])
        for name, column in tables[table]["columns"].items()
    ]
    return dg.AssetSpec(
        key(table),
        description=tables[table]["description"],
        deps=[key(dep) for dep in deps],
        group_name=group,
        kinds={"python", "duckdb"},
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def table_metadata(warehouse: Warehouse, table: str) -> dict[str, Any]:
    label = {"data": SYNTHETIC_LABEL} if warehouse.is_synthetic else {}
    return {"dagster/row_count": warehouse.count(table), **label}


def stored(
    warehouse: Warehouse, table: str, metadata: Mapping[str, Any] | None = None
) -> dg.MaterializeResult[None]:
    metadata = {**table_metadata(warehouse, table), **(metadata or {})}
    return dg.MaterializeResult(asset_key=key(table), metadata=metadata)


def findings_metadata(warehouse: Warehouse, step: str | None = None) -> dict[str, Any]:
    """A step's findings, or all. As JSON, since names from users' files are not Markdown."""
    rows = warehouse.read(
        "select * from audit.findings where step = coalesce(?, step) order by step, position",
        [step],
    )
    return {
        f"{severity}s": dg.MetadataValue.json(part["message"].to_list())
        for (severity,), part in rows.group_by("severity")
    }
