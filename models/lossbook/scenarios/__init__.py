"""Paths of the economy for forecasts."""

from lossbook.scenarios.history import MacroHistory
from lossbook.scenarios.outlook import MACRO_COLUMNS, STRESS_MONTHS, Outlook, Scenario
from lossbook.scenarios.reversion import Reversion
from lossbook.scenarios.time_series import TimeSeries

__all__ = [
    "MACRO_COLUMNS",
    "STRESS_MONTHS",
    "MacroHistory",
    "Outlook",
    "Reversion",
    "Scenario",
    "TimeSeries",
]
