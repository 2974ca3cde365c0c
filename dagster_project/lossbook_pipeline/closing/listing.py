"""Bringing the workspace's approved versions and closes into the warehouse."""

import polars as pl

from lossbook_pipeline.closing.records import Record, approvals, closes, in_force, standing_closes
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.approved import APPROVED_ROWS, COEFFICIENTS, LOSS_RATES
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

APPROVALS, CLOSES = "audit.approvals", "audit.closes"
TABLES = (APPROVALS, APPROVED_ROWS, CLOSES)
_SHARED = ("as_of_date", "written_at", "run_id", "inputs_hash", "seal", "is_synthetic")


def model_tables() -> list[str]:
    """Those that an approved version stands in for."""
    return [*(book.table("fitted_models") for book in lending_books()), LOSS_RATES, COEFFICIENTS]


def file_of(table: str) -> str:
    return table.partition(".")[2]


def store_records(workspace: Workspace, warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES. A record that has been altered stops the run."""
    versions, used = approvals(workspace), in_force(workspace, settings)
    every, standing = (
        closes(workspace),
        [each.folder for each in standing_closes(workspace).values()],
    )
    for record in (*versions, *every):
        record.check()
        _check_label(record, warehouse)
    listed = [
        _facts(each, "version", "note", is_in_force=bool(used and each.folder == used.folder))
        for each in versions
    ]
    warehouse.replace(APPROVALS, listed)
    warehouse.replace(APPROVED_ROWS, [_as_json(used, t) for t in model_tables()] if used else [])
    totals = [
        each.table("allowance")
        .group_by("book", maintain_order=True)
        .agg(pl.col("balance", "modelled", "overlay", "allowance").sum().round(2))
        .join(
            _facts(
                each, "revision", "reason", "model_version", is_standing=each.folder in standing
            ),
            how="cross",
        )
        for each in every
    ]
    warehouse.replace(CLOSES, totals)


def _check_label(record: Record, warehouse: Warehouse) -> None:
    if record.facts["is_synthetic"] != warehouse.is_synthetic:
        made, now = ("synthetic", "real") if record.facts["is_synthetic"] else ("real", "synthetic")
        raise UserError(
            f"{record.folder} was made from {made} data, and the inputs are {now}. Give these "
            "inputs a workspace of their own, with `lossbook init`, or move that folder away."
        )


def _facts(record: Record, *names: str, **others: bool) -> pl.DataFrame:
    facts = {name: record.facts[name] for name in (*_SHARED, *names)}
    return pl.DataFrame([facts | others | {"folder": record.folder.name}])


def _as_json(record: Record, table: str) -> pl.DataFrame:
    rows = record.table(file_of(table)) if record.has(file_of(table)) else pl.DataFrame()
    lines = pl.Series("row_json", rows.write_ndjson().split("\n")[:-1], pl.String)
    return lines.to_frame().with_row_index("position").with_columns(table_name=pl.lit(table))
