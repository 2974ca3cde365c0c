"""Probability of default. A model fits on any frame with a 0/1 event: loans, or loan-periods."""

from lossbook.pd.boosting import BoostedFit, BoostedHazard
from lossbook.pd.cox import Cox, CoxFit
from lossbook.pd.hazard import HazardFit, LogitHazard
from lossbook.pd.incidence import marginal_default_probabilities
from lossbook.pd.networks import diamond_network, relu_network
from lossbook.pd.selection import Selection, select_features

__all__ = [
    "BoostedFit",
    "BoostedHazard",
    "Cox",
    "CoxFit",
    "HazardFit",
    "LogitHazard",
    "Selection",
    "diamond_network",
    "marginal_default_probabilities",
    "relu_network",
    "select_features",
]
