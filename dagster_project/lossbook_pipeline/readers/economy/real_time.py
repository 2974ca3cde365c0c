"""Each observation as it was first published, from a file that has several vintages."""

import polars as pl

from lossbook_pipeline.readers.reading import Reading

_KEY = ["source_series", "period_start"]


def with_first_releases(reading: Reading, vintages: pl.DataFrame) -> Reading:
    """Add `first_value`, and `first_year_ago`: the value of a year before, as it then stood.

    `vintages` has `source_series, start, vintage, value`. A change over a year is taken within one
    vintage, since an index may have been given another base between two.
    """
    periods = reading.rows.select(_KEY).unique().sort("period_start")
    known = (
        vintages.drop_nulls()
        .sort("start")
        .join_asof(
            periods,
            left_on="start",
            right_on="period_start",
            by="source_series",
            check_sortedness=False,
        )
        .sort("vintage", maintain_order=True)
        .select(*_KEY, "vintage", "value")
    )
    first = known.unique(_KEY, keep="first", maintain_order=True).rename({"value": "first_value"})
    later = known.with_columns(pl.col("period_start").dt.offset_by("1y")).rename(
        {"value": "first_year_ago"}
    )
    first = first.join_asof(later, on="vintage", by=_KEY, check_sortedness=False).drop("vintage")
    return reading.with_rows(reading.rows.join(first, _KEY, "left", maintain_order="left"))
