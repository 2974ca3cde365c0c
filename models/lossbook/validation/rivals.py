"""The simple forecasts that a model has to beat, and measures that do not flatter it."""

import numpy as np
import polars as pl

from lossbook.arrays import column

LAST_YEAR, AGE_ALONE, PAST_MEAN = "last_year_rate", "age_alone", "past_mean"
_OLDEST_BAND = 12
_BAND = pl.col("age_years").floor().clip(0, _OLDEST_BAND).fill_null(-1)
# A band with few past rows leans on the rate of all ages, as if it had so many more at that rate.
_PRIOR_YEARS = 50


def naive_pds(past: pl.DataFrame, test: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`test`, with what each simple rule has `predicted`; nothing if there is no past.

    Both have `age_years`, and may have the `year_share` that a row is at risk for. `past` also has
    `calendar_year` and `actual`, and must hold only what was known before the test.
    """
    if past.is_empty():
        return {}
    past, test = (_with_share(each).with_columns(band=_BAND) for each in (past, test))
    latest = past.filter(pl.col("calendar_year") == pl.max("calendar_year"))
    usual, recent = (_total(each, "actual") / _total(each, "year_share") for each in (past, latest))
    by_age = {
        band: (_total(rows, "actual") + _PRIOR_YEARS * usual)
        / (_total(rows, "year_share") + _PRIOR_YEARS)
        for (band,), rows in past.select("band", "actual", "year_share").group_by("band")
    }
    rates = {
        LAST_YEAR: pl.lit(recent),
        AGE_ALONE: pl.col("band").replace_strict(by_age, default=usual, return_dtype=pl.Float64),
    }
    return {
        name: test.with_columns(predicted=(rate * pl.col("year_share")).clip(0, 1))
        for name, rate in rates.items()
    }


def naive_losses(past: pl.DataFrame, test: pl.DataFrame, exposure: str) -> dict[str, pl.DataFrame]:
    """`test`, with the loss `predicted` by the past's `actual` losses over their `exposure`."""
    if not (owed := column(past, exposure).sum()):
        return {}
    share = column(past, "actual").sum() / owed
    return {PAST_MEAN: test.with_columns(predicted=share * pl.col(exposure))}


def auc_within_age(rows: pl.DataFrame) -> float | None:
    """The chance that a default was `predicted` higher than another row of the same year of age."""
    is_bad = pl.col("actual") == 1
    bands = rows.group_by(_BAND).agg(
        bad=is_bad.sum().cast(pl.Float64),
        good=(~is_bad).sum().cast(pl.Float64),
        ranks=pl.col("predicted").rank().filter(is_bad).sum(),
    )
    bad, good, ranks = (column(bands, name) for name in ("bad", "good", "ranks"))
    return float((ranks - bad * (bad + 1) / 2).sum() / (bad @ good)) if bad @ good else None


def yearly_miss(rows: pl.DataFrame) -> float | None:
    """The mean of |log(predicted / actual)| over each `calendar_year` that had a default."""
    _, year = np.unique(column(rows, "calendar_year"), return_inverse=True)
    predicted, actual = (np.bincount(year, column(rows, name)) for name in ("predicted", "actual"))
    if not actual.any() or not predicted[actual > 0].all():
        return None
    return float(np.abs(np.log(predicted[actual > 0] / actual[actual > 0])).mean())


def _total(rows: pl.DataFrame, name: str) -> float:
    """The rows come in no fixed order."""
    return float(np.sort(column(rows, name)).sum())


def _with_share(rows: pl.DataFrame) -> pl.DataFrame:
    return rows if "year_share" in rows else rows.with_columns(year_share=1.0)
