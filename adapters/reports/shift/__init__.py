"""Shift reports: what a plant made and used over a span of a recorded run, and what happened in it."""

from .report import ShiftReport, shift_report

__all__ = ["ShiftReport", "shift_report"]
