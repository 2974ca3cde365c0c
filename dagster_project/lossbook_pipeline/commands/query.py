"""`lossbook query`: a ready query or any SQL, on the published warehouse."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

import duckdb

from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.commands.read_only import select
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.formatting import csv_text, text_table
from lossbook_pipeline.store.published import cautions, open_published
from lossbook_pipeline.store.sql_text import identifier, literal
from lossbook_pipeline.workspace import Workspace, replacing, shipped

_TABLE_ROWS = 200
_CSV_TYPES = re.compile(r"U?(TINY|SMALL|BIG)?INT(EGER)?|DOUBLE|FLOAT|BOOLEAN|DATE|VARCHAR")


def ready_queries() -> dict[str, str]:
    return {path.stem: path.read_text("utf-8") for path in sorted(shipped("sql").glob("*.sql"))}


def list_queries() -> None:
    """Each ready query's first line is its question."""
    rows = [[name, sql.splitlines()[0].lstrip("- ")] for name, sql in ready_queries().items()]
    print(text_table(["Query", "Answers"], rows, is_text=[True, True]))


def query(
    name_or_sql: str,
    root: Path,
    output_format: str | None,
    output: Path | None,
    variables: Sequence[str] = (),
) -> None:
    sql = _resolve(name_or_sql)
    workspace = Workspace(root)
    if output_format is None:
        by_suffix = "parquet" if output and output.suffix == ".parquet" else "csv"
        output_format = by_suffix if output else "table"
    if output_format == "parquet" and output is None:
        raise UserError("Parquet needs a file. Add --output FILE.")
    check_output("--output", output, root)
    try:
        with open_published(workspace) as connection:
            for caution in cautions(connection):
                print(caution, file=sys.stderr)
            for variable in variables:
                name, _, value = variable.partition("=")
                if not value or f"getvariable('{name}')" not in sql:
                    raise UserError(
                        f"--set is {variable}. Give NAME=VALUE for a variable of the query."
                    )
                connection.execute(f"set variable {identifier(name)} = {literal(value)}")
            _write(select(connection, sql), output_format, output)
    except duckdb.Error as error:
        raise UserError(f"{error}\n`lossbook query columns` lists the tables.") from None


def _resolve(name_or_sql: str) -> str:
    queries, name = ready_queries(), name_or_sql.removesuffix(".sql")
    if name in queries:
        return queries[name]
    if re.fullmatch(r"[\w./-]*", name_or_sql):
        raise UserError(
            f"There is no query named {name_or_sql}.{did_you_mean(name, queries)} "
            "`lossbook query` lists them."
        )
    return name_or_sql


def _write(result: duckdb.DuckDBPyRelation, output_format: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(_text(result, output_format))
        return
    with replacing(output) as file:
        if output_format == "parquet":
            result.write_parquet(str(file))
        else:
            file.write_text(_text(result, output_format), encoding="utf-8")


def _text(result: duckdb.DuckDBPyRelation, output_format: str) -> str:
    columns = [
        f"#{at}{'' if _CSV_TYPES.fullmatch(str(kind)) else '::varchar'} as {identifier(name)}"
        for at, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), start=1)
    ]
    plain = result.project(", ".join(columns))
    if output_format == "csv":
        return csv_text(plain.pl())
    rows = plain.fetchmany(_TABLE_ROWS + 1)
    is_text = [str(kind) == "VARCHAR" for kind in result.types]
    table = text_table(
        result.columns, [list(map(_cell, row)) for row in rows[:_TABLE_ROWS]], is_text
    )
    more = f"\nThese are the first {_TABLE_ROWS} rows. --format csv gives them all."
    return f"{table}{more if len(rows) > _TABLE_ROWS else ''}\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "" if value is None else " ".join(str(value).split())
