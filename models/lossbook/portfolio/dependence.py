"""How defaults move together: a Gaussian or Student-t copula on common factors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lossbook.arrays import Floats, Integers

_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Dependence:
    """A loan's latent value is √R·Z + √Rs·Z(sector) + √Rr·Z(region) + √(1-R-Rs-Rr)·ε.

    R is `correlation`, and `sector` and `region` are what sharing each adds to it. The factors of
    different sectors or regions are independent, unless a correlation matrix is given, in the
    order of the sorted labels. With `degrees_of_freedom` n, all latent values are divided by one
    √(χ²/n), which makes defaults dependent even at a correlation of 0.
    """

    correlation: float = 0.0
    sector: float = 0.0
    region: float = 0.0
    degrees_of_freedom: float | None = None
    sector_matrix: ArrayLike | None = None
    region_matrix: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in ("correlation", "sector", "region"):
            if not 0 <= (value := getattr(self, name)) < 1:
                raise ValueError(f"{name} must be at least 0 and below 1, not {value}")
        if self.total >= 1:
            raise ValueError(
                f"correlation, with that of sector and region, must be below 1, not {self.total:g}"
            )
        if self.degrees_of_freedom is not None and not 2 < self.degrees_of_freedom < math.inf:
            raise ValueError(f"degrees_of_freedom must be above 2, not {self.degrees_of_freedom}")

    @property
    def total(self) -> float:
        """The correlation of two loans in one sector and region."""
        return self.correlation + self.sector + self.region

    def labels(self, sector: Integers, region: Integers) -> tuple[Integers, Integers]:
        """A pool's codes, with all of a kind as 0 if sharing it adds nothing."""
        return sector * (self.sector > 0), region * (self.region > 0)

    def thresholds(self, pd: Floats) -> Floats:
        """The latent values that are fallen below with these probabilities."""
        if self.degrees_of_freedom is None:
            return np.asarray(special.ndtri(pd))
        inner = special.stdtrit(self.degrees_of_freedom, pd.clip(1e-100, 1 - 1e-16))
        return np.where(pd <= 0, -np.inf, np.where(pd >= 1, np.inf, inner))

    def partial_moments(self, pd: Floats) -> tuple[Floats, Floats]:
        """E[Y; default] and E[Y²; default] of the Gaussian part Y of the latent value."""
        c, freedom = self.thresholds(pd).clip(-1e30, 1e30), self.degrees_of_freedom
        if freedom is None:
            first = density = np.exp(-(c**2) / 2) / math.sqrt(2 * math.pi)
        else:
            base = 1 + c**2 / freedom
            first = base ** (-freedom / 2) / math.sqrt(2 * math.pi)
            density = base ** (-(freedom + 1) / 2) / special.beta(0.5, freedom / 2) / freedom**0.5
        return -first, pd - c * density

    def lgd_tie(self, cumulative: Floats, correlation: float) -> Floats:
        """Loans by periods by `base, slope`, from cumulative PDs by period and loan.

        base + slope · shift is √correlation times the factor, standardised given the default.
        """
        share = self.total
        if not share:
            raise ValueError("an LGD that is tied to the factor needs a correlation above 0")
        chance, first, second = (
            np.diff(values, axis=0, prepend=0)
            for values in (cumulative, *self.partial_moments(cumulative))
        )
        chance = chance.clip(min=1e-300)
        mean = (first / chance).clip(-40, 40)
        variance = (second / chance - mean**2).clip(0, 2)
        scale = np.sqrt(correlation / (1 - share + share * variance))
        return np.stack([scale * math.sqrt(share) * mean, scale * math.sqrt((1 - share) / share)]).T


class FactorModel:
    """Turns `count` independent normal draws a path into the factors' effects. High is bad."""

    def __init__(self, dependence: Dependence, sectors: int, regions: int) -> None:
        self._dependence = dependence
        self._roots = (
            _root("sector", dependence.sector_matrix, sectors) if dependence.sector else None,
            _root("region", dependence.region_matrix, regions) if dependence.region else None,
        )
        self._sectors = sectors if dependence.sector else 0
        self.count = 2 + self._sectors + (regions if dependence.region else 0)

    def shifts(self, normals: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """The thresholds' scale, their common shift, and that of each sector and each region."""
        dependence, freedom = self._dependence, self._dependence.degrees_of_freedom
        own = math.sqrt(1 - dependence.total)
        scale = np.full(len(normals), 1 / own)
        if freedom is not None:
            below = special.ndtr(-normals[:, 1].clip(-8, 30))
            scale *= np.sqrt(2 * special.gammaincinv(freedom / 2, below) / freedom)
        parts = []
        for draws, root, share in zip(
            np.split(normals[:, 2:], [self._sectors], axis=1),
            self._roots,
            (dependence.sector, dependence.region),
            strict=True,
        ):
            # einsum adds in one order whatever the number of paths, which BLAS does not promise.
            mixed = draws if root is None else np.einsum("pj,ij->pi", draws, root)
            part = mixed * (math.sqrt(share) / own) if share else np.zeros((len(normals), 1))
            parts.append(np.ascontiguousarray(part))
        common = normals[:, 0] * (math.sqrt(dependence.correlation) / own)
        return scale, common, parts

    def slope(
        self, mean: Floats, threshold: Floats, loss: Floats, labels: tuple[Integers, Integers]
    ) -> Floats:
        """The gradient of Σ loss · PD in the `mean` of the normals, times √2π.

        The t copula's scale is taken at that mean, and the other factors are integrated out.
        """
        dependence, own = self._dependence, math.sqrt(1 - self._dependence.total)
        nudged = mean + _NUDGE * (np.arange(self.count) == 1)
        scale, common, parts = self.shifts(np.stack([mean, nudged]))
        shift = common[0] + parts[0][0, labels[0]] + parts[1][0, labels[1]]
        density = loss * np.exp(-np.square(own * (threshold * scale[0] + shift)) / 2)
        by_scale = own * (scale[1] - scale[0]) / _NUDGE * (density * threshold).sum()
        slopes = [np.array([math.sqrt(dependence.correlation) * density.sum(), by_scale])]
        shares = dependence.sector, dependence.region
        for codes, root, share, part in zip(labels, self._roots, shares, parts, strict=True):
            if share:
                sums = math.sqrt(share) * np.bincount(codes, density, part.shape[1])
                slopes.append(sums if root is None else np.einsum("i,ij->j", sums, root))
        return np.concatenate(slopes)


def _root(name: str, matrix: ArrayLike | None, size: int) -> Floats | None:
    if matrix is None:
        return None
    values = np.asarray(matrix, dtype=np.float64)
    if values.shape != (size, size):
        raise ValueError(f"{name}_matrix must be {size} by {size}, one row for each {name}")
    if np.allclose(values, values.T) and np.allclose(np.diag(values), 1):
        sizes, directions = np.linalg.eigh(values)
        if sizes.min() > -1e-9:
            return np.asarray(directions * np.sqrt(sizes.clip(min=0)))
    raise ValueError(
        f"{name}_matrix must be symmetric and positive semi-definite, with 1 on its diagonal"
    )
