"""What a version keeps for its model document, beside its models and their tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from lossbook.projections.allowance import Terms
from lossbook_pipeline.closing.last_run import LastRun
from lossbook_pipeline.closing.terms import terms_of
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.portfolio.holdings import Held
from lossbook_pipeline.portfolio.peers import BENCHMARKS, credibility_of

FIGURES = "scenario_allowances"
_OF_THE_RECORD = pl.when(measure="net_charge_off_rate").then("own")


def evidence(last: LastRun, held: Sequence[Held]) -> dict[str, pl.DataFrame]:
    """Of the models that are `held`. The run's own figures may be an earlier version's."""
    terms, books = terms_of(last.warehouse, last.settings), [each for each in held if each.segments]
    weights = [credibility_of(last.warehouse, last.settings, each, is_refit=True) for each in books]
    years = [last.rows(each.book.table("scenario_years")) for each in books]
    tables = {
        FIGURES: pl.DataFrame([row for each in books for row in _by_scenario(each, terms)]),
        "credibility": pl.concat(weights, how="diagonal_relaxed"),
        "benchmarks": last.rows(BENCHMARKS).with_columns(own=_OF_THE_RECORD),
        "scenario_years": years[0].drop("expected_loss"),
        "input_files": last.rows("audit.input_files"),
        "findings": last.rows("audit.findings"),
    }
    return {name: rows for name, rows in tables.items() if rows.height}


def _by_scenario(held: Held, terms: Terms) -> Iterator[dict[str, Any]]:
    for segment in held.segments:
        lines = segment.lines
        own = {
            "book": held.name,
            "program": lines["program"][0],
            "method": segment.forecaster.method,
        }
        own |= {"lines": lines.height, "balance": math.fsum(lines["exposure"])}
        cases = {name: replace(terms, weights={name: 1.0}) for name in terms.outlooks}
        for name, each in (cases | {WEIGHTED: terms}).items():
            yield own | {"scenario": name, "modelled": math.fsum(each.allowances(segment))}
