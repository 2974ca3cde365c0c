"""A table's date cells as periods and days. Each distinct day is parsed once."""

from collections.abc import Mapping

import polars as pl

from lossbook_pipeline.readers.cells.dates import TIME_OF_DAY, Period
from lossbook_pipeline.readers.cells.today import until_today

_MEANINGS = pl.Schema(
    {"text": pl.String(), "start": pl.Date(), "frequency": pl.String(), "is_dated": pl.Boolean()}
)
_SPANS = {"day": "1d", "monthly": "1mo", "quarterly": "3mo"}


def without_times(text: pl.Series) -> pl.Series:
    """Every row may have a time of its own, and there are far fewer days."""
    if not text.str.contains(":", literal=True).any():
        return text
    usual = text.str.replace(r"[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?$", "")
    if not usual.str.contains(":", literal=True).any():
        return usual
    return text.str.replace(f"(?i){TIME_OF_DAY}", "${1}")


def periods_of(text: pl.Series, meanings: Mapping[str, Period | None]) -> pl.DataFrame:
    """`start, frequency`, and `is_undated` where a text is not among the meanings."""
    if not text.count():
        return _MEANINGS.to_frame().clear(len(text)).select("start", "frequency", is_undated=False)
    rows = [
        (key, each and each.start, each and each.frequency, True) for key, each in meanings.items()
    ]
    lookup = pl.DataFrame(rows, _MEANINGS, orient="row")
    joined = text.to_frame("text").join(lookup, "text", "left", maintain_order="left")
    is_undated = pl.col("text").is_not_null() & pl.col("is_dated").is_null()
    return joined.select("start", "frequency", is_undated=is_undated)


def days_of(periods: pl.DataFrame, floor: pl.Series | None, is_end: bool) -> pl.Series:
    """A day for each month or quarter, and none for a longer period.

    It is the first, or the `floor` where the period holds that. With `is_end`, the last so far.
    """
    if periods["frequency"].is_null().all():
        return periods["start"]
    start = pl.col("start")
    span = pl.col("frequency").fill_null("day").replace_strict(_SPANS, default=None)
    last = start.dt.offset_by(span).dt.offset_by("-1d")
    day = start
    if is_end:
        day = pl.max_horizontal(start, pl.lit(until_today(periods.select(last).to_series())))
    elif floor is not None:
        day = pl.when(pl.lit(floor).is_between(start, last)).then(floor).otherwise(start)
    return periods.select(pl.when(last.is_not_null()).then(day)).to_series()
