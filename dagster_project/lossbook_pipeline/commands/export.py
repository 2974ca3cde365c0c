"""`lossbook export`: the close's pack, and the main tables as a workbook and as Parquet files."""

from pathlib import Path

import duckdb
from xlsxwriter import Workbook

from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.commands.pack import PACK, unlisted_closes, write_pack
from lossbook_pipeline.commands.sheets import WORKBOOK_OPTIONS, add_sheet
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.registry import books, lending_books
from lossbook_pipeline.store.published import cautions, has_table, open_published
from lossbook_pipeline.workspace import Workspace, replacing

TABLES = (
    *("results.risk_measures", "results.reserves", "results.loss_paths", "results.capital"),
    *("results.tranches", "results.contributions", "results.metrics", "results.coefficients"),
    *(book.table(kind) for book in lending_books() for kind in ("reserves", "capital", "backtest")),
    *(table for book in books() for table in book.exported),
    *("results.allowance", "results.allowance_walk", "results.line_allowances"),
    *("results.roll_forward", "results.commitment_reserves", "results.commitment_walk"),
    *("audit.findings", "audit.input_files", "audit.excluded_rows", "audit.runs"),
)
WORKBOOK = "lossbook.xlsx"
# A sheet could hold a million, but would take minutes to write and to open.
MAX_SHEET_ROWS = 200_000
_COLUMNS = """
    select table_name, column_name, comment from duckdb_columns()
    where list_contains(?, schema_name || '.' || table_name) order by table_name, column_index
"""


def export(root: Path, output: Path | None) -> None:
    workspace = Workspace(root)
    folder = output or root / "exports"
    for name in (WORKBOOK, PACK, *(f"{_name(table)}.parquet" for table in TABLES)):
        check_output("--output", folder / name, root)
    with open_published(workspace) as connection, replacing(folder / WORKBOOK) as file:
        counts = {
            table: len(connection.table(table)) for table in TABLES if has_table(connection, table)
        }
        for table, count in counts.items():
            path = folder / f"{_name(table)}.parquet"
            # An empty table gets a file too, so that none is left from an earlier export.
            with replacing(path) as new:
                connection.table(table).write_parquet(str(new))
            if count > MAX_SHEET_ROWS:
                print(f"{table} has {count:,} rows, so it is in {path.name} alone.")
        told = [*cautions(connection), *unlisted_closes(workspace, connection)]
        _write_workbook(connection, file, counts, told)
        has_pack = write_pack(connection, folder / PACK, told)
    print(
        *told, f"Wrote {f'{PACK}, ' * has_pack}{WORKBOOK} and Parquet files in {folder}", sep="\n"
    )


def _write_workbook(
    connection: duckdb.DuckDBPyConnection, file: Path, counts: dict[str, int], told: list[str]
) -> None:
    last = "select run_number, published_at, is_synthetic from audit.runs order by 1 desc"
    number, published, is_synthetic = connection.sql(last).fetchall()[0]
    label = SYNTHETIC_LABEL if is_synthetic else ""
    sheets = [table for table, count in counts.items() if 0 < count <= MAX_SHEET_ROWS]
    with Workbook(file, WORKBOOK_OPTIONS) as book:
        listed = [
            (_name(table), count, "A sheet and Parquet" if table in sheets else "Parquet alone")
            for table, count in counts.items()
            if count
        ]
        run = f"Lossbook run {number}, published {published:%Y-%m-%d %H:%M} UTC"
        about = [*listed, (), *zip([run, *told])]
        add_sheet(book, "about", label, ("table", "rows", "exported as"), about)
        described = connection.execute(_COLUMNS, [list(TABLES)]).fetchall()
        add_sheet(book, "columns", label, ("table", "column", "description"), described)
        for table in sheets:
            rows = connection.table(table)
            add_sheet(book, _name(table), label, rows.columns, rows.fetchall())


def _name(table: str) -> str:
    return table.partition(".")[2]
