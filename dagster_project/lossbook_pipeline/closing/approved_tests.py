"""The tests that an approved version keeps. A run that does not refit shows those."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.closing.last_run import LastRun
from lossbook_pipeline.closing.listing import APPROVALS, file_of, version_in_force
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.modelling.approved import LOSS_RATES
from lossbook_pipeline.modelling.parts import Fitting, modelling_of
from lossbook_pipeline.modelling.refit import REFITS, fit_stamp, is_refitting, still_holds
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import Store
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

READS = (APPROVALS, LOSS_RATES, "audit.vintages", "audit.panel_vintages")
_FINDINGS = "findings_of_tests"


def _fittings() -> Iterator[Fitting]:
    return (step.fitting for book in books() for step in modelling_of(book).steps if step.fitting)


def tests_to_keep(last: LastRun) -> dict[str, pl.DataFrame]:
    tables = {file_of(name): last.rows(name) for each in _fittings() for name in each.tests}
    steps = [each.findings for each in _fittings()]
    return tables | {_FINDINGS: last.rows("audit.findings").filter(pl.col("step").is_in(steps))}


def plan_refit(
    workspace: Workspace, is_asked: bool, warehouse: Warehouse, settings: Settings
) -> None:
    """Write REFITS. A refit stays for as long as its inputs and settings do.

    The approved version can stand in for one only if it has its tests, and the same programmes.
    """
    version, rows, told = version_in_force(workspace, warehouse), [], []
    programmes = warehouse.read(f"select book, program from {LOSS_RATES}")
    if (
        is_asked
        or not (version and version.has(_FINDINGS))
        or {*programmes.rows()} != {*version.table(file_of(LOSS_RATES))[programmes.columns].rows()}
        or still_holds(warehouse, settings, REFITS)
    ):
        rows.append(fit_stamp(warehouse, settings))
    else:
        told.append(
            note(
                f"No model was fitted in this run. The tests are those of approved version "
                f"{version.facts['version']}, on data to {version.as_of}. `lossbook run --refit` "
                "fits and tests on today's data."
            )
        )
    warehouse.replace(REFITS, rows)
    warehouse.record("refit", told)


def fit_or_restore(
    workspace: Workspace, fit: Store, fitting: Fitting, warehouse: Warehouse, settings: Settings
) -> None:
    if is_refitting(warehouse):
        fit(warehouse, settings)
        return
    version = version_in_force(workspace, warehouse)
    assert version
    for name in fitting.tests:
        rows = version.table(file_of(name))
        if "is_challenger" in rows:
            is_own = pl.col("family").is_in(fitting.families) if "family" in rows else True
            rows = rows.filter(~pl.col("is_challenger"), is_own)
        warehouse.replace(name, [rows], families=fitting.families)
    if fitting.findings:
        found = version.table(_FINDINGS).filter(step=fitting.findings).sort("position")
        kept = found.select("severity", "message").iter_rows()
        warehouse.record(fitting.findings, (Finding(*each) for each in kept))
    fitting.instead(warehouse, settings)
