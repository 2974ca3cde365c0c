"""Freddie Mac's single-family loans: an origination file and a monthly performance file."""

import polars as pl

from lossbook_pipeline.books.loans.read.agency import mortgages
from lossbook_pipeline.books.loans.read.agency.kinds import publishers_kind
from lossbook_pipeline.books.loans.read.agency.mortgages import IS_LIQUIDATED, IS_OPEN, NUMBER
from lossbook_pipeline.books.loans.read.agency.records import (
    Field,
    Layout,
    Number,
    Records,
    YearMonth,
)
from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.settings import Settings

PROGRAM = "Freddie Mac"

# F07Q30000123, or F107Q3000123 in older releases: the product, and the quarter of origination.
_LOAN_NUMBER = r"[A-Z]\d?(\d\d)Q([1-4])\w+"
_MONTH = r"(19|2\d)\d\d[01]\d(\.0)?"
_ORIGINATION = Layout(
    {
        "loan_number": Field(20, is_required=True),
        "credit_score": Number(1, ("9999",)),
        "first_payment": YearMonth(2, is_required=True),
        "first_time_buyer": Field(3),
        "maturity": YearMonth(4),
        "mortgage_insurance_pct": Number(6, ("999",)),
        "units": Number(7, ("99",)),
        "occupancy": Field(8),
        "combined_ltv": Number(9, ("999",)),
        "debt_to_income": Number(10, ("999",)),
        "original_balance": Number(11, is_required=True),
        "ltv": Number(12, ("999",)),
        "rate": Number(13),
        "channel": Field(14),
        "state": Field(17),
        "property_type": Field(18),
        "purpose": Field(21),
        "term": Number(22),
        "borrowers": Number(23, ("99",)),
        "interest_only_without_servicer": Field(30),
        "interest_only": Field(31),
    },
    {2: _MONTH, 4: _MONTH, 11: NUMBER, 20: _LOAN_NUMBER, 22: NUMBER},
    is_ragged=True,
)
_PERFORMANCE = Layout(
    {
        "loan_number": Field(1, is_required=True),
        "month": YearMonth(2, is_required=True),
        "balance": Number(3),
        "months_past_due": Field(4, ("XX",)),
        "months_left": Number(6),
        "modified": Field(8),
        "closing_code": Field(9),
        "rate": Number(11),
        "insurance_recoveries": Number(14),
        "sale_proceeds": Number(15, ("U", "C")),
        "sale_code": Field(15),
        "other_recoveries": Number(16),
        "expenses": Number(17),
        "actual_loss": Number(22),
        "estimated_ltv": Number(26, ("999", "9999")),
        "closing_balance": Number(27),
        "unpaid_interest": Number(28),
        "assistance": Field(30),
    },
    {1: _LOAN_NUMBER, 2: _MONTH, 3: NUMBER, 5: NUMBER, 9: r"\d{0,2}(\.0)?", 11: NUMBER},
)
# The parts of a loss are rounded apart.
_LOSS_TOLERANCE = 5


def _read_originations(sheet: Sheet, settings: Settings) -> LoanReading:
    records = Records(sheet, _ORIGINATION)
    # A release without the servicer has the flag a field earlier. Neither neighbour is ever Y.
    flags = pl.col("interest_only", "interest_only_without_servicer")
    records.add(interest_only=pl.when(pl.any_horizontal(flags == "Y")).then(pl.lit("Y")))
    terms = mortgages.origination_columns(records, settings)
    rule = "the file has no origination date, so the month before the first payment is used."
    records.findings.append(note(f"{sheet.name}: {rule}"))
    return records.reading(
        **mortgages.identity_columns(PROGRAM),
        approval_date=_origination_month(),
        # Only its reports say whether a loan is still there.
        status=pl.lit(None, pl.String),
        interest_rate_pct=pl.col("rate"),
        maturity_date=pl.col("maturity"),
        **terms,
    )


def _origination_month() -> pl.Expr:
    """Freddie Mac counts age from the month before the first payment. Most loans close a month
    sooner still, which is used where that keeps a loan in the quarter that its number names."""
    month = pl.col("first_payment").dt.offset_by("-1mo")
    sooner = month.dt.offset_by("-1mo")
    year, quarter = (pl.col("loan_number").str.extract(_LOAN_NUMBER, at).cast(int) for at in (1, 2))
    ends_quarter = (sooner.dt.year() % 100 == year) & (sooner.dt.month() == 3 * quarter)
    return pl.when(ends_quarter).then(sooner).otherwise(month)


def _read_performance(sheet: Sheet, settings: Settings) -> LoanReading:
    records = Records(sheet, _PERFORMANCE)
    mortgages.add_statuses(records)
    _add_losses(records)
    has_assistance = records.width >= _PERFORMANCE.fields["assistance"].number
    months_left = pl.col("months_left")
    return records.reading(
        **mortgages.identity_columns(PROGRAM),
        report_date=pl.col("month").dt.month_end(),
        status=pl.col("status"),
        balance=pl.when(IS_OPEN).then("balance").otherwise(0.0),
        days_past_due=pl.col("days_past_due"),
        interest_rate_pct=pl.when(IS_OPEN).then("rate"),
        maturity_date=pl.when(IS_OPEN).then(mortgages.months_later(pl.col("month"), months_left)),
        is_modified=pl.col("modified").is_in(["Y", "P"]).fill_null(False),
        in_forbearance=pl.when(has_assistance).then(pl.col("assistance").eq_missing("F")),
        collateral_value=mortgages.value_at(pl.col("balance"), pl.col("estimated_ltv")),
        **mortgages.loss_columns(pl.col("net_loss"), pl.col("recovered")),
    )


def _add_losses(records: Records) -> None:
    """`net_loss`, and what was `recovered` apart from the sale, whichever way the signs run."""
    stated, sale = pl.col("actual_loss"), pl.col("sale_proceeds").fill_null(0)
    recovered = pl.sum_horizontal("insurance_recoveries", "other_recoveries")
    recovered = pl.when(sale + recovered < 0).then(-recovered).otherwise(recovered)
    before_expenses = (
        pl.col("closing_balance").abs()
        + pl.col("unpaid_interest").fill_null(0).abs()
        - sale.abs()
        - recovered
    )
    expenses = pl.col("expenses").fill_null(0).abs()

    def ties(loss: pl.Expr) -> pl.Expr:
        return (loss.abs() - stated.abs()).abs() <= _LOSS_TOLERANCE

    # Now and then the expenses are a net credit, which only the stated loss can show.
    is_credit = ~ties(before_expenses + expenses) & ties(before_expenses - expenses)
    built = before_expenses + pl.when(is_credit).then(-expenses).otherwise(expenses)
    # Older releases write 0 for a loss that is not yet worked out.
    is_withheld = (stated == 0) & ~ties(built).fill_null(False)
    is_unknown = stated.is_null() | pl.col("sale_code").eq_missing("U") | is_withheld
    records.add(
        recovered=recovered,
        net_loss=pl.when(pl.col("sale_code") == "C")
        .then(0.0)
        .when(~is_unknown)
        # Releases from before the closing balance was given write a loss as negative.
        .then(pl.coalesce(built, -stated)),
    )
    records.warn(
        IS_LIQUIDATED & ~ties(pl.col("net_loss")),
        "actual_loss",
        "this is not the sum of its parts (fields 14 to 17, 27 and 28), and their sum is used. "
        "If many rows differ, check the release's layout against docs/reference/agency-files.md",
    )


ORIGINATIONS = publishers_kind(
    "freddie_mac_origination",
    "Freddie Mac origination file",
    "loans",
    _ORIGINATION.rows_in,
    _read_originations,
)
PERFORMANCE = publishers_kind(
    "freddie_mac_performance",
    "Freddie Mac monthly performance file",
    "loan_reports",
    _PERFORMANCE.rows_in,
    _read_performance,
    mortgages.finish_history,
)
