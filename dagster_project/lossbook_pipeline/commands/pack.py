"""The close's pack: a workbook with a sheet for each of the ready queries that a close needs."""

from pathlib import Path

import duckdb
from xlsxwriter import Workbook

from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.commands.sheets import WORKBOOK_OPTIONS, add_sheet
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import has_table, last_run
from lossbook_pipeline.workspace import Workspace, replacing

PACK = "close_pack.xlsx"
_SHEETS = (
    *("allowance", "allowance_walk", "roll_forward", "commitment_walk", "adjustments"),
    *("credit_quality", "ageing", "stage_transfers", "sensitivities", "remaining_life"),
    *("credibility", "benchmarks"),
    *("reconciliation", "monitoring", "closes", "waivers"),
)
_MONEY = (
    *("balance", "modelled", "individual", "overlay", "allowance", "commitment_reserve", "amount"),
    *("opening", "charge_offs", "recoveries", "provision", "closing", "change", "reserve"),
    *("opening_balance", "closing_balance", "opening_allowance", "closing_allowance"),
    *("ecl_lifetime", "expected", "actual", "expected_recoveries", "borne_by_guarantors"),
    *("commitments_opening", "commitments_provision", "commitments_closing"),
)


def write_pack(connection: duckdb.DuckDBPyConnection, path: Path, told: list[str]) -> bool:
    """Whether the warehouse has an allowance. Without one, no earlier pack is left to mislead."""
    booked = Booked.read(connection) if has_table(connection, "results.allowance") else None
    if booked is None:
        path.unlink(missing_ok=True)
        return False
    run, queries, label = last_run(connection), ready_queries(), " ".join(told)
    sheets = {
        name: rows for name in _SHEETS if (rows := _answer(connection, queries[name])) is not None
    }
    warnings = """
        select 'Warning', message from audit.findings where severity = 'warning'
        order by step, position
    """
    about = [
        *(("Caution", each) for each in told),
        ("As of", str(booked.as_of)),
        ("State", booked.state),
        ("Basis", basis_in_words(Settings.model_validate_json(run["settings"]))),
        ("Run", f"{run['run_number']}, published {run['published_at']:%Y-%m-%d %H:%M} UTC"),
        *((name, queries[name].splitlines()[0].lstrip("- ")) for name in sheets),
        *connection.sql(warnings).fetchall(),
    ]
    with replacing(path) as file, Workbook(file, WORKBOOK_OPTIONS) as book:
        add_sheet(book, "about", label, ("item", "text"), about)
        for name, rows in sheets.items():
            add_sheet(book, name, label, rows.columns, rows.fetchall(), _MONEY)
    return True


def _answer(connection: duckdb.DuckDBPyConnection, sql: str) -> duckdb.DuckDBPyRelation | None:
    """None where the warehouse is of an earlier release, which had no such table."""
    try:
        return connection.sql(sql)
    except duckdb.CatalogException:
        return None


def unlisted_closes(workspace: Workspace, connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A caution for each close of the published run that the warehouse does not show."""
    if not has_table(connection, CLOSES):
        return []
    listed = {seal for (seal,) in connection.sql(f"select seal from {CLOSES}").fetchall()}
    return [
        f"{each.as_of} IS CLOSED, and these tables are from before. Run `lossbook run`, and "
        "export again."
        for each in Chain.survey(workspace).closes
        if each.facts["seal"] not in listed
    ]
