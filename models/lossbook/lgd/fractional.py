"""Fractional-logit LGD (Papke and Wooldridge, 1996, as used by Bykov et al., section 4)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators import Features, LogitFit, fit_logit


@dataclass(frozen=True)
class LgdFit:
    """A fitted LGD, which holds only against the exposure named by `denominator`.

    `overrun` is all losses over the losses within that exposure. It is 1 or more, and gives back
    what the cap at an LGD of 1 takes away: expected loss = LGD · exposure · overrun.
    """

    logit: LogitFit
    denominator: str
    overrun: float

    def predict(self, defaults: pl.DataFrame) -> Floats:
        """The expected LGD of each row, from 0 to 1."""
        return self.logit.predict(defaults)

    def exposure_at_default(self, defaults: pl.DataFrame) -> Floats:
        """The exposure that `predict` multiplies, in currency."""
        return column(defaults, self.denominator) * self.overrun


@dataclass(frozen=True)
class FractionalLogit:
    """E[min(loss / denominator, 1)] = logistic(xβ), with robust standard errors.

    Rows are weighted by their denominator, so the fitted losses add up to the actual ones.
    """

    features: Features
    loss: str
    denominator: str
    prior_sd: float | None = 1.0
    min_events: int = 20

    def fit(self, defaults: pl.DataFrame, weights: Floats | None = None) -> LgdFit:
        loss, exposure = column(defaults, self.loss), column(defaults, self.denominator)
        if not np.all((loss >= 0) & (exposure >= 0)):
            raise FitError(f"{self.loss} and {self.denominator} must be known and not negative")
        weights = np.ones(defaults.height) if weights is None else weights
        exposed = exposure > 0
        if exposed.sum() < self.min_events:
            raise TooFewEventsError(
                f"{exposed.sum():,} defaults have a known loss, "
                f"and an LGD model needs at least {self.min_events}"
            )
        within = np.minimum(loss, exposure)
        size = (weights * exposure)[exposed]
        # Total losses throughout are a valid book, which the logistic curve only approaches.
        outcome = np.minimum(within[exposed] / exposure[exposed], 1 - 1e-9)
        logit = fit_logit(
            defaults.filter(exposed),
            outcome,
            self.features,
            weights=size / size.mean(),
            prior_sd=self.prior_sd,
            robust=True,
        )
        return LgdFit(logit, self.denominator, float(weights @ loss / (weights @ within)))
