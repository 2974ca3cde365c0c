"""Vintage partitions: one a calendar year."""

from datetime import date


def vintage_years(first_vintage: int) -> range:
    return range(first_vintage, date.today().year + 1)


def range_tags(years: range) -> dict[str, str]:
    """What makes one Dagster run cover all these partitions."""
    return {
        "dagster/asset_partition_range_start": str(years[0]),
        "dagster/asset_partition_range_end": str(years[-1]),
    }
