"""Several loan files as one book: no loan twice, the latest release, and an as-of date for each."""

from datetime import date, timedelta
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.spellings import spelled_as_before
from lossbook_pipeline.books.loans.read.twin_ids import PLAIN
from lossbook_pipeline.books.loans.settings import LoanSettings
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.readers.panel_rows import plain_id
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.sources import Source

_CLOSING_DATES = ("charge_off_date", "paid_date", "sold_date")
CLOSING_DATE = pl.coalesce(pl.selectors.by_name(*_CLOSING_DATES, require_all=False))
# So many dates after the as-of date can be slips. More show that the tape is of a later day.
_FEW_MISTAKES = 3
_EVENT_DATES = ("approval_date", "charge_off_date", "paid_date")
# SBA loans have no id. These do not change between releases; the term and the lender do.
_IDENTITY = ("program", "approval_date", "approved_amount")
_IDENTITY_IF_GIVEN = ("borrower_state", "zip_code", "naics_code")
# Unrelated SBA loans share an identity now and then, but far less often than this.
_SAME_BOOK_SHARE = 0.1
# Between releases a few loans are cancelled or change their amount.
_CHANGED_SHARE = 0.01
_UNREPORTED = pl.Schema(
    {"plain": pl.String, "last_report": pl.Date, "has_stopped": pl.Boolean}
).to_frame()


def settle_releases(
    tapes: list[Source], settings: LoanSettings, reported: pl.DataFrame = _UNREPORTED
) -> tuple[list[Source], list[Finding]]:
    """Set aside the files that others repeat or replace, and date the rest.

    `reported` has the `last_report` of each `plain` id in a history, and whether it `has_stopped`.
    """
    findings: list[Finding] = []
    kept: list[Source] = []
    aside = [tape for tape in tapes if tape.rows.is_empty()]
    filled = [tape for tape in tapes if not tape.rows.is_empty()]
    for tape in list(filled):
        if earlier := _nearer_releases(tape, filled, settings.as_of_date):
            detail = f"It is as of {_as_of(tape)}, and {earlier} is nearer to as_of_date."
            aside.append(tape.set_aside("replaced", Reason.REPLACED, detail))
            filled.remove(tape)
    for tape in sorted(filled, key=lambda each: (_as_of(each), each.rows.height), reverse=True):
        rivals = [other for other in kept if _is_same_book(tape, other)]
        if not rivals:
            kept.append(tape)
            continue
        names = " and ".join(rival.name for rival in rivals)
        is_same_day = all(_as_of(rival) == _as_of(tape) for rival in rivals)
        respelled = dict(zip(rivals, spelled_as_before(rivals, tape, is_same_day), strict=True))
        kept = [respelled.get(each, each) for each in kept]
        if _is_contained(tape, rivals):
            detail = f"Its loans are all in {names}."
            aside.append(tape.set_aside("duplicate", Reason.DUPLICATE, detail))
        else:
            findings += _check_replaceable(tape, rivals, names)
            detail = f"It is as of {_as_of(tape)}, and {names} is a later release."
            aside.append(tape.set_aside("replaced", Reason.REPLACED, detail))
    dated = [_dated(tape, kept, settings, reported, findings) for tape in kept]
    return [*dated, *aside], findings


def check_distinct_ids(tapes: list[Source]) -> None:
    """Of the files in use, no two may have one id, or one loan under two spellings of its id."""
    if len(tapes) < 2:
        return
    ids = (
        tape.scan.select(
            "row_number",
            "source_loan_id",
            *_IDENTITY,
            file=pl.lit(tape.name),
            spelled="source_loan_id",
        )
        for tape in tapes
    )
    loans = _plainly(pl.concat(ids).drop_nulls("spelled").collect())
    for key in (["spelled"], ["source_loan_id", *_IDENTITY]):
        firsts = loans.with_columns(first=pl.first("file").over(key))
        for loan in firsts.filter(pl.col("file") != pl.col("first")).head(1).to_dicts():
            raise UserError(
                f"{loan['file']}, row {loan['row_number']}: the loan id {loan['spelled']} is in "
                f"{loan['first']} too, though the files are different books. Give each loan its "
                "own id or, if it is the same loan, keep it in one file."
            )


def is_of_later_day(rows: pl.DataFrame, day: date | None) -> pl.Expr:
    """Whether a row is of a day after `day`, by its own date or else by the tape's events."""
    if day is None:
        return pl.lit(False)
    events = rows.select(pl.max_horizontal("approval_date", CLOSING_DATE) > day).to_series()
    runs_later = events.sum() > min(_FEW_MISTAKES, 0.01 * rows.height)
    return (pl.col("as_of_date") > day).fill_null(pl.lit(runs_later))


def _plainly(rows: pl.DataFrame) -> pl.DataFrame:
    """With ids for matching one file to another."""
    return rows.with_columns(source_loan_id=plain_id(pl.col("source_loan_id")))


def _stated_as_of(tape: Source) -> date | None:
    return cast(date | None, tape.rows["as_of_date"].max())


def _event_dates(tape: Source) -> pl.Series:
    return pl.concat([tape.rows[name] for name in _EVENT_DATES]).drop_nulls()


def _as_of(tape: Source) -> date:
    return _stated_as_of(tape) or cast(date, _event_dates(tape).max())


def _programs(tape: Source) -> set[str]:
    return set(tape.rows["program"].unique())


def _has(tape: Source, column: str) -> bool:
    return tape.rows[column].null_count() < tape.rows.height


def _shared(one: pl.DataFrame, other: pl.DataFrame, columns: list[str]) -> int:
    """How many rows match on `columns`, each row matching at most one other."""
    counts = (
        one.group_by(columns).len().join(other.group_by(columns).len(), columns, nulls_equal=True)
    )
    return int(counts.select(pl.min_horizontal("len", "len_right").sum()).item())


def _identity(one: Source, others: list[Source]) -> list[str]:
    given = (
        name for name in _IDENTITY_IF_GIVEN if all(_has(each, name) for each in (one, *others))
    )
    return [*_IDENTITY, *given]


def _is_same_book(one: Source, other: Source) -> bool:
    identity, least = _identity(one, [other]), min(one.rows.height, other.rows.height)
    shared = _shared(one.rows, other.rows, identity)
    if not (_has(one, "source_loan_id") and _has(other, "source_loan_id")):
        return shared >= _SAME_BOOK_SHARE * least
    key = ["source_loan_id", "approval_date"]
    by_id = max(
        _shared(one.rows, other.rows, key),
        _shared(_plainly(one.rows), _plainly(other.rows), [*key, "program"]),
    )
    # A new system can give every loan another id.
    return by_id >= _SAME_BOOK_SHARE * least or (shared >= 0.9 * least and least >= 20)


def _nearer_releases(tape: Source, tapes: list[Source], day: date | None) -> str:
    """The earlier releases that reach `day` and have the tape's loans until then."""
    if day is None:
        return ""
    earlier = [
        other
        for other in tapes
        if day <= (_stated_as_of(other) or date.min) < _as_of(tape) and _is_same_book(tape, other)
    ]
    if not earlier:
        return ""
    loans = tape.rows.filter(pl.col("approval_date") <= day)
    theirs = pl.concat([other.rows for other in earlier], how="diagonal")
    is_whole = _shared(loans, theirs, _identity(tape, earlier)) >= 0.9 * loans.height
    return " and ".join(other.name for other in earlier) if is_whole else ""


def _is_contained(tape: Source, rivals: list[Source]) -> bool:
    others = pl.concat([rival.rows for rival in rivals], how="diagonal")
    columns = [name for name in tape.rows.columns if _has(tape, name)]
    columns = [name for name in columns if name not in ("row_number", "source_loan_id")]
    return set(columns) <= set(others.columns) and (
        _shared(tape.rows, others, columns) == tape.rows.height
    )


def _check_replaceable(tape: Source, rivals: list[Source], names: str) -> list[Finding]:
    """A later release must hold most of the earlier one's loans, and is warned of if not all."""
    if any(_as_of(tape) == _as_of(rival) for rival in rivals):
        raise UserError(
            f"{tape.name} and {names} hold many of the same loans as of the same date "
            f"({_as_of(tape)}), but they differ, so neither can replace the other. "
            "Remove one from inputs/."
        )
    earlier = _plainly(tape.rows)
    later = _plainly(pl.concat([rival.rows for rival in rivals], how="diagonal"))
    keys = [
        _identity(tape, rivals),
        *([["source_loan_id"]] if _has(tape, "source_loan_id") else []),
    ]
    lost, lost_defaults = (
        rows.height - max(_shared(rows, later, key) for key in keys)
        for rows in (earlier, earlier.filter(status="charged_off"))
    )
    lacks = (
        f"{names} is later than {tape.name}, but lacks {lost:,} of its {tape.rows.height:,} loans, "
        f"{lost_defaults:,} of them charged off."
    )
    if 2 * lost > tape.rows.height:
        raise UserError(f"{lacks} Add the rest of the later release, or remove one from inputs/.")
    if lost_defaults or lost > _CHANGED_SHARE * tape.rows.height:
        return [warning(f"{lacks} They are in no figure. Add the rest of the later release.")]
    return []


def _dated(
    tape: Source,
    book: list[Source],
    settings: LoanSettings,
    reported: pl.DataFrame,
    findings: list[Finding],
) -> Source:
    """The tape with an as-of date on every row, and what int_loans_censored winds it back by."""
    day, stated = settings.as_of_date, _stated_as_of(tape)
    rows = tape.rows.with_columns(PLAIN).join(reported, "plain", "left", maintain_order="left")
    last_report = cast(date | None, rows["last_report"].max())
    as_of = stated or day or _inferred_as_of(tape, book, last_report, settings, findings)
    if day and stated and day > stated:
        findings.append(
            warning(
                f"{tape.name} says that it is as of {as_of}, which overrides as_of_date. "
                "Remove that setting from lossbook.toml, or correct the file's column."
            )
        )
    if stated:
        rows = rows.with_columns(pl.col("as_of_date").fill_null(stated))
    elif day and last_report and last_report > day:
        rows = rows.with_columns(as_of_date=last_report)
    rows = rows.with_columns(is_of_later_day=is_of_later_day(rows, day))
    if day:
        _check_rewindable(tape, rows, day)
        as_of = min(as_of, day)
    rows = rows.with_columns(pl.col("as_of_date").fill_null(as_of).clip(upper_bound=as_of))
    rows = rows.select(*tape.columns, "is_of_later_day", has_stopped_reporting="has_stopped")
    is_later = pl.col("approval_date") > pl.col("as_of_date")
    return tape.with_rows(rows).without(Reason.AFTER_AS_OF, f"The as-of date is {as_of}.", is_later)


def _inferred_as_of(
    tape: Source,
    book: list[Source],
    last_report: date | None,
    settings: LoanSettings,
    findings: list[Finding],
) -> date:
    parts = [each for each in book if not _stated_as_of(each) and _programs(each) & _programs(tape)]
    if last_report and last_report >= max(map(_as_of, parts)):
        return last_report
    as_of = _latest_event(parts)
    is_stale = _as_of(tape) < as_of - timedelta(days=366) and "live" in tape.rows["status"]
    findings.append(
        (warning if is_stale else note)(
            f"{tape.name} has no as-of date, so the latest date in its book, {as_of}, is used"
            + (
                f", though its own latest is {_as_of(tape)}. If it is an older extract, give "
                f"it a column {settings.columns.as_of_date}, or replace it."
                if is_stale
                else ". To give another, set as_of_date under [loans] in lossbook.toml."
            )
        )
    )
    return as_of


def _check_rewindable(tape: Source, rows: pl.DataFrame, day: date) -> None:
    """A loan that closed on no known day, and has no history, may have been live on `day`."""
    undated = rows.filter(
        pl.col("status").is_in(["paid", "sold", "charged_off"]),
        CLOSING_DATE.is_null(),
        pl.col("last_report").is_null(),
        pl.col("approval_date") <= day,
    )
    is_later = (undated["as_of_date"] > day).any() or (
        _event_dates(tape) > day
    ).sum() > _FEW_MISTAKES
    if undated.height and is_later:
        raise UserError(
            f"lossbook.toml: as_of_date is {day}, but {tape.name} runs to {_as_of(tape)} and "
            f"does not say when {undated.height:,} loans were paid or sold, so the book of {day} "
            "cannot be rebuilt from it. Correct or remove as_of_date."
        )


def _latest_event(parts: list[Source]) -> date:
    """One mistyped year would add years without defaults to every loan, so it is refused."""
    dates = pl.concat([_event_dates(part) for part in parts])
    latest = dates.top_k(4).sort(descending=True).to_list()
    if len(dates) >= 1000 and latest[0] - latest[-1] > timedelta(days=366):
        tape = max(parts, key=_as_of)
        row = tape.rows.filter(pl.any_horizontal(pl.col(_EVENT_DATES) == latest[0]))
        raise UserError(
            f"{tape.name}, row {row['row_number'][0]}: {latest[0]} lies over a year after nearly "
            "every other date, and the file has no as-of date. Correct the row, or set "
            "as_of_date under [loans] in lossbook.toml."
        )
    return cast(date, latest[0])
