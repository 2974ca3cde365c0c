"""A guess at a loan tape or a history, written as the settings that would read it."""

import re
from collections.abc import Iterator
from typing import get_args

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import TapeGuess
from lossbook_pipeline.books.loans.guess.statuses import meaning_of
from lossbook_pipeline.books.loans.read.carrying_amounts import (
    FEES,
    GROSS_HEADER,
    NET_HEADER,
    SOLD,
)
from lossbook_pipeline.books.loans.read.headers import MINUS
from lossbook_pipeline.books.loans.read.ledger import entry_type_of
from lossbook_pipeline.books.loans.read.mappings import mapping_for
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.books.loans.read.statuses import UNCLEAR, status_of
from lossbook_pipeline.books.loans.settings import EntryType, HowWritten, Status, TapeColumns
from lossbook_pipeline.settings import Settings


def mapping_toml(guess: TapeGuess, name: str, settings: Settings) -> str:
    """It proposes no feature: any other column may leak the outcome, or be personal."""
    mapping, loans = mapping_for(name, settings), settings.loans
    table, written = mapping.table, mapping.written
    is_shared_taken = loans.files or loans.columns.model_fields_set or "entry_type" in guess.fields
    if table == "loans" and is_shared_taken:
        table = f"loans.files.{_quoted(_pattern(name))}"
    lines = [
        "# A guess from the headers and the values. Check each line, then put it in lossbook.toml.",
        "# Where that file has a table of the same name, these lines go under its heading.",
    ]
    if choices := [*_rate_unit(guess, written), *_carrying_amounts(guess)]:
        lines += [f"[{table}]", *choices, ""]
    lines += [f"[{table}.columns]", *_columns(guess)]
    for part, kind, meanings in (
        ("statuses", Status, list(_statuses(guess, written))),
        ("entry_types", EntryType, list(_entry_types(guess, written))),
    ):
        if meanings:
            lines += ["", f"# Each is one of {', '.join(get_args(kind))}.", f"[{table}.{part}]"]
            lines += meanings
    return "\n".join(lines) + "\n"


def _pattern(name: str) -> str:
    """It matches the other periods' files too."""
    return re.sub(r"\d[\d_-]{2,}(?i:q\d)?", "*", name.rpartition("/")[2])


def _quoted(text: str) -> str:
    """A TOML string on one line."""
    escaped = (
        f"\\{each}" if each in '"\\' else each if each.isprintable() else f"\\U{ord(each):08X}"
        for each in text
    )
    return f'"{"".join(escaped)}"'


def _rate_unit(guess: TapeGuess, written: HowWritten) -> list[str]:
    rate = guess.fields.get("interest_rate_pct")
    if written.interest_rate_unit or not rate or (rate.numbers >= 0.5).any():
        return []
    if "%" in rate.header or rate.cells.str.contains("%").any():
        return []
    return ['interest_rate_unit = "fraction"  # every rate is under 0.5']


def _carrying_amounts(guess: TapeGuess) -> Iterator[str]:
    balance, sold, fees = map(guess.fields.get, ("balance", SOLD, FEES))
    if balance and sold and (is_sold := sold.numbers.fill_null(0) != 0).any():
        own, other = balance.numbers.filter(is_sold), sold.numbers.abs().filter(is_sold)
        shown = (
            f'balances = "{basis}"  # {_quoted(each.header)} is the balance {how} what is sold'
            for basis, how, total in (("net", "with", own + other), ("gross", "less", own - other))
            for each in guess.columns
            if each not in (balance, sold)
            and ((each.numbers.filter(is_sold) - total).abs() < 0.02).fill_null(False).all()
        )
        is_net, is_gross = (bool(each.search(balance.key)) for each in (NET_HEADER, GROSS_HEADER))
        asked = '# balances = ""  # "gross" if the balance includes what is sold, or else "net"'
        line = next(shown, asked if is_net == is_gross else "")
        if line and (is_net == is_gross or is_net != line.startswith('balances = "net"')):
            yield line
    if fees and (fees.numbers > 0).sum() > (fees.numbers < 0).sum():
        yield '# deferred_fees = ""  # "subtract" if an amount above 0 is a fee, "add" if a cost'


def _columns(guess: TapeGuess) -> Iterator[str]:
    for field in TapeColumns.model_fields:
        if column := guess.fields.get(field):
            examples = column.distinct.filter(column.distinct.str.contains(r"[^0\W]")).head(1)
            remark = "".join(f"  # such as {_quoted(text[:30])}" for text in examples)
            if field == "charge_off_date" and LAST_PAYMENT.search(column.key):
                remark = "  # the last payment stands in, and is months early"
            yield f"{field} = {_quoted(column.header)}{remark}"
        elif field == "charge_off_amount" and guess.repaid:
            unpaid = guess.fields["approved_amount"].header + MINUS + guess.repaid.header
            yield f"{field} = {_quoted(unpaid)}  # the principal that was not repaid"
        elif field in guess.unguessed:
            yield f'# {field} = ""  # required, and not guessed: name its column, or add one'


def _statuses(guess: TapeGuess, written: HowWritten) -> Iterator[str]:
    if not (column := guess.fields.get("status")):
        return
    texts = column.cells.fill_null("")
    for text in texts.unique().sort().head(50):
        known = status_of(text, {}) if text else UNCLEAR
        meaning, evidence = meaning_of(guess, text, texts == text)
        stated = status_of(text, written.statuses) if text else written.statuses.get("")
        if stated and stated != known:
            meaning, evidence, known = stated, "as in your settings", None
        # The reader settles an unclear status by each row's own dates.
        is_needed = known is None or (known == UNCLEAR and meaning == "live" and not text)
        if is_needed and meaning:
            yield f'{_quoted(text)} = "{meaning}"  # {evidence}'
        elif is_needed:
            yield f'# {_quoted(text)} = ""  # not guessed: give its meaning'


def _entry_types(guess: TapeGuess, written: HowWritten) -> Iterator[str]:
    column = guess.fields.get("entry_type")
    for text in column.distinct.sort().head(50) if column else pl.Series():
        if entry_type_of(text, written.entry_types) is None:
            yield f'# {_quoted(text)} = ""  # not guessed: give its meaning'
