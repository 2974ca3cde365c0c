"""What the chances of a move, and the loss on a default, depend on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.estimators import Features
from lossbook.estimators.damping import OUTER_SHARE, fitted_range, tapered
from lossbook.estimators.design import Design
from lossbook.estimators.linear import coefficient_table
from lossbook.estimators.signs import RISK_SIGNS, risk_signs

AGE, LTV, RATE, INCENTIVE = "age_years", "loan_to_value", "interest_rate_pct", "rate_incentive_pct"
AMOUNT, PRICES = "log_approved_amount", "house_price_since_approval_pct"
INTEREST_ONLY = "is_interest_only"
# By series: a prior standard deviation of the effect of one unit on log odds.
MACRO = {
    "unemployment_pct": 0.15,
    "unemployment_change_pct": 0.15,
    "house_price_growth_pct": 0.03,
    PRICES: 0.02,
}
_PRIOR_SDS = {LTV: 2.0, RATE: 0.2, INCENTIVE: 0.2, AMOUNT: 0.5, **MACRO}
_SIGNS = {LTV: 1, INCENTIVE: -1, **RISK_SIGNS}
_KNOTS = {AGE: (1.0, 2.0, 3.0, 5.0, 8.0, 12.0), LTV: (0.6, 0.8, 1.0)}
# Priors of the change over one stretch of age, a feature's standard deviation, and a label.
_AGE_SD, _NUMBER_SD, _LABEL_SD = 0.5, 0.5, 1.0
# The effect of the greatest age lasts for the rest of a loan's life, so it rests on more rows.
_OLDEST_SHARE = 0.05
_MOST_LTV = 3.0
# A loan that still owes this share of its amount after so many months pays interest only.
_UNREPAID_SHARE, _MONTHS_TO_TELL = 0.998, 6


@dataclass(frozen=True)
class Stretch:
    """A straight effect from `low` to `high`, 0 at its mean `centre`, and `tapered` outside."""

    name: str
    low: float
    high: float
    below: float
    above: float
    centre: float = 0.0

    def values(self, raw: Floats) -> Floats:
        ends = (float(x) for x in (self.low, self.high, self.below, self.above, self.centre))
        return tapered(np.array(raw, np.float64).ravel(), *ends).reshape(raw.shape)


@dataclass(frozen=True)
class Covariates:
    """`stretches` can change during a projection. The features of `design` stay as they are.

    Every column is 0 on average over the rows that it was learnt from.
    """

    stretches: tuple[Stretch, ...]
    design: Design
    centres: tuple[float, ...]

    @classmethod
    def learn(
        cls, rows: pl.DataFrame, numbers: Sequence[str], fixed: Sequence[str]
    ) -> "Covariates":
        varied = [name for name in fixed if rows[name].drop_nulls().n_unique() > 1]
        numeric = tuple(name for name in varied if rows[name].dtype.is_numeric())
        design = Design.learn(rows, Features(numeric, tuple(x for x in varied if x not in numeric)))
        stretches = (each for name in numbers for each in _stretches(name, column(rows, name)))
        return cls(tuple(stretches), design, tuple(design.matrix(rows).mean(axis=0).tolist()))

    def features(self) -> list[str]:
        """The feature behind each column."""
        return [*(each.name for each in self.stretches), *self.design.features()]

    def labels(self) -> list[str]:
        spans = (
            f"{each.name} from {each.low:.3g} to {each.high:.3g}"
            if each.name in _KNOTS
            else each.name
            for each in self.stretches
        )
        return [*spans, *self.design.labels()[1:]]

    def coefficients(self, slopes: Sequence[float], errors: Sequence[float | None]) -> pl.DataFrame:
        """`term, estimate, standard_error, p_value` of the terms that have an effect."""
        return coefficient_table(self.labels(), slopes, errors).filter(pl.col("estimate") != 0)

    def prior_sds(self) -> Floats:
        moving = [
            _AGE_SD / max(each.high - each.low, 1) if each.name == AGE else _PRIOR_SDS[each.name]
            for each in self.stretches
        ]
        spreads = {term.name: _NUMBER_SD / term.spread for term in self.design.numeric}
        return np.array(moving + [spreads.get(x, _LABEL_SD) for x in self.design.features()])

    def risk_signs(self) -> Floats:
        """1 for a column that cannot lower risk, -1 for one that cannot raise it, or else 0."""
        own = risk_signs(term.name for term in self.design.numeric)
        pairs = zip(self.features(), self.labels(), strict=True)
        return np.array([_SIGNS.get(name, own.get(label, 0)) for name, label in pairs], np.float64)

    def fixed(self, rows: pl.DataFrame) -> Floats:
        """Rows by the columns of `design`."""
        return np.asarray(self.design.matrix(rows) - np.array(self.centres))

    def matrix(self, rows: pl.DataFrame) -> Floats:
        moving = (each.values(column(rows, each.name)) for each in self.stretches)
        return np.column_stack([*moving, self.fixed(rows)])

    def scores(self, slopes: Floats, lines: pl.DataFrame, moving: Mapping[str, Floats]) -> Floats:
        """Each row of `slopes`, by quarters, by lines. `moving` has values by quarter and line."""
        fixed = slopes[:, len(self.stretches) :] @ self.fixed(lines).T
        for place, each in enumerate(self.stretches):
            if each.name not in moving:
                fixed += np.outer(slopes[:, place], each.values(column(lines, each.name)))
        return self.moving_scores(slopes, moving) + fixed[:, None]

    def moving_scores(self, slopes: Floats, moving: Mapping[str, Floats]) -> Floats:
        """The part of `scores` that those values give."""
        used = {
            place: each
            for place, each in enumerate(self.stretches)
            if each.name in moving and slopes[:, place].any()
        }
        values = np.empty((len(used), *np.broadcast_shapes(*(x.shape for x in moving.values()))))
        for row, each in enumerate(used.values()):
            values[row] = each.values(moving[each.name])
        return np.tensordot(slopes[:, list(used)], values, 1)


def with_covariates(rows: pl.DataFrame) -> pl.DataFrame:
    """For rows of a timeline."""
    amount, months = pl.col("approved_amount"), pl.col("month") - pl.col("approval_month")
    can_tell = (months >= _MONTHS_TO_TELL) & (amount > 0) & ~pl.col("is_revolver")
    is_whole = pl.col("balance") >= _UNREPAID_SHARE * amount
    return rows.with_columns(
        (months.clip(0) / 12).alias(AGE),
        pl.when(can_tell).then(is_whole.cast(pl.Float64)).alias(INTEREST_ONLY),
        loan_to_value_of("balance").alias(LTV),
        pl.when(amount > 0).then(amount.log()).alias(AMOUNT),
        (pl.col(RATE) - pl.col("market_rate_pct")).alias(INCENTIVE),
    )


def loan_to_value_of(balance: str) -> pl.Expr:
    return (pl.col(balance) / pl.col("collateral_value")).clip(0, _MOST_LTV)


def price_terms(rows: pl.DataFrame) -> list[str]:
    """House prices since approval stand in for the loan-to-value where most loans have none."""
    return [LTV] if 2 * rows[LTV].null_count() < rows.height else [LTV, PRICES]


def loan_to_value(balance: Floats, collateral: Floats) -> Floats:
    return np.asarray((balance / collateral).clip(max=_MOST_LTV))


def _stretches(name: str, raw: Floats) -> Iterator[Stretch]:
    known = raw[np.isfinite(raw)]
    if not known.size:
        return
    low, high = fitted_range(known, _OLDEST_SHARE if name == AGE else OUTER_SHARE)
    if high - low < 1e-9:
        return
    reach = 0.0 if name == AGE else (high - low) / 2
    inner = [knot for knot in _KNOTS.get(name, ()) if low < knot < high]
    for first, last in pairwise([low, *inner, high]):
        ends = first, last, reach * (first == low), reach * (last == high)
        yield Stretch(name, *ends, float(Stretch(name, *ends).values(known).mean()))
