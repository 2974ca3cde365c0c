"""Exposure at default."""

from lossbook.ead.conversion import MEASURES, conversion_measure, exposure_from
from lossbook.ead.schedule import scheduled_share

__all__ = [
    "MEASURES",
    "conversion_measure",
    "exposure_from",
    "scheduled_share",
]
