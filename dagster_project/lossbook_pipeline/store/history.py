"""The record of every published run. Each warehouse takes it over from the one that it replaces."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version

import polars as pl

from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.fingerprints import code_version
from lossbook_pipeline.store.published import open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import FORMAT_VERSION, Workspace

TABLES = ("audit.runs", "audit.run_files", "audit.run_results", "audit.run_steps")
_FILES = "select file_name, sha256, status, rows_kept from audit.input_files order by file_name"
_RESULTS = """
    select book, scenario, horizon_months, measure, level, value from results.risk_measures
    union all by name
    from (
        select book, scenario, fsum(columns(['ecl_12m', 'ecl_lifetime', 'ifrs9_allowance']))
        from results.reserves group by all
    ) unpivot (value for measure in (ecl_12m, ecl_lifetime, ifrs9_allowance))
    union all by name
    select book, 'allowance' as measure, fsum(allowance) as value from results.line_allowances
    group by book
    union all by name
    from (
        select book, program, fsum(allowance * exchange_rate) as segment_allowance,
            fsum(balance * exchange_rate) as segment_balance,
            fsum(commitment_reserve * exchange_rate) as segment_commitment_reserve
        from results.allowance
        where as_of_date = (select max(as_of_date) from results.line_allowances) group by all
    )
    unpivot (value for measure in (segment_allowance, segment_balance, segment_commitment_reserve))
    union all by name
    select book, 'provision' as measure, provision as value from results.roll_forward
    where as_of_date = (select max(as_of_date) from results.line_allowances)
        and provision is not null
    union all by name
    select 'whole_bank' as book, 'lowest_cet1_pct' as measure, min(cet1_ratio_pct) as value
    from results.capital_paths having count(*) > 0
    union all by name
    select book, 'basel_capital' as measure, fsum(capital) as value from results.capital group by 1
    union all by name
    select 'models' as book, family || '_' || metric as measure, value from results.metrics
    where (model, protocol, split) = ('champion', 'out_of_time', 'all')
        and metric in ('auc', 'rmse', 'predicted_over_actual')
"""


@dataclass
class StepTime:
    step: str
    seconds: float = 0.0
    is_reused: bool = False


def record_run(
    warehouse: Warehouse,
    workspace: Workspace,
    run_id: str,
    settings: Settings,
    inputs_hash: str,
    steps: Sequence[StepTime],
    records_hash: str,
    own_work_hash: str,
    last_recorded: int,
) -> None:
    """Write TABLES: the earlier runs' rows, and then this run's.

    No number is used twice, as far as `last_recorded`, that of an approval or a close, can tell.
    """
    past = _earlier_runs(warehouse, workspace)
    last = past["audit.runs"]["run_number"].to_numpy().max(initial=0) if past else 0
    number = int(max(last, last_recorded)) + 1
    is_lost = not workspace.warehouse.exists() and (number > 1 or workspace.report.exists())
    warehouse.record("runs", [_of_lost_warehouse(last, number)] if is_lost else [])
    run = {
        "run_id": run_id,
        "published_at": datetime.now(UTC).replace(tzinfo=None),
        "lossbook_version": version("lossbook"),
        "code_version": code_version(),
        "format_version": FORMAT_VERSION,
        "inputs_hash": inputs_hash,
        "records_hash": records_hash,
        "own_work_hash": own_work_hash,
        "settings": sections_json(settings),
        "seed": settings.simulation.seed,
    }
    results = [_RESULTS, *(f"({book.run_figures})" for book in books() if book.run_figures)]
    new = (
        pl.DataFrame([run]).with_columns(is_synthetic=warehouse.is_synthetic),
        warehouse.read(_FILES),
        warehouse.read(" union all by name ".join(results)).with_columns(
            is_synthetic=warehouse.is_synthetic
        ),
        pl.DataFrame(map(asdict, steps)),
    )
    for table, rows in zip(TABLES, new, strict=True):
        numbered = [rows.with_columns(run_number=number)] if rows.height else []
        warehouse.replace(table, [past.get(table, pl.DataFrame()), *numbered])


def _earlier_runs(warehouse: Warehouse, workspace: Workspace) -> dict[str, pl.DataFrame]:
    """The published warehouse's. If that has gone, the private build may still hold them."""
    if workspace.warehouse.exists():
        with open_published(workspace) as published:
            return {table: published.table(table).pl() for table in TABLES}
    if workspace.report.exists() and all(map(warehouse.exists, TABLES)):
        return {table: warehouse.connection.table(table).pl() for table in TABLES}
    return {}


def _of_lost_warehouse(last: int, number: int) -> Finding:
    if last:
        return warning(
            "warehouse.duckdb was missing. The record of the earlier runs has been recovered from "
            f"the private build, and this is run {number}."
        )
    return warning(
        "warehouse.duckdb was missing, so THE RECORD OF EARLIER RUNS IS LOST, and this is run "
        f"{number}. Closes and approvals are whole. To have it back, restore that file and "
        "run again."
    )
