"""Early warning of bank crises, after the Bank of Italy's liquidity model."""

from lossbook.ews.system import Options, WarningSystem, fit_system
from lossbook.ews.usefulness import Confusion, optimal_threshold

__all__ = ["Confusion", "Options", "WarningSystem", "fit_system", "optimal_threshold"]
