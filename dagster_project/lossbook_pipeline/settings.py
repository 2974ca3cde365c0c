"""lossbook.toml. docs/settings.md describes every setting."""

import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.readers.encoding import open_text

SETTINGS_FILE = "lossbook.toml"

Status = Literal["live", "workout", "paid", "charged_off", "never_funded"]
Months = Annotated[int, Field(ge=0, le=600, strict=True)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class InputSettings(_Section):
    date_order: Literal["month_first", "day_first"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    max_unreadable_share: float = Field(0.02, ge=0, le=1)


class TapeColumns(_Section):
    """The header, on a user's own tape, of each field that Lossbook knows."""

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


class LoanSettings(_Section):
    as_of_date: Annotated[date, Field(le=date.today())] | None = None
    first_vintage: int = Field(1985, ge=1900, le=date.today().year)
    extra_features: tuple[str, ...] = ()
    categorical_features: tuple[str, ...] = ()
    interest_rate_unit: Literal["percent", "fraction"] | None = None
    assumed_interest_rate_pct: float = Field(6.0, ge=0, le=100)
    columns: TapeColumns = TapeColumns()
    statuses: dict[str, Status] = {}


class MacroSettings(_Section):
    extra_series: tuple[str, ...] = ()
    publication_lag_months: dict[str, Months] = {}
    carry_forward_months: dict[str, Months] = {}
    reversion_years: int = Field(3, ge=1, le=30)


class PdSettings(_Section):
    candidates: tuple[
        Literal[
            "logit_hazard_since_approval",
            "logit_hazard_house_prices",
            "logit_hazard",
            "logit_hazard_no_macro",
            "xgboost",
        ],
        ...,
    ] = Field(
        ("logit_hazard_since_approval", "logit_hazard_house_prices", "logit_hazard"), min_length=1
    )
    use_7a_term: bool = False


class LgdSettings(_Section):
    candidates: tuple[
        Literal["fractional_logit", "fractional_logit_no_macro", "two_stage"], ...
    ] = Field(("fractional_logit", "fractional_logit_no_macro", "two_stage"), min_length=1)
    denominator: Literal["auto", "scheduled_balance", "approved_amount"] = "auto"
    zero_amounts: Literal["runs", "unknown", "no_loss"] = "runs"


class ValidationSettings(_Section):
    cuts: int = Field(6, ge=1, le=50)
    test_years: int = Field(3, ge=1, le=50)
    suspicious_auc: float = Field(0.8, gt=0.5, le=1)
    seed: int = Field(1, ge=0, lt=2**31)


class ChallengerSettings(_Section):
    skip: tuple[str, ...] = ()


class SimulationSettings(_Section):
    correlation: float = Field(0.12, ge=0, lt=1)
    paths: int = Field(100_000, ge=10_000, le=100_000_000)
    seed: int = Field(1, ge=0, lt=2**63)


class Settings(_Section):
    inputs: InputSettings = InputSettings()
    loans: LoanSettings = LoanSettings()
    macro: MacroSettings = MacroSettings()
    pd: PdSettings = PdSettings()
    lgd: LgdSettings = LgdSettings()
    validation: ValidationSettings = ValidationSettings()
    challengers: ChallengerSettings = ChallengerSettings()
    simulation: SimulationSettings = SimulationSettings()


def load_settings(folder: Path) -> Settings:
    """The settings in `folder`, or the defaults where it has no settings file."""
    path = folder / SETTINGS_FILE
    if not path.is_file():
        return Settings()
    text = open_text(path.read_bytes()).read()
    try:
        return Settings.model_validate(tomllib.loads("\n".join(text.splitlines())))
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f'{path}: {error}. Write each setting as name = value, with text in "quotes".'
        ) from None
    except ValidationError as error:
        raise UserError("\n".join(f"{path}: {_explain(each)}" for each in error.errors())) from None


def _explain(error: ErrorDetails) -> str:
    *sections, name = map(str, error["loc"])
    place = f"[{'.'.join(sections)}] {name}" if sections else name
    if error["type"] != "extra_forbidden":
        problem = error["msg"].replace("Input should", "It should").replace("tuple", "[list]")
        return f"{place} is {error['input']!r}. {problem}."
    section: object = Settings()
    for key in sections:
        section = getattr(section, key)
    assert isinstance(section, BaseModel)
    known = type(section).model_fields
    homes = [key for key, value in Settings() if name in type(value).model_fields]
    if homes:
        return f"{place} is not a setting. Move it under [{'] or ['.join(homes)}]."
    return (
        f"{place} is not a setting.{did_you_mean(name, known) or ' Use ' + ', '.join(known) + '.'}"
    )
