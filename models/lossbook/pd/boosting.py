"""Gradient-boosted trees with monotone constraints, by XGBoost."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
import xgboost
from scipy.special import expit

from lossbook.arrays import Floats
from lossbook.errors import FitError
from lossbook.estimators.design import Design
from lossbook.pd.events import EventModel, period_offset


@dataclass(frozen=True)
class BoostedFit:
    """Fitted trees, held in XGBoost's JSON format."""

    design: Design
    trees: str = field(repr=False)
    intercept: float
    period_share: str | None

    @cached_property
    def _booster(self) -> xgboost.Booster:
        return xgboost.Booster({"nthread": 1}, model_file=bytearray(self.trees.encode()))

    def _rows(self, periods: pl.DataFrame) -> xgboost.DMatrix:
        margin = self.intercept + period_offset(periods, self.period_share)
        return xgboost.DMatrix(self.design.matrix(periods), base_margin=margin, nthread=1)

    def predict(self, periods: pl.DataFrame) -> Floats:
        """The chance of the event in each row's period."""
        if periods.is_empty():
            return np.zeros(0)
        margin = self._booster.predict(self._rows(periods), output_margin=True)
        return np.asarray(expit(margin.astype(np.float64)))

    def contributions(self, periods: pl.DataFrame) -> pl.DataFrame:
        """Each feature's part of the log odds, as TreeSHAP values."""
        parts = self._booster.predict(self._rows(periods), pred_contribs=True)
        return self.design.by_feature(parts[:, :-1].astype(np.float64))


@dataclass(frozen=True)
class BoostedHazard(EventModel):
    """`monotone` gives numeric features whose rise may only raise (1) or lower (-1) the risk."""

    monotone: Mapping[str, int] = field(default_factory=dict)
    rounds: int = 300
    depth: int = 3
    learning_rate: float = 0.05

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> BoostedFit:
        if unknown := set(self.monotone) - set(self.features.numeric):
            raise FitError(f"monotone names {min(unknown)}, which is not a numeric feature")
        sample = self.sample(periods, weights)
        design = Design.learn(sample.frame, self.features)
        rows = xgboost.DMatrix(
            design.matrix(sample.frame),
            sample.outcome,
            weight=sample.weights,
            base_margin=sample.intercept() + sample.offset,
            nthread=1,
        )
        parameters = {
            "objective": "binary:logistic",
            "max_depth": self.depth,
            "eta": self.learning_rate,
            "min_child_weight": 5,
            "monotone_constraints": tuple(self.monotone.get(name, 0) for name in design.features()),
            "seed": self.seed,
            # One thread gives the same trees on any machine, and does not stall on a busy one.
            "nthread": 1,
        }
        trees = xgboost.train(parameters, rows, self.rounds).save_raw("json").decode()
        return BoostedFit(design, trees, sample.intercept(), self.period_share)
