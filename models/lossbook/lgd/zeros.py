"""Telling charge-off amounts that were never filled in from defaults that lost nothing."""

import math

import numpy as np
import polars as pl
from scipy.stats import binom

_CHANCE, _SHORTEST_RUN, _TIMES_USUAL = 0.01, 5, 5


def in_run_of_zeros(dates: pl.Series, amounts: pl.Series) -> pl.Series:
    """Which amounts are 0 and lie in a run, by date, that is too long or too dense to be chance.

    A book in which many defaults really lose nothing, at all times, keeps its zeros.
    """
    rows = pl.DataFrame({"date": dates, "is_zero": amounts == 0})
    if rows["is_zero"].all() or not rows["is_zero"].any():
        return rows["is_zero"]
    is_unbroken = dates.is_in(_days_in_unbroken_runs(rows).implode())
    quarters = _dense_quarters(rows.filter(~is_unbroken))
    return is_unbroken | (rows["is_zero"] & dates.dt.truncate("3mo").is_in(quarters.implode()))


def _days_in_unbroken_runs(rows: pl.DataFrame) -> pl.Series:
    """If a share p of n amounts is 0, a run of L is too long when L ≥ 5 and n·pᴸ < 1%."""
    too_long = math.log(_CHANCE / rows.height) / math.log(int(rows["is_zero"].sum()) / rows.height)
    days = rows.group_by("date").agg(pl.col("is_zero").all(), pl.len()).sort("date")
    length = pl.col("len").sum().over(pl.col("is_zero").rle_id())
    return days.filter(pl.col("is_zero") & (length >= max(too_long, _SHORTEST_RUN)))["date"]


def _dense_quarters(rows: pl.DataFrame) -> pl.Series:
    """Quarters with five times the usual share of zeros, beyond chance at 1% over all quarters."""
    quarters = rows.group_by(pl.col("date").dt.truncate("3mo")).agg(
        pl.col("is_zero").sum(), pl.len()
    )
    zeros, counts = quarters["is_zero"].to_numpy().astype(np.int64), quarters["len"].to_numpy()
    usual = max(float(np.median(np.repeat(zeros / counts, counts))), 0.02)
    is_unlikely = binom.sf(zeros - 1, counts, usual) < _CHANCE / quarters.height
    return quarters.filter(is_unlikely & (zeros >= _TIMES_USUAL * usual * counts))["date"]
