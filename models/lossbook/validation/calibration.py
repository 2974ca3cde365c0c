"""Tests of predicted against actual defaults. All take defaults to be independent.

Correlated defaults make them reject too often, so read them beside the size of the miss.
"""

import numpy as np
import polars as pl
from scipy import stats

from lossbook.arrays import Floats, column

# The upper PD of each grade but the last. Each is about twice the one before.
_GRADE_LIMITS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
_GRADES = (
    *(f"{number:02}: up to {100 * limit:g}%" for number, limit in enumerate(_GRADE_LIMITS, 1)),
    f"{len(_GRADE_LIMITS) + 1}: over {100 * _GRADE_LIMITS[-1]:g}%",
)


def grade(predicted: Floats) -> pl.Series:
    """Each one-year PD's grade on a fixed master scale."""
    return pl.Series("grade", _GRADES).gather(np.searchsorted(_GRADE_LIMITS, predicted))


def calibration_tests(actual: Floats, predicted: Floats, buckets: pl.Series) -> pl.DataFrame:
    """`bucket, rows, defaults, predicted, binomial_p, jeffreys_p`, one row a bucket.

    `binomial_p` is two-sided, as twice the smaller tail. `jeffreys_p` is the posterior chance that
    the true rate is below the mean PD, so a small one says that the PD is too low.
    """
    bucket = buckets.rank("dense").to_numpy().astype(np.int64) - 1
    rows, defaults, expected = (np.bincount(bucket, each) for each in (None, actual, predicted))
    pd = expected / rows
    tails = stats.binom.cdf(defaults, rows, pd), stats.binom.sf(defaults - 1, rows, pd)
    return pl.DataFrame(
        {
            "bucket": buckets.unique().sort().cast(pl.String),
            "rows": rows,
            "defaults": defaults.astype(np.int64),
            "predicted": expected,
            "binomial_p": np.minimum(2 * np.minimum(*tails), 1.0),
            "jeffreys_p": stats.beta.cdf(pd, defaults + 0.5, rows - defaults + 0.5),
        }
    )


def hosmer_lemeshow(tests: pl.DataFrame) -> tuple[float, float]:
    """The statistic and p-value over the buckets of `calibration_tests`.

    On rows that the model was not fitted on, it has one degree of freedom for each bucket.
    """
    rows, defaults, expected = (column(tests, name) for name in ("rows", "defaults", "predicted"))
    variance = np.maximum(expected * (1 - expected / rows), 1e-300)
    statistic = float(((defaults - expected) ** 2 / variance).sum())
    return statistic, float(stats.chi2.sf(statistic, tests.height))
