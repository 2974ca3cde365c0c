"""Credit-risk statistics on NumPy arrays and Polars frames. Imports no Dagster, dbt or DuckDB."""

from lossbook.errors import FitError, TooFewEventsError
from lossbook.portfolio import LossDistribution, Tranche, simulate

__all__ = [
    "FitError",
    "LossDistribution",
    "TooFewEventsError",
    "Tranche",
    "simulate",
]
