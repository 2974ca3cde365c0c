"""The record of every published run. Each warehouse takes it over from the one that it replaces."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version

import polars as pl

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
    records_hash: str | None = None,
) -> None:
    """Write TABLES: the published warehouse's rows, and then this run's."""
    past = dict.fromkeys(TABLES, pl.DataFrame())
    if workspace.warehouse.exists():
        with open_published(workspace) as published:
            past = {table: published.table(table).pl() for table in TABLES}
    run = {
        "run_id": run_id,
        "published_at": datetime.now(UTC).replace(tzinfo=None),
        "lossbook_version": version("lossbook"),
        "code_version": code_version(),
        "format_version": FORMAT_VERSION,
        "inputs_hash": inputs_hash,
        "records_hash": records_hash,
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
    number = past["audit.runs"].height + 1
    for table, rows in zip(TABLES, new, strict=True):
        numbered = [rows.with_columns(run_number=number)] if rows.height else []
        warehouse.replace(table, [past[table], *numbered])
