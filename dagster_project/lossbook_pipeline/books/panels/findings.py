"""What a reader of the facilities' or the cards' figures must be told."""

from collections.abc import Iterable, Iterator

import polars as pl

from lossbook.estimators.design import TAPE, Design
from lossbook.panels import PanelHazards
from lossbook.projections import Segment
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.books.panels import PanelBook
from lossbook_pipeline.books.panels.loading import Loaded, panel_vintages
from lossbook_pipeline.findings import PARTIAL, Finding, note, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.evaluation import calibration_findings
from lossbook_pipeline.modelling.features import code_findings
from lossbook_pipeline.store.warehouse import Warehouse

# More lines than this share entering in default, or leaving in the last period, suggest a fault.
_USUAL_ENTERED, _USUAL_LEAVING = 0.2, 0.3


def record(warehouse: Warehouse, book: PanelBook, step: str, findings: Iterable[Finding]) -> None:
    warehouse.record(step, (Finding(f.severity, f"{book.label}: {f.message}") for f in findings))


def of_the_data(warehouse: Warehouse, book: PanelBook, loaded: Loaded | None) -> Iterator[Finding]:
    if outdated := panel_vintages(warehouse, book, is_current=False):
        yield warning(
            f"{PARTIAL}. The period table is not up to date for {year_ranges(outdated)}, so "
            "no model or loss figure includes those vintages. Any rows that it holds for them are "
            "old. Run every vintage: `lossbook run` without --vintages."
        )
    yield from _of_late_reports(warehouse, book)
    if loaded is None:
        return
    lines, spells = loaded.lines, loaded.panel.spells
    if entered := lines["is_entered_in_default"].sum():
        told = f"{entered:,} of {lines.height:,} are in default at their first report"
        yield (warning if entered > _USUAL_ENTERED * lines.height else note)(
            f"{told}, so no model learns from them."
        )
    left = spells.filter("is_exit", pl.col("last") == pl.col("last").max()).height
    if left > _USUAL_LEAVING * (left + loaded.live.height):
        yield warning(
            f"{left:,} left the books in the last period, and only {loaded.live.height:,} remain "
            "in the forecast. Check that the last period's file is whole."
        )
    reported = warehouse.read(f"select distinct period_start from {book.periods}").to_series()
    periods = pl.date_range(*loaded.span, f"{book.period_months}mo", eager=True)
    if missing := sorted(set(periods) - set(reported)):
        yield warning(
            f"{len(missing)} of the periods have no report at all, first that from {missing[0]}. "
            "Defaults and losses that only they would show are missed: add their files."
        )
    features, reports = loaded.panel.features, loaded.panel.reports
    extra = features.only([name for name in features.numeric if name.startswith(TAPE)])
    yield from code_findings(Design.learn(reports, extra), reports, "reports")
    if lines["default_period"].count() > 0.9 * lines.height:
        yield warning(
            "NEARLY ALL DEFAULTED. That serves for EAD, but the PDs and losses are those of a book "
            "in which every line fails. Give the whole book."
        )


def _of_late_reports(warehouse: Warehouse, book: PanelBook) -> Iterator[Finding]:
    behind = warehouse.read(f"from {book.mart} where {book.is_behind} order by last_period, 1")
    if (carried := behind.remove(status="not_reported")).height:
        yield warning(
            f"{carried.height:,} are reserved for as last reported, since their bank's or file's "
            f"reports end before the book's date. The earliest end in the "
            f"period from {carried['last_period'][0]}. Add the missing reports."
        )
    if (silent := behind.filter(status="not_reported")).height:
        yield warning(
            f"{silent.height:,} are in no forecast, since their banks' reports end over a year "
            f"before the last quarter: {', '.join(silent['bank'].unique().sort())}. Add the "
            "missing reports."
        )


def unmoved_by_scenarios(hazards: PanelHazards) -> Iterator[Finding]:
    if not hazards.is_first_year_moved:
        yield note(
            "Its own one-year PD follows no series, so only the industry's response moves it. That "
            "takes two years of reports, with unemployment or house prices that move with its "
            "defaults."
        )


def of_scored_lines(count: int, segment: Segment) -> Iterator[Finding]:
    lines = segment.lines
    if count > lines.height:
        yield warning(
            f"{count - lines.height:,} lines are not on the books in the file's last period, "
            "and get no figures."
        )
    for name in segment.forecaster.macro_ranges:
        if lines[name].has_nulls():
            yield warning(
                f"No published value gives {name} for {lines[name].null_count():,} lines, "
                "which take a typical one. Add a series that reaches the file's dates to inputs/, "
                "and run again."
            )


def of_the_tests(warehouse: Warehouse, book: PanelBook) -> Iterator[Finding]:
    yield from calibration_findings(warehouse, book.families)
    tested = "select count(*) from results.metrics where (family, model, protocol) = (?, ?, ?)"
    if not warehouse.value(tested, [book.families[0], CHAMPION, "out_of_time"]):
        yield warning("The history is too short to test the forecast out of time.")
