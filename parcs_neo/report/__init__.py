"""Results in words, and the HTML page."""

from parcs_neo.report.page import write_report

__all__ = ["write_report"]
