"""A few lines that stand for many."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats

WEIGHT = "sample_weight"


def sampled(lines: pl.DataFrame, sizes: Floats, most: int) -> pl.DataFrame:
    """At most so many, each with the WEIGHT of lines that it stands for.

    They are taken at even steps through the sum of the `sizes`, so the large are all there.
    """
    if lines.height <= most:
        return lines.with_columns(pl.lit(1.0).alias(WEIGHT))
    sizes = sizes + (1e-6 * sizes.mean() or 1)
    step = sizes.sum() / most
    hits = np.diff(np.floor(sizes.cumsum() / step + 0.5), prepend=0)
    weights = np.where(sizes >= step, 1, step / sizes)
    return lines.with_columns(pl.Series(WEIGHT, weights)).filter(hits > 0)
