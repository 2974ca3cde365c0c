"""Cox regression with time-varying covariates, late entry and Efron's ties (Bykov et al., 3.2).

A row is at risk over a run of event times, so each risk-set sum is a running sum of the rows that
enter less those that leave. And the Hessian's sum over risk sets is one weighted XᵀWX, in which a
row's weight is its expected number of events. A step therefore costs two passes over the rows,
however many event times there are.
"""

from dataclasses import dataclass

import numba
import numpy as np
import polars as pl

from lossbook.arrays import Floats, column, one_blas_thread
from lossbook.compiling import compiled
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators import Features, LinearFit
from lossbook.estimators.linear import ModelMatrix, gram
from lossbook.estimators.newton import maximise
from lossbook.estimators.verbs import checked_weights


@dataclass(frozen=True)
class CoxFit(LinearFit):
    """The score is 0 at the covariates' means, where `baseline` is the cumulative hazard."""

    null_log_likelihood: float
    times: tuple[float, ...]
    baseline: tuple[float, ...]
    means: tuple[float, ...]
    start: str
    stop: str

    def predict(self, periods: pl.DataFrame) -> Floats:
        """The chance of the event between each row's start and stop."""
        cumulative = np.concatenate(([0.0], self.baseline))
        start, stop = (
            cumulative[np.searchsorted(self.times, column(periods, name), side="right")]
            for name in (self.start, self.stop)
        )
        return np.asarray(-np.expm1(-(stop - start) * np.exp(self.score(periods))))

    def coefficients(self) -> pl.DataFrame:
        """As for any linear fit, with each term's hazard ratio and without an intercept."""
        return super().coefficients()[1:].with_columns(hazard_ratio=pl.col("estimate").exp())

    def survival_curves(self, covariate: str, values: list[float]) -> pl.DataFrame:
        """`value, time, survival` with one numeric covariate held at each of `values`.

        Every other covariate is held at its mean.
        """
        if covariate not in (term.name for term in self.design.numeric):
            raise ValueError(f"{covariate} is not a numeric covariate of this fit")
        index = self.design.labels().index(covariate)
        risks = np.exp(self.estimates[index] * (np.array(values) - self.means[index]))
        return pl.DataFrame(
            {
                "value": np.repeat(np.array(values, dtype=np.float64), len(self.times)),
                "time": np.tile(self.times, len(values)),
                "survival": np.exp(-np.outer(risks, self.baseline)).ravel(),
            }
        )


@dataclass(frozen=True)
class Cox:
    """hazard(t) = baseline(t)·exp(xβ), on rows that each cover the times in (start, stop]."""

    features: Features
    start: str = "start"
    stop: str = "stop"
    event: str = "is_default"
    prior_sd: float | None = None
    min_events: int = 30

    @one_blas_thread()
    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> CoxFit:
        weights = checked_weights(periods, weights)
        start, stop = column(periods, self.start), column(periods, self.stop)
        if not np.all(start < stop):
            raise FitError(f"{self.start} must be before {self.stop} on every row")
        events = np.flatnonzero((column(periods, self.event) > 0) & (weights > 0))
        if len(events) < self.min_events:
            raise TooFewEventsError(
                f"{len(events):,} rows have {self.event}, and Cox needs {self.min_events}"
            )
        matrix = ModelMatrix(periods, self.features, weights)
        likelihood = _PartialLikelihood(matrix.values, start, stop, events, weights)
        del start, stop
        x = matrix.values[:, 1:]
        reach = np.maximum(x.max(axis=0), -x.min(axis=0))
        found = maximise(
            likelihood, np.zeros(x.shape[1]), matrix.precision(self.prior_sd)[1:], reach
        )
        if found.runaway is not None:
            raise matrix.diverged(np.pad(found.runaway, (1, 0)))

        fields = matrix.fit_fields(
            np.pad(found.parameters, (1, 0)), np.pad(found.covariance, (1, 0)), found.value
        )
        means = dict(zip(matrix.labels, matrix.centres.tolist(), strict=True))
        return CoxFit(
            **fields,
            null_log_likelihood=likelihood.values[0],
            times=tuple(likelihood.times.tolist()),
            baseline=tuple(likelihood.baseline.tolist()),
            means=tuple(means.get(label, 0.0) for label in fields["design"].labels()),
            start=self.start,
            stop=self.stop,
        )


class _PartialLikelihood:
    """Call it with β. It keeps every value that it gave, and the last cumulative hazard.

    The first column of `x` is 1, so that one product gives both Σr and Σr·x for a risk set.
    """

    def __init__(
        self, x: Floats, start: Floats, stop: Floats, events: np.ndarray, weights: Floats
    ) -> None:
        self.times, time_of, counts = np.unique(
            stop[events], return_inverse=True, return_counts=True
        )
        self.values: list[float] = []
        self.baseline = np.zeros(len(self.times))
        self._x, self._weights = x, weights
        # A row is at risk from the event time in its first column until before that in its second.
        self._span = np.empty((len(x), 2), dtype=np.uint32)
        self._span[:, 0] = np.searchsorted(self.times, start, side="right")
        self._span[:, 1] = np.searchsorted(self.times, stop, side="right")
        order = np.argsort(time_of, kind="stable")
        self._events, self._time_of = events[order], time_of[order]
        self._firsts = np.cumsum(counts) - counts
        # Efron: the l-th of d tied events sees the risk set less l/d of the tied rows.
        rank = np.arange(len(events)) - self._firsts[self._time_of]
        self._fraction = rank / counts[self._time_of]
        self._mean_weight = (self._by_time(weights[self._events]) / counts)[self._time_of]

    def _by_time(self, of_events: Floats) -> Floats:
        return np.asarray(np.add.reduceat(of_events, self._firsts, axis=0))

    def __call__(self, beta: Floats) -> tuple[float, Floats, Floats]:
        x, events, time_of = self._x, self._events, self._time_of
        risk = x[:, 1:] @ beta
        event_scores = self._weights[events] @ risk[events]
        np.exp(risk, out=risk)
        risk *= self._weights
        tied = self._by_time(risk[events, None] * x[events])
        at_risk = _risk_set_sums(x, risk, self._span, len(self.times))
        sums = at_risk[time_of] - self._fraction[:, None] * tied[time_of]
        means = sums[:, 1:] / sums[:, :1]

        increments = self._mean_weight / sums[:, 0]
        self.baseline = np.cumsum(self._by_time(increments))
        cumulative = np.concatenate(([0.0], self.baseline))
        expected = cumulative[self._span[:, 1]]
        expected -= cumulative[self._span[:, 0]]
        expected[events] -= self._by_time(increments * self._fraction)[time_of]
        expected *= risk

        self.values.append(float(event_scores - self._mean_weight @ np.log(sums[:, 0])))
        gradient = self._weights[events] @ x[events, 1:] - self._mean_weight @ means
        information = gram(x[:, 1:], expected.clip(min=0, out=expected))
        return self.values[-1], gradient, information - gram(means, self._mean_weight)


@compiled(parallel=True)
def _risk_set_sums(x: Floats, risk: Floats, span: np.ndarray, times: int) -> Floats:
    """Σ risk·x over the rows at risk at each event time: add on entry, take away on exit."""
    sums = np.empty((times, x.shape[1]))
    for term in numba.prange(x.shape[1]):
        entries, exits = np.zeros(times + 1), np.zeros(times + 1)
        for row in range(len(risk)):
            value = risk[row] * x[row, term]
            entries[span[row, 0]] += value
            exits[span[row, 1]] += value
        sums[:, term] = np.cumsum(entries - exits)[:-1]
    return sums
