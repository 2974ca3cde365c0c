"""What an allowance means for the accounts: its roll-forward, journal and call report items."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from lossbook_pipeline.closing.line_losses import (
    LOSSES,
    OF_THE_PERIOD,
    OF_THE_YEAR,
    UNASSIGNED,
    line_losses,
    year_end_before,
)
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.filings.call_report import call_report_items
from lossbook_pipeline.filings.journal import journal_of
from lossbook_pipeline.filings.money import LINE_AMOUNTS, in_own_currency
from lossbook_pipeline.findings import Finding, some_of, warning
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.sections.closing import AccountSettings
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

SEGMENTS, JOURNAL, ITEMS = "segment_roll_forward", "journal", "regulatory_items"
POSTED = (LOSSES, SEGMENTS, JOURNAL, ITEMS)
_KEY = ["book", "program"]


def postings(
    warehouse: Warehouse,
    settings: Settings,
    lines: pl.DataFrame,
    allowance: pl.DataFrame,
    since: Record | None,
) -> tuple[Tables, list[Finding]]:
    """The POSTED tables, in the lender's own currency. There are none for part of a book."""
    day, books = as_of_date(warehouse), {book.name: book for book in lending_books()}
    rates = dict(allowance.select("book", "exchange_rate").rows())
    if day is None or not rates.keys() <= books.keys():
        return {}, []
    stated = settings.opening.as_of_date
    start = since or (stated if stated and stated < day else None)
    losses = {
        name: line_losses(
            warehouse, settings, books[name], lines.filter(book=name), (start, day), rate
        )
        for name, rate in rates.items()
    }
    lost = [rows for rows in losses.values() if rows is not None]
    opening = _booked(since.table("allowance")) if since else None
    if start and not since:
        opening = _stated(settings, allowance)
    year_opening = _at_year_end(warehouse, settings, allowance, since, year_end_before(day))
    silent = [name for name, rows in losses.items() if rows is None]
    segments = _rolled(_booked(allowance), opening, year_opening, lost, silent).with_columns(
        since_date=pl.lit(since.as_of if since else start, pl.Date)
    )
    accounts = AccountSettings(**settings.accounts.model_dump())
    _check_accounts(accounts, segments["program"].to_list())
    tables = {LOSSES: lost, SEGMENTS: [segments], JOURNAL: [journal_of(segments, accounts)]}
    if settings.allowance.standard == "cecl":
        own = in_own_currency(lines, LINE_AMOUNTS, rates)
        tables[ITEMS] = [call_report_items(own, pl.concat(lost) if lost else None, segments)]
    return tables, list(_of_unassigned(segments))


def _booked(allowance: pl.DataFrame) -> pl.DataFrame:
    """A close of format 1 has nulls for the reserve of its programmes with no commitments."""
    amounts = (
        pl.col(name).fill_null(0) * pl.col("exchange_rate")
        for name in ("allowance", "commitment_reserve")
    )
    return allowance.group_by(_KEY, maintain_order=True).agg(
        each.sum().round(2) for each in amounts
    )


def _stated(settings: Settings, allowance: pl.DataFrame) -> pl.DataFrame:
    """What [opening] gives. A programme that it leaves out had nothing."""
    books, stated = dict(allowance.select("program", "book").rows()), settings.opening
    names = sorted({*stated.allowance, *stated.commitment_reserve})
    for name in (each for each in names if each not in books):
        raise _no_programme("opening", name, list(books))
    return pl.DataFrame(
        {"book": books[name], "program": name}
        | {
            key: float(getattr(stated, key).get(name, 0))
            for key in ("allowance", "commitment_reserve")
        }
        for name in names
    )


def _at_year_end(
    warehouse: Warehouse,
    settings: Settings,
    allowance: pl.DataFrame,
    since: Record | None,
    day: date,
) -> pl.DataFrame | None:
    query = f"select folder from {CLOSES} where is_standing and as_of_date = ?::date"
    if since and (folders := warehouse.read(query, [str(day)])["folder"].to_list()):
        return _booked(Record.open(since.folder.with_name(folders[0])).table("allowance"))
    return _stated(settings, allowance) if settings.opening.as_of_date == day else None


def _rolled(
    closing: pl.DataFrame,
    opening: pl.DataFrame | None,
    year_opening: pl.DataFrame | None,
    losses: list[pl.DataFrame],
    silent: list[str],
) -> pl.DataFrame:
    """A figure is null if nothing opens its period, or its book is `silent` on losses."""
    ends = {"closing": closing, "opening": opening, "year_opening": year_opening}
    flows = (*OF_THE_PERIOD, *OF_THE_YEAR)
    names = {end: (end, f"commitments_{end}") for end in ends}
    parts = [
        rows.rename(dict(zip(("allowance", "commitment_reserve"), names[end], strict=True)))
        for end, rows in ends.items()
        if rows is not None
    ]
    amounts = [*flows, *(name for pair in names.values() for name in pair)]
    empty = pl.DataFrame(schema=dict.fromkeys(amounts, pl.Float64))
    rows = pl.concat(
        [empty, *parts, *(each.select(*_KEY, *flows) for each in losses)], how="diagonal"
    )
    rows = rows.group_by(_KEY, maintain_order=True).agg(pl.col(amounts).sum().round(2))
    unknown = [name for end, known in ends.items() if known is None for name in names[end]]
    unknown += OF_THE_PERIOD if opening is None else ()
    rows = rows.with_columns(pl.when(~pl.col("book").is_in(silent)).then(pl.col(flows)))
    rows = rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in unknown)

    def provision(span: str) -> pl.Expr:
        net = pl.col(f"{span}charge_offs") - pl.col(f"{span}recoveries")
        return (pl.col("closing") - pl.col(f"{span}opening") + net).round(2) + 0.0

    change = pl.col("commitments_closing") - pl.col("commitments_opening")
    return rows.sort(_KEY).with_columns(
        provision=provision(""),
        year_provision=provision("year_"),
        commitments_provision=change.round(2),
    )


def _check_accounts(accounts: AccountSettings, programmes: list[str]) -> None:
    for name in (each for each in accounts.programs if each not in programmes):
        # A programme may have run off since its accounts were set.
        if did_you_mean(name, [each for each in programmes if each not in accounts.programs]):
            raise _no_programme("accounts.programs", name, programmes)


def _no_programme(table: str, name: str, known: list[str]) -> UserError:
    hint = did_you_mean(name, known) or f" Use one of: {some_of(known, 12)}."
    return UserError(f"{SETTINGS_FILE}: [{table}] names {name}, which is no programme.{hint}")


def _of_unassigned(segments: pl.DataFrame) -> Iterator[Finding]:
    if UNASSIGNED in segments["program"]:
        yield warning(
            "Some of this year's charge-offs or recoveries are of loans that only a ledger has, "
            f"so they stand under the programme {UNASSIGNED}. Give the ledger a column program."
        )
