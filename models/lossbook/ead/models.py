"""Models of the exposure at default, in currency, from a line's `balance` and `limit` before it.

They learn from the rows with `is_default`, or from all where there is no such column.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.ead.conversion import Measure, conversion_measure, exposure_from, winsorised
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Model
from lossbook.estimators.verbs import checked_weights

# The column that an estimator is given to predict.
RATIO = "ratio"
MIN_DEFAULTS = 30


@dataclass(frozen=True)
class Assumption:
    """The balance stays as it is, or the line is drawn in full."""

    drawn: Literal["balance", "limit"]

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> "Assumption":
        return self

    def predict(self, rows: pl.DataFrame) -> Floats:
        return np.maximum(column(rows, "balance"), column(rows, self.drawn))


CARRIED_FORWARD, FULLY_DRAWN = Assumption("balance"), Assumption("limit")


@dataclass(frozen=True, eq=False)
class ConversionFit:
    measure: Measure
    estimator: Any
    is_logged: bool

    def predict(self, rows: pl.DataFrame) -> Floats:
        values = self.estimator.predict(rows)
        return exposure_from(rows, self.measure, np.exp(values) if self.is_logged else values)


@dataclass(frozen=True, eq=False)
class Conversion:
    """Fits `estimator` to a column named `ratio`, which is the measure or its log.

    Training keeps the defaults whose measure is strictly `between` two values and not above the
    quantile `trimmed_above`, and winsorises a share at each end. `is_weighted_by_limit` makes
    large lines count for more, so that the fitted exposures add up to the actual ones.
    """

    measure: Measure
    estimator: Model[Any]
    between: tuple[float, float] = (-np.inf, np.inf)
    trimmed_above: float = 1.0
    winsorised_share: float = 0.0
    is_logged: bool = False
    is_weighted_by_limit: bool = False

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> ConversionFit:
        rows, weights = at_default(rows, weights)
        values = conversion_measure(rows, self.measure)
        low = max(self.between[0], 0) if self.is_logged else self.between[0]
        is_kept = (values > low) & (values < self.between[1])
        if is_kept.any():
            is_kept &= values <= np.quantile(values[is_kept], self.trimmed_above)
        if is_kept.sum() < MIN_DEFAULTS:
            raise TooFewEventsError(
                f"{is_kept.sum():,} defaults have a usable {self.measure.upper()}, "
                f"and the model needs at least {MIN_DEFAULTS}"
            )
        ratio = winsorised(values[is_kept], self.winsorised_share)
        rows = rows.filter(is_kept).with_columns(
            pl.Series(RATIO, np.log(ratio) if self.is_logged else ratio)
        )
        weights = weights[is_kept] * (column(rows, "limit") if self.is_weighted_by_limit else 1)
        fit = self.estimator.fit(rows, weights / weights.mean())
        return ConversionFit(self.measure, fit, self.is_logged)


@dataclass(frozen=True, eq=False)
class DirectFit:
    estimator: Any

    def predict(self, rows: pl.DataFrame) -> Floats:
        return np.asarray(self.estimator.predict(rows).clip(min=0))


@dataclass(frozen=True, eq=False)
class Direct:
    """`estimator` predicts the column `exposure` itself."""

    estimator: Model[Any]

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> DirectFit:
        rows, weights = at_default(rows, weights)
        if rows.height < MIN_DEFAULTS:
            raise TooFewEventsError(
                f"there are {rows.height} defaults, and the model needs at least {MIN_DEFAULTS}"
            )
        return DirectFit(self.estimator.fit(rows, weights))


def at_default(rows: pl.DataFrame, weights: Floats | None = None) -> tuple[pl.DataFrame, Floats]:
    weights = checked_weights(rows, weights)
    if "is_default" not in rows:
        return rows, weights
    return rows.filter("is_default"), weights[rows["is_default"].to_numpy()]
