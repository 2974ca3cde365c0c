"""Recording the last run's allowance as that of its as-of date."""

from collections.abc import Callable
from datetime import date
from itertools import count

import polars as pl

from lossbook.projections.walk import UNEXPLAINED
from lossbook_pipeline.closing.allowance import ADJUSTMENTS, ALLOWANCE, LINES
from lossbook_pipeline.closing.chain import close_name
from lossbook_pipeline.closing.commitment_walk import COMMITMENTS, weighted_commitments
from lossbook_pipeline.closing.comparison import COMPARED, WALK, compare
from lossbook_pipeline.closing.controls import NO_NAMES, Names
from lossbook_pipeline.closing.last_run import LastRun, held_still, kept_lines, out_of_date
from lossbook_pipeline.closing.line_ids import with_todays_ids
from lossbook_pipeline.closing.listing import APPROVALS, CLOSES, file_of, model_tables
from lossbook_pipeline.closing.modelled import SENSITIVITIES, with_booked
from lossbook_pipeline.closing.movement import modelled_moves
from lossbook_pipeline.closing.periods import listed, periods_file, periods_of
from lossbook_pipeline.closing.postings import POSTED, postings
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.terms import terms_as_facts, terms_of
from lossbook_pipeline.closing.write_offs import WrittenOff, write_offs, write_offs_file
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import SYNTHETIC_LABEL, some_of
from lossbook_pipeline.modelling.approved import COEFFICIENTS, LOSS_RATES
from lossbook_pipeline.portfolio import general_ledger, reconciliation
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.portfolio.holdings import holdings
from lossbook_pipeline.portfolio.peers import BENCHMARKS, CREDIBILITY, unknown_types
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.workspace import Workspace

_FOR_THE_PACK = (CREDIBILITY, BENCHMARKS, "results.monitoring", "results.remaining_life")


def close(
    workspace: Workspace,
    restate: bool = False,
    reason: str | None = None,
    with_gap: bool = False,
    confirm: Callable[[Booked], None] = lambda _: None,
    names: Names = NO_NAMES,
) -> Record:
    """A date that is closed already must be restated, with a reason. Both closes are then kept.

    `confirm` is shown what would be booked, and may refuse it.
    """
    reason = (reason or "").strip() or None
    if (restate or with_gap) != bool(reason):
        raise UserError(
            "--restate and --reason go together, and so do --with-gap and --reason. Say why the "
            "close is restated, or made with a gap."
        )
    with held_still(workspace, "close") as last:
        signed = names.facts(last.settings.controls)
        _check_date(last, restate)
        _check_run(last)
        version = _model_version(last)
        _check_approved(last, version)
        booked = Booked.read(last.warehouse.connection)
        assert booked
        confirm(booked)
        earlier = [each for day, each in last.chain.standing_closes.items() if day < last.day]
        since = with_todays_ids(last.warehouse, earlier[-1]) if earlier else None
        held = holdings(last.warehouse, last.settings)
        methods, tables = kept_lines(
            {each.book: with_booked(last.warehouse, each) for each in held}
        )
        tables |= _figures(last, since, restate)
        for book in (each.book for each in held):
            tables |= _experience(last, book, since, with_gap)
        kept = (*model_tables(), reconciliation.TABLE, SENSITIVITIES, *_FOR_THE_PACK)
        tables |= {file_of(name): rows for name in kept if (rows := last.rows(name)).height}
        revision = next(n for n in count() if not last.chain.is_taken(close_name(last.day, n)))
        facts = {
            "revision": revision,
            "reason": reason,
            "model_version": version,
            **signed,
            **last.facts(),
            "methods": methods,
            **terms_as_facts(terms_of(last.warehouse, last.settings)),
        }
        return last.chain.add(close_name(last.day, revision), facts, tables)


def _check_date(last: LastRun, restate: bool) -> None:
    standing = last.chain.standing_closes
    if (latest := max(standing, default=last.day)) > last.day:
        raise UserError(
            f"The last run is as of {last.day}, and {latest} is closed already. That close opened "
            "from what was booked before it, so make any correction in the latest period."
        )
    if last.day in standing and not restate:
        raise UserError(
            f"{last.day} is closed already, in {standing[last.day].folder}. To book this run in "
            "its place and keep both, add --restate --reason TEXT."
        )
    if restate and last.day not in standing:
        raise UserError(f"{last.day} is not closed, so it cannot be restated. Leave out --restate.")


def _check_run(last: LastRun) -> None:
    def earlier(seals: list[tuple[date, str]]) -> set[str]:
        return {seal for day, seal in seals if day < last.day}

    known = last.warehouse.read(f"select as_of_date, seal from {CLOSES}").rows()
    now = [(each.as_of, each.facts["seal"]) for each in last.chain.closes]
    is_withdrawn = not set(known) <= set(now)
    if is_withdrawn or earlier(known) != earlier(now):
        raise out_of_date("close", "the closes have changed")
    if told := unknown_types(last.warehouse):
        raise UserError(f"{told} Then run again, and close.")
    ledger = last.rows(reconciliation.TABLE, f"book = '{general_ledger.LEDGER}'")
    if told := general_ledger.untied(ledger, last.settings.accounts):
        raise UserError(f"{told} Then run again, and close.")
    for table, query in ((reconciliation.TABLE, "reconciliation"), (f"results.{WALK}", WALK)):
        if last.warehouse.count(f"{table} where step = '{UNEXPLAINED}'"):
            raise UserError(
                f"The last run has an amount that is unexplained, so it cannot be closed. See "
                f"`lossbook query {query}`."
            )


def _check_approved(last: LastRun, version: int | None) -> None:
    """The version must have every programme that is reserved for."""
    if not last.settings.controls.require_approved_models:
        return
    key, approved = ["book", "program"], last.chain.in_force(last.settings)
    used = last.rows(f"results.{ALLOWANCE}", f"as_of_date = '{last.day}' and lines > 0")
    if version and approved:
        used = used.join(approved.table(file_of(LOSS_RATES)), key, "anti")
    if used.height:
        raise UserError(
            f"{SETTINGS_FILE} has require_approved_models under [controls], and no approved "
            f"version forecasts {some_of(used['program'].to_list())}. Run `lossbook approve`, and "
            "close."
        )


def _experience(
    last: LastRun, book: Book, since: Record | None, with_gap: bool
) -> dict[str, pl.DataFrame]:
    """The book's write-offs and periods, for the next close to be compared with."""
    lost = write_offs(last.warehouse, book)
    if since:
        written = WrittenOff.since(last.warehouse, book, since)
        if written.changes.hides_losses and not with_gap:
            raise UserError(
                f"{book.label}: no report covers {listed(written.changes.gaps)}, so what was "
                "charged off and recovered then is missing from the provision. Add those reports "
                "to inputs/ and run again. If there are none, close with --with-gap --reason TEXT."
            )
        lost = written.to_keep()
    found = {write_offs_file(book): lost, periods_file(book): periods_of(last.warehouse, book)}
    return {name: rows for name, rows in found.items() if rows is not None and rows.height}


def _model_version(last: LastRun) -> int | None:
    """The version that is in force now, which must be what the run forecast with.

    So a run can be approved and then closed, if its own models made its forecast.
    """
    wanted = last.chain.in_force(last.settings)
    used = last.warehouse.read(f"select seal from {APPROVALS} where is_in_force")["seal"].to_list()
    if used == ([wanted.facts["seal"]] if wanted else []):
        return int(wanted.facts["version"]) if wanted else None
    in_use = {file_of(name): last.rows(name) for name in model_tables() if name != COEFFICIENTS}
    in_use[file_of(LOSS_RATES)] = in_use[file_of(LOSS_RATES)].remove("is_refit")
    if wanted and all(
        _models(rows) == _models(wanted.table(name) if wanted.has(name) else rows.clear())
        for name, rows in in_use.items()
    ):
        return int(wanted.facts["version"])
    raise out_of_date("close", "it did not forecast with the models that are approved now")


def _models(rows: pl.DataFrame) -> list[tuple[object, ...]]:
    kept = [name for name in ("program", "fitted", "loss_rate", "start") if name in rows]
    return rows.select(kept).sort(kept).rows() if rows.height else []


def _figures(last: LastRun, since: Record | None, restate: bool) -> dict[str, pl.DataFrame]:
    """A restatement's walk starts from the date before, as the replaced close's did."""
    today = f"as_of_date = '{last.day}'"
    tables = {name: last.rows(f"results.{name}", today) for name in (LINES, ALLOWANCE, ADJUSTMENTS)}
    tables[ALLOWANCE] = tables[ALLOWANCE].with_columns(is_closed=True)
    tables[COMMITMENTS] = weighted_commitments(last.warehouse)
    if not restate:
        compared = (*POSTED, *(COMPARED if since else ()))
        return tables | {name: last.rows(f"results.{name}", today) for name in compared}
    found, _ = postings(last.warehouse, last.settings, tables[LINES], tables[ALLOWANCE], since)
    if since:
        moves = pl.concat(modelled_moves(last.warehouse, last.settings, since))
        found |= compare(last.warehouse, tables[LINES], moves, since, basis_of(last.settings))
    return tables | {
        name: pl.concat(parts, how="diagonal").with_columns(as_of_date=last.day)
        for name, parts in found.items()
        if parts
    }


def booked_in(record: Record) -> Booked:
    return Booked(
        record.table(ALLOWANCE), record.table(WALK) if record.has(WALK) else pl.DataFrame()
    )


def close_text(record: Record) -> str:
    facts = record.facts
    version = facts["model_version"]
    models = f"approved version {version}" if version else "models that are NOT APPROVED"
    return "\n".join(
        [
            *[SYNTHETIC_LABEL] * facts["is_synthetic"],
            booked_in(record).text(),
            f"\nClosed with {models}. Warnings kept with it: {len(facts['warnings'])}.",
            signatures(record),
            f"Record: {record.folder}",
        ]
    )


def signatures(record: Record) -> str:
    preparer, reviewer = map(record.facts.get, ("preparer", "reviewer"))
    reviewed = f"reviewed by {reviewer}" if reviewer else "with no reviewer on record"
    return f"Prepared by {preparer or 'someone who is not on record'}, {reviewed}."
