"""Vintage partitions."""

from datetime import date

import dagster as dg


def vintage_partitions(first_vintage: int) -> dg.StaticPartitionsDefinition:
    """One a calendar year. Static, since ranges of dynamic partitions follow insertion order."""
    years = range(first_vintage, date.today().year + 1)
    return dg.StaticPartitionsDefinition([str(year) for year in years])
