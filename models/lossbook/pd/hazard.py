"""The discrete-time logit hazard, and the static logit (Bereket et al., section 4)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import polars as pl

from lossbook.arrays import Floats, column
from lossbook.estimators import Logit, LogitFit
from lossbook.estimators.design import Design
from lossbook.estimators.drift import Drift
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

    def shift(self, periods: pl.DataFrame, moves: Mapping[str, Floats]) -> Floats | float:
        """What each row's log odds gain when numeric features move from its own by so much."""
        start = {name: column(periods, name) for name in moves if name in periods}
        return self.logit.shift(moves, start)

    def contributions(self, periods: pl.DataFrame) -> pl.DataFrame:
        """Each feature's part of the log odds."""
        return self.logit.contributions(periods)

    def coefficients(self) -> pl.DataFrame:
        return self.logit.coefficients()


@dataclass(frozen=True)
class LogitHazard(EventModel):
    """f(x) = xβ, with a normal prior on each effect. `Logit` explains the options."""

    prior_sd: float | None = 1.0
    _: KW_ONLY
    signs: Mapping[str, int] = field(default_factory=dict, hash=False)
    must_be_clear: tuple[str, ...] = ()
    drift: Drift | None = None

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> HazardFit:
        sample, rules = self.sample(periods, weights), (self.signs, self.must_be_clear, self.drift)
        logit = Logit(self.features, self.event, self.prior_sd, False, *rules)
        return HazardFit(logit.fit(sample.frame, sample.weights, sample.offset), self.period_share)
