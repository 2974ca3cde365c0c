"""Paths of the economy for forecasts."""

from lossbook.scenarios.reversion import MACRO_COLUMNS, Reversion

__all__ = ["MACRO_COLUMNS", "Reversion"]
