"""What has no date: the sizes of effects in the Federal Reserve's models, and assumptions."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.optimize import brentq

from lossbook.industry.estimation.sources import Sources
from lossbook.industry.knowledge import Traits
from lossbook.industry.loans import SPREAD
from lossbook.lgd.collateral import EQUIPMENT, HOUSE, OTHER, PROPERTY, VEHICLE, shortfall
from lossbook.projections import as_lines

Prior = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Assumed:
    """A usual loan's term and amortisation in months, yearly prepayment, and LTV when it is made.

    `correlation` stands in until the industry's own years show one.
    """

    term: int
    amortisation: int
    prepayment: float
    loan_to_value: float
    correlation: float

    def pool(self) -> pl.DataFrame:
        """A seasoned pool of such loans: as many were made in each month."""
        age = np.linspace(1, self.term - 1, 40).round()
        left = 1 - age / self.amortisation if self.amortisation else 1 + 0 * age
        lent = (1 - self.prepayment) ** (age / 12)
        lines = pl.DataFrame({"months_on_book": age + 1, "approved_amount": lent})
        return as_lines(
            lines.with_columns(
                line_id=pl.int_range(pl.len()),
                vintage=0,
                exposure=lent * left**0.7,
                months_left=self.term - age,
                amortisation_months=self.amortisation,
                interest_rate_pct=6.0,
            )
        )


ASSUMED = {
    "commercial_and_industrial": Assumed(60, 84, 0.15, 1.0, 0.12),
    "commercial_real_estate": Assumed(120, 300, 0.10, 0.68, 0.12),
    "construction": Assumed(30, 0, 0.15, 0.70, 0.18),
    "multifamily": Assumed(120, 360, 0.10, 0.68, 0.12),
    "residential_real_estate": Assumed(360, 360, 0.10, 0.78, 0.15),
    "home_equity": Assumed(180, 0, 0.20, 0.20, 0.15),
    "credit_cards": Assumed(120, 0, 0.40, 1.0, 0.04),
    "auto": Assumed(66, 66, 0.15, 1.0, 0.04),
    "other_consumer": Assumed(60, 60, 0.15, 1.0, 0.04),
    "leases": Assumed(60, 60, 0.05, 1.0, 0.12),
    "farmland": Assumed(180, 240, 0.08, 0.60, 0.12),
    "agricultural": Assumed(48, 60, 0.15, 1.0, 0.12),
}


def traits(data: Sources) -> dict[str, Traits]:
    """The `lgd` of a loan on property is still to be set, from its usual pool."""
    quarters = 4.0 * np.arange(6)
    cubic = [data.fed("B1", f"{name} ") for name in ("Age Cubed", "Age Squared", "Age Loan")]
    ageing = np.polyval([*cubic, 0], quarters)
    recovered = data.fed("A6", "Intercept") + 2 * data.fed("A6", "BBB")
    business = Traits(
        collateral=OTHER,
        lgd=1 - recovered - data.fed("A6", "Unsecured") / 2,
        loss_share=0.7,
        sale_share=0.5,
        senior_share=0.0,
        loan_to_value=1.0,
        prepayment_rate=0.0,
        severity_share=0.15,
        lgd_tie=0.1,
        usual_score=0.0,
        score_slope=0.0,
        ltv_slope=0.0,
        seasoning=_until_seasoned(ageing[:3]),
    )
    on_property = replace(business, loss_share=0.6, severity_share=0.35, lgd_tie=0.25)
    commercial = replace(
        on_property,
        collateral=PROPERTY,
        sale_share=np.exp(data.fed("B4", "Distressed Loan", after="Industrial Regression")),
        ltv_slope=data.fed("B1", "LTV at Origination"),
        seasoning=_until_seasoned(ageing),
    )
    monthly = np.cumsum([data.fed("C1", name) for name in ("Loan age", "Knot at 12 months")])
    ltv = [data.fed("C1", name) for name in ("60%-70% flag", "110%-130% flag")]
    mortgage = replace(
        on_property,
        collateral=HOUSE,
        sale_share=_sale_share(1.0, _mortgage_lgd(data)),
        usual_score=735,
        score_slope=data.fed("C1", "Origination credit score") + data.fed("C1", "Knot at 700") / 2,
        ltv_slope=(ltv[1] - ltv[0]) / 0.55,
        seasoning=_until_seasoned(12 * np.cumsum([0, *monthly])),
    )
    scores = data.fed("F1", "720+") - data.fed("F1", "561-620")
    car_lgd = sum(data.fed("F3", name) for name in ("Intercept", "1 and 2", "91-120", "661-720"))
    consumer = replace(
        business,
        lgd=0.8,
        loss_share=0.85,
        usual_score=690,
        score_slope=scores / (760 - 590),
        seasoning=(-data.fed("F1", "7-12 months"), 0.0),
    )
    found = {
        "commercial_and_industrial": business,
        "commercial_real_estate": commercial,
        "construction": replace(
            commercial,
            sale_share=np.exp(data.fed("B4", "Distressed Loan", after="Construction Regression")),
            seasoning=business.seasoning,
        ),
        "multifamily": replace(
            commercial,
            sale_share=np.exp(data.fed("B4", "Distressed Loan", after="Multi-Family Regression")),
        ),
        "residential_real_estate": mortgage,
        "home_equity": replace(
            mortgage,
            senior_share=0.55,
            score_slope=data.fed("D1", "Origination credit score")
            + data.fed("D1", "at 680") * 5 / 8,
            ltv_slope=100 * data.fed("D1", "CLTV knot at 60"),
        ),
        "credit_cards": replace(consumer, seasoning=(0.0,)),
        "auto": replace(
            consumer, collateral=VEHICLE, lgd=car_lgd, sale_share=_sale_share(1, car_lgd)
        ),
        "other_consumer": consumer,
        "leases": replace(business, collateral=EQUIPMENT),
        "farmland": replace(commercial, sale_share=mortgage.sale_share),
        "agricultural": business,
    }
    return {
        name: replace(
            each,
            loan_to_value=ASSUMED[name].loan_to_value,
            prepayment_rate=ASSUMED[name].prepayment,
        )
        for name, each in found.items()
    }


def slope_priors(data: Sources, own: Traits) -> Prior:
    """For `Curve.fit`. The Federal Reserve's slopes are of default, and severity adds to them."""
    if own.collateral == PROPERTY:
        prices = [-data.fed("B1", f"{name} Price Index") / 100 for name in ("House", "CRE")]
        means = [data.fed("B1", "County-level unemployment"), 0.0, *prices]
    elif own.collateral == HOUSE:
        prices = [-data.fed("C1", "Change in house price") / 100 + own.ltv_slope / 100, 0.0]
        means = [0.1, data.fed("C1", "Change in unemployment"), *prices]
    elif own.score_slope:
        rise = data.fed("F1", "YoY change") + data.fed("F1", "UR & orig. risk scr 661")
        means = [data.fed("F1", "Unemployment rate"), rise, -data.fed("F1", "HPI"), 0.0]
    else:
        means = [0.1, 0.2, 0.0, 0.0]
    sds = [0.1, 0.15, 0.04, 0.02 * (own.collateral == PROPERTY)]
    return [each / (1 - own.severity_share) for each in means], sds


def _mortgage_lgd(data: Sources) -> float:
    """Of a prime loan of $200,000 at an LTV of 100%, sold after two years."""
    terms = {
        "Intercept": 1,
        "Updated LTV": 100,
        "0 to $100,000": 10,
        "to $200,000": 10,
        "0 to 24": 24,
    }
    return sum(times * data.fed("C6", name) for name, times in terms.items())


def _sale_share(loan_to_value: float, lgd: float) -> float:
    return float(brentq(lambda x: shortfall(np.array(x / loan_to_value), SPREAD) - lgd, 0.1, 1.5))


def _until_seasoned(log_odds: np.ndarray) -> tuple[float, ...]:
    return tuple((log_odds - log_odds[-1]).tolist())
