"""What the files of Freddie Mac and Fannie Mae say in the same way."""

import re
from collections.abc import Mapping

import polars as pl

from lossbook_pipeline.books.loans.read.agency.features import (
    named_features,
    offer_note,
    refuse_features,
)
from lossbook_pipeline.books.loans.read.agency.records import AGAIN, Records
from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.books.loans.read.optional_columns import CREDIT_SCORES
from lossbook_pipeline.books.loans.read.rows import MAX_TERM_MONTHS
from lossbook_pipeline.readers.cells.own_columns import EXTRA
from lossbook_pipeline.readers.cells.places import state_code
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.settings import Settings

NUMBER = r"-?\d*\.?\d*"
IS_LIQUIDATED = pl.col("status") == "charged_off"
IS_OPEN = pl.col("closing_code").is_null()

_CLOSINGS = {
    1: "paid",
    **dict.fromkeys((2, 3, 9, 15), "charged_off"),
    # Bought back, sold while performing, or removed: what became of the loan is not seen.
    **dict.fromkeys((6, 16, 96), "sold"),
}
# Until April 2023, Freddie Mac gave this code to the sale of a loan that was paying again too.
_NOTE_SALE, _MONTHS_TO_DEFAULT = 15, 3
_PROPERTY_TAKEN = ("RA", "R")
_LABELS: dict[str, Mapping[str, str]] = {
    "purpose": {"P": "purchase", "C": "cash-out refinance", "N": "refinance", "R": "refinance"},
    "occupancy": {
        "P": "principal home",
        "O": "principal home",
        "S": "second home",
        "I": "investment",
    },
    "property_type": {
        "SF": "single-family",
        "CO": "condominium",
        "PU": "planned unit",
        "MH": "manufactured",
        "CP": "co-operative",
        "LH": "leasehold",
    },
    "channel": {"R": "retail", "B": "broker", "C": "correspondent", "T": "third party"},
    "first_time_buyer": {"Y": "yes", "N": "no"},
}
FEATURES = (
    *("credit_score", "ltv", "combined_ltv", "debt_to_income", "mortgage_insurance_pct"),
    *("units", "borrowers", *_LABELS),
)
_OUTCOMES = re.compile(
    "actualloss.*|(zerobal(ance)?|closing)(code|balance|month|.*date|.*upb)|.*(proceeds|recoveries)"
    "|expenses|.*delinquencystatus|monthspastdue|dis(posal|position)(date|month)|foreclosure.*"
)


def finish_history(reading: LoanReading, settings: Settings) -> LoanReading:
    """A row that is left out keeps its balance only if that is of the as-of month."""
    last = reading.kept.scan.select(pl.max("report_date")).collect().item()
    as_of = pl.min_horizontal(pl.lit(last, pl.Date), pl.lit(settings.loans.as_of_date, pl.Date))
    day = pl.col("report_date")
    return reading.counting_balances(
        (day <= as_of) & (day.dt.offset_by("1mo").dt.month_end() > as_of)
    )


def origination_columns(records: Records, settings: Settings) -> dict[str, pl.Expr]:
    """A loan's terms and named features. Rows whose terms cannot be used are rejected."""
    refuse_features(records.name, settings.loans.extra_features, _OUTCOMES, "the outcome")
    amount, term = pl.col("original_balance"), pl.col("term")
    problem = f"is not above zero. {AGAIN}"
    records.reject(amount <= 0, Reason.NOT_POSITIVE, "original_balance", problem)
    records.reject(term > MAX_TERM_MONTHS, Reason.UNREADABLE, "term", f"is too long. {AGAIN}")
    records.findings.append(offer_note(records.name, FEATURES))
    states = {text: state_code(text) for text in records.values["state"].drop_nulls().unique()}
    named, score = named_features(FEATURES, settings), pl.col("credit_score")
    return {
        "approved_amount": amount,
        "term_months": pl.when(term >= 1).then(term).cast(pl.Int32),
        "amortisation_months": pl.when(pl.col("interest_only") == "Y").then(pl.lit(0, pl.Int32)),
        "borrower_state": pl.col("state").replace_strict(
            states, default=None, return_dtype=pl.String
        ),
        "collateral_value": value_at(amount, pl.col("ltv")),
        "credit_score": pl.when(score.is_between(*CREDIT_SCORES)).then(score),
        **{EXTRA + name: _feature(feature) for name, feature in named.items()},
    }


def identity_columns(program: str) -> dict[str, pl.Expr]:
    return {
        "source_loan_id": pl.col("loan_number"),
        "program": pl.lit(program),
        "exposure_class": pl.lit("mortgage"),
        "is_revolver": pl.lit(False),
        "is_synthetic": pl.lit(False),
    }


def add_statuses(records: Records) -> None:
    """`status` and `days_past_due`, from the closing code and the months past due."""
    code = pl.col("closing_code").cast(pl.Float64, strict=False).cast(pl.Int32, strict=False)
    arrears = pl.col("months_past_due")
    months = arrears.cast(pl.Float64, strict=False)
    is_taken = arrears.is_in(_PROPERTY_TAKEN)
    records.add(
        status=pl.when(code == _NOTE_SALE, months < _MONTHS_TO_DEFAULT)
        .then(pl.lit("sold"))
        .when(~IS_OPEN)
        .then(code.replace_strict(_CLOSINGS, default=None, return_dtype=pl.String))
        .when(is_taken)
        .then(pl.lit("workout"))
        .otherwise(pl.lit("live")),
        days_past_due=pl.when(months.is_between(0, MAX_TERM_MONTHS))
        .then(30 * months)
        .cast(pl.Int32),
    )
    known = ", ".join(f"{each:02}" for each in sorted(_CLOSINGS))
    problem = f"is not a known closing code. Replace it with the nearest of {known}"
    records.reject(pl.col("status").is_null(), Reason.UNKNOWN_STATUS, "closing_code", problem)
    is_unread = pl.col("days_past_due").is_null() & ~is_taken
    records.reject(is_unread, Reason.UNREADABLE, "months_past_due", f"is not a count. {AGAIN}")
    records.reject_future("month")


def loss_columns(net_loss: pl.Expr, recovered: pl.Expr) -> dict[str, pl.Expr]:
    """A liquidation's loss before what was `recovered` apart from the sale. A gain is no loss."""
    loss = pl.when(IS_LIQUIDATED).then(net_loss)
    charged_off = (loss + recovered.clip(0)).clip(0).round(2)
    return {
        "charge_off_amount": charged_off,
        "recovery_amount": (charged_off - loss.clip(0)).round(2),
    }


def value_at(balance: pl.Expr, ltv: pl.Expr) -> pl.Expr:
    return pl.when(ltv > 0, balance > 0).then((100 * balance / ltv).round(2))


def _feature(name: str) -> pl.Expr:
    if name not in _LABELS:
        return pl.col(name).cast(pl.String)
    return pl.col(name).replace_strict(_LABELS[name], default=None, return_dtype=pl.String)


def months_later(month: pl.Expr, months: pl.Expr) -> pl.Expr:
    count = pl.when(months.abs() <= MAX_TERM_MONTHS).then(months).cast(pl.Int32)
    index = month.dt.month() - 1 + count
    return pl.date(month.dt.year() + index // 12, index % 12 + 1, 1)
