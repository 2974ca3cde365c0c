"""The discrete-time logit hazard (Bereket et al., section 4.2)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Features, LogitFit, fit_logit


@dataclass(frozen=True)
class HazardFit:
    """A fitted hazard."""

    logit: LogitFit
    period_share: str | None

    def predict(self, periods: pl.DataFrame) -> Floats:
        """The chance of the event in each row's period, for a loan at risk when it begins."""
        return self.logit.predict(periods, _offset(periods, self.period_share))


@dataclass(frozen=True)
class LogitHazard:
    """logit P(event in the period | at risk) = log(period share) + xβ, on a loan-period table.

    `period_share` names a column with the share of the period in which the event could have been
    seen. It must not depend on whether the event happened.
    """

    features: Features
    event: str = "is_default"
    period_share: str | None = None
    prior_sd: float | None = 1.0
    min_events: int = 30

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> HazardFit:
        outcome = column(periods, self.event)
        events = int(np.count_nonzero(outcome))
        if min(events, periods.height - events) < self.min_events:
            raise TooFewEventsError(
                f"{events:,} of {periods.height:,} periods have {self.event}, and a hazard needs "
                f"at least {self.min_events} with it and {self.min_events} without"
            )
        logit = fit_logit(
            periods,
            outcome,
            self.features,
            weights=weights,
            offset=_offset(periods, self.period_share),
            prior_sd=self.prior_sd,
        )
        return HazardFit(logit, self.period_share)


def _offset(periods: pl.DataFrame, period_share: str | None) -> Floats:
    if period_share is None:
        return np.zeros(periods.height)
    return np.log(column(periods, period_share))
