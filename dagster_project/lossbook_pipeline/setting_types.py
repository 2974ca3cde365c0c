"""What every section of lossbook.toml is made of."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

Months = Annotated[int, Field(ge=0, le=600, strict=True)]
Share = Annotated[float, Field(ge=0, le=1)]
ExposureClass = Literal["corporate", "sme", "hvcre", "mortgage", "revolving", "other_retail"]
Percent = Annotated[float, Field(ge=0, le=100)]
LoanType = Literal[
    "commercial_and_industrial",
    "commercial_real_estate",
    "construction",
    "multifamily",
    "residential_real_estate",
    "home_equity",
    "credit_cards",
    "auto",
    "other_consumer",
    "leases",
    "farmland",
    "agricultural",
]
Level = Annotated[float, Field(ge=0.5, lt=1)]


def _not_after_today(day: date) -> date:
    if day > date.today():
        raise ValueError(f"It should be today, {date.today()}, or earlier")
    return day


def _not_after_this_year(year: int) -> int:
    if year > date.today().year:
        raise ValueError(f"It should be this year, {date.today().year}, or earlier")
    return year


PastDate = Annotated[date, AfterValidator(_not_after_today)]
PastYear = Annotated[int, Field(ge=1900), AfterValidator(_not_after_this_year)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _as_labels(value: Any) -> Any:
    return tuple(map(str, value if isinstance(value, list | tuple) else [value]))


Labels = Annotated[tuple[str, ...], BeforeValidator(_as_labels)]
# A program that reads ratings as numbers saves 3 as 3.0.
WHOLE_NUMBER = r"^(\d+)\.0+$"
Rating = Annotated[str, AfterValidator(lambda text: re.sub(WHOLE_NUMBER, r"\1", text))]
Ratings = Annotated[tuple[Rating, ...], BeforeValidator(_as_labels)]
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
