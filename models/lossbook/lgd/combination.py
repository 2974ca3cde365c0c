"""An LGD whose level drifts, and the mean of several LGDs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.estimators import Features, Logit, LogitFit
from lossbook.estimators.drift import CALENDAR, with_drift
from lossbook.lgd.distribution import BetaLgd
from lossbook.lgd.estimators import TwoStageFit
from lossbook.lgd.model import LgdFit


@dataclass(frozen=True)
class DriftingLgd:
    """A fractional logit whose level follows recent losses; see `with_drift`.

    A loss counts in the year of its `charge_off_date`. By the year of default, the last years would
    hold the quick workouts alone.
    """

    logit: Logit
    reversion_years: int = 3

    def fit(self, defaults: pl.DataFrame, weights: Floats | None = None) -> LogitFit:
        def fit(features: Features, rows: pl.DataFrame) -> LogitFit:
            return replace(self.logit, features=features).fit(rows, weights)

        day = pl.col("charge_off_date").dt
        dated = defaults.with_columns(day.year().alias(CALENDAR), months_observed=day.month())
        own = self.logit
        return with_drift(fit, own.features, dated, own.prior_sd, self.reversion_years)


@dataclass(frozen=True)
class MeanFit:
    """The mean of its members' LGDs."""

    members: tuple[LogitFit | TwoStageFit, ...]

    def predict(self, defaults: pl.DataFrame) -> Floats:
        return np.asarray(np.mean([each.predict(defaults) for each in self.members], axis=0))


def combine(members: Sequence[LgdFit[LogitFit | TwoStageFit]]) -> LgdFit[MeanFit]:
    """With equal weights. The members must have been fitted on the same losses."""
    first = members[0]
    spread = np.mean([1 / (1 + each.distribution.concentration) for each in members])
    mean = MeanFit(tuple(each.estimator for each in members))
    return LgdFit(mean, first.denominator, first.overrun, BetaLgd(float(1 / spread - 1)))


def severities(fit: LogitFit | TwoStageFit | MeanFit) -> list[LogitFit]:
    """The logits that give the size of a loss."""
    members = fit.members if isinstance(fit, MeanFit) else (fit,)
    return [each.severity if isinstance(each, TwoStageFit) else each for each in members]
