"""The term loans' sections of lossbook.toml."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from lossbook_pipeline.setting_types import PastDate, PastYear, Rating, Section, Words

Status = Literal[
    "live", "past_due", "workout", "paid", "charged_off", "sold", "committed", "never_funded"
]
EntryType = Literal["charge_off", "recovery", "charge_off_reversal", "recovery_reversal", "other"]
DefaultTrigger = Literal["days_past_due", "nonaccrual", "rating"]


class TapeColumns(Section):
    """The header, on a user's own tape or history, of each field that Lossbook knows."""

    loan_id: str = "loan_id"
    approval_date: str = "approval_date"
    approved_amount: str = "approved_amount"
    term_months: str = "term_months"
    status: str = "status"
    charge_off_date: str = "charge_off_date"
    charge_off_amount: str = "charge_off_amount"
    paid_date: str = "paid_date"
    as_of_date: str = "as_of_date"
    program: str = "program"
    interest_rate_pct: str = "interest_rate_pct"
    borrower_state: str = "borrower_state"
    county: str = "county"
    zip_code: str = "zip_code"
    naics_code: str = "naics_code"
    business_type: str = "business_type"
    is_revolver: str = "is_revolver"
    exposure_class: str = "exposure_class"
    annual_sales: str = "annual_sales"
    report_date: str = "report_date"
    balance: str = "balance"
    days_past_due: str = "days_past_due"
    default_date: str = "default_date"
    risk_rating: str = "risk_rating"
    is_nonaccrual: str = "is_nonaccrual"
    is_modified: str = "is_modified"
    in_forbearance: str = "in_forbearance"
    maturity_date: str = "maturity_date"
    amortisation_months: str = "amortisation_months"
    payment: str = "payment"
    undrawn_commitment: str = "undrawn_commitment"
    collateral_value: str = "collateral_value"
    recovery_amount: str = "recovery_amount"
    first_disbursement_date: str = "first_disbursement_date"
    sold_date: str = "sold_date"
    guaranteed_amount: str = "guaranteed_amount"
    is_guarantee_freestanding: str = "is_guarantee_freestanding"
    loan_type: str = "loan_type"
    call_code: str = "call_code"
    collateral_type: str = "collateral_type"
    credit_score: str = "credit_score"
    borrower_id: str = "borrower_id"
    currency: str = "currency"
    participation_sold: str = "participation_sold"
    deferred_fees: str = "deferred_fees"
    premium: str = "premium"
    accrued_interest: str = "accrued_interest"
    payment_frequency: str = "payment_frequency"
    modification_date: str = "modification_date"
    modification_type: str = "modification_type"
    posted_date: str = "posted_date"
    entry_type: str = "entry_type"
    entry_amount: str = "entry_amount"


class HowWritten(Section):
    """What a file's headers and codes mean, and what it cannot show for itself."""

    columns: TapeColumns = TapeColumns()
    statuses: dict[str, Status] = {}
    entry_types: dict[str, EntryType] = {}
    interest_rate_unit: Literal["percent", "fraction", "mixed"] | None = None
    balances: Literal["gross", "net"] | None = None
    deferred_fees: Literal["subtract", "add"] | None = None
    losses: Literal["period", "to_date", "year_to_date"] | None = None


class FileSettings(HowWritten):
    """`program` is that of the file's loans that name none."""

    program: Words | None = None


class LoanSettings(HowWritten):
    files: dict[str, FileSettings] = {}
    keep_columns: tuple[Words, ...] = ()
    immaterial_amount: float = Field(500, ge=0)
    lists_open_loans_only: bool = False
    as_of_date: PastDate | None = None
    first_vintage: PastYear = 1985
    extra_features: tuple[str, ...] = ()
    categorical_features: tuple[str, ...] = ()
    assumed_interest_rate_pct: float = Field(6.0, ge=0, le=100)
    default_triggers: tuple[DefaultTrigger, ...] = ("days_past_due", "nonaccrual", "rating")
    default_days_past_due: int = Field(90, ge=1)
    default_ratings: tuple[Rating, ...] = ("D",)
    ratings: tuple[Rating, ...] = ()
    forbearance_stops_default: bool = True
    payment_holidays: tuple[tuple[date, date], ...] = ()
    charge_offs_include_interest: bool = False
    market_rate_series: str = "mortgage_rate"
    undrawn_conversion: float = Field(0.4, ge=0, le=1)
    commitment_conversion: float = Field(1.0, ge=0, le=1)
    recovery_rate: float | None = Field(None, ge=0, le=1)

    @field_validator("keep_columns")
    @classmethod
    def _differ(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len({name.lower() for name in names}) < len(names):
            raise ValueError("Name each column once")
        return names

    @field_validator("payment_holidays")
    @classmethod
    def _run_forward(cls, spans: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(last < first for first, last in spans):
            raise ValueError("Write each as [first day, last day]")
        return spans


class PdSettings(Section):
    candidates: tuple[
        Literal[
            "logit_hazard_since_approval",
            "logit_hazard_house_prices",
            "logit_hazard",
            "logit_hazard_no_macro",
            "logit_hazard_drift",
            "xgboost",
        ],
        ...,
    ] = Field(
        ("logit_hazard_since_approval", "logit_hazard_house_prices", "logit_hazard"), min_length=1
    )
    combine: bool = True
    use_7a_term: bool = False


class LgdSettings(Section):
    candidates: tuple[
        Literal[
            "fractional_logit", "fractional_logit_no_macro", "fractional_logit_drift", "two_stage"
        ],
        ...,
    ] = Field(("fractional_logit", "fractional_logit_no_macro", "two_stage"), min_length=1)
    combine: bool = True
    denominator: Literal["auto", "scheduled_balance", "approved_amount"] = "auto"
    zero_amounts: Literal["runs", "unknown", "no_loss"] = "runs"


class ArrearsSettings(Section):
    """What a tape with no history cannot show."""

    late_chance: float | None = Field(None, gt=0, le=1)
    workout_chance: float = Field(1.0, gt=0, le=1)
    downgrade_pd_ratio: float = Field(1.5, ge=1)


def combined_models(options: PdSettings | LgdSettings) -> tuple[str, ...]:
    """Several candidates are combined, always with the drifting one. Empty for one alone."""
    if not options.combine or len(set(options.candidates)) < 2 or "xgboost" in options.candidates:
        return ()
    is_of_pd = "logit_hazard" in options.candidates[0]
    drifting = "logit_hazard_drift" if is_of_pd else "fractional_logit_drift"
    return tuple(dict.fromkeys((*options.candidates, drifting)))
