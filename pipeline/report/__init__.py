"""Figures, tables and one self-contained page, drawn from the datasets alone."""

from pipeline.report.writer import show_failures, write_report

__all__ = ["show_failures", "write_report"]
