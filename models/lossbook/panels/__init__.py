"""PD and projections for books that are reported period by period: facilities and cards."""

from lossbook.panels.hazards import PanelHazards, fit_hazards, fit_single_outcome
from lossbook.panels.panel import Panel, period_number, period_start

__all__ = [
    "Panel",
    "PanelHazards",
    "fit_hazards",
    "fit_single_outcome",
    "period_number",
    "period_start",
]
