"""Steady-state sizing and optimisation, from the same equations as the running twin."""

from twin.design.question import Answer, Chart, Curve, Figure, Question, Table

__all__ = ["Answer", "Chart", "Curve", "Figure", "Question", "Table"]
