"""Fannie Mae's single-family loans: one file, with a loan's terms on each monthly row."""

import polars as pl

from lossbook_pipeline.books.loans.read.agency import mortgages
from lossbook_pipeline.books.loans.read.agency.kinds import publishers_kind
from lossbook_pipeline.books.loans.read.agency.mortgages import IS_OPEN, NUMBER
from lossbook_pipeline.books.loans.read.agency.records import (
    Field,
    Layout,
    MonthYear,
    Number,
    Records,
)
from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.settings import Settings

PROGRAM = "Fannie Mae"

_MONTH = r"[01]?\d(19|2\d)\d\d(\.0)?"
_COSTS = ("foreclosure_costs", "repair_costs", "recovery_costs", "holding_costs", "taxes")
_RECOVERIES = ("insurance_proceeds", "repurchase_proceeds", "other_proceeds")
_LAYOUT = Layout(
    {
        "loan_number": Field(2, is_required=True),
        "month": MonthYear(3, is_required=True),
        "channel": Field(4),
        "original_rate": Number(8),
        "rate": Number(9),
        "original_balance": Number(10, is_required=True),
        "balance": Number(12),
        "term": Number(13),
        "origination": MonthYear(14, is_required=True),
        "first_payment": MonthYear(15),
        "maturity": MonthYear(19),
        "ltv": Number(20, ("999",)),
        "combined_ltv": Number(21, ("999",)),
        "borrowers": Number(22, ("99",)),
        "debt_to_income": Number(23, ("999",)),
        "credit_score": Number(24, ("9999",)),
        "second_score": Number(25, ("9999",)),
        "first_time_buyer": Field(26),
        "purpose": Field(27),
        "property_type": Field(28),
        "units": Number(29, ("99",)),
        "occupancy": Field(30),
        "state": Field(31),
        "mortgage_insurance_pct": Number(34, ("999",)),
        "interest_only": Field(37),
        "months_past_due": Field(40, ("XX", "X")),
        "modified": Field(42),
        "closing_code": Field(44),
        "closing_balance": Number(46),
        "disposal": MonthYear(53),
        **{name: Number(number) for number, name in enumerate(_COSTS, start=54)},
        "sale_proceeds": Number(59),
        **{name: Number(number) for number, name in enumerate(_RECOVERIES, start=60)},
        "forgiven": Number(64),
        "assistance": Field(102, ("9",)),
        "classic_score": Number(111, ("9999",)),
    },
    {1: "", 2: r"\w*\d\w*", 3: _MONTH, 10: NUMBER, 14: _MONTH, 31: "[A-Z]{0,2}", 62: NUMBER},
)


def _read(sheet: Sheet, settings: Settings) -> LoanReading:
    records = Records(sheet, _LAYOUT)
    mortgages.add_statuses(records)
    records.reject_future("origination")
    insured = pl.col("mortgage_insurance_pct")
    records.add(
        # The newest files give only the lowest of the borrowers' scores.
        credit_score=pl.min_horizontal("credit_score", "second_score").fill_null(
            pl.col("classic_score")
        ),
        # A loan with no insurance has an empty field.
        mortgage_insurance_pct=pl.when(pl.col("ltv") <= 80)
        .then(insured.fill_null(0))
        .otherwise(insured),
    )
    terms = mortgages.origination_columns(records, settings)
    is_masked = IS_OPEN & (pl.col("balance").fill_null(0) == 0)
    if records.values.select(is_masked.any()).item():
        rule = "an open loan's balance of 0 is masked, so its scheduled balance is used."
        records.findings.append(note(f"{sheet.name}: {rule}"))
    return records.reading(
        **mortgages.identity_columns(PROGRAM),
        report_date=pl.col("month").dt.month_end(),
        approval_date=pl.col("origination"),
        status=pl.col("status"),
        balance=pl.when(is_masked)
        .then(_scheduled_balance())
        .when(IS_OPEN)
        .then("balance")
        .otherwise(0.0),
        days_past_due=pl.col("days_past_due"),
        interest_rate_pct=pl.when(IS_OPEN).then(pl.coalesce("rate", "original_rate")),
        maturity_date=pl.col("maturity"),
        is_modified=pl.col("modified") == "Y",
        in_forbearance=pl.col("assistance") == "F",
        **mortgages.loss_columns(_net_loss(settings), pl.sum_horizontal(_RECOVERIES)),
        **terms,
    )


def _scheduled_balance() -> pl.Expr:
    """After the level payments due so far. Without a rate, they are of principal alone."""
    # The library takes a second to import, and most commands read no such file.
    from lossbook.ead import scheduled_share

    month, term = pl.col("month"), pl.col("term")
    first = pl.coalesce("first_payment", pl.col("origination").dt.offset_by("2mo"))
    paid = 12 * (month.dt.year() - first.dt.year()) + month.dt.month() - first.dt.month() + 1
    rate = pl.coalesce("original_rate", "rate", 0.0)
    terms = [each.cast(pl.Float64) for each in (paid, term.clip(1), rate)]
    left = pl.map_batches(
        terms, lambda each: pl.Series(scheduled_share(*each)), pl.Float64, is_elementwise=True
    )
    share = pl.when(pl.col("interest_only") == "Y").then(1.0).otherwise(left.fill_nan(1.0))
    return pl.when(term >= 1).then((pl.col("original_balance") * share).round(2))


def _net_loss(settings: Settings) -> pl.Expr:
    """Unknown until the proceeds are published, and on a day before the property was sold."""
    proceeds = pl.col("sale_proceeds", *_RECOVERIES)
    is_known = pl.any_horizontal(proceeds.is_not_null())
    if as_of := settings.loans.as_of_date:
        is_known &= (pl.col("disposal") <= as_of).fill_null(True)
    owed = pl.col("closing_balance") + pl.sum_horizontal(*_COSTS, "forgiven")
    loss = owed - pl.sum_horizontal(proceeds)
    return pl.when(is_known).then(loss)


KIND = publishers_kind(
    "fannie_mae",
    "Fannie Mae loan performance file",
    "loan_reports",
    _LAYOUT.rows_in,
    _read,
    mortgages.finish_history,
)
