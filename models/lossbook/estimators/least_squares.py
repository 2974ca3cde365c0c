"""Least squares, with errors that are robust to unequal variances or to clusters."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column, one_blas_thread
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators.design import Features
from lossbook.estimators.linear import LinearFit, ModelMatrix, gram
from lossbook.estimators.verbs import checked_weights


@dataclass(frozen=True)
class LeastSquaresFit(LinearFit):
    """`sigma` is the standard error of the regression."""

    sigma: float
    adjusted_r2: float

    def predict(self, frame: pl.DataFrame) -> Floats:
        return self.score(frame)


@dataclass(frozen=True)
class LeastSquares:
    """outcome = xβ + ε, with HC1 standard errors, as Stata's `regress, robust` gives."""

    features: Features
    outcome: str

    @one_blas_thread()
    def fit(self, frame: pl.DataFrame, weights: Floats | None = None) -> LeastSquaresFit:
        weights, outcome = checked_weights(frame, weights), known_outcome(frame, self.outcome)
        matrix = ModelMatrix(frame, self.features, weights)
        found = solve(matrix.values, outcome, weights)
        rows, total = frame.height, weights.sum()
        mean_square = found.squares / total
        spread = weights @ (outcome - np.average(outcome, weights=weights)) ** 2 / total
        variance = mean_square * rows / found.freedom
        likelihood = -total / 2 * (math.log(2 * math.pi * max(mean_square, 1e-300)) + 1)
        return LeastSquaresFit(
            **matrix.fit_fields(found.beta, found.robust_covariance(), likelihood),
            sigma=math.sqrt(variance),
            adjusted_r2=float(1 - variance / (spread * rows / (rows - 1))) if spread else 0.0,
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """Weighted least squares on a matrix of full rank. `inverse` is that of XᵀWX."""

    x: Floats
    weights: Floats
    beta: Floats
    residuals: Floats
    inverse: Floats

    @property
    def squares(self) -> float:
        return float(self.weights @ self.residuals**2)

    @property
    def freedom(self) -> int:
        return int(self.x.shape[0] - self.x.shape[1])

    def plain_covariance(self) -> Floats:
        return self.inverse * self.squares / self.freedom

    def robust_covariance(self, clusters: Integers | None = None) -> Floats:
        """The sandwich, with the usual small-sample factor. Clusters are numbered from 0."""
        errors, rows = self.weights * self.residuals, len(self.x)
        if clusters is None:
            meat = gram(self.x, errors**2) * rows / self.freedom
        else:
            sums = np.column_stack([np.bincount(clusters, errors * each) for each in self.x.T])
            meat = sums.T @ sums * len(sums) / (len(sums) - 1) * (rows - 1) / self.freedom
        return np.asarray(self.inverse @ meat @ self.inverse)


def solve(x: Floats, outcome: Floats, weights: Floats) -> Solution:
    if len(x) <= x.shape[1]:
        raise TooFewEventsError(f"{len(x):,} rows cannot fit {x.shape[1]} terms")
    products = gram(x, weights)
    # Amounts of money and dummies differ in scale by many digits.
    scale = np.sqrt(np.outer(np.diag(products), np.diag(products)))
    inverse = np.linalg.inv(products / scale) / scale
    beta = inverse @ (x.T @ (weights * outcome))
    return Solution(x, weights, beta, outcome - x @ beta, inverse)


def known_outcome(frame: pl.DataFrame, name: str) -> Floats:
    outcome = column(frame, name)
    if not len(outcome):
        raise TooFewEventsError(f"there is no row to fit {name} on")
    if not np.all(np.isfinite(outcome)):
        raise FitError(f"{name} must be known on every row")
    return outcome
