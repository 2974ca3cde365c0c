"""What all models with a linear score share: the matrix that they are fitted on, and the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtr

from lossbook.arrays import Floats, column
from lossbook.errors import FitError
from lossbook.estimators.design import Design, Features

_BLOCK_ROWS = 4096
# A column is collinear when the columns before it explain all but this share of its variance.
_COLLINEAR = 1e-9
# That is first looked for in about this many rows.
_FIRST_ROWS = 8_000


@dataclass(frozen=True)
class LinearFit:
    """Coefficients on a design. A collinear term has a coefficient of 0 and no standard error."""

    design: Design
    estimates: tuple[float, ...]
    standard_errors: tuple[float | None, ...]
    log_likelihood: float
    notes: tuple[str, ...]

    def score(self, frame: pl.DataFrame) -> Floats:
        """xβ for each row."""
        return self.design.score(frame, self.estimates)

    def shift(
        self, moves: Mapping[str, Floats], start: Mapping[str, Floats] | None = None
    ) -> Floats | float:
        """What the score gains when numeric features move by so much. Others are passed over.

        Given the values that they `start` from, the moves are damped.
        """
        slopes, felt = dict(zip(self.design.labels(), self.estimates, strict=True)), dict(moves)
        for term in self.design.numeric:
            if start and term.name in moves:
                now = np.nan_to_num(start[term.name], nan=term.median)
                felt[term.name] = term.damp(now + moves[term.name]) - term.damp(now)
        return sum((slopes[name] * move for name, move in felt.items() if name in slopes), 0.0)

    def z_scores(self) -> dict[str, float]:
        """Each term's estimate over its standard error; 0 for a collinear one."""
        terms = zip(self.design.labels(), self.estimates, self.standard_errors, strict=True)
        return {name: estimate / error if error else 0.0 for name, estimate, error in terms}

    def contributions(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Each feature's part of the score, one column a feature."""
        return self.design.by_feature(self.design.matrix(frame) * self.estimates[1:])

    def coefficients(self) -> pl.DataFrame:
        """One row a term, in the units of its column, with a two-sided normal p-value."""
        return coefficient_table(self.design.labels(), self.estimates, self.standard_errors)


def coefficient_table(
    terms: Sequence[str], estimates: Sequence[float], errors: Sequence[float | None]
) -> pl.DataFrame:
    table = pl.DataFrame(
        [terms, estimates, errors],
        schema={"term": pl.String, "estimate": pl.Float64, "standard_error": pl.Float64},
        orient="col",
    )
    z = column(table, "estimate") / column(table, "standard_error")
    return table.with_columns(p_value=pl.Series(2 * ndtr(-np.abs(z))).fill_nan(None))


class ModelMatrix:
    """A design's columns, centred and without the collinear ones. The first is the intercept."""

    def __init__(self, frame: pl.DataFrame, features: Features, weights: Floats) -> None:
        self._design = Design.learn(frame, features)
        labels = self._design.labels()
        values = np.empty((frame.height, len(labels)), order="F")
        centres = np.zeros(len(labels))
        shares = weights / weights.sum()
        for index, raw in enumerate(self._design.columns(frame)):
            centres[index] = raw @ shares if index else 0.0
            if not np.isfinite(centres[index]):
                raise FitError(f"{labels[index]} has missing values, which a curve cannot take")
            np.subtract(raw, centres[index], out=values[:, index])
        self._kept = _independent_columns(values, weights, centres)
        for place, index in enumerate(self._kept):
            if place != index:
                values[:, place] = values[:, index]
        self.values = values[:, : len(self._kept)]
        self.centres = centres[self._kept]
        self.labels = [labels[index] for index in self._kept]

    def precision(self, prior_sd: float | None) -> Floats:
        """A normal prior's precision: per level, per unit of a curve, or per standard deviation."""
        units = self._design.units()[self._kept]
        return (units / prior_sd) ** 2 if prior_sd else np.zeros(len(units))

    def fit_fields(self, beta: Floats, covariance: Floats, log_likelihood: float) -> dict[str, Any]:
        """The fields of a `LinearFit`, from estimates on the centred columns."""
        uncentre = np.eye(len(beta))
        uncentre[0] -= self.centres
        variances = np.diag(uncentre @ covariance @ uncentre.T).clip(min=0)
        estimates = dict(zip(self._kept, (uncentre @ beta).tolist(), strict=True))
        errors = dict(zip(self._kept, np.sqrt(variances).tolist(), strict=True))
        labels = dict(enumerate(self._design.labels()))
        dropped = [label for index, label in labels.items() if index not in estimates]
        return {
            "design": self._design,
            "estimates": tuple(estimates.get(index, 0.0) for index in labels),
            "standard_errors": tuple(errors.get(index) for index in labels),
            "log_likelihood": float(log_likelihood),
            "notes": (*self._design.notes, *(f"{x} is left out: it is collinear" for x in dropped)),
        }

    def diverged(self, step: Floats) -> FitError:
        """The error for a fit that keeps moving along `step`."""
        culprit = self.labels[int(np.argmax(np.abs(step) * np.ptp(self.values, axis=0)))]
        return FitError(
            f"the fit does not converge: {culprit} separates the outcomes. "
            "Remove it, or give a prior_sd"
        )


def gram(matrix: Floats, weights: Floats) -> Floats:
    """XᵀWX, in blocks that stay in the processor's cache."""
    total = np.zeros((matrix.shape[1], matrix.shape[1]))
    for start in range(0, len(matrix), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        block = matrix[rows] * np.sqrt(weights[rows, None])
        total += block.T @ block
    return total


def _independent_columns(values: Floats, weights: Floats, centres: Floats) -> list[int]:
    """What the columns before it leave unexplained in some rows, they leave in all of them."""
    squares = np.array([(weights * each) @ each for each in values.T])
    least = _COLLINEAR * squares + 1e-20 * squares[0] * centres**2
    if (step := len(values) // _FIRST_ROWS) > 1:
        kept = _swept(gram(values[::step], weights[::step]), least)
        if len(kept) == len(least):
            return kept
    return _swept(gram(values, weights), least)


def _swept(residual: Floats, least: Floats) -> list[int]:
    """Sweep the columns' products in order, and keep each with more than its `least` left."""
    kept = []
    for index in range(len(residual)):
        if (pivot := residual[index, index]) > least[index]:
            kept.append(index)
            residual = residual - np.outer(residual[index], residual[index]) / pivot
    return kept
