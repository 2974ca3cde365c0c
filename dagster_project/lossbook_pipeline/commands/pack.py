"""The close's pack: a workbook with a sheet for each of the ready queries that a close needs."""

from pathlib import Path

import duckdb
from xlsxwriter import Workbook

from lossbook_pipeline.closing.terms import basis_in_words
from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.commands.sheets import WORKBOOK_OPTIONS, add_sheet
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import has_table, last_run
from lossbook_pipeline.workspace import replacing

PACK = "close_pack.xlsx"
_SHEETS = (
    *("allowance", "allowance_walk", "roll_forward", "adjustments", "credit_quality", "ageing"),
    *(
        "stage_transfers",
        "sensitivities",
        "remaining_life",
        "reconciliation",
        "monitoring",
        "closes",
    ),
)
_MONEY = (
    *("balance", "modelled", "individual", "overlay", "allowance", "commitment_reserve", "amount"),
    *("opening", "charge_offs", "recoveries", "provision", "closing", "change", "reserve"),
    *("opening_balance", "closing_balance", "opening_allowance", "closing_allowance"),
    *("ecl_lifetime", "expected", "actual"),
)


def write_pack(connection: duckdb.DuckDBPyConnection, path: Path, told: list[str]) -> bool:
    """Whether the warehouse has an allowance. Without one, no earlier pack is left to mislead."""
    booked = Booked.read(connection) if has_table(connection, "results.allowance") else None
    if booked is None:
        path.unlink(missing_ok=True)
        return False
    run, queries, label = last_run(connection), ready_queries(), " ".join(told)
    warnings = """
        select 'Warning', message from audit.findings where severity = 'warning'
        order by step, position
    """
    about = [
        *(("Caution", each) for each in told),
        ("As of", str(booked.as_of)),
        ("Basis", basis_in_words(Settings.model_validate_json(run["settings"]))),
        ("Run", f"{run['run_number']}, published {run['published_at']:%Y-%m-%d %H:%M} UTC"),
        *((name, queries[name].splitlines()[0].lstrip("- ")) for name in _SHEETS),
        *connection.sql(warnings).fetchall(),
    ]
    with replacing(path) as file, Workbook(file, WORKBOOK_OPTIONS) as book:
        add_sheet(book, "about", label, ("item", "text"), about)
        for name in _SHEETS:
            rows = connection.sql(queries[name])
            add_sheet(book, name, label, rows.columns, rows.fetchall(), _MONEY)
    return True
