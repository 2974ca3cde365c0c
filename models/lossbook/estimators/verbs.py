"""What every model does. Anything with these two methods can stand in for one."""

from typing import Protocol, TypeVar

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.errors import FitError


class Fit(Protocol):
    def predict(self, frame: pl.DataFrame, /) -> Floats:
        """The expected outcome of each row."""


FitT_co = TypeVar("FitT_co", bound=Fit, covariant=True)


class Model(Protocol[FitT_co]):
    def fit(self, frame: pl.DataFrame, /, weights: Floats | None = None) -> FitT_co:
        """Learn from the rows, leaving the model itself unchanged."""


def checked_weights(frame: pl.DataFrame, weights: Floats | None) -> Floats:
    """One weight a row; a weight of 2 counts the row twice."""
    weights = np.ones(frame.height) if weights is None else np.asarray(weights, dtype=np.float64)
    if weights.shape != (frame.height,) or not np.all(np.isfinite(weights) & (weights >= 0)):
        raise FitError("there must be one weight a row, finite and not negative")
    return weights
