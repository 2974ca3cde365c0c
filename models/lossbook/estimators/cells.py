"""A logit with an intercept for each cell, slopes of a given sign, and a level that walks.

logit E[y] = offset + cell + xβ + walk(time). Every part has a normal prior, so a cell with few
rows stays near its prior mean, and no fit can diverge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.special import expit

from lossbook.arrays import Flags, Floats, Integers, one_blas_thread
from lossbook.errors import FitError
from lossbook.estimators.linear import gram
from lossbook.estimators.newton import maximise
from lossbook.estimators.signs import without_wrong_effects

_Choice = TypeVar("_Choice")

_CELL_SD = 2.5
# The standard deviation that holds a slope at 0.
_HELD = 1e-6
# A richer prior must raise the log marginal likelihood by this much to replace the plainest one.
_CLEAR_EVIDENCE = 2.0
_DOUBTFUL_SCALES = (0.01, 0.3, 1.0)


@dataclass(frozen=True, eq=False)
class Cases:
    """One entry, or row of `x`, a case. `cell` and `time` count from 0."""

    outcome: Floats
    weight: Floats
    cell: Integers
    time: Integers
    x: Floats
    offset: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Prior:
    """A slope with a standard deviation of 0 is left out, and one with a sign keeps it.

    The marginal likelihood chooses the size of the walk's steps from the ascending `walk_sds`, and
    how far the slopes that are `doubtful` shrink together. Without clear evidence, both are least.
    """

    cells: Floats
    slope_sds: Floats
    signs: Floats
    walk_sds: tuple[float, ...] = ()
    doubtful: Flags | bool = False


@dataclass(frozen=True, eq=False)
class Estimates:
    """The walk has a value for each time, or none. A slope held at 0 has an error of NaN."""

    cells: Floats
    slopes: Floats
    errors: Floats
    walk: Floats

    @property
    def known_errors(self) -> tuple[float | None, ...]:
        return tuple(None if np.isnan(each) else each for each in self.errors.tolist())


@one_blas_thread()
def fit_cells(cases: Cases, prior: Prior) -> Estimates:
    is_used = prior.slope_sds > 0
    own = replace(prior, slope_sds=prior.slope_sds[is_used], signs=prior.signs[is_used])
    problem = _Problem(replace(cases, x=cases.x[:, is_used]), own)
    is_doubtful, is_held = (prior.doubtful & is_used)[is_used], np.zeros(is_used.sum(), bool)
    sds, walk_sd = own.slope_sds, max(prior.walk_sds, default=1.0)
    theta, errors = problem.solve(problem.mean, sds, walk_sd)
    if problem.times > 1 or is_doubtful.any():
        _, gradient, information = problem.likelihood(theta)
        evidence = partial(problem.evidence, information @ theta + gradient, information)
        walk_sd = _plainest(prior.walk_sds or (1.0,), partial(evidence, sds))
        shrunk = [np.where(is_doubtful, scale * sds, sds) for scale in _DOUBTFUL_SCALES]
        sds = _plainest(shrunk, lambda each: evidence(each, walk_sd))
        theta, errors = problem.solve(theta, sds, walk_sd)

    def z_scores(held: list[int]) -> Floats:
        nonlocal theta, errors
        if held:
            is_held[held] = True
            theta, errors = problem.solve(theta, np.where(is_held, _HELD, sds), walk_sd)
        return (theta / errors)[problem.slopes]

    without_wrong_effects(z_scores, lambda z: dict(enumerate(own.signs * z)))
    slopes, spread = np.zeros(len(is_used)), np.full(len(is_used), np.nan)
    slopes[is_used] = np.where(is_held, 0, theta[problem.slopes])
    spread[is_used] = np.where(is_held, np.nan, errors[problem.slopes])
    return Estimates(theta[: len(prior.cells)], slopes, spread, theta[problem.walk])


def _plainest(choices: Sequence[_Choice], evidence: Callable[[_Choice], float]) -> _Choice:
    found = np.array([evidence(each) for each in choices])
    found[0] += _CLEAR_EVIDENCE
    return choices[int(found.argmax())]


class _Problem:
    """The parameters are the cells, then the walk, then the slopes."""

    def __init__(self, cases: Cases, prior: Prior) -> None:
        self.cases, self.prior, cells = cases, prior, len(prior.cells)
        self.times = int(cases.time.max(initial=0)) + 1 if prior.walk_sds else 0
        self.walk, self.slopes = slice(cells, cells + self.times), slice(cells + self.times, None)
        self.mean = np.concatenate([prior.cells, np.zeros(self.times + cases.x.shape[1])])

    @cached_property
    def _indicators(self) -> sparse.csr_array:
        """Cells and times, by cases."""
        rows = np.arange(len(self.cases.cell))
        places = [self.cases.cell, self.walk.start + self.cases.time][: 1 + bool(self.times)]
        entries = np.concatenate(places), np.tile(rows, len(places))
        return sparse.csr_array((np.ones(len(entries[0])), entries), (self.walk.stop, len(rows)))

    def likelihood(self, theta: Floats) -> tuple[float, Floats, Floats]:
        cases, z = self.cases, self._indicators
        score = cases.offset + theta[: self.walk.stop] @ z + cases.x @ theta[self.slopes]
        mean = expit(score)
        residual, variance = cases.weight * (cases.outcome - mean), cases.weight * mean * (1 - mean)
        weighted = sparse.csr_array((variance[z.indices], z.indices, z.indptr), z.shape)
        cross = weighted @ cases.x
        information = np.block(
            [[(weighted @ z.T).toarray(), cross], [cross.T, gram(cases.x, variance)]]
        )
        value = cases.weight @ (cases.outcome * score - np.logaddexp(0, score))
        return float(value), np.concatenate([z @ residual, residual @ cases.x]), information

    def precision(self, slope_sds: Floats, walk_sd: float) -> Floats:
        """The walk is held to a mean of 0 over the cases."""
        cells = np.full(self.walk.start, _CELL_SD**-2)
        precision = np.diag(np.concatenate([cells, np.zeros(self.times), slope_sds**-2.0]))
        if self.times:
            steps = np.diff(np.eye(self.times), axis=0) / walk_sd
            shares = np.bincount(self.cases.time, self.cases.weight, self.times) + 1e-9
            shares /= shares.sum()
            precision[self.walk, self.walk] = steps.T @ steps + 1e6 * np.outer(shares, shares)
        return precision

    def solve(self, start: Floats, sds: Floats, walk_sd: float) -> tuple[Floats, Floats]:
        precision = self.precision(sds, walk_sd)

        def posterior(theta: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, information = self.likelihood(theta)
            pull = precision @ (theta - self.mean)
            return value - pull @ (theta - self.mean) / 2, gradient - pull, information + precision

        # Newton's last step squares the error, so a loose test of convergence is enough.
        found = maximise(posterior, start, np.zeros(len(start)), np.full(len(start), 1e-3))
        if found.runaway is not None:
            raise FitError("the chances of the loans' moves do not converge")
        return found.parameters, np.sqrt(np.diag(found.covariance))

    def evidence(self, pull: Floats, information: Floats, sds: Floats, walk_sd: float) -> float:
        """The log marginal likelihood, up to a constant, with the likelihood taken as normal."""
        precision = self.precision(sds, walk_sd)
        total, pull = information + precision, pull + precision @ self.mean
        fit = pull @ np.linalg.solve(total, pull) - np.linalg.slogdet(total)[1]
        return float(fit / 2 - max(self.times - 1, 0) * np.log(walk_sd) - np.log(sds).sum())
