"""A record of models fitted on one part of a sample and scored on another."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from lossbook.arrays import Floats
from lossbook.errors import FitError
from lossbook.estimators import Model
from lossbook.parallel import spread


class Trial(NamedTuple):
    """`actual` is the column of `test` that the model predicts."""

    name: str
    model: Model[Any]
    train: pl.DataFrame
    test: pl.DataFrame
    actual: str


@dataclass(eq=False)
class Trials:
    """Models whose names begin with one of `skip` are not run. `failed` says why others were not.

    Each frame of `predictions` has `model, split, loan_id, actual, predicted, weight`.
    """

    skip: tuple[str, ...] = ()
    predictions: list[pl.DataFrame] = field(default_factory=list)
    fits: dict[str, Any] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def run(self, trials: Iterable[Trial]) -> None:
        wanted = [trial for trial in trials if not trial.name.startswith(self.skip)]
        for trial, outcome in zip(wanted, spread(_fit, wanted), strict=True):
            if isinstance(outcome, str):
                self.failed[trial.name] = outcome
                continue
            self.fits[trial.name], predicted = outcome
            rows = trial.test.with_columns(predicted=predicted)
            self.record(trial.name, "validation", rows, trial.actual)

    def record(self, name: str, split: str, rows: pl.DataFrame, actual: str) -> None:
        self.predictions.append(
            rows.select(
                "loan_id",
                "predicted",
                model=pl.lit(name),
                split=pl.lit(split),
                actual=pl.col(actual).cast(pl.Float64),
                weight="weight" if "weight" in rows else pl.lit(1.0),
            )
        )


def _fit(trial: Trial) -> tuple[Any, Floats] | str:
    """The fit and its predictions, or the reason that there are none."""
    train = trial.train
    try:
        fit = trial.model.fit(train, train["weight"].to_numpy() if "weight" in train else None)
    except FitError as error:
        return str(error)
    return fit, fit.predict(trial.test)
