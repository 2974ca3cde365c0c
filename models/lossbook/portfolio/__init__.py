"""Portfolio loss simulation, risk measures, tranches and capital."""

from lossbook.portfolio.books import Book, simulate_books
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.distribution import (
    CURVE_LEVELS,
    STANDARD_LEVELS,
    Estimate,
    LossDistribution,
)
from lossbook.portfolio.draws import Draws
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.severity import RandomLgd
from lossbook.portfolio.simulation import MAX_PATHS, Simulated, Simulation, simulate, simulate_pool
from lossbook.portfolio.tranches import STANDARD_TRANCHES, Tranche, TrancheRisk

__all__ = [
    "CURVE_LEVELS",
    "MAX_PATHS",
    "STANDARD_LEVELS",
    "STANDARD_TRANCHES",
    "Book",
    "Dependence",
    "Draws",
    "Estimate",
    "LossDistribution",
    "Pool",
    "RandomLgd",
    "Simulated",
    "Simulation",
    "Tranche",
    "TrancheRisk",
    "simulate",
    "simulate_books",
    "simulate_pool",
]
