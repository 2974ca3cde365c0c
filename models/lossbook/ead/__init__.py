"""Exposure at default."""

from lossbook.ead.schedule import scheduled_share

__all__ = ["scheduled_share"]
