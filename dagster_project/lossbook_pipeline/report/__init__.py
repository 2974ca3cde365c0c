"""The HTML report."""

from lossbook_pipeline.report.page import render_report

__all__ = ["render_report"]
