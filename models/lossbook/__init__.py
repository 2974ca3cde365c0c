"""Credit-risk statistics on NumPy arrays and Polars frames. Imports no Dagster, dbt or DuckDB."""

from lossbook.errors import FitError, TooFewEventsError
from lossbook.portfolio import Estimate, LossDistribution, Tranche, TrancheRisk, simulate

__all__ = [
    "Estimate",
    "FitError",
    "LossDistribution",
    "TooFewEventsError",
    "Tranche",
    "TrancheRisk",
    "simulate",
]
