"""Makes a drill from a moment of a recorded run."""

from .making import MadeDrill, make_drill

__all__ = ["MadeDrill", "make_drill"]
