"""Any scikit-learn-style estimator, behind Lossbook's verbs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from lossbook.arrays import Floats, column, one_blas_thread
from lossbook.estimators.design import Design, Features
from lossbook.estimators.verbs import checked_weights


@dataclass(frozen=True, eq=False)
class ScikitFit:
    """A fitted copy of the estimator, and the design that makes its matrix."""

    design: Design
    estimator: Any

    def predict(self, frame: pl.DataFrame) -> Floats:
        """A classifier's chance of the event, or a regressor's prediction."""
        if frame.is_empty():
            return np.zeros(0)
        matrix = self.design.matrix(frame)
        if hasattr(self.estimator, "predict_proba"):
            return np.asarray(self.estimator.predict_proba(matrix)[:, 1], dtype=np.float64)
        return np.asarray(self.estimator.predict(matrix), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class ScikitModel:
    """`estimator` has `fit(X, y)`, and `predict_proba` or `predict`.

    X has no missing value and a dummy for each level. Weights go to `sample_weight`, that of the
    last step in a pipeline.
    """

    estimator: Any
    features: Features
    outcome: str

    @one_blas_thread()
    def fit(self, frame: pl.DataFrame, weights: Floats | None = None) -> ScikitFit:
        design = Design.learn(frame, self.features)
        estimator = clone(self.estimator, safe=False)
        step = f"{estimator.steps[-1][0]}__" if isinstance(estimator, Pipeline) else ""
        options = (
            {} if weights is None else {f"{step}sample_weight": checked_weights(frame, weights)}
        )
        estimator.fit(design.matrix(frame), column(frame, self.outcome), **options)
        return ScikitFit(design, estimator)
