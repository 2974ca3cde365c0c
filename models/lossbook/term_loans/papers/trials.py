"""A record of models fitted on one part of a sample and scored on another."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from lossbook.errors import FitError
from lossbook.estimators import Model


@dataclass(eq=False)
class Trials:
    """Models whose names begin with one of `skip` are not run. `failed` says why others were not.

    Each frame of `predictions` has `model, split, loan_id, actual, predicted, weight`.
    """

    skip: tuple[str, ...] = ()
    predictions: list[pl.DataFrame] = field(default_factory=list)
    fits: dict[str, Any] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def run(
        self, name: str, model: Model[Any], train: pl.DataFrame, test: pl.DataFrame, actual: str
    ) -> None:
        if name.startswith(self.skip):
            return
        try:
            fit = model.fit(train, train["weight"].to_numpy() if "weight" in train else None)
        except FitError as error:
            self.failed[name] = str(error)
            return
        self.fits[name] = fit
        self.record(name, "validation", test.with_columns(predicted=fit.predict(test)), actual)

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
