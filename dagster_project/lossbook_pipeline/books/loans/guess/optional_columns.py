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
from lossbook_pipeline.books.loans.guess.ledger import guess_ledger
from lossbook_pipeline.books.loans.read.fields import APPROVAL_FIELDS, REPORT_FIELDS
from lossbook_pipeline.readers.cells.own_columns import flag_of
from lossbook_pipeline.readers.files.sampled_columns import Column

_NOT_AN_AMOUNT = "date|dt$|flag|ind$|code|type|rate|pct|ratio|percent"
_OF_REPORTS = (
    "report|asof|asat|period|snapshot|cycle|statement|^(month|quarter)(end.*)?$|^proc(ess)?d"
)
_NOT_OF_REPORTS = "orig|approv|matur|open|book|issue|due|next|last|first|birth|begin|start"
_BALANCE = "(bal|upb|prn|prin|outst)"


def _is_amounts(column: Column) -> bool:
    return column.numbers.count() > 0


def _flag(*headers: str) -> Clue:
    return Clue(headers, lambda column: column.mostly(lambda text: flag_of(text) is not None))


def _amount(*headers: str, never: str = "$^") -> Clue:
    return Clue(headers, _is_amounts, f"{_NOT_AN_AMOUNT}|{never}")


def _label(*headers: str, most: int = 60, never: str = "$^") -> Clue:
    return Clue(headers, lambda column: 0 < len(column.distinct) <= most, never)


# The lender's own part of a balance comes before the whole.
_OPTIONAL = {
    "balance": _amount(
        f"^(net|own|book|bank|retained|our)[a-z]*{_BALANCE}|^{_BALANCE}[a-z]*net$",
        f"^(cur|out|unpaid|rem|end|clos).*{_BALANCE}|end(ing)?{_BALANCE}",
        "^(prin|loan|ln|ledger|gross)[a-z]*(bal|upb|outst)|^bal(ance)?$|^upb$|^outstanding$",
        never="orig|inv$|interest|escrow|late|due|fee|begin|sold|ch(ar)?ge?d?off|sched",
    ),
    "days_past_due": Clue(
        (
            "^dpd|dpd$|^da?ys?pd$|^pddays$|^currentdelinquencystatus$"
            "|days?.*(pastdue|late|delinq|dlq|arrear|overdue)|(delinq|dlq|arrears?|pastdue)days",
        ),
        lambda column: not column.distinct.is_empty(),
        "max|worst|times|ever|count|since",
    ),
    "default_date": Clue(("defaultd(ate|t)|dateofdefault",), is_dates_or_empty),
    "maturity_date": Clue(("matur|^matd(ate|t)$",), is_dated_throughout, "months|term|rem"),
    "risk_rating": _label(
        "risk(rat|rtg|grade|grd|code|cd)|^(internal|obligor|loan|credit)?(rating|grade)$",
        never="orig|date",
    ),
    "is_nonaccrual": _flag("nonacc|^na(flag|ind)$"),
    "is_modified": _flag("modif|restruct|^tdr|^mod(flag|ind)?$"),
    "in_forbearance": _flag("forbear|paymentholiday"),
    "is_guarantee_freestanding": _flag("freestanding"),
    "is_revolver": _flag("revolv"),
    "amortisation_months": _amount("amort.*(mo(nth)?s|mths|te?rm|period)", never="rem"),
    "payment": _amount(
        "^(monthly|weekly|sched[a-z]*|regular)(payment|pmt)|install?ment(am.*)?$|scheduledpayment",
        never="fee",
    ),
    "payment_frequency": _label("(payment|pmt|pay)freq"),
    "undrawn_commitment": _amount("undrawn|unfunded|unused|undisbursed|^avail", never="fee"),
    "collateral_value": _amount(
        "^coll[a-z]*(val|amo?u?n?t)|^collateral$|apprai?se?d?val|(property|vehicle)val",
        never="collect",
    ),
    "collateral_type": _label("^coll(at[a-z]*)?(type|code|cd|desc)"),
    "guaranteed_amount": _amount("^guar[a-z]*(amo?u?n?t|bal)|^guaranteed$", never="fee"),
    "recovery_amount": _amount("recov", never="fee"),
    "participation_sold": _amount("^part[a-z]*sold|sold(part|amo?u?n?t|bal|prin)|^participated"),
    "deferred_fees": _amount("^(net|unamort[a-z]*|def[a-z]*)fees?|unearnedfee|fasb?91"),
    "premium": _amount("^(purchase|unamort[a-z]*)?prem(ium)?(disc[a-z]*)?$"),
    "accrued_interest": _amount("^accr[a-z]*int|^int[a-z]*accr|^int[a-z]*receivable"),
    "call_code": _label("^call(rep[a-z]*|rpt)?(code|cd)$|^(fed|ffiec)call"),
    "credit_score": Clue(("fico|creditscore",), lambda column: column.mostly_between(300, 850)),
    "borrower_id": Clue(
        ("^(cif|cust[a-z]*|borrower|obligor|member|client)(id|no|nbr|num|number)$|^cif$",),
        lambda column: column.is_filled,
    ),
    "currency": _label("^(currency|ccy)(code|cd)?$"),
    "program": _label("^(loan)?(prod(uct)?|portfolio|pool|segment)(type|code|cd|name|desc.*)?$"),
}


def with_optional_fields(guess: TapeGuess) -> TapeGuess:
    fields = _found(_OPTIONAL, guess.fields, guess.columns)
    is_of_open_loans = "balance" in fields and (fields["balance"].numbers > 0).all()
    required = APPROVAL_FIELDS if is_of_open_loans else guess.required
    return TapeGuess(fields, guess.columns, guess.repaid, required)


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
        is_named = re.search(clue.headers[0], loan.key) and not guess_ledger(columns)
        is_of_loans = bool(fields or is_named)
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
