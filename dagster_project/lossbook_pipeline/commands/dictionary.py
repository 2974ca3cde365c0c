"""`lossbook dictionary`: every table and column, with its description and where it comes from."""

import tempfile
from collections import defaultdict
from pathlib import Path

from sqlglot.errors import OptimizeError

from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.report.html import render
from lossbook_pipeline.store.dbt_project import Dbt, check_results
from lossbook_pipeline.store.lineage import Column, direct_sources, raw_sources
from lossbook_pipeline.store.published import open_published
from lossbook_pipeline.workspace import Workspace, replacing

_SCHEMAS = ("marts", "results", "audit", "intermediate", "staging", "raw")
_COLUMNS = """
    select
        schema_name, schema_name || '.' || table_name as name, tables.comment as description,
        list({'name': column_name, 'type': lower(data_type), 'description': columns.comment}
            order by column_index) as columns
    from duckdb_columns() as columns join duckdb_tables() as tables using (schema_name, table_name)
    group by schema_name, name, description order by list_position(?, schema_name), name
"""


def dictionary(root: Path) -> None:
    """The descriptions are the warehouse's comments, which come from dbt/models."""
    workspace = Workspace(root.resolve())
    with open_published(workspace) as connection:
        tables = connection.execute(_COLUMNS, [_SCHEMAS]).pl().to_dicts()
    parents = _parents({each["name"]: [c["name"] for c in each["columns"]] for each in tables})
    files = defaultdict(list)
    for kind in known_kinds():
        files[f"raw.{kind.table}"].append(kind.description)
    page = render(
        "dictionary.html",
        schemas=_SCHEMAS,
        tables=tables,
        parents=parents,
        origins={column: raw_sources(column, parents) for column in parents},
        files=dict(files),
    )
    with replacing(path := workspace.report.with_name("dictionary.html")) as new:
        new.write_text(page, encoding="utf-8")
    print(f"Wrote {path}")


def _parents(tables: dict[str, list[str]]) -> dict[Column, set[Column]]:
    parents = {}
    with tempfile.TemporaryDirectory() as scratch:
        with Dbt(Path(scratch, "empty.duckdb"), Path(scratch), memory_gb=1) as dbt:
            check_results(dbt.invoke("compile", "--select", "resource_type:model"))
        for path in Path(scratch, "compiled").glob("*/models/*/*/*.sql"):
            table = f"{path.parents[1].name}.{path.stem}"
            try:
                found = direct_sources(path.read_text("utf-8"), tables) if table in tables else {}
            except OptimizeError:
                # An earlier release's warehouse lacks what today's SQL reads, until the next run.
                continue
            for name, sources in found.items():
                parents[f"{table}.{name}"] = sources
    return parents
