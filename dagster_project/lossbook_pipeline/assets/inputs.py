"""One asset for each kind of file, and the raw and audit tables that they fill."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from lossbook_pipeline.assets.tables import Tables, findings_metadata, key, stored, table_spec
from lossbook_pipeline.raw_tables import FED_BY_FILES, load_inputs, unbalanced_files
from lossbook_pipeline.readers.folder import Inputs, read_folder
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.readers.recognise import KINDS
from lossbook_pipeline.resources import Build

_KINDS = {f"inputs.{kind.name}": kind for kind in KINDS if kind.table}
_BALANCE = dg.AssetCheckSpec(
    "rows_read_are_kept_or_excluded", asset=key("audit.input_files"), blocking=True
)


def input_step(tables: Tables) -> dg.AssetsDefinition:
    files = [
        dg.AssetSpec(
            key(name),
            description=f"The files under inputs/ that are recognised as: {kind.description}.",
            group_name="inputs",
            kinds={"file"},
        )
        for name, kind in _KINDS.items()
    ]
    parents = {
        **{
            f"raw.{table}": [name for name, kind in _KINDS.items() if kind.table == table]
            for table in FED_BY_FILES
        },
        "raw.macro_settings": [],
        "raw.panel_settings": [],
        "audit.input_files": list(_KINDS),
        "audit.excluded_rows": ["audit.input_files"],
    }
    specs = [table_spec(tables, table, "raw", deps) for table, deps in parents.items()]

    @dg.multi_asset(specs=[*files, *specs], check_specs=[_BALANCE])
    def read_inputs(
        context: dg.AssetExecutionContext, build: Build
    ) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        with build.step(context, "Read the input files"), build.warehouse() as warehouse:
            inputs = read_folder(build.folder.workspace.inputs, build.settings)
            load_inputs(warehouse, inputs, build.settings)
            for name, kind in _KINDS.items():
                yield dg.MaterializeResult(asset_key=key(name), metadata=_files_of(kind, inputs))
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


def _files_of(kind: FileKind, inputs: Inputs) -> dict[str, Any]:
    sources = [source for source in inputs.sources if source.kind is kind]
    if not sources:
        return {"dagster/row_count": 0, "files": "No file of this kind is among the inputs."}
    readings = [source.reading for source in sources if source.reading]
    return {
        "dagster/row_count": sum(reading.rows_kept for reading in readings),
        "rows excluded": sum(reading.excluded.height for reading in readings),
        "files": dg.MetadataValue.json({source.name: source.status for source in sources}),
    }
