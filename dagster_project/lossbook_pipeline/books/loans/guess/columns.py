"""Guessing which column of an unknown loan tape holds which field, for the user to confirm.

A header proposes a column, and its values must fit. Where no header does, values alone may decide.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from lossbook_pipeline.books.loans.read.fields import REQUIRED_FIELDS
from lossbook_pipeline.books.loans.read.outcomes import LAST_PAYMENT
from lossbook_pipeline.books.loans.read.statuses import status_of
from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.units import time_unit
from lossbook_pipeline.readers.files.sampled_columns import Column

# These are searched for in headers without their case, spaces or punctuation.
_NUMBER = "(id|identifier|no|nbr|num|number|nr|ref|reference|key)"
_AMOUNT = "(amount|amn?t|bal|princ|prin|upb|value|advance|size)"
_LOST = "(ch(ar)?ge?d?off|writ(e|ten)?off|wrtoff|^(gross|net)?[cw]/?o(d|am|bal|prin|$))"
_CLOSED = "clos(e|ing|ure)|zerobal|terminat|exit|resol|settle"
_PERSONAL = "birth|dob|ssn|social|tax|phone|mail|name|address|passport|income|salary"
_OF_LENDING = re.compile(f"loan|^ln|princ|matur|borrow|interest|intrate|disburs|tenor|{_LOST}")
_USUAL_TERMS = {3, 6, 9, 12, 18, 24, 30, 36, 42, 48, 54, 60, 72, 84, 96, 120, 180, 240, 300, 360}


def _is_id(column: Column) -> bool:
    return column.is_filled and len(column.distinct) >= 0.9 * column.cells.count()


def is_dated_throughout(column: Column) -> bool:
    return column.holds_dates and column.has_date.sum() >= 0.8 * len(column.cells)


def is_dates_or_empty(column: Column) -> bool:
    return column.holds_dates or not column.has_date.any()


def _is_loss(column: Column) -> bool:
    """A figure that every loan has is a forecast, and no loss."""
    is_numbers = column.numbers.count() > 0 or column.distinct.is_empty()
    return is_numbers and (column.numbers.fill_null(0) == 0).any()


def _is_term(column: Column) -> bool:
    """One in another unit must say so in a way that the reader understands."""
    is_clear = time_unit(column.header) or not re.search("y(ea)?rs?|day|week", column.key)
    return bool(is_clear) and column.is_filled and column.mostly_between(1, 600)


def _is_written_as_ids(column: Column) -> bool:
    """Letters and then digits, or digits that are padded or too many for an amount."""
    return column.mostly(re.compile(r"[A-Z]{1,4}[-/]?\d[\w-]*|0\d+|\d{9,}").fullmatch)


def _is_written_as_dates(column: Column) -> bool:
    """An amount of five digits also reads as a spreadsheet's date."""
    return column.holds_dates and not column.mostly_between(0, 99_999.99)


def _has_known_statuses(column: Column) -> bool:
    known = [text for text in column.distinct.head(100) if status_of(text, {})]
    return 2 * int(column.cells.is_in(known).sum()) > column.cells.count()


@dataclass(frozen=True)
class Clue:
    """`headers` come likeliest first. A column that `shows` the field needs none of them."""

    headers: tuple[str, ...]
    fits: Callable[[Column], bool]
    never: str = "$^"
    shows: Callable[[Column], bool] | None = None


# A column goes to the first field that takes it.
CLUES = {
    "status": Clue(
        ("^(loan|ln|acc(oun)?t|note)?stat(us)?(code|cd|desc.*)?$", "zerobal.*code", "status|stat$"),
        lambda column: 0 < len(column.distinct) <= 40 and not column.mostly(_is_postal_state),
        "delinq|marital|employ|verif|hardship|settlement|initial|occup|resid|lien|home|date",
        _has_known_statuses,
    ),
    "as_of_date": Clue(
        ("asof|asat", "report|extract|snapshot|cutoff|^(run|file|data|process)d(ate|t)$"),
        lambda column: is_dated_throughout(column) and len(column.distinct) == 1,
    ),
    "approval_date": Clue(
        (
            "approv|orig|issue",
            "book|fund|disb|open|start|grant|drawdown|incept",
            "(note|loan|contract|agreement)d(ate|t)",
            "first(pay|pmt)",
        ),
        is_dated_throughout,
        f"matur|last|next|due|earliest|member|custom|{_AMOUNT}|{_NUMBER}$|{_LOST}|{_PERSONAL}",
        lambda column: _is_written_as_dates(column) and len(column.distinct) > 1,
    ),
    "charge_off_date": Clue(
        (
            f"{_LOST}.*(date|dt|on|month)|(date|dt).*{_LOST}|^[cw]od(ate|t)",
            "(loss|default)d(ate|t)",
        ),
        is_dates_or_empty,
        _AMOUNT,
    ),
    "paid_date": Clue(
        ("paid|payoff|pdoff|pif|redempt|redeem", _CLOSED),
        lambda column: _is_written_as_dates(column) and not column.has_date.all(),
        "last|next|first|thr(u|ough)|paidto|settlement|amount|amn?t",
    ),
    "charge_off_amount": Clue(
        (f"{_LOST}.*{_AMOUNT}|{_AMOUNT}.*{_LOST}", f"{_LOST}|loss|lost"),
        _is_loss,
        "date|dt$|within|flag|ind$|code|count$|rate|pct|recov|"
        "expect|estim|forecast|allow|reserve|provision|given",
    ),
    "term_months": Clue(
        (
            "^(loan|ln|orig.*)?te?rm(in)?(m.*)?$",
            "te?rm|tenor|duration|(of|num|no)(payments|pmts)",
            "^(months|years)$",
        ),
        _is_term,
        "rem|left|defer|settle|termin|since|age$",
        lambda column: set(column.numbers.unique()) <= _USUAL_TERMS,
    ),
    "approved_amount": Clue(
        (
            f"(funded|financed|disbursed){_AMOUNT}|{_AMOUNT}(funded|financed|disb|lent)",
            f"(orig|approv|initial|opening|face).*{_AMOUNT}|{_AMOUNT}.*(orig|approv|grant)",
            f"(loan|ln|note|credit|contract|facility){_AMOUNT}",
            f"^(amount|amn?t|principal|commitment|advance)|{_AMOUNT}$",
        ),
        lambda column: column.is_filled and column.mostly_between(1, 1e15),
        "cur|outst|unpaidint|rem|inv$|pay|pmt|pymnt|paid|due|rec|fee|coll|vehicle|sold|avail|grossbal|netbal|apprais|property|ltv|"
        "applied|request|ratio|tovalue|zip|postal|^(loan|ln|prin(cipal)?)?bal(ance)?$|"
        f"{_NUMBER}$|{_LOST}|{_PERSONAL}",
        lambda column: (
            column.mostly_between(1000, 1e8)
            and not (_is_written_as_ids(column) or _is_written_as_dates(column))
        ),
    ),
    "loan_id": Clue(
        (
            f"^(loan|ln|note|contract|agreement|facility|deal|credit)(seq.*|acc.*)?{_NUMBER}?$",
            f"^(acct?|account|listing|asset){_NUMBER}?$",
            f"^{_NUMBER}?$",
            f"{_NUMBER}$",
        ),
        _is_id,
        f"custom|member|borrow|client|cif|national|{_PERSONAL}",
        _is_written_as_ids,
    ),
    "interest_rate_pct": Clue(
        (
            "^reportingperiodinterestrate",
            "(int(erest)?|note|loan|borrower)ra?te?|coupon|^interest$",
            "^(orig.*|cur.*)?rate(pct|percent)?$|^apr",
        ),
        lambda column: column.mostly_between(0, 100),
        "type|code|index|floor|cap$|ceiling",
    ),
    "borrower_state": Clue(
        ("state|^st$|geographiclocation",), lambda column: column.mostly(places.state_code)
    ),
    "county": Clue(("county",), lambda column: not column.distinct.is_empty()),
    "zip_code": Clue(("zip|postal",), lambda column: column.mostly(places.zip_code)),
    "naics_code": Clue(("naics",), lambda column: column.mostly(places.naics_code)),
}


def _is_postal_state(text: str) -> bool:
    return not text.isdigit() and places.state_code(text) is not None


@dataclass(frozen=True, eq=False)
class TapeGuess:
    """`repaid` is the principal repaid, where a loss must be worked out from that."""

    fields: dict[str, Column]
    columns: list[Column]
    repaid: Column | None = None
    required: tuple[str, ...] = REQUIRED_FIELDS

    @property
    def unguessed(self) -> list[str]:
        found = [*self.fields, *(["charge_off_amount"] if self.repaid else [])]
        found += ["term_months"] if "maturity_date" in self.fields else []
        return [field for field in self.required if field not in found]

    @property
    def share_guessed(self) -> float:
        return 1 - len(self.unguessed) / len(self.required)


def guess_tape(columns: list[Column]) -> TapeGuess | None:
    """None where the columns are not those of a loan tape."""
    fields: dict[str, Column] = {}
    for find in (by_header, _by_values):
        for field, clue in CLUES.items():
            free = [each for each in columns if each not in fields.values()]
            if field not in fields and (column := find(field, clue, free)):
                fields[field] = column
    fields |= _outcomes_by_status(fields, columns)
    fields |= _closing_dates(fields, columns)
    repaid = _named(["(rec|repaid|paid).*pri?nc|princ.*(repaid|paid|received)"], columns)
    needs_repaid = "charge_off_amount" not in fields and "approved_amount" in fields
    is_usable = needs_repaid and repaid and repaid.numbers.count() and "unpaid" not in repaid.key
    guess = TapeGuess(fields, columns, repaid if is_usable else None)
    # Orders and payrolls have an id, a date, an amount and a status too.
    is_of_lending = any(_OF_LENDING.search(column.key) for column in columns)
    return guess if len(guess.unguessed) <= (4 if is_of_lending else 2) else None


def repeated_loan_id(columns: list[Column]) -> Column | None:
    """The column of ids, where most loans have several rows, as in a history."""
    patterns = CLUES["loan_id"].headers
    named = _named(patterns[:1], columns)
    is_repeated = named and 2 * len(named.distinct) < named.cells.count()
    return named if is_repeated and not any(map(_is_id, all_named(patterns, columns))) else None


def _named(patterns: Iterable[str], columns: list[Column]) -> Column | None:
    return next(all_named(patterns, columns), None)


def all_named(patterns: Iterable[str], columns: list[Column]) -> Iterator[Column]:
    return (each for pattern in patterns for each in columns if re.search(pattern, each.key))


def _only(columns: Iterable[Column]) -> Column | None:
    found = list(columns)
    return found[0] if len(found) == 1 else None


def by_header(field: str, clue: Clue, columns: list[Column]) -> Column | None:
    if own := _named([f"^{field.replace('_', '')}$"], columns):
        return own
    allowed = [each for each in columns if not re.search(clue.never, each.key)]
    return next(filter(clue.fits, all_named(clue.headers, allowed)), None)


def _by_values(field: str, clue: Clue, columns: list[Column]) -> Column | None:
    allowed = (each for each in columns if not re.search(clue.never, each.key))
    return _only(each for each in allowed if clue.shows and clue.shows(each) and clue.fits(each))


def _outcomes_by_status(fields: dict[str, Column], columns: list[Column]) -> dict[str, Column]:
    """A column that is filled on just the loans with one outcome tells of that outcome."""
    if "status" not in fields:
        return {}
    reported = fields["status"]
    meanings = {text: status_of(text, {}) for text in reported.distinct}
    status = reported.cells.replace_strict(meanings, default=None, return_dtype=pl.String)

    def follows(is_given: pl.Series, *outcomes: str) -> bool:
        is_due = status.is_in(outcomes).fill_null(False)
        return int((is_given & is_due).sum()) > 0.8 * int((is_given | is_due).sum())

    free = [each for each in columns if each not in fields.values()]
    dates = [each for each in free if _is_written_as_dates(each)]
    amounts = [
        each for each in free if each not in dates and not re.search("recov|fee|flag", each.key)
    ]
    closing = _only(each for each in dates if follows(each.has_date, "paid", "charged_off"))
    found = {
        "charge_off_date": _only(each for each in dates if follows(each.has_date, "charged_off"))
        or closing,
        "paid_date": _only(each for each in dates if follows(each.has_date, "paid")) or closing,
        "charge_off_amount": _only(
            each for each in amounts if follows(each.numbers > 1, "charged_off")
        ),
    }
    return {field: column for field, column in found.items() if column and field not in fields}


def _closing_dates(fields: dict[str, Column], columns: list[Column]) -> dict[str, Column]:
    """One closing date can serve both outcomes. Failing that, so can the last payment's."""
    if "charge_off_date" in fields:
        return {}
    dates = [each for each in columns if _is_written_as_dates(each)]
    paid = fields.get("paid_date")
    closing = _named([_CLOSED], [paid] if paid else []) or _named([LAST_PAYMENT.pattern], dates)
    return {"charge_off_date": closing, "paid_date": paid or closing} if closing else {}
