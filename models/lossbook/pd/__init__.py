"""Probability of default."""

from lossbook.pd.hazard import HazardFit, LogitHazard
from lossbook.pd.incidence import marginal_default_probabilities

__all__ = ["HazardFit", "LogitHazard", "marginal_default_probabilities"]
