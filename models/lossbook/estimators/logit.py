"""Logistic regression, for 0/1 outcomes and for fractions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import Floats, column, one_blas_thread
from lossbook.errors import FitError
from lossbook.estimators.design import Features
from lossbook.estimators.drift import Drift
from lossbook.estimators.linear import LinearFit, ModelMatrix, gram
from lossbook.estimators.newton import approach, maximise
from lossbook.estimators.signs import with_signs
from lossbook.estimators.verbs import checked_weights

# On a long table of rare events, the first steps use the events and one in this many other rows.
_THINNING, _LONG_TABLE = 13, 30_000


@dataclass(frozen=True)
class LogitFit(LinearFit):
    """A fitted logit."""

    def predict(self, frame: pl.DataFrame, offset: Floats | float = 0.0) -> Floats:
        """The fitted mean of each row."""
        return np.asarray(expit(self.score(frame) + offset))


@dataclass(frozen=True)
class Logit:
    """E[outcome] = logistic(xβ), for an outcome from 0 to 1. `fit_logit` explains the options.

    `with_signs` explains `signs` and `must_be_clear`. With a `drift`, the level follows the years.
    """

    features: Features
    outcome: str
    prior_sd: float | None = None
    robust: bool = False
    signs: Mapping[str, int] = field(default_factory=dict, hash=False)
    must_be_clear: tuple[str, ...] = ()
    drift: Drift | None = None

    def fit(
        self, frame: pl.DataFrame, weights: Floats | None = None, offset: Floats | None = None
    ) -> LogitFit:
        outcome = column(frame, self.outcome)
        fit = partial(
            fit_logit, weights=weights, offset=offset, prior_sd=self.prior_sd, robust=self.robust
        )

        def signed(features: Features, rows: pl.DataFrame) -> LogitFit:
            return with_signs(partial(fit, rows, outcome), features, self.signs, self.must_be_clear)

        if self.drift:
            return self.drift.fit(signed, self.features, frame, self.prior_sd)
        return signed(self.features, frame)


@one_blas_thread()
def fit_logit(
    frame: pl.DataFrame,
    outcome: Floats,
    features: Features,
    *,
    weights: Floats | None = None,
    offset: Floats | None = None,
    prior_sd: float | None = None,
    robust: bool = False,
    clusters: pl.Series | None = None,
) -> LogitFit:
    """Maximise Σ w·[y·log μ + (1-y)·log(1-μ)], where logit μ = offset + Xβ.

    `prior_sd` puts a normal prior on each effect, per level, per unit of a curve or per standard
    deviation of a number, which keeps a separated term finite. Without it, separation is a
    `FitError`. `robust` gives sandwich errors, HC0 · √(n/(n-1)), and `clusters` the same for
    groups of rows.
    """
    rows = frame.height
    weights = checked_weights(frame, weights)
    offset = np.zeros(rows) if offset is None else offset
    if not np.all((outcome >= 0) & (outcome <= 1) & np.isfinite(offset)):
        raise FitError("every outcome must be a number from 0 to 1, and every offset finite")
    if not 0 < weights @ outcome < weights.sum() * (1 - 1e-12):
        raise FitError("the outcome never varies: it is all 0 or all 1")

    matrix = ModelMatrix(frame, features, weights)
    x, precision = matrix.values, matrix.precision(prior_sd)
    reach = np.maximum(x.max(axis=0), -x.min(axis=0))
    mean = np.average(outcome, weights=weights)
    start = np.zeros(x.shape[1])
    start[0] = np.log(mean / (1 - mean)) - np.average(offset, weights=weights)
    if rows > _LONG_TABLE and np.count_nonzero(outcome) < rows / _THINNING:
        kept = np.flatnonzero((outcome > 0) | (np.arange(rows) % _THINNING == 0))
        scaled = weights[kept] * np.where(outcome[kept] > 0, 1, _THINNING)
        thinned = partial(_likelihood, x[kept], outcome[kept], scaled, offset[kept])
        near = maximise(thinned, start, matrix.precision(prior_sd or 3.0), reach)
        start = approach(partial(_gradient, x, outcome, weights, offset), near, precision, reach)

    found = maximise(partial(_likelihood, x, outcome, weights, offset), start, precision, reach)
    if found.runaway is not None:
        raise matrix.diverged(found.runaway)
    covariance = found.covariance
    if clusters is not None:
        errors = _errors(x, outcome, weights, offset, found.parameters)
        group = clusters.rank("dense").to_numpy().astype(np.int64) - 1
        sums = np.column_stack([np.bincount(group, errors * each) for each in x.T])
        covariance = covariance @ sums.T @ sums @ covariance * len(sums) / max(len(sums) - 1, 1)
    elif robust:
        meat = gram(x, _errors(x, outcome, weights, offset, found.parameters) ** 2)
        covariance = covariance @ meat @ covariance * rows / (rows - 1)
    return LogitFit(**matrix.fit_fields(found.parameters, covariance, found.value))


def _errors(x: Floats, outcome: Floats, weights: Floats, offset: Floats, beta: Floats) -> Floats:
    return np.asarray(weights * (outcome - expit(x @ beta + offset)))


def _gradient(x: Floats, outcome: Floats, weights: Floats, offset: Floats, beta: Floats) -> Floats:
    return np.asarray(x.T @ _errors(x, outcome, weights, offset, beta))


def _likelihood(
    x: Floats, outcome: Floats, weights: Floats, offset: Floats, beta: Floats
) -> tuple[float, Floats, Floats]:
    score = x @ beta + offset
    # In terms of the rarer outcome's odds, nothing overflows and no small probability is lost.
    odds = np.exp(-np.abs(score))
    rarer = odds / (1 + odds)
    residual = np.where(score < 0, outcome - rarer, outcome - 1 + rarer)
    value = weights @ (outcome * score - np.maximum(score, 0) - np.log1p(odds))
    return float(value), x.T @ (weights * residual), gram(x, weights * rarer * (1 - rarer))
