"""What the industry expects of single loans: their odds of default, and their loss on one."""

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, column
from lossbook.industry.knowledge import Knowledge, Traits
from lossbook.lgd.collateral import CASH, HOUSE, PROPERTY, UNSECURED, shortfall

# The log deviation of a sale's proceeds: from a value of today for a default of today, from that
# for a later default, and from a value that is itself assumed.
SPREAD_IN_DEFAULT, SPREAD, SPREAD_OF_ASSUMED = 0.25, 0.5, 0.6
# A later default has some costs, however well it is secured.
_LEAST_LGD = 0.05
_SCORE_RANGE, _LTV_RANGE = (500, 820), (0.4, 1.5)
# Where other assets stand behind the collateral, no loss is more than this times the usual one.
_MOST_OVER_USUAL = 1.25


def optional(rows: pl.DataFrame, name: str) -> Floats:
    return column(rows, name) if name in rows else np.full(rows.height, np.nan)


def is_on_property(traits: Traits) -> bool:
    return traits.collateral in (HOUSE, PROPERTY)


def assumed_value(known: Knowledge, rows: pl.DataFrame, age_years: Floats) -> Floats:
    """Of property, for each 1 that was lent: it was at the usual LTV, and has followed prices."""
    usual = known.curve.normal.house_price_growth_pct * np.nan_to_num(age_years)
    since = optional(rows, "house_price_since_approval_pct")
    value = np.exp(np.where(np.isnan(since), usual, since) / 100) / known.traits.loan_to_value
    return np.asarray(value if is_on_property(known.traits) else np.nan * value)


def score_effect(traits: Traits, rows: pl.DataFrame) -> Floats:
    above = optional(rows, "credit_score").clip(*_SCORE_RANGE) - traits.usual_score
    return np.nan_to_num(traits.score_slope * above)


def ltv_effect(traits: Traits, loan_to_value: Floats, is_assumed: Flags) -> Floats:
    """The seasoning of commercial property holds its usual paydown already."""
    above = (loan_to_value + traits.senior_share).clip(*_LTV_RANGE)
    above -= traits.loan_to_value + traits.senior_share
    return np.nan_to_num(traits.ltv_slope * above * ~(is_assumed & (traits.collateral == PROPERTY)))


def severity(
    traits: Traits,
    kinds: pl.Series,
    loan_to_value: Floats,
    spread: Floats | float,
    sale_share: Floats | float | None = None,
    senior: Floats | float = 1.0,
) -> Floats:
    """The LGD at that LTV, or the usual one where it is NaN.

    `senior` is the first lien's debt over its usual share of the collateral's value.
    """
    share = np.where(kinds == CASH, 1.0, traits.sale_share if sale_share is None else sale_share)
    value = 1 / loan_to_value.clip(min=1e-6)
    left = shortfall(share * value, spread, traits.senior_share * senior * np.nan_to_num(value))
    most = 1.0 if is_on_property(traits) else _MOST_OVER_USUAL * traits.lgd
    return np.where(
        np.isnan(left) | (kinds == UNSECURED).to_numpy(), traits.lgd, left.clip(0, most)
    )


def in_default(
    traits: Traits, kinds: pl.Series, loan_to_value: Floats, realised: float = 1.0
) -> Floats:
    """The LGD of a loan that has defaulted. Its value is recent, and takes half the discount."""
    share = realised * traits.sale_share**0.5
    return severity(traits, kinds, loan_to_value, SPREAD_IN_DEFAULT, share)


def later_severity(
    traits: Traits,
    kinds: pl.Series,
    loan_to_value: Floats,
    spread: Floats | float,
    loss_index: Floats,
    senior: Floats | float = 1.0,
    realised: float = 1.0,
) -> Floats:
    """Of a default to come. The economy moves that on property through its prices alone.

    Loans that default are those whose property has done badly. So where its value is assumed, half
    of them are taken to have built no equity. A given value brings `realised` of what is usual.
    """
    share = traits.sale_share * np.where(spread == SPREAD_OF_ASSUMED, 1, realised)
    usual = severity(traits, kinds, loan_to_value, spread, share, senior).clip(min=_LEAST_LGD)
    is_priced = kinds.is_in([HOUSE, PROPERTY]).to_numpy() & np.isfinite(loan_to_value)
    strain = np.exp(2 * traits.severity_share * loss_index)
    if is_on_property(traits):
        first = np.full(len(kinds), traits.loan_to_value)
        unbuilt = with_odds(severity(traits, kinds, first, SPREAD_OF_ASSUMED), strain)
        both = (usual + np.maximum(usual, unbuilt)) / 2
        usual = np.where((spread == SPREAD_OF_ASSUMED) & is_priced, both, usual)
    return np.where(is_priced, usual, with_odds(usual, strain))


def with_odds(share: Floats, times: Floats | float) -> Floats:
    """Near a half, doubling the odds of a share raises it by about the root of 2."""
    return np.asarray(share * times / (1 - share + share * times))
