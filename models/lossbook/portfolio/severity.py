"""LGDs that are drawn, and not fixed at their expected values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtri

from lossbook.arrays import Floats

_ROWS, _COLUMNS = 33, 128


@dataclass(frozen=True, eq=False)
class RandomLgd:
    """Build one with `beta` or `empirical`.

    Each row of `quantiles` is equally likely LGDs in ascending order, and the rows' means run
    evenly from 0 to 1; a single row serves every loan. `correlation` is the share of the variance
    of an LGD's normal score that is the loan's factor. The factor is centred on its value given
    default, so a tie moves losses into bad years and leaves the mean loss as it was.
    """

    quantiles: Floats
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.correlation <= 1:
            raise ValueError(f"the LGD's correlation must be from 0 to 1, not {self.correlation}")

    @classmethod
    def beta(cls, concentration: float, correlation: float = 0.0) -> "RandomLgd":
        """Around each loan's own LGD μ, with variance μ(1-μ) / (concentration + 1)."""
        if not 0 < concentration < np.inf:
            raise ValueError(f"the LGD's concentration must be above 0, not {concentration}")
        grid, shares = np.linspace(0, 1, 513), np.linspace(0, 1, _COLUMNS + 1)
        rows = [np.zeros(_COLUMNS)]
        for mean in np.linspace(0, 1, _ROWS)[1:-1]:
            a, b = concentration * mean, concentration * (1 - mean)
            # Slopes of the Lorenz curve are the means of equally likely slices, and average to μ.
            lorenz = np.interp(shares, betainc(a, b, grid), mean * betainc(a + 1, b, grid))
            rows.append((np.diff(lorenz) * _COLUMNS).clip(0, 1))
        return cls(np.array([*rows, np.ones(_COLUMNS)]), correlation)

    @classmethod
    def empirical(cls, observed: ArrayLike, correlation: float = 0.0) -> "RandomLgd":
        """One of the `observed` LGDs, in place of the loan's own."""
        values = np.sort(np.asarray(observed, dtype=np.float64).ravel())
        if not (values.size and values[0] >= 0 and values[-1] <= 1):
            raise ValueError("the observed LGDs must be one or more fractions from 0 to 1")
        return cls(values[None], correlation)

    def means(self, lgd: Floats) -> Floats:
        """The expected draw for loans with these LGDs of their own."""
        return lgd if len(self.quantiles) > 1 else np.full_like(lgd, self.quantiles.mean())

    def swing(self, lgd: Floats, weights: Floats) -> tuple[float, float]:
        """At a tied score z, the mean LGD is 1 + b·z + c·(z² - correlation) times its usual.

        Those are the first terms of its expansion in Hermite polynomials.
        """
        edges = ndtri(np.linspace(0, 1, self.quantiles.shape[1] + 1)).clip(-10, 10)
        density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        rows = np.linspace(0, 1, len(self.quantiles))
        first, second = (
            weights @ np.interp(lgd, rows, self.quantiles @ -np.diff(each))
            for each in (density, edges * density)
        )
        usual = weights @ lgd or 1.0
        return float(first / usual), float(second / usual / 2)

    def mean_squares(self, lgd: Floats) -> Floats:
        """The expected square of the draw, taken to be linear between the rows."""
        by_row = np.square(self.quantiles).mean(axis=1)
        rows = lgd * (len(by_row) - 1)
        below = rows.astype(np.intp)
        rows -= below
        rows *= np.diff(by_row, append=0).take(below)
        rows += by_row.take(below)
        return rows
