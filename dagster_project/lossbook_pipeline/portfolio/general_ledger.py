"""From each account of the general ledger to the live loans, by amount and by count."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, some_of, warning
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.portfolio.details import CARRIED, with_details
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.readers.panel_rows import plain_id
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.sections.closing import AccountSettings
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

TOTALS, LEDGER = "raw.ledger_totals", "general_ledger"
IN_THE_LEDGER, DIFFERENCE, LIVE = "in the general ledger", "difference", "live loans"
# The one step that leaves no loan without its reserve, and no reserve without its loan.
_HARMLESS = "credit balances raised to 0"
_PURPOSES = ("loans", "participations_sold", "deferred_fees", "premium", "accrued_interest")
_CREDITS = {"participations_sold", "deferred_fees"}
_ALL = "all accounts"
_UNREPORTED = pl.Schema(
    {"program": pl.String(), "step": pl.String(), "day": pl.Date()}
    | {"loans": pl.Int64(), "amount": pl.Float64()}
)
# What an account holds: each purpose, with a programme.
Holds = set[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class _Books:
    """By programme, in the lender's own currency."""

    totals: dict[str, dict[str, float]]
    unreported: pl.DataFrame


def tie_to_ledger(warehouse: Warehouse, settings: Settings) -> tuple[pl.DataFrame, list[Finding]]:
    """Rows of results.reconciliation."""
    given, day = (
        warehouse.read(f"from {TOTALS} order by file_name, row_number"),
        as_of_date(warehouse),
    )
    if given.is_empty() or day is None:
        return pl.DataFrame(), []
    rows = given.filter(pl.col("as_of_date").dt.month_end() == pl.lit(day).dt.month_end())
    if rows.is_empty():
        told = f"{given['file_name'][-1]} has no totals for {day}, so the loans are not tied to it."
        return pl.DataFrame(), [warning(told)]
    _check_one_file(rows)
    books = _books(warehouse, settings)
    rows, accounts = _accounts(rows, sorted(books.totals), settings.accounts)
    steps = [
        {"account": name, "step": step, "loans": loans, "amount": Decimal(cents) / 100}
        for name, holds in sorted(accounts.items())
        for step, loans, cents in _steps(rows.filter(account=name), holds, books, settings.accounts)
    ]
    found = pl.DataFrame(steps, infer_schema_length=None).with_row_index("position", 1)
    gaps = untied(found, settings.accounts)
    findings = [*_of_what_is_not_tied(rows, accounts, books), *([warning(gaps)] if gaps else [])]
    return found.with_columns(book=pl.lit(LEDGER)), findings


def untied(steps: pl.DataFrame, accounts: AccountSettings) -> str | None:
    """What to say of the accounts that differ by more than the tolerance, if any does."""
    texts = []
    for (name,), own in steps.group_by("account", maintain_order=True):
        gaps = own.remove(pl.col("step").is_in([IN_THE_LEDGER, LIVE, _HARMLESS]))
        amount, loans = (float(gaps[each].abs().sum()) for each in ("amount", "loans"))
        if round(amount, 2) > accounts.tolerance or loans > accounts.line_tolerance:
            parts = (
                f"{step} {abs(gap):,.2f}" + (f" and {abs(count):,} loans" if count else "")
                for step, count, gap in gaps["step", "loans", "amount"].rows()
            )
            texts.append(f"{name}: {', '.join(parts)}")
    if not texts:
        return None
    return (
        "THE LOANS DO NOT TIE TO THE GENERAL LEDGER, so they cannot be closed. In "
        f"{'; '.join(texts)}. See `lossbook query reconciliation`. Correct the files, or set "
        f"tolerance and line_tolerance under [accounts] in {SETTINGS_FILE}."
    )


def _check_one_file(rows: pl.DataFrame) -> None:
    """One file may split an account by branch. A second would count it twice."""
    twice = rows.with_columns(first=pl.first("file_name").over("account"))
    for row in twice.filter(pl.col("file_name") != pl.col("first")).head(1).to_dicts():
        raise UserError(
            f"{row['file_name']}, row {row['row_number']}: {row['first']} gives the account "
            f"{row['account']} for {row['as_of_date']} too. Keep one."
        )


def _books(warehouse: Warehouse, settings: Settings) -> _Books:
    totals: dict[str, dict[str, float]] = {}
    unreported = [_UNREPORTED.to_frame()]
    for book in (each for each in lending_books() if warehouse.count(each.mart)):
        lending = lending_of(book)
        rate = lending.exchange_rate(warehouse, settings)
        rate = 1.0 if isinstance(rate, Finding) else rate
        query = f"select {book.line}_id as line_id, program, exposure from {book.table('reserves')}"
        lines = warehouse.read(f"{query} where scenario = ?", [WEIGHTED])
        for (name,), own in with_details(warehouse, book, lines, CARRIED).group_by("program"):
            sums = {
                each: rate * math.fsum(own[each].drop_nulls()) for each in ("exposure", *CARRIED)
            }
            owing = own.filter(pl.col("exposure") > 0).height
            totals[str(name)] = sums | {"lines": own.height, "owing": owing}
        if lending.balances and lending.balances.unreported:
            rows = warehouse.read(lending.balances.unreported).cast(_UNREPORTED)
            unreported.append(rows.with_columns(pl.col("amount") * rate))
    return _Books(totals, pl.concat(unreported))


def _accounts(
    rows: pl.DataFrame, programmes: list[str], settings: AccountSettings
) -> tuple[pl.DataFrame, dict[str, Holds]]:
    """By the settings, or by the file's own programmes, or else all its rows against all loans."""
    accounts: dict[str, Holds] = defaultdict(set)
    named = pl.DataFrame({"name": sorted(settings.named)}, {"name": pl.String})
    spelled = dict(named.select(plain_id(pl.col("name")).alias("plain"), "name").rows())
    rows = rows.with_columns(
        plain_id(pl.col("account")).replace_strict(spelled, default=pl.col("account"))
    )
    stated = dict(rows.drop_nulls("program")["program", "account"].rows())
    for program in programmes:
        for purpose in _PURPOSES:
            account = settings.of(program, purpose)
            if purpose == "loans" and not account:
                account = stated.get(program)
            # Only the principal must be in the file.
            if account and (purpose == "loans" or account in rows["account"]):
                accounts[account].add((purpose, program))
    if any(purpose == "loans" for holds in accounts.values() for purpose, _ in holds):
        return rows, accounts
    is_other = pl.col("account").is_in(list(settings.named))
    rows = rows.with_columns(account=pl.when(is_other).then("account").otherwise(pl.lit(_ALL)))
    return rows, accounts | {_ALL: {("loans", each) for each in programmes}}


def _steps(
    rows: pl.DataFrame, holds: Holds, books: _Books, settings: AccountSettings
) -> Iterator[tuple[str, int | None, int]]:
    """In cents."""
    ledger = round(100 * math.fsum(rows["balance"]))
    live = round(100 * math.fsum(_amount(books, *each, settings) for each in holds))
    # A ledger may show a credit balance with either sign.
    if {purpose for purpose, _ in holds} <= _CREDITS and ledger * live < 0:
        ledger = -ledger
    programmes = [program for purpose, program in holds if purpose == "loans"]
    counted = int(rows["loans"].sum()) if programmes and rows["loans"].count() else None
    yield IN_THE_LEDGER, counted, ledger
    gap, loans = live - ledger, 0
    own = books.unreported.filter(pl.col("program").is_in(programmes))
    for step, count, cents in _explaining(own, gap):
        yield step, count, cents
        gap, loans = gap - cents, loans + count
    # A ledger may count the open lines that owe nothing, or not.
    counts = [int(sum(books.totals[p][name] for p in programmes)) for name in ("lines", "owing")]
    lines = min(counts, key=lambda each: abs(each - loans - counted) if counted is not None else 0)
    missing = None if counted is None else lines - loans - counted
    if gap or missing:
        yield DIFFERENCE, missing, gap
    yield LIVE, lines if programmes else None, live


def _amount(books: _Books, purpose: str, program: str, settings: AccountSettings) -> float:
    """With an account for what is sold, the loans' own account holds the whole loans."""
    own = books.totals[program]
    if purpose == "loans":
        is_gross = settings.of(program, "participations_sold") is not None
        return own["exposure"] + is_gross * own["participation_sold"]
    return -own["participation_sold"] if purpose == "participations_sold" else own[purpose]


def _explaining(unreported: pl.DataFrame, gap: int) -> Iterator[tuple[str, int, int]]:
    """Loans that stopped reporting long ago have left the ledger too, so the latest come first."""
    for (step,), rows in unreported.sort("step").group_by("step", maintain_order=True):
        days = rows.group_by("day").agg(pl.sum("loans", "amount")).sort("day", descending=True)
        sums = days.select(pl.col("loans").cum_sum(), (100 * pl.col("amount").cum_sum()).round())
        count, cents = min([(0, 0), *sums.rows()], key=lambda each: abs(gap - each[1]))
        if cents:
            yield str(step), count, int(cents)
            gap -= int(cents)


def _of_what_is_not_tied(
    rows: pl.DataFrame, accounts: dict[str, Holds], books: _Books
) -> Iterator[Finding]:
    if others := sorted(set(rows["account"]) - accounts.keys()):
        yield note(f"The ledger's accounts {some_of(others)} are not tied to any loans.")
    tied = {
        program for holds in accounts.values() for purpose, program in holds if purpose == "loans"
    }
    if loose := sorted(books.totals.keys() - tied):
        yield warning(
            f"{some_of(loose)} have no account for their loans, so they are not tied to the "
            f"general ledger. Give each one under [accounts.programs] in {SETTINGS_FILE}."
        )
