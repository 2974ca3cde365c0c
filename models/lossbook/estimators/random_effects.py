"""A panel regression with a random effect for each group, by GLS (Swamy and Arora, 1972)."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, one_blas_thread
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators.design import Features
from lossbook.estimators.least_squares import known_outcome, solve
from lossbook.estimators.linear import LinearFit, ModelMatrix, gram
from lossbook.estimators.verbs import checked_weights


@dataclass(frozen=True)
class RandomEffectsFit(LinearFit):
    """`theta` is the mean share of its group's mean that is taken from a row."""

    sigma_group: float
    sigma: float
    theta: float

    def predict(self, frame: pl.DataFrame) -> Floats:
        """With the group's effect at its mean of 0, since a new group's is unknown."""
        return self.score(frame)


@dataclass(frozen=True)
class RandomEffects:
    """outcome = xβ + u(group) + ε. Groups may differ in length. A weight is a precision.

    The variance of u is the between regression's less that of ε over the harmonic mean length,
    and at least 0. Errors are clustered by group, or else the plain GLS ones.
    """

    features: Features
    outcome: str
    group: str
    is_clustered: bool = True

    @one_blas_thread()
    def fit(self, frame: pl.DataFrame, weights: Floats | None = None) -> RandomEffectsFit:
        weights, outcome = checked_weights(frame, weights), known_outcome(frame, self.outcome)
        if not weights.all() or frame[self.group].has_nulls():
            raise FitError(f"every row needs a weight above 0 and a value of {self.group}")
        group: Integers = frame[self.group].rank("dense").to_numpy().astype(np.int64) - 1
        matrix, sizes = ModelMatrix(frame, self.features, weights), np.bincount(group, weights)
        both = np.empty((frame.height, matrix.values.shape[1] + 1), order="F")
        both[:, :-1], both[:, -1] = matrix.values, outcome
        means = np.column_stack([np.bincount(group, weights * each) / sizes for each in both.T])
        scale = np.sqrt(np.diag(gram(both, weights))).clip(min=1e-300)

        _take(both, means, group, 1.0)
        within = _residual_variance(gram(both, weights), scale, frame.height - len(sizes))
        between = _residual_variance(means.T @ means, scale, len(sizes))
        of_groups = max(between - within * float(np.mean(1 / sizes)), 0.0)
        # Where nothing varies within a group, GLS is undefined and least squares is efficient.
        varies = within > 1e-12 * scale[-1] ** 2 / weights.sum()
        theta = (
            1 - np.sqrt(within / (within + sizes * of_groups)) if varies else np.zeros(len(sizes))
        )

        _take(both, means, group, theta[group] - 1)
        found = solve(both[:, :-1], both[:, -1], weights)
        covariance = (
            found.robust_covariance(group) if self.is_clustered else found.plain_covariance()
        )
        variance = max(found.squares / frame.height, 1e-300)
        likelihood = np.log1p(-theta).sum() - frame.height / 2 * math.log(
            math.tau * math.e * variance
        )
        return RandomEffectsFit(
            **matrix.fit_fields(found.beta, covariance, likelihood),
            sigma_group=math.sqrt(of_groups),
            sigma=math.sqrt(within),
            theta=float(theta.mean()),
        )


def _take(values: Floats, means: Floats, group: Integers, share: Floats | float) -> None:
    for each, mean in zip(values.T, means.T, strict=True):
        each -= share * mean[group]


def _residual_variance(products: Floats, scale: Floats, rows: int) -> float:
    """Of the last column given the others, of which those that do not vary cost no freedom."""
    products = products / np.outer(scale, scale)
    sizes, directions = np.linalg.eigh(products[:-1, :-1])
    is_kept = sizes > 1e-12
    if rows <= is_kept.sum():
        raise TooFewEventsError("there are too few groups, or too few rows in each, for a panel")
    explained = ((products[-1, :-1] @ directions[:, is_kept]) ** 2 / sizes[is_kept]).sum()
    return float(max(products[-1, -1] - explained, 0) * scale[-1] ** 2 / (rows - is_kept.sum()))
