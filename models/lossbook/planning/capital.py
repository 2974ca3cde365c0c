"""A lender's capital ratios in each quarter of a budget, by the US standardised approach."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import brentq

from lossbook.arrays import column

# 12 CFR 324.32 and 324.33. A first lien above this loan-to-value is not prudently underwritten.
_PRUDENT_LTV, _PRUDENT, _PAST_DUE, _HIGH_VOLATILITY, _GUARANTEED = 0.9, 0.5, 1.5, 1.5, 0.2
_SHORT_COMMITMENT, _LONG_COMMITMENT = 0.2, 0.5
# Of the cash, securities and premises of a lender that states no risk-weighted assets.
OTHER_ASSETS_WEIGHT = 0.3
DEEPEST_SLUMP = 4.0
_IS_HOME = pl.col("loan_type").is_in(["residential_real_estate", "home_equity"])


def _after_guarantees(weight: pl.Expr) -> pl.Expr:
    share = pl.col("guaranteed_share").fill_null(0)
    return (1 - share) * weight + share * _GUARANTEED


# These are of lines with `loan_type, guaranteed_share, balance, collateral_value, is_junior,
# is_hvcre, undrawn, is_cancellable, term_months`.
SOUND_WEIGHT = _after_guarantees(
    pl.when(
        pl.col("loan_type") == "residential_real_estate",
        ~pl.col("is_junior"),
        (pl.col("balance") <= _PRUDENT_LTV * pl.col("collateral_value")).fill_null(True),
    )
    .then(_PRUDENT)
    .when("is_hvcre")
    .then(_HIGH_VOLATILITY)
    .otherwise(1.0)
)
DEFAULTED_WEIGHT = _after_guarantees(pl.when(_IS_HOME).then(1.0).otherwise(_PAST_DUE))
CONVERSION = (
    pl.when("is_cancellable")
    .then(0.0)
    .when(pl.col("term_months") <= 12)
    .then(_SHORT_COMMITMENT)
    .otherwise(_LONG_COMMITMENT)
)


@dataclass(frozen=True)
class Position:
    """The lender today. `income` is before provisions and tax; it and `dividends` are yearly."""

    common_equity: float
    tier1_capital: float
    assets: float
    risk_weighted_assets: float
    income: float
    tax_rate: float
    dividends: float
    minimum_cet1_pct: float
    minimum_leverage_pct: float

    @property
    def ratios_pct(self) -> tuple[float, float]:
        """That of common equity, and the leverage ratio."""
        weighted = max(self.risk_weighted_assets, 1e-9)
        return 100 * self.common_equity / weighted, 100 * self.tier1_capital / self.assets


def capital_path(position: Position, changes: pl.DataFrame) -> pl.DataFrame:
    """`changes` have each `quarter`'s `provision`, and what has been added since today to the
    `net_loans` and to the `weighted_loans`.

    A loss gives back the tax on the path's earlier profits, and no more, since a deferred tax
    asset from it is taken off capital.
    """
    earned = (position.income / 4 - column(changes, "provision")).cumsum()
    after_tax = earned - position.tax_rate * earned.clip(min=0)
    kept = after_tax - position.dividends / 4 * column(changes, "quarter")
    weighted = (position.risk_weighted_assets + column(changes, "weighted_loans")).clip(min=1e-9)
    assets = (position.assets + column(changes, "net_loans")).clip(min=1e-9)
    cet1 = 100 * (position.common_equity + kept) / weighted
    leverage = 100 * (position.tier1_capital + kept) / assets
    room = np.minimum(cet1 - position.minimum_cet1_pct, leverage - position.minimum_leverage_pct)
    return changes.select(
        "quarter",
        "provision",
        net_income=np.diff(after_tax, prepend=0),
        capital=position.common_equity + kept,
        risk_weighted_assets=weighted,
        assets=assets,
        cet1_ratio_pct=cet1,
        leverage_ratio_pct=leverage,
        headroom_pct=room,
    )


def breaking_depth(headroom: Callable[[float], float]) -> float | None:
    """The least multiple of a slump that leaves no `headroom`, if one up to DEEPEST_SLUMP does."""
    last = 0.0
    for depth in np.arange(DEEPEST_SLUMP + 1).tolist():
        if headroom(depth) <= 0:
            return float(brentq(headroom, last, depth, xtol=0.005)) if depth else 0.0
        last = depth
    return None
