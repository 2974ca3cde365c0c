"""The spread of single LGDs around their expected values."""

from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats


@dataclass(frozen=True)
class BetaLgd:
    """LGD ~ Beta(c·μ, c·(1-μ)) for a loan whose expected LGD is μ, with variance μ(1-μ)/(c+1).

    A low concentration c gives the U shape of real losses. The mean is μ whatever c is.
    """

    concentration: float

    @classmethod
    def fit(cls, actual: Floats, expected: Floats, weights: Floats | None = None) -> "BetaLgd":
        """By the method of moments."""
        variance = np.average((actual - expected) ** 2, weights=weights)
        largest = np.average(expected * (1 - expected), weights=weights)
        return cls(float(np.clip(largest / max(variance, 1e-18) - 1, 0.01, 1e6)))

    def shapes(self, expected: Floats) -> tuple[Floats, Floats]:
        """The two shape parameters for each expected LGD."""
        mean = np.clip(expected, 1e-9, 1 - 1e-9)
        return self.concentration * mean, self.concentration * (1 - mean)
