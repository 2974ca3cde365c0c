"""Guessing the optional columns of an unknown tape or history, and whether it is a history."""

import re

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import (
    CLUES,
    Clue,
    TapeGuess,
    all_named,
    by_header,
    is_dated_throughout,
    is_dates_or_empty,
)
from lossbook_pipeline.books.loans.read.fields import REPORT_FIELDS
from lossbook_pipeline.readers.cells.own_columns import flag_of
from lossbook_pipeline.readers.files.sampled_columns import Column

_NOT_AN_AMOUNT = "date|dt$|flag|ind$|code|type|rate|pct|ratio|percent|fee"
_OF_REPORTS = "report|asof|asat|period|snapshot|cycle|statement|^(month|quarter)(end.*)?$"
_NOT_OF_REPORTS = "orig|approv|matur|open|book|issue|due|next|last|first|birth"


def _is_amounts(column: Column) -> bool:
    return column.numbers.count() > 0


def _flag(*headers: str) -> Clue:
    return Clue(headers, lambda column: column.mostly(lambda text: flag_of(text) is not None))


def _amount(*headers: str, never: str = "$^") -> Clue:
    return Clue(headers, _is_amounts, f"{_NOT_AN_AMOUNT}|{never}")


_OPTIONAL = {
    "balance": _amount(
        "^(cur|out|unpaid|rem|end|clos).*(bal|upb|prn|prin)",
        "^(prin|loan|ln|ledger|book|gross)[a-z]*(bal|upb|outst)|^bal(ance)?$|^upb$|^outstanding$",
        never="orig|inv$|interest|escrow|late|due",
    ),
    "days_past_due": Clue(
        (
            "^dpd|dpd$|days?.*(pastdue|late|delinq|dlq|arrear|overdue)|(delinq|arrears?|pastdue)days",
        ),
        lambda column: not column.distinct.is_empty(),
        "max|worst|times|ever|count|since",
    ),
    "default_date": Clue(("defaultd(ate|t)|dateofdefault",), is_dates_or_empty),
    "maturity_date": Clue(("matur",), is_dated_throughout, "months|term|rem"),
    "risk_rating": Clue(
        ("risk(rating|grade)|^(internal|obligor|loan)?rating$",),
        lambda column: 0 < len(column.distinct) <= 40,
        "orig",
    ),
    "is_nonaccrual": _flag("nonaccr"),
    "is_modified": _flag("modif|restruct|^tdr"),
    "in_forbearance": _flag("forbear|paymentholiday"),
    "is_guarantee_freestanding": _flag("freestanding"),
    "amortisation_months": _amount("amort.*(months|term|period)", never="rem"),
    "payment": _amount("^(monthly|sched[a-z]*|regular)(payment|pmt)|^install?ment(am.*)?$"),
    "undrawn_commitment": _amount("undrawn|unfunded|unused|undisbursed"),
    "collateral_value": _amount("collat.*(val|amo?u?n?t)|^collateral$|appraisedval|propertyval"),
    "guaranteed_amount": _amount("guarant.*(amo?u?n?t|bal)|^guaranteed$"),
    "recovery_amount": _amount("recover"),
}


def with_optional_fields(guess: TapeGuess) -> TapeGuess:
    fields = _found(_OPTIONAL, guess.fields, guess.columns)
    return TapeGuess(fields, guess.columns, guess.repaid)


def guess_history(columns: list[Column]) -> TapeGuess | None:
    """None unless loans recur at several dates, or the file is just one period's balances."""
    fields = _found({"balance": _OPTIONAL["balance"]}, {}, columns)
    dates = [each for each in columns if is_dated_throughout(each) and each not in fields.values()]
    named = list(all_named([_OF_REPORTS], dates))
    named = [each for each in named if not re.search(_NOT_OF_REPORTS, each.key)]
    clue = CLUES["loan_id"]
    ids = (each for each in all_named(clue.headers, columns) if not re.search(clue.never, each.key))
    loan = next((each for each in ids if each.is_filled), None)
    if loan is None:
        return None
    if len(loan.distinct) < 0.9 * loan.cells.count():
        day = next((each for each in (*named, *dates) if _tells_rows_apart(loan, each)), None)
        is_of_loans = bool(fields) or bool(re.search(clue.headers[0], loan.key))
    else:
        day = next((each for each in named if len(each.distinct) == 1), None)
        is_of_loans = bool(fields) and not by_header("approval_date", CLUES["approval_date"], dates)
    if day is None or not is_of_loans:
        return None
    others = {field: each for field, each in CLUES.items() if field != "as_of_date"}
    fields = _found(_OPTIONAL | others, fields | {"loan_id": loan, "report_date": day}, columns)
    return TapeGuess(fields, columns, required=REPORT_FIELDS)


def _tells_rows_apart(loan: Column, day: Column) -> bool:
    pairs = pl.DataFrame({"loan": loan.cells, "day": day.cells})
    return pairs.n_unique() >= 0.95 * pairs.height


def _found(
    clues: dict[str, Clue], fields: dict[str, Column], columns: list[Column]
) -> dict[str, Column]:
    """`fields`, and those of the `clues` that a free column's header shows."""
    fields = dict(fields)
    for field, clue in clues.items():
        free = [each for each in columns if each not in fields.values()]
        if field not in fields and (column := by_header(field, clue, free)):
            fields[field] = column
    return fields
