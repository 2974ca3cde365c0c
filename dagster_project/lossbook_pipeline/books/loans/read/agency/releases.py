"""Each publisher's files as one book: no loan twice, Freddie Mac's two joined, and one date."""

from dataclasses import replace
from datetime import date

import polars as pl

from lossbook_pipeline.books.loans.read.agency import fannie, freddie, lendingclub
from lossbook_pipeline.books.loans.read.agency.overlaps import (
    check_told_apart,
    spans,
    without_overlaps,
)
from lossbook_pipeline.books.loans.read.loan_reading import (
    ID,
    columns_in,
    latest,
    loan_reading,
    reported_by,
)
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.readers.reading import FileKind, Reason, among
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings

_REPORTED = pl.col("report_date")


def settle(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    findings: list[Finding] = []

    def files(kind: FileKind, day: str) -> list[Source]:
        return without_overlaps([s for s in sources if s.kind is kind and s.rows_kept], day)

    def dated(reports: list[Source]) -> list[Source]:
        as_of = _as_of(reports, "report_date", settings, findings)
        return [replace(reported_by(each, as_of), as_of_date=as_of) for each in reports]

    performance = files(freddie.PERFORMANCE, "report_date")
    originations = files(freddie.ORIGINATIONS, "approval_date")
    as_of = _as_of(performance, "report_date", settings, [])
    originations, performance = _joined(originations, performance, as_of, findings)
    settled = [
        *originations,
        *dated(performance),
        *dated(files(fannie.KIND, "report_date")),
        *_lendingclub_book(files(lendingclub.KIND, "as_of_date"), settings, findings),
    ]
    return settled, findings


def _as_of(book: list[Source], day: str, settings: Settings, findings: list[Finding]) -> date:
    """The files' last date, or the setting's where that is no later."""
    ends = {latest(each, day): each.name for each in book if each.rows_kept}
    stated, last = settings.loans.as_of_date, max(ends, default=date.max)
    if stated and stated > last:
        findings.append(
            warning(
                f"{ends[last]} ends on {last}, which overrides as_of_date. Remove that setting "
                "from lossbook.toml, or download a later release."
            )
        )
    return min(stated or last, last)


def _joined(
    originations: list[Source], performance: list[Source], as_of: date, findings: list[Finding]
) -> tuple[list[Source], list[Source]]:
    """Only its reports say what became of a loan, and only its origination row when it began."""
    reported = {each.name: spans(each, "report_date") for each in performance}
    if originations and not reported:
        raise UserError(
            f"{originations[0].name} has Freddie Mac's loans as they were made, and not what "
            "became of them. Add the performance file of the same download to inputs/."
        )
    if not reported:
        return [], []
    values = columns_in(originations, "collateral_value").collect()
    _check_one_numbering(reported)
    for name, loans in reported.items():
        if count := loans.join(values, ID, how="anti").height:
            findings.append(
                warning(
                    f"{name}: {count:,} of its {loans.height:,} loans are in no origination file, "
                    "so they count as made when first reported, and have no features. Add the "
                    "origination file of the same download to inputs/."
                )
            )
    firsts = pl.concat(reported.values()).group_by(ID).agg(pl.min("first"))
    return (
        [_if_reported(each, firsts, as_of) for each in originations],
        [_valued(each, values) if originations else each for each in performance],
    )


def _check_one_numbering(reported: dict[str, pl.DataFrame]) -> None:
    """Older releases number the same loans otherwise, so the two would count each loan twice."""
    named = pl.col(ID).str.extract_groups(r"^([A-Z])(\d?)(\d\dQ\d)")
    seen: dict[tuple[str, str], tuple[str, str]] = {}
    for name, loans in reported.items():
        for product, digit, quarter in loans.select(named).unique().unnest(ID).drop_nulls().rows():
            other, other_digit = seen.setdefault((product, quarter), (name, digit))
            if other_digit != digit and other != name:
                raise UserError(
                    f"{other} and {name} hold Freddie Mac's loans of one quarter under the numbers "
                    "of two releases. Remove the older release from inputs/."
                )


def _if_reported(tape: Source, firsts: pl.DataFrame, as_of: date) -> Source:
    known = tape.scan.select(ID, "row_number").collect().join(firsts, ID)
    detail = "no performance file has this loan. Add that of the same download, if it is missing."
    tape = tape.without(Reason.UNCLEAR_STATUS, detail, ~among(known))
    is_later = among(known.filter(pl.col("first") > as_of))
    tape = tape.without(Reason.AFTER_AS_OF, f"It was bought after {as_of}.", is_later)
    return tape.with_rows(tape.scan.with_columns(as_of_date=as_of))


def _valued(reports: Source, values: pl.DataFrame) -> Source:
    """Estimates of LTV begin late in a loan's life. Until the first, the first value stands."""
    value = pl.col("collateral_value")
    estimated = reports.scan.filter(value.is_not_null()).group_by(ID).agg(since=_REPORTED.min())
    early = estimated.collect().join(values.select(ID, first=value).unique(ID), ID)
    rows = reports.scan.join(early.lazy(), ID, "left", maintain_order="left")
    filled = value.fill_null(pl.when(pl.col("since") > _REPORTED).then("first"))
    return reports.with_rows(rows.with_columns(filled).drop("since", "first"))


def _lendingclub_book(
    tapes: list[Source], settings: Settings, findings: list[Finding]
) -> list[Source]:
    used = [tape for tape in tapes if tape.rows_kept]
    check_told_apart(used)
    as_of = _as_of(used, "as_of_date", settings, findings)
    settled = [tape for tape in tapes if not tape.rows_kept]
    for tape in used:
        own = latest(tape, "as_of_date")
        if is_later := (own.year, own.month) > (as_of.year, as_of.month):
            told = "its balances, arrears and recoveries are of a later day, and are not used."
            findings.append(note(f"{tape.name} is read as of {as_of}: {told}"))
        elif (as_of - own).days > 31 and _has_balances(tape):
            raise UserError(
                f"{tape.name} has loans that were still open on {own}, and the other LendingClub "
                f"files run to {as_of}. Download it again, remove it, or set as_of_date = {own} "
                "under [loans] in lossbook.toml."
            )
        settled.append(_dated(tape, as_of, is_later))
    return settled


def _has_balances(tape: Source) -> bool:
    return tape.scan.filter(pl.col("balance") > 0).head(1).collect().height > 0


def _dated(tape: Source, as_of: date, is_later: bool) -> Source:
    if is_later and (reading := loan_reading(tape)):
        tape = replace(tape, reading=reading.counting_balances(pl.lit(False)))
    tape = tape.with_rows(tape.scan.with_columns(as_of_date=as_of, is_of_later_day=is_later))
    is_newer = pl.col("approval_date") > as_of
    return tape.without(Reason.AFTER_AS_OF, f"The as-of date is {as_of}.", is_newer)
