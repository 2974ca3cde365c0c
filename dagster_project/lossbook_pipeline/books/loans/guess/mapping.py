"""A guess at a loan tape or a history, written as the settings that would read it."""

import re
from collections.abc import Iterator
from typing import get_args

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import TapeGuess
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.books.loans.read.statuses import UNCLEAR, status_of
from lossbook_pipeline.books.loans.read.tape import MINUS
from lossbook_pipeline.books.loans.settings import LoanSettings, Status, TapeColumns

# No date or amount shows what these did to the lender's claim.
_AMBIGUOUS = re.compile("(?i)sold|sale|transfer|settle|bankr|foreclos|repo|restruct|modif|deceas")
_BALANCE = re.compile("^(cur|out|unpaid|rem|prin|loan|ln|ledger|book)[a-z]*(bal|upb|prn|prin)|^bal")


def mapping_toml(guess: TapeGuess, settings: LoanSettings) -> str:
    """It proposes no feature: any other column may leak the outcome, or be personal."""
    lines = [
        "# A guess from the headers and the values. Check each line, then put it in lossbook.toml.",
        "# Where that file has a table of the same name, these lines go under its heading.",
        *_rate_unit(guess, settings),
        "[loans.columns]",
        *_columns(guess),
    ]
    if statuses := list(_statuses(guess, settings)):
        meanings = f"# Each is one of {', '.join(get_args(Status))}."
        lines += ["", meanings, "[loans.statuses]", *statuses]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    """A TOML string on one line."""
    escaped = (
        f"\\{each}" if each in '"\\' else each if each.isprintable() else f"\\U{ord(each):08X}"
        for each in text
    )
    return f'"{"".join(escaped)}"'


def _rate_unit(guess: TapeGuess, settings: LoanSettings) -> list[str]:
    rate = guess.fields.get("interest_rate_pct")
    if settings.interest_rate_unit or not rate or (rate.numbers >= 0.5).any():
        return []
    if "%" in rate.header or rate.cells.str.contains("%").any():
        return []
    return ["[loans]", 'interest_rate_unit = "fraction"  # every rate is under 0.5', ""]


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
        elif field in guess.required:
            yield f'# {field} = ""  # required, and not guessed: name its column, or add one'


def _statuses(guess: TapeGuess, settings: LoanSettings) -> Iterator[str]:
    if not (column := guess.fields.get("status")):
        return
    texts = column.cells.fill_null("")
    for text in texts.unique().sort().head(50):
        known = status_of(text, {}) if text else UNCLEAR
        meaning, evidence = _meaning(guess, texts == text)
        if stated := status_of(text, settings.statuses) if text else settings.statuses.get(""):
            if stated != known:
                meaning, evidence, known = stated, "as in your settings", None
        elif _AMBIGUOUS.search(text):
            meaning = None
        # The reader settles an unclear status by each row's own dates.
        is_needed = known is None or (known == UNCLEAR and meaning == "live" and not text)
        if is_needed and meaning:
            yield f'{_quoted(text)} = "{meaning}"  # {evidence}'
        elif is_needed:
            yield f'# {_quoted(text)} = ""  # not guessed: give its meaning'


def _meaning(guess: TapeGuess, is_among: pl.Series) -> tuple[str | None, str]:
    """What the other columns show of the loans with one status."""

    def share(is_so: pl.Series | None) -> float:
        return 0.0 if is_so is None else int(is_so.filter(is_among).sum()) / int(is_among.sum())

    lost, paid, loss = map(guess.fields.get, ("charge_off_date", "paid_date", "charge_off_amount"))
    lost, paid = (None if each and LAST_PAYMENT.search(each.key) else each for each in (lost, paid))
    balance = next((each for each in guess.columns if _BALANCE.search(each.key)), None)
    has_loss = max(
        share(loss.numbers > 0 if loss else None),
        share(lost.has_date if lost and lost is not paid else None),
    )
    has_closed = share(paid.has_date if paid else None)
    if has_loss > 0.5:
        return "charged_off", "most have a charge-off"
    if has_loss > 0.05:
        return None, ""
    if has_closed > 0.9 and loss:
        return "paid", "they have closed with no loss"
    if has_closed < 0.05 and (paid or share(balance.numbers > 0 if balance else None) > 0.9):
        return "live", "they are open; write past_due or workout if they are behind"
    if loss and share(balance.numbers == 0 if balance else None) > 0.9:
        return "paid", "they have no balance and no loss"
    return None, ""
