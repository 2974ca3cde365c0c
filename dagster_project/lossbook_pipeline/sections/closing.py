"""The sections of lossbook.toml that are about judgement, the ledger and who may close."""

from datetime import date
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from lossbook_pipeline.setting_types import Labels, PastDate, Ratings, Section, Share, Words

# What an overlay can choose its lines by. Each is a column of results.line_allowances.
SELECTORS = (
    *("book", "program", "vintage", "state", "sector", "risk_rating", "stage"),
    *("loan_type", "call_code", "collateral_type", "borrower_id"),
)
# Those of the Interagency Policy Statement on Allowances for Credit Losses.
Factor = Literal[
    "nature_and_volume",
    "concentrations",
    "problem_loans",
    "collateral",
    "lending_policies",
    "credit_review",
    "staff",
    "external_factors",
    "economy",
]
FACTORS: tuple[Factor, ...] = get_args(Factor)
TOP_SCORE = 4
Money = Annotated[float, Field(ge=-1e15, le=1e15)]
Account = Annotated[
    Words, BeforeValidator(lambda value: str(value) if type(value) is int else value)
]


class Overlay(Section):
    """`rate` is a share of the amortised cost. It still applies on the day that it `expires`.

    Any other name is taken for a kept column's, and goes into `kept`.
    """

    name: Words
    reason: Words
    amount: Money | None = None
    rate: Annotated[float, Field(ge=-1, le=1)] | None = None
    multiplier: Annotated[float, Field(ge=0, le=100)] | None = None
    expires: date | None = None
    book: Labels = ()
    program: Labels = ()
    vintage: Labels = ()
    state: Labels = ()
    sector: Labels = ()
    risk_rating: Ratings = ()
    stage: Labels = ()
    loan_type: Labels = ()
    call_code: Labels = ()
    collateral_type: Labels = ()
    borrower_id: Labels = ()
    kept: dict[str, Labels] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        others = {name: each for name, each in values.items() if name not in cls.model_fields}
        return {name: values[name] for name in values.keys() - others} | (
            {"kept": others} if others else {}
        )

    @property
    def chosen(self) -> dict[str, tuple[str, ...]]:
        """By column, the values that its lines have."""
        return {name: own for name in SELECTORS if (own := getattr(self, name))} | self.kept


class Score(Section):
    score: Annotated[float, Field(ge=0, le=TOP_SCORE)]
    reason: Words


class QualitativeSettings(Section):
    """`scores` are by programme. The factors with no `weights` share what those leave of 1."""

    scores: dict[str, dict[Factor, Score]] = Field(default_factory=dict)
    weights: dict[Factor, Share] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _weights_fit(self) -> "QualitativeSettings":
        total = sum(self.weights.values())
        if total > 1 + 1e-6 or (len(self.weights) == len(FACTORS) and total < 1 - 1e-6):
            raise ValueError(f"The weights add up to {total:g}; make that 1")
        return self

    def weight(self, factor: Factor) -> float:
        rest = max(1 - sum(self.weights.values()), 0) / max(len(FACTORS) - len(self.weights), 1)
        return self.weights.get(factor, rest)


class Accounts(Section):
    """The general ledger's account for each thing."""

    loans: Account | None = None
    participations_sold: Account | None = None
    deferred_fees: Account | None = None
    premium: Account | None = None
    accrued_interest: Account | None = None
    allowance: Account | None = None
    provision: Account | None = None
    charge_offs: Account | None = None
    recoveries: Account | None = None
    cash: Account | None = None
    commitment_reserve: Account | None = None
    commitment_provision: Account | None = None


class AccountSettings(Accounts):
    programs: dict[str, Accounts] = Field(default_factory=dict)
    tolerance: float = Field(1.0, ge=0)
    line_tolerance: int = Field(0, ge=0)

    def of(self, program: str, purpose: str) -> str | None:
        own: str | None = getattr(self.programs.get(program), purpose, None)
        return own or getattr(self, purpose)

    @property
    def named(self) -> set[str]:
        every = (self, *self.programs.values())
        return {
            own for each in every for name in Accounts.model_fields if (own := getattr(each, name))
        }


class OpeningSettings(Section):
    """What the books showed, by programme, on the day before Lossbook's first period."""

    as_of_date: PastDate | None = None
    allowance: dict[str, Money] = Field(default_factory=dict)
    commitment_reserve: dict[str, Money] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_whole(self) -> "OpeningSettings":
        if bool(self.as_of_date) != bool(self.allowance or self.commitment_reserve):
            raise ValueError("Give both an as_of_date and each programme's allowance")
        return self


class ControlSettings(Section):
    require_reviewer: bool = False
    require_approved_models: bool = False
