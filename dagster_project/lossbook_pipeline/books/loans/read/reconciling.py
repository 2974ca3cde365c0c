"""The tapes and the histories of a folder as one book, as of one date."""

from dataclasses import replace
from datetime import date
from itertools import combinations

import polars as pl

from lossbook_pipeline.books.loans.read import ledger, reports
from lossbook_pipeline.books.loans.read.fields import OUTCOME_FIELDS
from lossbook_pipeline.books.loans.read.ledger_entries import (
    charge_off_dates,
    settle_ledgers,
    with_usual_signs,
)
from lossbook_pipeline.books.loans.read.left_out_balances import with_left_out_balances
from lossbook_pipeline.books.loans.read.loan_reading import (
    ID,
    LoanReading,
    latest,
    loan_reading,
)
from lossbook_pipeline.books.loans.read.outcomes import OPEN_STATUSES
from lossbook_pipeline.books.loans.read.releases import CLOSING_DATE, settle_releases
from lossbook_pipeline.books.loans.read.report_dates import dated_histories
from lossbook_pipeline.books.loans.read.restatements import settle_restatements
from lossbook_pipeline.books.loans.read.running_totals import as_each_periods
from lossbook_pipeline.books.loans.read.shared_ids import told_apart
from lossbook_pipeline.books.loans.read.spellings import spelled_alike
from lossbook_pipeline.books.loans.read.statuses import UNCLEAR
from lossbook_pipeline.books.loans.read.twin_ids import PLAIN
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.files.recognise import check_readable
from lossbook_pipeline.readers.reading import Reason, among, row_count
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings

# A history can tell what a tape's row lacks for one of these reasons.
_MENDABLE = (Reason.NOT_POSITIVE, Reason.UNDATED_CHARGE_OFF, Reason.UNCLEAR_STATUS)
_AMOUNTS = ("balance", "approved_amount", "undrawn_commitment", "charge_off_amount")
_OWES = pl.max_horizontal(pl.selectors.by_name(*_AMOUNTS, require_all=False)) > 0
_NO_REPORTS = pl.Schema({ID: pl.String, "report_date": pl.Date, "balance": pl.Float64}).to_frame()


def settle_loans(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    as_of = settings.loans.as_of_date
    read, findings = _identified(_with_periods_as_history(sources, settings))
    histories = [each for each in read if each.kind is reports.KIND and each.rows_kept]
    ledgers = [each for each in read if each.kind is ledger.KIND]
    tapes = [each for each in read if each.kind not in (reports.KIND, ledger.KIND)]
    reported = _reported(histories if tapes else [], as_of)
    tapes = [_beside(each, reported, charge_off_dates(ledgers)) for each in tapes]
    tapes, released = settle_releases(tapes, settings.loans, reported)
    tapes = [_without_later_entrants(tape, reported, released) for tape in tapes]
    aside = [tape for tape in tapes if tape.rows.is_empty()]
    histories, in_use = spelled_alike(histories, [tape for tape in tapes if tape.rows.height])
    histories, restated = settle_restatements(histories, settings)
    histories, totals = as_each_periods(histories, settings)
    histories, dated = dated_histories(_ever_owed(histories, in_use), in_use, as_of)
    settled = with_left_out_balances([*in_use, *aside, *histories], read, as_of)
    settled += settle_ledgers(ledgers, [*in_use, *histories])
    return settled, [*findings, *released, *restated, *totals, *dated]


def as_a_run_reads(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    """The part of `settle_loans` that changes what one file's rows say."""
    read, findings = _identified(sources)
    histories, totals = as_each_periods([s for s in read if s.kind is reports.KIND], settings)
    return [*histories, *(s for s in read if s.kind is not reports.KIND)], [*findings, *totals]


def _identified(sources: list[Source]) -> tuple[list[Source], list[Finding]]:
    """With an id for each loan, and the ledgers' usual signs."""
    ledgers = with_usual_signs([each for each in sources if each.kind is ledger.KIND])
    own = [each for each in sources if loan_reading(each)]
    read, findings = told_apart(own, ledgers)
    others = (each for each in sources if each not in own and each.kind is not ledger.KIND)
    return [*read, *others], findings


def _with_periods_as_history(sources: list[Source], settings: Settings) -> list[Source]:
    """Files that each pass for a tape may follow the same loans from one period to the next."""
    readings = {
        source: reading
        for source in sources
        if (reading := loan_reading(source)) and source.rows_kept
        if reading.as_history or reading.refused_with
    }
    if len(readings) < 2:
        return sources
    loans = {source: _loans_and_ends(source) for source in readings}
    periods: set[Source] = set()
    for pair in combinations(readings, 2):
        if not periods.issuperset(pair) and _are_periods(*pair, loans):
            periods.update(pair)
    # Files with no closed loan show nothing by themselves, and go with the others.
    others = readings.keys() - periods
    periods |= {each for each in others if any(_overlap(loans[each], loans[p]) for p in periods)}
    reread = {each: _as_history(each, readings[each]) for each in readings if each in periods}
    if len(set(map(latest, reread.values()))) < 2:
        return sources
    for period in reread.values():
        assert period.reading
        check_readable(period.reading, settings.inputs.max_unreadable_share)
    return [reread.get(each, each) for each in sources]


def _as_history(source: Source, reading: LoanReading) -> Source:
    if reading.refused_with:
        raise UserError(reading.refused_with)
    return replace(source, kind=reports.KIND, reading=reading.as_history)


def _loans_and_ends(tape: Source) -> pl.DataFrame:
    """The ids are hashed, since those of every period are held at once."""
    is_closed = ~pl.col("status").is_in(OPEN_STATUSES)
    return tape.scan.select(PLAIN.hash(), is_closed=is_closed).collect()


def _overlap(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return 10 * one.join(other, "plain", "semi").height >= min(one.height, other.height)


def _are_periods(one: Source, other: Source, loans: dict[Source, pl.DataFrame]) -> bool:
    """Of two whole tapes, the later keeps the loans that had closed. A history drops them."""
    if not _overlap(loans[one], loans[other]):
        return False
    if not all(set(OUTCOME_FIELDS) <= _fields(each) for each in (one, other)):
        return True
    closed = [loans[each].filter("is_closed") for each in (one, other)]
    return all(map(len, closed)) and closed[0].join(closed[1], "plain").is_empty()


def _fields(source: Source) -> frozenset[str]:
    reading = loan_reading(source)
    return reading.fields if reading else frozenset(OUTCOME_FIELDS)


def _reported(histories: list[Source], as_of: date | None) -> pl.DataFrame:
    """By plain id: its last report, and what its reports show by the as-of date."""
    day = pl.col("report_date")
    is_seen = day <= (as_of or date.max)
    files = [_NO_REPORTS.lazy(), *(file.scan for file in histories)]
    marked = pl.concat(
        rows.select(
            ID,
            last_report=day,
            last_seen=pl.when(is_seen).then(day),
            has_owed=(_OWES & is_seen).fill_null(False),
            # The greatest is that of a loan's last report, and is odd if it then owed nothing.
            standing=2 * (day.cast(pl.Int64) * 2**32 + at)
            + (pl.col("balance") <= 0).fill_null(False),
        )
        for at, rows in enumerate(files)
    )
    totals = pl.max("last_report", "last_seen", "has_owed", "standing")
    loans = marked.group_by(ID).agg(totals).collect().group_by(PLAIN).agg(totals)
    last = pl.col("last_report")
    has_ended = last.dt.month_end() < pl.max("last_seen")
    is_cleared = (last <= (as_of or date.max)) & (pl.col("standing") % 2 == 1)
    return loans.select(
        pl.exclude("standing"), has_stopped=(has_ended | is_cleared).fill_null(False)
    )


def _beside(tape: Source, reported: pl.DataFrame, posted: pl.DataFrame) -> Source:
    """The tape with the rows that a history, or the day that a ledger `posted`, makes usable.

    One with no outcomes needs a history.
    """
    reading = loan_reading(tape)
    if reading is None:
        return tape
    is_reported = PLAIN.is_in(reported["plain"].implode())
    is_bare = not reading.fields & {*OUTCOME_FIELDS, "balance"}
    if is_bare and not reading.rows.select(is_reported.any()).item():
        detail = (
            "not used: it has no status or balance, and no history has its loans. Add one of "
            "those or, if it holds new loans for `lossbook score`, move it out of inputs/."
        )
        return tape.set_aside("unused", Reason.NOT_DATA, detail)
    is_mendable = pl.col("reason").is_in([each.value for each in _MENDABLE])
    amount, approval = pl.col("approved_amount"), pl.col("approval_date")
    is_lost = pl.col("status") == "charged_off"
    ledgers_day = PLAIN.replace_strict(*posted, default=None, return_dtype=pl.Date)
    mended = (
        reading.rejected.filter(is_mendable)
        .select(tape.columns)
        .collect()
        .with_columns(pl.col("charge_off_date").fill_null(pl.when(is_lost).then(ledgers_day)))
        .filter(
            is_reported | (is_lost & ledgers_day.is_not_null()),
            pl.col(ID).is_unique() & ~pl.col(ID).is_in(reading.rows[ID].implode()),
            (amount > 0)
            | ((amount == 0) & PLAIN.is_in(reported.filter("has_owed")["plain"].implode())),
            approval <= pl.min_horizontal(date.today(), "charge_off_date"),
        )
    )
    mended = mended.with_columns(pl.col("status").replace(UNCLEAR, None))
    rows = pl.concat([reading.rows, mended]).sort("row_number")
    rejected = reading.rejected.remove(among(mended))
    return replace(tape, reading=replace(reading.with_rows(rows), rejected=rejected))


def _without_later_entrants(
    tape: Source, reported: pl.DataFrame, findings: list[Finding]
) -> Source:
    """A loan that joined a running history after the as-of date was not yet in the book."""
    if tape.rows.is_empty() or not reported["last_seen"].has_nulls():
        return tape
    entrants = (
        tape.rows.with_columns(PLAIN)
        .join(reported, "plain")
        .filter(
            pl.col("last_seen").is_null(),
            pl.col("approval_date") <= pl.col("last_seen").max().over("program"),
            (pl.col("as_of_date") < CLOSING_DATE).fill_null(True),
        )
    )
    if entrants.height:
        findings.append(
            note(
                f"{tape.name}: loans that are first reported after the as-of date were not yet in "
                f"the book, and are left out ({row_count(entrants.height)})."
            )
        )
    detail = "Its first report is after the as-of date."
    return tape.without(Reason.REPORTED_LATER, detail, among(entrants))


def _ever_owed(histories: list[Source], tapes: list[Source]) -> list[Source]:
    """Without the loans that no file gives any amount for."""
    if not histories:
        return []
    doubtful = [f.scan.remove(_OWES).select(ID).unique().collect() for f in histories]
    unknown = pl.concat(doubtful).unique()
    for file in (*tapes, *histories):
        if unknown.height:
            unknown = unknown.join(
                file.scan.filter(_OWES).select(ID).unique().collect(), ID, "anti"
            )
    is_unknown = pl.col(ID).is_in(unknown[ID].implode())
    detail = "The loan has no amount, and no report shows it owing anything."
    return [
        file.without(Reason.NO_VALUE, detail, is_unknown)
        if loans.select(is_unknown.any()).item()
        else file
        for file, loans in zip(histories, doubtful, strict=True)
    ]
