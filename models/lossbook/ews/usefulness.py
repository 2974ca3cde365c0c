"""Signals, and what they are worth to a policymaker (Sarlin, 2013).

A signal is a score above the threshold. With the preference μ for not missing a crisis, the loss is
L = (μ·misses + (1-μ)·false alarms) / all rows, and it is compared with that of the better of always
and never signalling.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lossbook.arrays import Floats

PREFERENCES = (0.75, 0.8, 0.85, 0.9, 0.95, 0.97, 0.98)


@dataclass(frozen=True, eq=False)
class Confusion:
    """Each is a count, or an array of them."""

    hits: Any
    misses: Any
    false_alarms: Any
    quiet: Any

    @classmethod
    def of(cls, actual: Floats, is_signal: Any, weights: Floats | float = 1.0) -> "Confusion":
        crisis, calm = actual * weights, (1 - actual) * weights
        parts = (crisis * is_signal, crisis * ~is_signal, calm * is_signal, calm * ~is_signal)
        return cls(*(np.sum(each) for each in parts))

    def measures(self, preference: float) -> dict[str, Any]:
        """One that the counts leave undefined is NaN."""
        crises, calm = self.hits + self.misses, self.false_alarms + self.quiet
        rows = crises + calm
        with np.errstate(divide="ignore", invalid="ignore"):
            loss = (preference * self.misses + (1 - preference) * self.false_alarms) / rows
            unaided = np.minimum(preference * crises, (1 - preference) * calm) / rows
            return {
                "recall": self.hits / crises,
                "miss_rate": self.misses / crises,
                "specificity": self.quiet / calm,
                "false_alarm_rate": self.false_alarms / calm,
                "precision": self.hits / (self.hits + self.false_alarms),
                "negative_precision": self.quiet / (self.quiet + self.misses),
                "accuracy": (self.hits + self.quiet) / rows,
                "loss": loss,
                "usefulness": unaided - loss,
                "relative_usefulness": np.where(unaided > 0, 1 - loss / unaided, np.nan)[()],
            }


def optimal_threshold(actual: Floats, scores: Floats, weights: Floats, preference: float) -> float:
    """The one with the least loss; of equals, the highest."""
    thresholds, hits, false_alarms = _sweep(actual, scores, weights)
    return float(thresholds[np.argmax(preference * hits - (1 - preference) * false_alarms)])


def budget_threshold(actual: Floats, scores: Floats, weights: Floats, budget: float) -> float:
    """The lowest at which at most that share of the calm rows gets a signal."""
    thresholds, _, false_alarms = _sweep(actual, scores, weights)
    return float(thresholds[false_alarms <= budget * false_alarms[-1] * (1 + 1e-12)][-1])


def _sweep(actual: Floats, scores: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """From no signal to all: thresholds half way between the scores, and the signals above each."""
    levels, level = np.unique(-scores, return_inverse=True)
    thresholds = -np.concatenate(
        [levels[:1], (levels[1:] + levels[:-1]) / 2, np.nextafter(levels[-1:], np.inf)]
    )
    hits, false_alarms = (
        np.append(0, np.bincount(level, weights * each).cumsum()) for each in (actual, 1 - actual)
    )
    return thresholds, hits, false_alarms
