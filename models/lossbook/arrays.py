"""The arrays that the library computes in."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def column(frame: pl.DataFrame, name: str) -> Floats:
    """A numeric or boolean column as float64, with NaN for null."""
    values = frame[name]
    return (values if values.dtype == pl.Float64 else values.cast(pl.Float64)).to_numpy()


def running_sum(values: Floats) -> Floats:
    """Down the first axis. On wide rows, that is several times faster than NumPy's cumsum."""
    sums = np.array(values, dtype=np.float64)
    for row in range(1, len(sums)):
        sums[row] += sums[row - 1]
    return sums


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads gain little on narrow matrices, and stall for minutes on a busy machine."""
    with _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"):
        yield


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes longer than a small fit, and only an import can add one."""
    return ThreadpoolController()
