"""Credit cards, from monthly statements."""

from datetime import date
from typing import Annotated

from pydantic import Field, model_validator

from lossbook_pipeline.books.panels import PanelBook, PanelSettings
from lossbook_pipeline.setting_types import PastDate, Section, Share


class CardColumns(Section):
    """The header of each field on a long panel."""

    account_id: str = "account_id"
    month: str = "month"
    balance: str = "balance"
    credit_limit: str = "credit_limit"
    payment: str = "payment"
    is_default: str = "is_default"
    arrears_months: str = "arrears_months"
    opened_date: str = "opened_date"
    state: str = "state"
    interest_rate_pct: str = "interest_rate_pct"
    charge_off_amount: str = "charge_off_amount"
    recovery_amount: str = "recovery_amount"


class CardSettings(PanelSettings):
    extra_features: tuple[str, ...] = ()
    categorical_features: tuple[str, ...] = ()
    lags: tuple[Annotated[int, Field(ge=1, le=60)], ...] = ()
    test_opened_after: date | None = None
    min_balance: float = Field(200.0, ge=0)
    minimum_payment_share: Share = 0.025
    minimum_payment_floor: float = Field(5.0, ge=0)
    default_arrears_months: int = Field(3, ge=1, le=24)
    interest_rate_pct: float = Field(18.0, ge=0, le=100)
    wide_last_month: PastDate | None = None
    wide_flag_months: int = Field(12, ge=1, le=120)
    is_cancellable: bool = True
    columns: CardColumns = CardColumns()

    @model_validator(mode="after")
    def _labels_are_loaded(self) -> "CardSettings":
        for name in set(self.categorical_features) - set(self.extra_features):
            raise ValueError(f"categorical_features names {name}. Add it to extra_features")
        return self


BOOK = CARDS = PanelBook(
    __name__,
    name="cards",
    label="Cards",
    mart="marts.accounts",
    line="account",
    settings={"cards": CardSettings},
    table_names={"reserves": "account_losses", "fitted_models": "account_fits"},
    suffix="card",
    period_months=1,
    usual_lgd=0.8,
)
