"""Portfolio loss simulation, risk measures and tranches."""

from lossbook.portfolio.distribution import (
    STANDARD_LEVELS,
    STANDARD_TRANCHES,
    Estimate,
    LossDistribution,
    Tranche,
    TrancheRisk,
)
from lossbook.portfolio.simulation import MAX_PATHS, simulate

__all__ = [
    "MAX_PATHS",
    "STANDARD_LEVELS",
    "STANDARD_TRANCHES",
    "Estimate",
    "LossDistribution",
    "Tranche",
    "TrancheRisk",
    "simulate",
]
