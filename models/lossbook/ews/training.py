"""A training window, prepared once for all the models: its scale, its sample and its folds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError, TooFewEventsError
from lossbook.ews.focus import Focus
from lossbook.ews.learners import Predictor, Rows, with_odds_times
from lossbook.ews.transform import Kind, Transform

LEAST_CRISES = 10
_MOST_FOLDS, _LEAST_CRISES_IN_A_FIT = 5, 3
# Oversampling repeats each crisis until there is one for this many calm rows, at most.
_CALM_ROWS_A_CRISIS = 20

Learner = Callable[[Rows, Floats, Floats], Predictor]


@dataclass(frozen=True, eq=False)
class Scale:
    """From a frame to what the learners take."""

    indicators: tuple[str, ...]
    transform: Transform
    focus: Focus

    def values(self, frame: pl.DataFrame) -> Floats:
        return _values(frame, self.indicators)

    def rows(self, values: Floats) -> Rows:
        scaled = self.transform.apply(values)
        # The trees compute in single precision.
        raw = self.transform.filled(values).clip(-1e30, 1e30)
        return Rows(scaled, raw, self.focus.rates(scaled))


@dataclass(frozen=True, eq=False)
class Training:
    """`frame` and `rows` are the sample, and `weights` make it stand for the window.

    Each fit sees every crisis `copies` times. No row that is held out, scored or counted is copied.
    """

    scale: Scale
    frame: pl.DataFrame
    rows: Rows
    actual: Floats
    weights: Floats
    copies: int

    @classmethod
    def of(
        cls,
        window: pl.DataFrame,
        indicators: Sequence[str],
        kind: Kind,
        oversamples: bool,
        seed: int,
    ) -> "Training":
        """`window` has `period_start, target_period, is_crisis` and the indicators."""
        actual = column(window, "is_crisis")
        crises = int(actual.sum())
        if min(crises, len(actual) - crises) < LEAST_CRISES:
            raise TooFewEventsError(
                f"{crises:,} of {len(actual):,} rows with a known outcome precede a crisis, and "
                f"the models need at least {LEAST_CRISES} that do and {LEAST_CRISES} that do not"
            )
        varying = tuple(name for name in indicators if window[name].drop_nulls().n_unique() > 1)
        if not varying:
            raise FitError("no indicator varies")
        values = _values(window, varying)
        transform = Transform.learn(kind, values)
        scaled = transform.apply(values)
        scale = Scale(varying, transform, Focus.learn(scaled, actual))
        kept, weights = scale.focus.sample(scaled, actual, seed)
        copies = max((len(actual) - crises) // (_CALM_ROWS_A_CRISIS * crises), 1)
        copies = min(copies, _CALM_ROWS_A_CRISIS) if oversamples else 1
        return cls(scale, window[kept], scale.rows(values[kept]), actual[kept], weights, copies)

    def fit(self, learner: Learner, among: Any = slice(None)) -> tuple[Predictor, Predictor]:
        """The learner's own fit, and its probabilities with the oversampling taken out again."""
        rows = np.arange(len(self.actual))[among]
        rows = np.repeat(rows, np.where(self.actual[rows] == 1, self.copies, 1))
        fit = learner(self.rows[rows], self.actual[rows], self.weights[rows])
        return fit, lambda new: with_odds_times(fit(new), 1 / self.copies)

    def folds(self) -> Iterator[tuple[Any, Any]]:
        """Rows to fit on and rows to hold out, in up to five blocks of whole calendar years.

        A row is not fitted on if the wait for its outcome overlaps that of a row held out.
        """
        year = self.frame["period_start"].dt.year().rank("dense").to_numpy().astype(np.int64) - 1
        block = year * min(year.max() + 1, _MOST_FOLDS) // (year.max() + 1)
        start, target = (self.frame[name].to_numpy() for name in ("period_start", "target_period"))
        for each in np.unique(block):
            is_held = block == each
            is_clear = (target <= start[is_held].min()) | (start >= target[is_held].max())
            crises = self.actual[is_clear].sum()
            if min(crises, is_clear.sum() - crises) >= _LEAST_CRISES_IN_A_FIT:
                yield is_clear, is_held

    def out_of_fold(self, learner: Learner) -> tuple[Any, Floats, Any]:
        """The rows that were held out, their probabilities, and each one's fold."""
        parts = [
            (np.flatnonzero(is_held), self.fit(learner, is_clear)[1](self.rows[is_held]))
            for is_clear, is_held in self.folds()
        ]
        if not sum(self.actual[held].sum() for held, _ in parts):
            raise TooFewEventsError("cross-validation needs crises in two calendar years or more")
        held, chances = map(np.concatenate, zip(*parts, strict=True))
        return held, chances, np.repeat(np.arange(len(parts)), [len(rows) for rows, _ in parts])


def _values(frame: pl.DataFrame, indicators: Sequence[str]) -> Floats:
    return np.column_stack([column(frame, name) for name in indicators])
