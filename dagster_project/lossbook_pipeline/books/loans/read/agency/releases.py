"""Each publisher's files as one book: no loan twice, Freddie Mac's two joined, and one date."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from lossbook_pipeline.books.loans.read.agency import fannie, freddie, lendingclub
from lossbook_pipeline.books.loans.read.agency.overlaps import (
    check_told_apart,
    latest,
    spans,
    without_overlaps,
)
from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.books.loans.read.winding_back import as_it_stood
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.readers.files.spill import changed, columns_of, has_rows, reading_of
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings

_REPORTED = pl.col("report_date")


def settle(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    findings: list[Finding] = []

    def files(kind: FileKind, day: str) -> list[Source]:
        return without_overlaps([s for s in sources if s.kind is kind and has_rows(s)], day)

    def dated(reports: list[Source]) -> list[Source]:
        as_of = _as_of(reports, "report_date", settings, findings)
        return [_changed(each, partial(_reported_by, as_of)) for each in reports]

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


def _changed(source: Source, change: Callable[[Reading], Reading]) -> Source:
    return replace(source, reading=changed(reading_of(source), change))


def _as_of(book: list[Source], day: str, settings: Settings, findings: list[Finding]) -> date:
    """The files' last date, or the setting's where that is no later."""
    ends = {latest(each, day): each.name for each in book if has_rows(each)}
    stated, last = settings.loans.as_of_date, max(ends, default=date.max)
    if stated and stated > last:
        findings.append(
            warning(
                f"{ends[last]} ends on {last}, which overrides as_of_date. Remove that setting "
                "from lossbook.toml, or download a later release."
            )
        )
    return min(stated or last, last)


def _reported_by(as_of: date, part: Reading) -> Reading:
    part = replace(part, rows=part.rows.with_columns(as_of_date=as_of))
    return part.without(Reason.REPORTED_LATER, f"The as-of date is {as_of}.", as_of < _REPORTED)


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
    values = pl.concat(
        [
            pl.DataFrame(schema={ID: pl.String, "collateral_value": pl.Float64}),
            *(p for s in originations for p in columns_of(reading_of(s), ID, "collateral_value")),
        ]
    )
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
        [_changed(each, partial(_if_reported, _of(each, firsts), as_of)) for each in originations],
        [_valued(each, values) for each in performance],
    )


def _of(source: Source, loans: pl.DataFrame) -> pl.DataFrame:
    return loans.join(pl.concat(columns_of(reading_of(source), ID)), ID, how="semi")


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


def _if_reported(firsts: pl.DataFrame, as_of: date, part: Reading) -> Reading:
    known = part.rows.select(ID).join(firsts, ID)
    part = part.without(
        Reason.UNCLEAR_STATUS,
        "no performance file has this loan. Add that of the same download, if it is missing.",
        ~pl.col(ID).is_in(known[ID].implode()),
    )
    is_later = pl.col(ID).is_in(known.filter(pl.col("first") > as_of)[ID].implode())
    part = part.without(Reason.AFTER_AS_OF, f"It was bought after {as_of}.", is_later)
    return replace(part, rows=part.rows.with_columns(as_of_date=as_of))


def _valued(reports: Source, values: pl.DataFrame) -> Source:
    """Estimates of LTV begin late in a loan's life. Until the first, the first value stands."""
    value = pl.col("collateral_value")
    estimated = pl.concat(
        part.drop_nulls().group_by(ID).agg(since=_REPORTED.min())
        for part in columns_of(reading_of(reports), ID, "report_date", "collateral_value")
    )
    early = estimated.group_by(ID).min().join(values.select(ID, first=value).unique(ID), ID)

    def fill(part: Reading) -> Reading:
        rows = part.rows.join(early, ID, how="left", maintain_order="left")
        filled = value.fill_null(pl.when(pl.col("since") > _REPORTED).then("first"))
        return replace(part, rows=rows.with_columns(filled).drop("since", "first"))

    return _changed(reports, fill) if early.height else reports


def _lendingclub_book(
    tapes: list[Source], settings: Settings, findings: list[Finding]
) -> list[Source]:
    used = [tape for tape in tapes if has_rows(tape)]
    check_told_apart(used)
    as_of = _as_of(used, "as_of_date", settings, findings)
    settled = [tape for tape in tapes if not has_rows(tape)]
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
        settled.append(_changed(tape, partial(_as_it_stood, as_of, is_later)))
    return settled


def _has_balances(tape: Source) -> bool:
    return any((part["balance"] > 0).any() for part in columns_of(reading_of(tape), "balance"))


def _as_it_stood(as_of: date, is_later: bool, part: Reading) -> Reading:
    rows = as_it_stood(part.rows.with_columns(as_of_date=as_of), pl.lit(is_later), pl.lit(False))
    excluded = part.excluded.with_columns(balance=pl.when(not is_later).then("balance"))
    return replace(part, rows=rows, excluded=excluded).without(
        Reason.AFTER_AS_OF, f"The as-of date is {as_of}.", pl.col("approval_date") > as_of
    )
