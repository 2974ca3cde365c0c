"""The sections of lossbook.toml that look ahead: the budget, capital, limits and prices."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from lossbook_pipeline.setting_types import Labels, Percent, Section, Words

Amount = Annotated[float, Field(ge=0, le=1e15)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
Income = Annotated[float, Field(ge=-1e15, le=1e15)]
Growth = Annotated[float, Field(ge=-100, le=200)]
TaxRate = Annotated[float, Field(ge=0, lt=100)]
USUAL_TAX_PCT = 21.0
# What a limit can be set by, beside the kept columns.
DIMENSIONS = ("borrower", "sector", "state", "loan_type", "program")


class BudgetSettings(Section):
    """Growth and `new_lending` are yearly. The mappings are by programme."""

    quarters: int = Field(12, ge=9, le=40)
    learning_quarters: int = Field(4, ge=0, le=40)
    growth_pct: Growth = 0.0
    growths_pct: dict[str, Growth] = Field(default_factory=dict)
    new_lending: dict[str, Amount] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> "BudgetSettings":
        for name in self.growths_pct.keys() & self.new_lending.keys():
            raise ValueError(f"{name} has both a growth and new_lending. Keep one")
        return self


class CapitalSettings(Section):
    """Income and dividends are yearly. `incomes` are by scenario."""

    common_equity: Positive | None = None
    tier1_capital: Positive | None = None
    assets: Positive | None = None
    risk_weighted_assets: Positive | None = None
    income_before_provisions: Income | None = None
    incomes: dict[str, Income] = Field(default_factory=dict)
    tax_rate_pct: TaxRate | None = None
    dividends: Amount | None = None
    minimum_cet1_pct: Percent = 4.5
    minimum_leverage_pct: Percent = 4.0


class Limit(Section):
    """It holds for each value of the column `by`, or for the values `among` taken together."""

    by: Words
    among: Labels = ()
    capital_pct: Positive | None = None
    loans_pct: Annotated[float, Field(gt=0, le=100)] | None = None
    amount: Positive | None = None

    @model_validator(mode="after")
    def _has_one_size(self) -> "Limit":
        if [self.capital_pct, self.loans_pct, self.amount].count(None) != 2:
            raise ValueError("Give it exactly one of capital_pct, loans_pct and amount")
        return self


class PricingSettings(Section):
    """The first three are yearly. `expenses_pct` and `fee_pct` are of the balance."""

    funding_cost_pct: Percent = 3.0
    expenses_pct: Percent = 1.0
    hurdle_pct: Percent = 12.0
    cost_per_loan: Amount = 0.0
    fee_pct: Percent = 0.0
    capital: Literal["economic", "standardised"] = "economic"
    capital_ratio_pct: Annotated[float, Field(gt=0, le=100)] = 10.0
