"""Normal regression censored at one or two limits (Tobin, 1958)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import log_ndtr, ndtr

from lossbook.arrays import Floats, column, one_blas_thread
from lossbook.errors import FitError
from lossbook.estimators.design import Features
from lossbook.estimators.linear import LinearFit, ModelMatrix, gram
from lossbook.estimators.newton import maximise
from lossbook.estimators.verbs import checked_weights

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class TobitFit(LinearFit):
    """Coefficients and `sigma` are those of the latent outcome."""

    sigma: float
    lower: float | None
    upper: float | None

    def predict(self, frame: pl.DataFrame) -> Floats:
        """The mean of the censored outcome, which lies between the limits."""
        latent = self.score(frame)
        mean = latent.copy()
        if self.lower is not None:
            mean += self._mean_excess(self.lower - latent)
        if self.upper is not None:
            mean -= self._mean_excess(latent - self.upper)
        return mean

    def _mean_excess(self, gap: Floats) -> Floats:
        z = gap / self.sigma
        return np.asarray(gap * ndtr(z) + self.sigma * np.exp(-0.5 * z**2 - _LOG_ROOT_2PI))


@dataclass(frozen=True)
class Tobit:
    """outcome = xβ + σε, seen only between the limits; None is no limit.

    `prior_sd`, in units of σ, keeps a level finite whose outcomes all lie at one limit.
    `robust` gives sandwich errors, HC0 · √(n/(n-1)).
    """  # noqa: RUF002

    features: Features
    outcome: str
    lower: float | None = 0.0
    upper: float | None = 1.0
    prior_sd: float | None = None
    robust: bool = False

    @one_blas_thread()
    def fit(self, frame: pl.DataFrame, weights: Floats | None = None) -> TobitFit:
        weights = checked_weights(frame, weights)
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        outcome = column(frame, self.outcome).clip(lower, upper)
        side = 1.0 * (outcome == lower) - (outcome == upper)
        if not np.all(np.isfinite(outcome)) or len(np.unique(outcome[side == 0])) < 2:
            raise FitError("a Tobit needs known outcomes, and some that vary between its limits")

        # In Olsen's (1978) parameters, β/sigma and 1/sigma, the likelihood is concave.
        matrix = ModelMatrix(frame, self.features, weights)
        columns = np.column_stack([-matrix.values, outcome])
        start = np.zeros(columns.shape[1])
        start[[0, -1]] = outcome.mean() / outcome.std(), 1 / outcome.std()
        precision = np.append(matrix.precision(self.prior_sd), 0.0)
        likelihood = partial(_likelihood, columns, side, weights)
        found = maximise(likelihood, start, precision, np.abs(columns).max(axis=0))
        if found.runaway is not None:
            raise matrix.diverged(found.runaway[:-1])

        covariance = found.covariance
        if self.robust:
            scores = weights[:, None] * _scores(columns, side, found.parameters)
            covariance = covariance @ scores.T @ scores @ covariance * len(side) / (len(side) - 1)
        sigma = 1 / found.parameters[-1]
        beta = found.parameters[:-1] * sigma
        jacobian = sigma * np.column_stack([np.eye(len(beta)), -beta])
        fields = matrix.fit_fields(beta, jacobian @ covariance @ jacobian.T, found.value)
        return TobitFit(**fields, sigma=float(sigma), lower=self.lower, upper=self.upper)


def _likelihood(
    columns: Floats, side: Floats, weights: Floats, theta: Floats
) -> tuple[float, Floats, Floats]:
    """`side` is 1 at the lower limit, -1 at the upper and 0 between."""
    z = columns @ theta
    is_seen = side == 0
    log_density, log_tail = -0.5 * z**2 - _LOG_ROOT_2PI, log_ndtr(side * z)
    mills = np.exp(log_density - log_tail)
    seen = weights @ is_seen
    value = weights @ np.where(is_seen, log_density, log_tail) + seen * np.log(theta[-1])
    gradient = columns.T @ (weights * np.where(is_seen, -z, side * mills))
    information = gram(columns, weights * np.where(is_seen, 1.0, mills * (mills + side * z)))
    gradient[-1] += seen / theta[-1]
    information[-1, -1] += seen / theta[-1] ** 2
    return float(value), gradient, information


def _scores(columns: Floats, side: Floats, theta: Floats) -> Floats:
    """Each row's part of the gradient."""
    z = columns @ theta
    mills = np.exp(-0.5 * z**2 - _LOG_ROOT_2PI - log_ndtr(side * z))
    scores = columns * np.where(side == 0, -z, side * mills)[:, None]
    scores[:, -1] += (side == 0) / theta[-1]
    return np.asarray(scores)
