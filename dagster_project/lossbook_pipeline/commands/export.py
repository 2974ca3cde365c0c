"""`lossbook export`: what is handed over, and the main tables as a workbook and as Parquet."""

from collections.abc import Sequence
from pathlib import Path

import duckdb
from xlsxwriter import Workbook

from lossbook_pipeline.closing.chain import Chain, version_name
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.pack.board_pack import BOARD_PACK, write_board_pack
from lossbook_pipeline.pack.model_document import document_name, write_model_document
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.pack.sheets import WORKBOOK_OPTIONS, add_sheet
from lossbook_pipeline.pack.writing import FILES, write_period
from lossbook_pipeline.registry import books, lending_books
from lossbook_pipeline.report.published import Published
from lossbook_pipeline.store.published import cautions, has_table, open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace, replacing

TABLES = (
    *("results.risk_measures", "results.reserves", "results.loss_paths", "results.capital"),
    *("results.tranches", "results.contributions", "results.metrics", "results.coefficients"),
    *(book.table(kind) for book in lending_books() for kind in ("reserves", "capital", "backtest")),
    *(table for book in books() for table in book.exported),
    *("results.allowance", "results.allowance_walk", "results.line_allowances"),
    *("results.roll_forward", "results.commitment_reserves", "results.commitment_walk"),
    *("results.segment_roll_forward", "results.line_losses", "results.adjustments"),
    *("results.journal", "results.regulatory_items", "results.reconciliation"),
    *("results.budget", "results.capital_paths", "results.concentrations", "results.limits"),
    *("audit.findings", "audit.input_files", "audit.excluded_rows", "audit.runs"),
)
WORKBOOK = "lossbook.xlsx"
# The pack has every loan, so a longer table is left to its Parquet file.
MAX_SHEET_ROWS = 10_000
_COLUMNS = """
    select table_name, column_name, comment from duckdb_columns()
    where list_contains(?, schema_name || '.' || table_name) order by table_name, column_index
"""


def export(root: Path, output: Path | None, close: str | None = None) -> None:
    workspace = Workspace(root)
    chain, folder = Chain.survey(workspace), output or root / "exports"
    if close is None:
        told, written = _export_last_run(chain, folder)
    else:
        record = _close_named(close, chain)
        folder, period = output or folder / record.folder.name, Period.of_close(record, chain)
        used = chain.intact.get(version_name(record.facts["model_version"] or 0))
        told, written = period.cautions, _hand_over(period, [used] if used else [], chain, folder)
    print(*told, f"Wrote in {folder}:", *(f"  {name}" for name in written), sep="\n")


def _close_named(name: str, chain: Chain) -> Record:
    """A date gives the close that stands for it, and a restatement's folder that very one."""
    standing = {str(day): each for day, each in chain.standing_closes.items()}
    known = {each.folder.name: each for each in chain.closes} | standing
    name = Path(name).name
    for fault in (text for own, text in chain.faults.items() if Path(own).name.startswith(name)):
        raise UserError(f"{fault} Restore it from a backup.")
    if name not in known:
        hint = f"Use one of: {', '.join(known)}" if known else "Nothing is closed yet"
        raise UserError(f"--close is {name}, which is no close of this workspace. {hint}.")
    return known[name]


def _hand_over(
    period: Period | None, versions: Sequence[Record], chain: Chain, folder: Path
) -> list[str]:
    documents = {document_name(each): each for each in versions}
    for name in (*FILES, *documents):
        check_output("--output", folder / name, chain.workspace.root)
    written = write_period(period, folder, chain.workspace.settings().accounts)
    for name, version in documents.items():
        write_model_document(folder / name, version)
    return [*written, *documents]


def _export_last_run(chain: Chain, folder: Path) -> tuple[list[str], list[str]]:
    workspace = chain.workspace
    for name in (WORKBOOK, BOARD_PACK, *(f"{_name(table)}.parquet" for table in TABLES)):
        check_output("--output", folder / name, workspace.root)
    with open_published(workspace) as connection:
        period = Period.of_run(connection, chain, told := cautions(connection))
        written = _hand_over(period, chain.approvals, chain, folder)
        written += _board_pack(connection, folder)
        counts = {
            table: len(connection.table(table)) for table in TABLES if has_table(connection, table)
        }
        for table in counts:
            # An empty table gets a file too, so that none is left from an earlier export.
            with replacing(folder / f"{_name(table)}.parquet") as new:
                connection.table(table).write_parquet(str(new))
        told = [*told, *_unlisted_closes(chain, connection)]
        with replacing(folder / WORKBOOK) as file:
            _write_workbook(connection, file, counts, told)
    drafts = [each for each in (period.cautions if period else ()) if each not in told]
    return [*told, *drafts], [*written, f"{WORKBOOK}, and the same tables as Parquet files"]


def _board_pack(connection: duckdb.DuckDBPyConnection, folder: Path) -> list[str]:
    """An earlier release's warehouse lacks its tables until the next run."""
    (folder / BOARD_PACK).unlink(missing_ok=True)
    if not has_table(connection, "results.budget"):
        return []
    if not (run := Published(Warehouse(connection, {}))).headline.booked:
        return []
    write_board_pack(folder / BOARD_PACK, run)
    return [BOARD_PACK]


def _unlisted_closes(chain: Chain, connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A caution for each close of the published run that the warehouse does not show."""
    if not has_table(connection, CLOSES):
        return []
    listed = {seal for (seal,) in connection.sql(f"select seal from {CLOSES}").fetchall()}
    return [
        f"{each.as_of} IS CLOSED, and the warehouse's tables are from before. Run `lossbook run`, "
        "and export again."
        for each in chain.closes
        if each.facts["seal"] not in listed
    ]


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
