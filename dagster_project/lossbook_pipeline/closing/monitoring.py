"""The approved models' record: actual against expected, drift, and what a refit would change."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from scipy.stats import chi2, poisson

from lossbook.arrays import Floats, column
from lossbook.projections import Segment, as_lines
from lossbook.projections.allowance import Terms
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook.scenarios import Outlook
from lossbook.validation import population_stability
from lossbook_pipeline.closing.line_ids import with_todays_ids
from lossbook_pipeline.closing.listing import version_in_force
from lossbook_pipeline.closing.movement import lines_file
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.modelling.refit import is_refitting
from lossbook_pipeline.portfolio.candidates import cecl_terms
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.portfolio.holdings import Held, held_of, holdings
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

TABLE = "results.monitoring"
SCORE = "one-year PD"
# Defaults are flagged when they are both this unlikely, were they independent, and this far off.
_UNLIKELY, _CALIBRATED = 0.01, (0.75, 1.33)
_LARGE_SHIFT, _LARGE_REFIT = 0.25, 0.2
# Of a larger programme, about this many lines are projected again.
_MOST_LINES, _BANDS = 20_000, 10
Row = dict[str, Any]


def store_monitoring(workspace: Workspace, warehouse: Warehouse, settings: Settings) -> None:
    rows: list[Row] = []
    findings: list[Finding] = []
    if version := version_in_force(workspace, warehouse):
        approval = with_todays_ids(warehouse, version)
        outlooks = Outlooks.read(warehouse, settings)
        if (day := as_of_date(warehouse)) and day < approval.as_of:
            findings.append(
                warning(
                    f"The approved models were fitted on data to {approval.as_of}, so on {day} "
                    "they know the future. Name an earlier version as models under [allowance]."
                )
            )
        for held in holdings(warehouse, settings):
            if held.segments and held.name == held.book.name:
                found = [*_since(warehouse, held, approval)]
                if is_refitting(warehouse):
                    refit = held_of(warehouse, settings, held.book, is_refit=True)
                    found += _refits(warehouse, held, refit, cecl_terms(outlooks, settings))
                rows += [
                    row | {"book": held.name, "version": approval.facts["version"]} for row in found
                ]
    warehouse.replace(TABLE, [pl.DataFrame(rows, infer_schema_length=None)])
    warehouse.record("monitoring", [*findings, *_findings(rows)])


def _by_program(held: Held) -> Iterator[tuple[str, Segment]]:
    for segment in held.segments:
        for lines in segment.lines.partition_by("program"):
            yield lines["program"][0], replace(segment, lines=lines)


def _since(warehouse: Warehouse, held: Held, approval: Record) -> Iterator[Row]:
    """On the lines that were performing when the models were approved."""
    book, lending = held.book, lending_of(held.book)
    methods = approval.facts["methods"].get(book.name, [])
    parts = [(each, approval.table(lines_file(book, at))) for at, each in enumerate(methods)]
    for program, segment in _by_program(held):
        for method, lines in parts:
            own = lines.filter(~pl.col("is_in_default"), program=program)
            if own.is_empty() or method != segment.forecaster.method or method == REMAINING_LIFE:
                continue
            # An earlier release's lines lack the columns that were added since.
            own = pl.concat([as_lines(own), segment.lines.clear()], how="diagonal_relaxed")
            then, named = replace(segment, lines=own), {"program": program}
            if lending.experience:
                span = (
                    date.fromisoformat(approval.facts["book_dates"][book.name]),
                    warehouse.value(lending.as_of),
                )
                endings = warehouse.read(lending.experience.endings)
                yield from (row | named for row in _defaults(then, endings, *span))
            yield from (row | named for row in _drift(then, segment))


def _defaults(then: Segment, endings: pl.DataFrame, first: date, last: date) -> Iterator[Row]:
    """What the baseline of that day expected. A line that was lost sight of counts until then."""
    if (months := 12 * (last.year - first.year) + last.month - first.month) <= 0:
        return
    later, day = endings.filter(pl.col("day") > first), pl.col("day").dt
    seen = 12 * (day.year() - first.year) + day.month().cast(pl.Int32) - first.month
    defaulted = later.filter("is_default", seen <= months).select("line_id").unique()
    lost = later.remove("is_default").group_by("line_id").agg(months_seen=seen.min())
    lines = then.lines.join(lost, "line_id", "left", maintain_order="left")
    expected = 0.0
    for ahead in replace(then, lines=lines).projections(Outlook(), -(-months // 12)):
        watched = np.fmin(column(ahead.lines, "months_seen"), months)
        expected += (ahead.pd * (watched / 3 - np.arange(len(ahead.pd))[:, None]).clip(0, 1)).sum()
    actual = lines.join(defaulted, "line_id", "semi").height
    chance = 2 * min(poisson.cdf(actual, expected), poisson.sf(actual - 1, expected))
    is_near = _CALIBRATED[0] * actual <= expected <= _CALIBRATED[1] * actual
    yield {
        "test": "defaults",
        "subject": f"{months} months from {first}",
        "expected": float(expected),
        "actual": float(actual),
        "value": actual / expected if expected else None,
        "is_flagged": bool(chance < _UNLIKELY and not is_near),
    }


def _drift(then: Segment, now: Segment) -> Iterator[Row]:
    """The population stability of the PD, and of each feature's effect on it."""
    before, after = (_scores(each) for each in (then, now))
    for name in before.columns if after.height else ():
        if before[name].n_unique() > 1 or after[name].n_unique() > 1:
            index = population_stability(before[name].round(9), after[name].round(9))
            # Macro features shift with every turn of the economy, so only the PD is flagged.
            is_flagged = name == SCORE and _has_shifted(index, before[name], after[name])
            yield {"test": "drift", "subject": name, "value": index, "is_flagged": is_flagged}


def _has_shifted(index: float, before: pl.Series, after: pl.Series) -> bool:
    """Chance alone gives a small pool a large index. So does any slight move of like PDs."""
    by_chance = chi2.isf(_UNLIKELY, _BANDS - 1) * (1 / len(before) + 1 / len(after))
    then, now = (np.quantile(each.to_numpy(), (0.1, 0.5, 0.9)) for each in (before, after))
    is_near = (_CALIBRATED[0] * then <= now) & (now <= _CALIBRATED[1] * then)
    return bool(index > max(_LARGE_SHIFT, by_chance) and not is_near.all())


def _scores(segment: Segment) -> pl.DataFrame:
    lines = segment.lines.remove("is_in_default")
    if (lines := lines.gather_every(1 + lines.height // _MOST_LINES)).is_empty():
        return pl.DataFrame()
    years = replace(segment, lines=lines).projections(Outlook(), 1)
    pd = pl.Series(SCORE, np.concatenate([each.pd.sum(axis=0) for each in years]))
    return pl.DataFrame([pd, *segment.forecaster.effects(lines)])


def _refits(warehouse: Warehouse, held: Held, refit: Held, terms: Terms) -> Iterator[Row]:
    book = held.book
    query = f"""
        select {book.line}_id as line_id, ecl_lifetime from {book.table("reserves")}
        where scenario = ?
    """
    in_use = warehouse.read(query, [WEIGHTED])
    for program, segment in _by_program(refit):
        ecl: Floats = column(
            segment.lines.select("line_id").join(in_use, "line_id", "left", maintain_order="left"),
            "ecl_lifetime",
        )
        step = 1 + segment.lines.height // _MOST_LINES
        fresh = terms.allowances(replace(segment, lines=segment.lines.gather_every(step))).sum()
        total = float(fresh * ecl.sum() / ecl[::step].sum() if ecl[::step].any() else fresh * step)
        yield {
            "program": program,
            "test": "refit",
            "subject": "weighted lifetime ECL",
            "expected": float(ecl.sum()),
            "actual": total,
            "value": total / ecl.sum() if ecl.any() else None,
            "is_flagged": bool(abs(total - ecl.sum()) > _LARGE_REFIT * ecl.sum()),
        }


def _findings(rows: list[Row]) -> Iterator[Finding]:
    words = {
        "defaults": "{program} has had {actual:,.0f} defaults where {expected:,.1f} were expected",
        "drift": "the PDs of {program} have shifted (PSI {value:.2f})",
        "refit": "a refit would take {program}'s ECL from {expected:,.0f} to {actual:,.0f}",
    }
    if flagged := [words[row["test"]].format(**row) for row in rows if row["is_flagged"]]:
        yield warning(
            f"REVIEW THE APPROVED MODELS, version {rows[0]['version']}: {'; '.join(flagged)}. "
            "See `lossbook query monitoring`."
        )
