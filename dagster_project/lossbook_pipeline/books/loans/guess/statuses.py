"""Guessing what a code for a status means, from the other columns of the loans that have it."""

import re

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import TapeGuess
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.readers.cells.dates import parse_date
from lossbook_pipeline.readers.cells.own_columns import flag_of

# No date or amount shows what these did to the lender's claim.
_AMBIGUOUS = re.compile("(?i)sold|sale|transfer|settle|bankr|foreclos|repo|restruct|modif|deceas")
_BALANCE = re.compile("^(cur|out|unpaid|rem|prin|loan|ln|ledger|book)[a-z]*(bal|upb|prn|prin)|^bal")
# The zero balance codes of the SEC's form ABS-EE, for car loans.
_OF_THE_SEC = {"": "live", "1": "paid", "2": "sold", "3": "sold", "4": "charged_off", "5": "sold"}
_DAYS_TO_DEFAULT = 60


def meaning_of(guess: TapeGuess, text: str, is_among: pl.Series) -> tuple[str | None, str]:
    """The meaning of the status of the rows that are among those, and what shows it."""
    keys = [guess.fields[field].key for field in ("loan_id", "status") if field in guess.fields]
    if keys == ["assetnumber", "zerobalancecode"] and text.removesuffix(".0") in _OF_THE_SEC:
        return _OF_THE_SEC[text.removesuffix(".0")], "as on the SEC's form ABS-EE"
    return (None, "") if _AMBIGUOUS.search(text) else _shown(guess, is_among)


def _shown(guess: TapeGuess, is_among: pl.Series) -> tuple[str | None, str]:
    def share(is_so: pl.Series | None) -> float:
        return 0.0 if is_so is None else int(is_so.filter(is_among).sum()) / int(is_among.sum())

    lost, paid, loss = map(guess.fields.get, ("charge_off_date", "paid_date", "charge_off_amount"))
    lost, paid = (None if each and LAST_PAYMENT.search(each.key) else each for each in (lost, paid))
    balances = (each for each in guess.columns if _BALANCE.search(each.key))
    balance = guess.fields.get("balance") or next(balances, None)
    has_loss = max(
        share(loss.numbers > 0 if loss else None),
        share(lost.has_date if lost and lost is not paid else None),
    )
    has_closed = share(paid.has_date if paid else None)
    owe_nothing = share(balance.numbers == 0 if balance else None) > 0.9
    if has_loss > 0.5:
        return "charged_off", "most have a charge-off"
    if has_loss > 0.05:
        return None, ""
    if has_closed > 0.9 and loss:
        return "paid", "they have closed with no loss"
    if has_closed < 0.05 and (paid or share(balance.numbers > 0 if balance else None) > 0.9):
        return "live", "they are open; write past_due or workout if they are behind"
    if loss and owe_nothing:
        return "paid", "they have no balance and no loss"
    if owe_nothing and (was_troubled := _was_troubled(guess)) is not None:
        if share(was_troubled) > 0.8:
            return "charged_off", "they owe nothing, and were far behind until then"
        if share(was_troubled) < 0.2:
            return "paid", "they owe nothing, and were not behind until then"
    return None, ""


def _was_troubled(guess: TapeGuess) -> pl.Series | None:
    """Of each row of a history, whether its loan's report before was far behind or non-accrual."""
    names = ("loan_id", "report_date", "days_past_due", "is_nonaccrual")
    loan, day, days, flag = map(guess.fields.get, names)
    if not (loan and day and (days or flag)):
        return None
    signs = [days.numbers >= _DAYS_TO_DEFAULT] if days else []
    if flag:
        signs.append(flag.cells.is_in([each for each in flag.distinct if flag_of(each)]))
    dates = {t: parse_date(t, "month_first") or parse_date(t, "day_first") for t in day.distinct}
    rows = pl.select(
        loan=loan.cells,
        day=day.cells.replace_strict(dates, default=None, return_dtype=pl.Date),
        is_troubled=pl.any_horizontal(signs),
    )
    return rows.select(pl.col("is_troubled").shift().over("loan", order_by="day")).to_series()
