"""The report: a small site that opens from disk."""

from lossbook_pipeline.report.site import render_report

__all__ = ["render_report"]
