"""A hazard with no macro terms, whose level follows the defaults of recent years."""

from dataclasses import dataclass, replace

import polars as pl

from lossbook.arrays import Floats
from lossbook.estimators import Features, LogitFit
from lossbook.estimators.drift import with_drift
from lossbook.pd.hazard import HazardFit, LogitHazard


@dataclass(frozen=True)
class DriftingHazard:
    """`hazard`, with the level and on the rows that `with_drift` describes."""

    hazard: LogitHazard
    reversion_years: int = 3

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> HazardFit:
        hazard = self.hazard

        def fit(features: Features, rows: pl.DataFrame) -> LogitFit:
            return replace(hazard, features=features).fit(rows, weights).logit

        logit = with_drift(fit, hazard.features, periods, hazard.prior_sd, self.reversion_years)
        return HazardFit(logit, hazard.period_share)
