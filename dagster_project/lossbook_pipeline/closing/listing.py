"""Bringing the workspace's approved versions and closes into the warehouse."""

import polars as pl

from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.approved import APPROVED_ROWS, COEFFICIENTS, LOSS_RATES
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.fingerprints import records_hash
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import WAIVERS as WAIVER_FOLDER
from lossbook_pipeline.workspace import Workspace

APPROVALS, CLOSES, WAIVERS = "audit.approvals", "audit.closes", "audit.waivers"
TABLES = (APPROVALS, APPROVED_ROWS, CLOSES, WAIVERS)
_SHARED = ("as_of_date", "written_at", "run_id", "inputs_hash", "seal", "is_synthetic")


def model_tables() -> list[str]:
    """Those that an approved version stands in for."""
    return [*(book.table("fitted_models") for book in lending_books()), LOSS_RATES, COEFFICIENTS]


def file_of(table: str) -> str:
    return table.partition(".")[2]


def checked_hash(workspace: Workspace) -> str:
    """`records_hash`, once every record has been found to be there and sound."""
    Chain.open(workspace)
    return records_hash(workspace)


def store_records(workspace: Workspace, warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES."""
    chain = Chain.open(workspace)
    versions, used, every = chain.approvals, chain.in_force(settings), chain.closes
    standing = [each.folder for each in chain.standing_closes.values()]
    for record in (*versions, *every):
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
    waivers = [
        {"record": name, "folder": each.folder.name}
        | {key: each.facts[key] for key in ("reason", "written_at", "seal")}
        for each in chain.of_kind(WAIVER_FOLDER)
        for name in each.facts["waived"]
    ]
    warehouse.replace(WAIVERS, [pl.DataFrame(waivers)])


def version_in_force(workspace: Workspace, warehouse: Warehouse) -> Record | None:
    found = warehouse.read(f"select folder, seal from {APPROVALS} where is_in_force")
    return Record.open(workspace.approved / found["folder"][0]) if found.height else None


def last_recorded_run(workspace: Workspace, warehouse: Warehouse) -> int:
    """The highest number of a run that was approved or closed, or else 0."""
    folders = [
        parent / name
        for parent, table in ((workspace.approved, APPROVALS), (workspace.closes, CLOSES))
        for name in warehouse.read(f"select distinct folder from {table}")["folder"]
    ]
    return max((Record.open(each).facts["run_number"] for each in folders), default=0)


def _check_label(record: Record, warehouse: Warehouse) -> None:
    if record.facts["is_synthetic"] != warehouse.is_synthetic:
        made, now = ("synthetic", "real") if record.facts["is_synthetic"] else ("real", "synthetic")
        raise UserError(
            f"{record.folder} was made from {made} data, and the inputs are {now}. Give these "
            "inputs a workspace of their own, with `lossbook init`."
        )


def _facts(record: Record, *names: str, **others: bool) -> pl.DataFrame:
    facts = {name: record.facts[name] for name in (*_SHARED, *names)}
    facts |= {name: record.facts.get(name) for name in ("preparer", "reviewer")}
    return pl.DataFrame([facts | others | {"folder": record.folder.name}])


def _as_json(record: Record, table: str) -> pl.DataFrame:
    rows = record.table(file_of(table)) if record.has(file_of(table)) else pl.DataFrame()
    lines = pl.Series("row_json", rows.write_ndjson().split("\n")[:-1], pl.String)
    return lines.to_frame().with_row_index("position").with_columns(table_name=pl.lit(table))
