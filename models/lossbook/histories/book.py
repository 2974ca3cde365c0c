"""A programme's loans with their monthly or quarterly reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from lossbook.errors import FitError
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.scenarios.reversion import LongRuns

ECONOMY = (*MACRO_COLUMNS, "market_rate_pct")
# What both a report and a loan may have, and the type of each where neither does.
REPORTED: dict[str, type[pl.DataType]] = {
    "balance": pl.Float64,
    "days_past_due": pl.Int32,
    "risk_rating": pl.String,
    "is_modified": pl.Boolean,
    "in_forbearance": pl.Boolean,
    "interest_rate_pct": pl.Float64,
    "payment": pl.Float64,
    "maturity_date": pl.Date,
    "collateral_value": pl.Float64,
    "charge_off_amount": pl.Float64,
    "recovery_amount": pl.Float64,
}
_KEYS = {"loan_id": pl.String, "report_date": pl.Date, "is_in_default": pl.Boolean}
_OF_LOANS: dict[str, type[pl.DataType]] = {
    "loan_id": pl.String,
    **REPORTED,
    **dict.fromkeys(("default_date", "charge_off_date"), pl.Date),
    **dict.fromkeys(("paid_date", "censor_date"), pl.Date),
    **dict.fromkeys(("term_months", "amortisation_months"), pl.Int32),
    **dict.fromkeys(("months_since_default", "months_since_past_due"), pl.Int32),
    **dict.fromkeys(("is_term_imputed", "is_revolver", "is_in_workout", "is_past_due"), pl.Boolean),
    **dict.fromkeys(("state", "naics_sector", "business_type", "collateral_kind"), pl.String),
    "balance_at_default": pl.Float64,
}


@dataclass(frozen=True)
class Assumptions:
    """What the models take as given; docs/reference/settings.md describes each."""

    interest_rate_pct: float = 6.0
    reversion_years: int = 6
    ratings: tuple[str, ...] = ()
    recovery_rate: float | None = None
    payment_holidays: tuple[tuple[date, date], ...] = ()
    seed: int = 1
    long_runs: LongRuns = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class HistoryBook:
    """One programme's rows of marts.loans, marts.loan_reports and marts.forecast_start.

    `loans` need `loan_id, vintage, approval_date, approved_amount, status, as_of_date`, and
    `reports` need `loan_id, report_date, balance, is_in_default`. `extra_features` names further
    columns of `loans`, and perhaps of `reports`; `extra_series` of `reports` and `start`. Without
    `start`, a live loan's economy is that of its last report. `property_prices` has 100 times the
    log `level` of commercial property's by `month`. Without them, it follows house prices.
    """

    loans: pl.DataFrame
    reports: pl.DataFrame
    assumptions: Assumptions = Assumptions()
    extra_features: tuple[str, ...] = ()
    extra_series: tuple[str, ...] = ()
    start: pl.DataFrame | None = None
    property_prices: pl.DataFrame | None = None

    def of(self, loans: pl.DataFrame) -> "HistoryBook":
        return replace(self, loans=loans)

    def whole_loans(self) -> pl.DataFrame:
        """`loans`, with null for each optional column that they lack."""
        return _typed(self.loans, _OF_LOANS)

    def whole_reports(self) -> pl.DataFrame:
        """`reports`, likewise."""
        features = {name: self.loans.schema[name] for name in self.extra_features}
        series = dict.fromkeys((*ECONOMY, *self.extra_series), pl.Float64)
        return _typed(self.reports, {**_KEYS, **REPORTED, **series, **features})


@dataclass(frozen=True)
class Calendar:
    """Reports come every `step` months. A period is known by the month that it ends in."""

    step: int
    last_month: int

    @classmethod
    def of(cls, reports: pl.DataFrame) -> "Calendar":
        # Numbers sort far sooner than text does.
        number = pl.col("loan_id").rle_id().min().over("loan_id").cast(pl.Int64)
        months = reports.select(number, month=month_of("report_date")).sort(pl.all())
        gap = pl.when(pl.col("loan_id").diff() == 0).then(pl.col("month").diff())
        months = months.with_columns(gap=gap).filter(pl.col("gap").ne_missing(0))
        gaps = months["gap"].drop_nulls()
        if gaps.is_empty():
            raise FitError("no loan has two reports, so no move between them can be seen")
        step: int = gaps.mode().sort()[0]
        if step not in (1, 3):
            raise FitError(f"most reports are {step} months apart, and not monthly or quarterly")
        usual = months.filter(pl.col("month") % step == (months["month"] % step).mode().sort()[0])
        return cls(step, usual["month"].sort()[-1])

    def period_of(self, day: str) -> pl.Expr:
        return self.last_month - (self.last_month - month_of(day)) // self.step * self.step


def month_of(day: str) -> pl.Expr:
    """Months since January of the year 0."""
    return (12 * pl.col(day).dt.year() + pl.col(day).dt.month() - 1).cast(pl.Int32)


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def first_days(month: pl.Expr) -> pl.Expr:
    return pl.date(month // 12, month % 12 + 1, 1)


def _typed(
    rows: pl.DataFrame, types: Mapping[str, type[pl.DataType] | pl.DataType]
) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=types), rows], how="diagonal_relaxed").cast(
        dict(types.items()), strict=False
    )
