"""Storing the models that the last run fitted as a numbered version."""

from collections.abc import Callable
from itertools import count

import polars as pl

from lossbook_pipeline.closing.approved_tests import tests_to_keep
from lossbook_pipeline.closing.chain import version_name
from lossbook_pipeline.closing.controls import NO_NAMES, Names
from lossbook_pipeline.closing.evidence import evidence
from lossbook_pipeline.closing.last_run import LastRun, held_still, kept_lines, out_of_date
from lossbook_pipeline.closing.listing import file_of
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.terms import terms_as_facts, terms_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.approved import COEFFICIENTS, LOSS_RATES, REFIT
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME
from lossbook_pipeline.modelling.refit import is_refitting
from lossbook_pipeline.portfolio.holdings import held_of
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.workspace import Workspace


def approve(
    workspace: Workspace, note: str, refit: Callable[[], None], names: Names = NO_NAMES
) -> Record:
    """`refit` is called first if the last run only forecast."""
    if not note.strip():
        raise UserError("--note is empty. Say who approved the models, and on what grounds.")
    with held_still(workspace, "approve") as last:
        has_fit, signed = is_refitting(last.warehouse), names.facts(last.settings.controls)
    if not has_fit:
        refit()
    with held_still(workspace, "approve") as last:
        if not is_refitting(last.warehouse):
            raise out_of_date("approve", "another run has replaced the refit")
        number = next(n for n in count(1) if not last.chain.is_taken(version_name(n)))
        held = [held_of(last.warehouse, last.settings, b, is_refit=True) for b in lending_books()]
        methods, tables = kept_lines({each.book: each.segments for each in held})
        tables |= _refitted(last) | {file_of(COEFFICIENTS): _coefficients(last)}
        tables |= tests_to_keep(last) | evidence(last, held)
        facts = {"version": number, "note": note.strip(), **signed, **last.facts()}
        facts |= {"methods": methods, **terms_as_facts(terms_of(last.warehouse, last.settings))}
        return last.chain.add(version_name(number), facts, tables)


def _refitted(last: LastRun) -> dict[str, pl.DataFrame]:
    """This run's own models, by the name of the table that they would be in force in."""
    rates = last.rows(LOSS_RATES).unique(["book", "program"], keep="last", maintain_order=True)
    tables = {
        file_of(book.table("fitted_models")): last.rows(book.table("refitted_models"))
        for book in lending_books()
    }
    tables[file_of(LOSS_RATES)] = rates.with_columns(is_refit=False)
    return {name: rows for name, rows in tables.items() if rows.height}


def _coefficients(last: LastRun) -> pl.DataFrame:
    """Those of this run's own fit, and of the papers' regressions."""
    rows, protocol = last.rows(COEFFICIENTS, "not is_challenger"), pl.col("protocol")
    is_replaced = (protocol == OUT_OF_TIME) & (protocol == REFIT).any().over("program")
    return rows.remove(is_replaced).with_columns(protocol.replace(REFIT, OUT_OF_TIME))
