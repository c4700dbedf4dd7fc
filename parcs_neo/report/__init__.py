"""Results in words, and the HTML page."""

from parcs_neo.report.outputs import write_report

__all__ = ["write_report"]
