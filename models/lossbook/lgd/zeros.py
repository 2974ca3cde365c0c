"""Telling charge-off amounts that were never filled in from defaults that lost nothing."""

import math

import polars as pl

_CHANCE, _SHORTEST_RUN = 0.01, 5


def in_run_of_zeros(dates: pl.Series, amounts: pl.Series) -> pl.Series:
    """Which amounts are 0 and lie in a run, by date, that is too long to be chance.

    A run is a stretch of charge-off days on which every amount is 0. If a share p of n amounts is
    0, a run is too long when it holds L ≥ 5 of them and n·pᴸ < 1%. So a book in which many defaults
    really lose nothing keeps its zeros.
    """
    rows = pl.DataFrame({"date": dates, "is_zero": amounts == 0})
    zeros = int(rows["is_zero"].sum())
    if zeros in (0, rows.height):
        return rows["is_zero"]
    too_long = math.log(_CHANCE / rows.height) / math.log(zeros / rows.height)
    days = rows.group_by("date").agg(pl.col("is_zero").all(), pl.len()).sort("date")
    length = pl.col("len").sum().over(pl.col("is_zero").rle_id())
    in_runs = days.filter(pl.col("is_zero") & (length >= max(too_long, _SHORTEST_RUN)))
    return dates.is_in(in_runs["date"].implode())
