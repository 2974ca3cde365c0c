"""What is known of each type of loan, as of each year-end. The manual gives the sources."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lossbook.arrays import Floats
from lossbook.industry.curve import Curve

SHIPPED = Path(__file__).with_name("knowledge.json")
# The 10th, 50th and 90th percentile of lenders.
Range = tuple[float, float, float]


@dataclass(frozen=True)
class Traits:
    """What has no date: each is assumed, or comes from the Federal Reserve's models.

    `lgd` is of a default with no collateral to value, and `loss_share` of defaults end in a loss.
    A forced sale brings `sale_share` of the collateral's value, of which `senior_share` is owed to
    a first lien. A usual loan is made at `loan_to_value`. `severity_share` of the economy's effect
    on the loss is on the LGD, and `lgd_tie` is its correlation in the simulator. The slopes are
    in log odds of default, as is `seasoning` at each whole year of age.
    """

    collateral: str
    lgd: float
    loss_share: float
    sale_share: float
    senior_share: float
    loan_to_value: float
    prepayment_rate: float
    severity_share: float
    lgd_tie: float
    usual_score: float
    score_slope: float
    ltv_slope: float
    seasoning: tuple[float, ...]

    def seasoned(self, age_years: Floats | float) -> Floats:
        """Log odds against those of a fully seasoned loan. An unknown age counts as that."""
        ages = np.nan_to_num(age_years, nan=np.inf)
        return np.asarray(np.interp(ages, range(len(self.seasoning)), self.seasoning))


@dataclass(frozen=True)
class Knowledge:
    """One type of loan, from the industry's figures that were published by the end of `year`.

    `curve` is that of a usual lender's charge-offs, and all banks together lose `all_banks` times
    as much. A usual seasoned loan defaults at `default_rate` a year in a normal economy, and its
    loss moves by `steepness` times the curve's index. `late_chance` is of default from 30 days
    late, and `rating_odds` are by class, against the usual mix. Lenders' log default rates have a
    standard deviation of `lender_spread`. The ranges are shares of the balance.
    """

    loan_type: str
    year: int
    traits: Traits
    curve: Curve
    mean_rate: float
    all_banks: float
    default_rate: float
    steepness: float
    late_chance: float
    rating_odds: dict[str, float]
    lender_spread: float
    correlation: float
    charge_off_ratios: Range | None
    coverage: Range | None
    severe_loss: Range | None

    def loss_index(self, curve_index: Floats) -> Floats:
        """A steepness above 1 comes from the stress tests, and so grows with the strain."""
        depth = (curve_index / self.curve.span[1]).clip(0, 1) if self.steepness > 1 else 1
        return np.asarray((1 + (self.steepness - 1) * depth) * curve_index)

    def default_index(self, curve_index: Floats) -> Floats:
        return (1 - self.traits.severity_share) * self.loss_index(curve_index)


KNOWLEDGE = TypeAdapter(Knowledge)


@cache
def _shipped() -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(SHIPPED.read_bytes())
    return stored


def known_years() -> range:
    years = sorted(map(int, _shipped()["dated"]))
    return range(years[0], years[-1] + 1)


def last_year_end(day: date) -> int:
    return (day + timedelta(1)).year - 1


@cache
def knowledge(loan_type: str, year: int | None = None) -> Knowledge:
    """As of that year-end, or the latest. The first that is shipped serves any earlier one."""
    years, traits = known_years(), _shipped()["undated"]
    if loan_type not in traits:
        raise ValueError(f"{loan_type!r} is no type of loan. Use one of: {', '.join(traits)}")
    year = years[-1] if year is None else min(max(year, years[0]), years[-1])
    dated = _shipped()["dated"][str(year)][loan_type]
    named = {"loan_type": loan_type, "year": year, "traits": traits[loan_type]}
    return KNOWLEDGE.validate_python(dated | named)
