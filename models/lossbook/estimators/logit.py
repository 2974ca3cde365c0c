"""Logistic regression by Newton's method, for 0/1 outcomes and for fractions."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, log_expit, ndtr

from lossbook.arrays import Floats, column, one_blas_thread
from lossbook.errors import FitError
from lossbook.estimators.design import Design, Features

_MAX_STEPS = 60
_BLOCK_ROWS = 8192
# A column is collinear when the columns before it explain all but this share of its variance.
_COLLINEAR = 1e-9


@dataclass(frozen=True)
class LogitFit:
    """A fitted logit. A collinear term has a coefficient of 0 and no standard error."""

    design: Design
    estimates: tuple[float, ...]
    standard_errors: tuple[float | None, ...]
    log_likelihood: float
    notes: tuple[str, ...]

    def predict(self, frame: pl.DataFrame, offset: Floats | float = 0.0) -> Floats:
        """The fitted mean of each row."""
        score = np.zeros(frame.height) + offset
        for estimate, values in zip(self.estimates, self.design.columns(frame), strict=True):
            score += estimate * values
        return np.asarray(expit(score))

    def coefficients(self) -> pl.DataFrame:
        """One row a term, in the units of its column, with a two-sided normal p-value."""
        table = pl.DataFrame(
            [self.design.labels(), self.estimates, self.standard_errors],
            schema={"term": pl.String, "estimate": pl.Float64, "standard_error": pl.Float64},
            orient="col",
        )
        z = column(table, "estimate") / column(table, "standard_error")
        return table.with_columns(p_value=pl.Series(2 * ndtr(-np.abs(z))).fill_nan(None))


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
) -> LogitFit:
    """Maximise Σ w·[y·log μ + (1-y)·log(1-μ)], where logit μ = offset + Xβ.

    `prior_sd` puts a normal prior on each effect, per level, per unit of a curve or per standard
    deviation of a number, which keeps a separated term finite. Without it, separation is a
    `FitError`. `robust` gives sandwich errors, HC0 · √(n/(n-1)).
    """
    rows = frame.height
    weights = np.ones(rows) if weights is None else weights
    offset = np.zeros(rows) if offset is None else offset
    if not np.all((outcome >= 0) & (outcome <= 1)):
        raise FitError("every outcome must be a number from 0 to 1")
    if not np.all(np.isfinite(weights) & (weights >= 0)) or not np.all(np.isfinite(offset)):
        raise FitError("weights and offsets must be finite, and weights not negative")
    if not 0 < weights @ outcome < weights.sum() * (1 - 1e-12):
        raise FitError("the outcome never varies: it is all 0 or all 1")

    design = Design.learn(frame, features)
    labels = design.labels()
    matrix = np.empty((rows, len(labels)), order="F")
    centres = np.zeros(len(labels))
    for index, values in enumerate(design.columns(frame)):
        if not np.all(np.isfinite(values)):
            raise FitError(f"{labels[index]} has missing values, which a curve cannot take")
        centres[index] = np.average(values, weights=weights) if index else 0.0
        matrix[:, index] = values - centres[index]
    kept = _independent_columns(_gram(matrix, weights), centres)
    if len(kept) < len(labels):
        matrix = matrix[:, kept]
    precision = (design.units()[kept] / prior_sd) ** 2 if prior_sd else np.zeros(len(kept))

    beta, inverse_hessian = _newton(
        matrix, outcome, weights, offset, precision, [labels[index] for index in kept]
    )
    score = matrix @ beta + offset
    covariance = inverse_hessian
    if robust:
        meat = _gram(matrix, (weights * (outcome - expit(score))) ** 2)
        covariance = inverse_hessian @ meat @ inverse_hessian * rows / (rows - 1)

    uncentre = np.eye(len(kept))
    uncentre[0] -= centres[kept]
    estimates = dict(zip(kept, (uncentre @ beta).tolist(), strict=True))
    variances = np.diag(uncentre @ covariance @ uncentre.T).clip(min=0)
    errors = dict(zip(kept, np.sqrt(variances).tolist(), strict=True))
    collinear = [label for index, label in enumerate(labels) if index not in estimates]
    return LogitFit(
        design=design,
        estimates=tuple(estimates.get(index, 0.0) for index in range(len(labels))),
        standard_errors=tuple(errors.get(index) for index in range(len(labels))),
        log_likelihood=_log_likelihood(score, outcome, weights),
        notes=(*design.notes, *(f"{label} is left out: it is collinear" for label in collinear)),
    )


def _gram(matrix: Floats, weights: Floats) -> Floats:
    """XᵀWX, in blocks that stay in the processor's cache."""
    total = np.zeros((matrix.shape[1], matrix.shape[1]))
    for start in range(0, len(matrix), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        block = matrix[rows] * np.sqrt(weights[rows, None])
        total += block.T @ block
    return total


def _independent_columns(gram: Floats, centres: Floats) -> list[int]:
    """Sweep the columns in order, and keep each that the ones before it do not explain."""
    residual = gram.copy()
    rounding = 1e-24 * gram[0, 0] * centres**2
    kept = []
    for index in range(len(gram)):
        pivot = residual[index, index]
        if pivot > _COLLINEAR * gram[index, index] + rounding[index]:
            kept.append(index)
            residual -= np.outer(residual[index], residual[index]) / pivot
    return kept


def _log_likelihood(score: Floats, outcome: Floats, weights: Floats) -> float:
    return float(weights @ (log_expit(score) - (1 - outcome) * score))


def _newton(
    matrix: Floats,
    outcome: Floats,
    weights: Floats,
    offset: Floats,
    precision: Floats,
    labels: list[str],
) -> tuple[Floats, Floats]:
    """The penalised maximum, and the inverse of the Hessian there."""
    mean = np.average(outcome, weights=weights)
    beta = np.zeros(matrix.shape[1])
    beta[0] = np.log(mean / (1 - mean)) - np.average(offset, weights=weights)
    score = offset + beta[0]
    best = _log_likelihood(score, outcome, weights)
    step = np.zeros_like(beta)
    for _ in range(_MAX_STEPS):
        fitted, unfitted = expit(score), expit(-score)
        residual = outcome * unfitted - (1 - outcome) * fitted
        gradient = matrix.T @ (weights * residual) - precision * beta
        try:
            inverse = np.linalg.inv(_gram(matrix, weights * fitted * unfitted) + np.diag(precision))
        except np.linalg.LinAlgError:
            break
        step = inverse @ gradient
        change = matrix @ step
        # Under separation the likelihood levels off while the scores keep moving, so test these.
        if np.abs(change).max() < 1e-7:
            if precision.any() or np.abs(score).max() < 30:
                return beta + step, np.asarray(inverse, dtype=np.float64)
            step = beta
            break
        for size in 0.5 ** np.arange(30):
            trial = beta + size * step
            value = _log_likelihood(score + size * change, outcome, weights)
            value -= 0.5 * precision @ trial**2
            if value >= best - 1e-10 * abs(best):
                break
        beta, score, best = trial, score + size * change, value
    culprit = labels[int(np.argmax(np.abs(step) * matrix.std(axis=0)))]
    raise FitError(
        f"the fit does not converge: {culprit} separates the outcomes. "
        "Remove it, or give a prior_sd"
    )
