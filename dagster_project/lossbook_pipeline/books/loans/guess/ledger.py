"""Guessing the columns of a ledger of charge-offs and recoveries, under unknown headers."""

import re

from lossbook_pipeline.books.loans.guess.columns import (
    CLUES,
    TapeGuess,
    all_named,
    is_dated_throughout,
)
from lossbook_pipeline.books.loans.read.fields import LEDGER_FIELDS
from lossbook_pipeline.books.loans.read.ledger import entry_type_of
from lossbook_pipeline.readers.files.sampled_columns import Column

_OF_ENTRIES = re.compile("^tra?ns?(action)?(type|code|cd)|^(txn|trx|entry)(type|code|cd)")
_MOST_COLUMNS = 15


def guess_ledger(columns: list[Column]) -> TapeGuess | None:
    """None unless a column says, by its words or its header, what kind each entry is."""
    kinds = (c for c in columns if "stat" not in c.key and len(columns) <= _MOST_COLUMNS)
    kind = next((c for c in kinds if _OF_ENTRIES.search(c.key) or _has_both_kinds(c)), None)
    if kind is None:
        return None
    others = [each for each in columns if each is not kind]
    dates = [each for each in others if is_dated_throughout(each) and "am" not in each.key]
    amounts = [each for each in others if each.numbers.count() and each not in dates]
    found = {
        "loan_id": all_named([*CLUES["loan_id"].headers, "^(loan|note|acc)"], others),
        "posted_date": all_named(["post", "eff|tran", ""], dates),
        "entry_type": iter([kind]),
        "entry_amount": all_named(["princ", "amo?u?n?t|value|sum"], amounts),
    }
    fields = {field: column for field, each in found.items() if (column := next(each, None))}
    guess = TapeGuess(fields, columns, required=("loan_id", *LEDGER_FIELDS))
    return guess if len(guess.unguessed) <= 1 else None


def _has_both_kinds(column: Column) -> bool:
    return {"charge_off", "recovery"} <= {entry_type_of(t, {}) for t in column.distinct.head(50)}
