"""Drills for operators: their format, the objectives, the score, and answers that play without a browser."""

from twin.training.drill import Drill, load_drill, shipped_drills
from twin.training.score import Score, score
from twin.training.steps import Step, load_actions

__all__ = ["Drill", "Score", "Step", "load_actions", "load_drill", "score", "shipped_drills"]
