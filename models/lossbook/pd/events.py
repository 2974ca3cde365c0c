"""What every classifier of a rare event shares: its options and its training rows."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators import Features
from lossbook.estimators.verbs import checked_weights


@dataclass(frozen=True, eq=False)
class Sample:
    """Training rows. The model is logit P(outcome) = offset + f(x)."""

    frame: pl.DataFrame
    outcome: Floats
    weights: Floats
    offset: Floats

    def intercept(self) -> float:
        """A starting value for f."""
        mean = np.average(self.outcome, weights=self.weights)
        return float(np.log(mean / (1 - mean)) - np.average(self.offset, weights=self.weights))


@dataclass(frozen=True)
class EventModel:
    """logit P(event in the period | at risk) = log(period share) + f(x).

    `period_share` names a column with the share of the period in which the event could have been
    seen, which must not depend on whether it happened. Without it, on one row a loan, the model
    is a static classifier.

    `max_non_events` caps the rows without the event by sampling them, and the offset makes up for
    that exactly (Prentice and Pyke, 1979).
    """

    features: Features
    _: KW_ONLY
    event: str = "is_default"
    period_share: str | None = None
    min_events: int = 30
    max_non_events: int | None = None
    seed: int = 1

    def sample(self, periods: pl.DataFrame, weights: Floats | None = None) -> Sample:
        outcome, weights = column(periods, self.event), checked_weights(periods, weights)
        if not np.all((outcome == 0) | (outcome == 1)):
            raise FitError(f"{self.event} must be 0 or 1 on every row")
        events = int(np.count_nonzero(outcome))
        others = periods.height - events
        if min(events, others) < self.min_events:
            raise TooFewEventsError(
                f"{events:,} of {periods.height:,} rows have {self.event}, and the model needs "
                f"at least {self.min_events} with it and {self.min_events} without"
            )
        offset = period_offset(periods, self.period_share)
        if self.max_non_events is None or others <= self.max_non_events:
            return Sample(periods, outcome, weights, offset)
        share = self.max_non_events / others
        kept = (outcome == 1) | (np.random.default_rng(self.seed).random(periods.height) < share)
        return Sample(
            periods.filter(kept), outcome[kept], weights[kept], offset[kept] - np.log(share)
        )


def period_offset(periods: pl.DataFrame, period_share: str | None) -> Floats:
    if period_share is None:
        return np.zeros(periods.height)
    return np.log(column(periods, period_share))
