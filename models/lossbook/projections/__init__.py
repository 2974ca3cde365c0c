"""What every book ends in, and the reserves, capital and pools that are made from it."""

from lossbook.projections.capital import line_capital
from lossbook.projections.pools import pools_of, with_uncertain_economy
from lossbook.projections.projection import Forecaster, Projection, Segment, as_lines
from lossbook.projections.reserves import credit_losses, forecast, stages

__all__ = [
    "Forecaster",
    "Projection",
    "Segment",
    "as_lines",
    "credit_losses",
    "forecast",
    "line_capital",
    "pools_of",
    "stages",
    "with_uncertain_economy",
]
