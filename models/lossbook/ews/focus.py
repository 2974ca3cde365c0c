"""A sample of the training rows that keeps every crisis and every calm row that resembles one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

from lossbook.arrays import Floats

_RESEMBLING, _OTHERS = 2_500, 1_500
_PILOT_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Focus:
    """Calm rows whose score by a pilot logit is below `cutoff` are kept at this `rate`."""

    slopes: Floats
    cutoff: float
    rate: float

    @classmethod
    def learn(cls, x: Floats, actual: Floats) -> "Focus":
        calm = np.flatnonzero(actual == 0)
        if len(calm) <= _RESEMBLING + _OTHERS:
            return cls(np.zeros(x.shape[1]), -np.inf, 1.0)
        rows = np.append(np.flatnonzero(actual), calm[:: 1 + len(calm) // _PILOT_ROWS])
        pilot = LogisticRegression(solver="newton-cholesky").fit(x[rows], actual[rows])
        cutoff = np.sort(x[calm] @ pilot.coef_[0])[-_RESEMBLING]
        return cls(pilot.coef_[0], float(cutoff), _OTHERS / (len(calm) - _RESEMBLING))

    def rates(self, x: Floats) -> Floats:
        """The chance that a calm row like each is kept."""
        return np.where(x @ self.slopes >= self.cutoff, 1.0, self.rate)

    def sample(self, x: Floats, actual: Floats, seed: int) -> tuple[Any, Floats]:
        """The rows kept, and the weights by which they stand for all."""
        chances = np.where(actual == 1, 1.0, self.rates(x))
        kept = np.flatnonzero(np.random.default_rng(seed).random(len(x)) < chances)
        return kept, 1 / chances[kept]
