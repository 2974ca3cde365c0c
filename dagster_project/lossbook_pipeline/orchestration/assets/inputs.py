"""One asset for each kind of file, and the raw and audit tables that they fill."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dagster as dg

from lossbook_pipeline.orchestration.assets.tables import (
    Tables,
    findings_metadata,
    group_of,
    key,
    stored,
    table_spec,
)
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.readers import progress
from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.fingerprints import inputs_hash
from lossbook_pipeline.store.raw_tables import FED_BY_FILES, load_inputs, unbalanced_files
from lossbook_pipeline.store.reading_cache import ReadingCache, changed_while_read
from lossbook_pipeline.store.warehouse import Warehouse

STEP = "read_inputs"
_KINDS = {f"inputs.{kind.name}": kind for kind in known_kinds() if kind.table}
_BALANCE = dg.AssetCheckSpec(
    "rows_read_are_kept_or_excluded", asset=key("audit.input_files"), blocking=True
)


def input_step(tables: Tables) -> dg.AssetsDefinition:
    files = [
        dg.AssetSpec(
            key(name),
            description=f"The files under inputs/ that are recognised as: {kind.description}.",
            group_name=group_of(tables[f"raw.{kind.table}"]),
            kinds={"file"},
        )
        for name, kind in _KINDS.items()
    ]
    parents = {
        **{
            f"raw.{table}": [name for name, kind in _KINDS.items() if kind.table == table]
            for table in FED_BY_FILES
        },
        "raw.history_files": ["raw.loan_reports"],
        "raw.macro_settings": [],
        "raw.panel_settings": [],
        "audit.input_files": list(_KINDS),
        "audit.excluded_rows": ["audit.input_files"],
    }
    specs = [
        table_spec(tables, table, group_of(tables[table]), deps) for table, deps in parents.items()
    ]

    @dg.multi_asset(specs=[*files, *specs], check_specs=[_BALANCE], name=STEP)
    def read_inputs(
        context: dg.AssetExecutionContext, build: Build
    ) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        with build.step(context, "Read the input files"), build.warehouse() as warehouse:
            workspace = build.folder.workspace
            stamp = inputs_hash(workspace)
            build.update(warehouse, partial(_load, build, stamp), stamp)
            for name, kind in _KINDS.items():
                yield dg.MaterializeResult(asset_key=key(name), metadata=_files_of(kind, warehouse))
            for table in parents:
                is_files = table == "audit.input_files"
                yield stored(
                    warehouse, table, findings_metadata(warehouse, "inputs") if is_files else None
                )
            unbalanced = unbalanced_files(warehouse)
            yield dg.AssetCheckResult(passed=not unbalanced, metadata={"files": unbalanced})
            if unbalanced:
                raise dg.Failure(f"Rows are unaccounted for in {', '.join(unbalanced)}")

    return read_inputs


def _load(build: Build, stamp: str, warehouse: Warehouse, settings: Settings) -> None:
    # New raw tables will need dbt, which can get ready meanwhile.
    build.dbt.start()
    workspace = build.folder.workspace
    cache = ReadingCache(workspace)
    if build.is_fresh:
        cache.clear()
    inputs = cache.read_inputs(settings)
    if inputs_hash(workspace) != stamp:
        raise changed_while_read(workspace)
    if cache.reused:
        total = len(cache.reused) + len(cache.read_anew)
        progress.log.info("Reused the last reading of %d of %d files", len(cache.reused), total)
    load_inputs(warehouse, inputs, settings)


def _files_of(kind: FileKind, warehouse: Warehouse) -> dict[str, Any]:
    files = warehouse.read("from audit.input_files where file_kind = ?", [kind.name])
    if files.is_empty():
        return {"dagster/row_count": 0, "files": "No file of this kind is among the inputs."}
    return {
        "dagster/row_count": files["rows_kept"].sum(),
        "rows excluded": files["rows_excluded"].sum(),
        "files": dg.MetadataValue.json(dict(files.select("file_name", "status").iter_rows())),
    }
