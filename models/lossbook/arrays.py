"""The array type that the library computes in."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def column(frame: pl.DataFrame, name: str) -> Floats:
    """A numeric or boolean column as float64, with NaN for null."""
    return frame[name].cast(pl.Float64).to_numpy()
