"""The discrete-time logit hazard, and the static logit (Bereket et al., section 4)."""

from dataclasses import dataclass

import polars as pl

from lossbook.arrays import Floats
from lossbook.estimators import LogitFit, fit_logit
from lossbook.estimators.design import Design
from lossbook.pd.events import EventModel, period_offset


@dataclass(frozen=True)
class HazardFit:
    """A fitted logit hazard."""

    logit: LogitFit
    period_share: str | None

    @property
    def design(self) -> Design:
        return self.logit.design

    def predict(self, periods: pl.DataFrame) -> Floats:
        """The chance of the event in each row's period, for a loan at risk when it begins."""
        return self.logit.predict(periods, period_offset(periods, self.period_share))

    def contributions(self, periods: pl.DataFrame) -> pl.DataFrame:
        """Each feature's part of the log odds."""
        return self.logit.contributions(periods)

    def coefficients(self) -> pl.DataFrame:
        return self.logit.coefficients()


@dataclass(frozen=True)
class LogitHazard(EventModel):
    """f(x) = xβ, with a normal prior on each effect; see `fit_logit`."""

    prior_sd: float | None = 1.0

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> HazardFit:
        sample = self.sample(periods, weights)
        logit = fit_logit(
            sample.frame,
            sample.outcome,
            self.features,
            weights=sample.weights,
            offset=sample.offset,
            prior_sd=self.prior_sd,
        )
        return HazardFit(logit, self.period_share)
