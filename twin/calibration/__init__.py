"""Fits a scenario's parameters to the logs in its feeds."""

from twin.calibration.fitting import calibrate
from twin.calibration.result import Calibration, Combination, Estimate, TagFit

__all__ = ["Calibration", "Combination", "Estimate", "TagFit", "calibrate"]
