"""An LGD model: an estimator, and the exposure that its ratio is taken of."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators import Model
from lossbook.estimators.verbs import FitT_co, checked_weights
from lossbook.lgd.distribution import BetaLgd

# The column that an estimator is given to predict.
RATIO = "lgd"


@dataclass(frozen=True)
class LgdFit(Generic[FitT_co]):
    """A fitted LGD, which holds only against the exposure named by `denominator`.

    `overrun` is all losses over the losses within that exposure. It is 1 or more, and gives back
    what the cap at an LGD of 1 takes away: expected loss = LGD · exposure · overrun.
    `distribution` is the spread of the training LGDs around their fitted means.
    """

    estimator: FitT_co
    denominator: str
    overrun: float
    distribution: BetaLgd

    def predict(self, defaults: pl.DataFrame) -> Floats:
        """The expected LGD of each row, from 0 to 1."""
        return self.estimator.predict(defaults).clip(0, 1)

    def exposure_at_default(self, defaults: pl.DataFrame) -> Floats:
        """The exposure that `predict` multiplies, in currency."""
        return column(defaults, self.denominator) * self.overrun

    def predict_loss(self, defaults: pl.DataFrame) -> Floats:
        """The expected loss on each row, in currency."""
        return self.predict(defaults) * self.exposure_at_default(defaults)


@dataclass(frozen=True)
class Lgd(Generic[FitT_co]):
    """Fits `estimator` to a column named `lgd`, which is min(loss / denominator, 1).

    With `is_exposure_weighted`, a fractional logit's fitted losses add up to the actual ones.
    The papers weight every default alike.
    """

    estimator: Model[FitT_co]
    loss: str
    denominator: str
    is_exposure_weighted: bool = True
    min_events: int = 20

    def fit(self, defaults: pl.DataFrame, weights: Floats | None = None) -> LgdFit[FitT_co]:
        loss, exposure = column(defaults, self.loss), column(defaults, self.denominator)
        if not np.all((loss >= 0) & (exposure >= 0)):
            raise FitError(f"{self.loss} and {self.denominator} must be known and not negative")
        weights = checked_weights(defaults, weights)
        exposed = exposure > 0
        within = np.minimum(loss, exposure)
        if (losses := np.count_nonzero(within * weights)) < self.min_events:
            raise TooFewEventsError(
                f"{losses:,} defaults have a known loss above 0, "
                f"and an LGD model needs at least {self.min_events}"
            )
        size = (weights * exposure if self.is_exposure_weighted else weights)[exposed]
        ratio = within[exposed] / exposure[exposed]
        # Total losses throughout are a valid book, which a logistic curve only approaches.
        ratio *= 1 - 1e-9 if ratio.min() == 1 else 1
        rows = defaults.filter(exposed).with_columns(pl.Series(RATIO, ratio))
        fit = self.estimator.fit(rows, size / size.mean())
        return LgdFit(
            fit,
            self.denominator,
            overrun=float(weights @ loss / (weights @ within)),
            distribution=BetaLgd.fit(ratio, fit.predict(rows).clip(0, 1), size),
        )
