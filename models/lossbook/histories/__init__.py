"""Term loans with a monthly or quarterly history: their moves, workouts and forecast."""

from lossbook.histories.book import Assumptions, HistoryBook
from lossbook.histories.fitting import check_history, fit_models
from lossbook.histories.forecaster import HistoryForecaster
from lossbook.histories.lines import live_lines
from lossbook.histories.matrices import rating_migration, roll_rates
from lossbook.histories.models import HistoryModels
from lossbook.histories.timeline import Timeline

__all__ = [
    "Assumptions",
    "HistoryBook",
    "HistoryForecaster",
    "HistoryModels",
    "Timeline",
    "check_history",
    "fit_models",
    "live_lines",
    "rating_migration",
    "roll_rates",
]
