"""The estimates of a unit's soft sensors, and how far each may be wrong."""

import math
from collections.abc import Mapping

import numpy as np

from twin.compiler import compiled
from twin.estimation.consistency import Consistency, conflict, widening
from twin.estimation.ensemble import joined
from twin.estimation.kalman import Correction, column_moments
from twin.estimation.sensors import Sensors
from twin.kernel import Vector, kernel
from twin.shadowing import Shadowing
from twin.tags import Tag

_MOST_DOUBT = 8.0  # times the variance, so that a band grows to three times its width
_MUCH_OF_MODEL = 0.25  # of the states and parameters. With so many strained, a correction is wholly in doubt


class SoftSensors:
    """A band is the ensemble's spread, widened by all that speaks against the model or the sensors."""

    def __init__(
        self, declared: Shadowing, tags: Mapping[str, Tag], columns: Mapping[str, int], sensors: Sensors
    ) -> None:
        self._names, self._sensors = declared.soft_sensors, sensors
        ranges = [(tags[name].low, tags[name].high) for name in self._names]
        self._unknown = np.array([((low + high) / 2, high - low) for low, high in ranges]).reshape(-1, 2)
        self._places = joined([[columns[name] for name in self._names]])
        self._least_widening = np.array([declared.widening.get(name, 1.0) ** 2 for name in self._names], np.float64)
        self._hidden = np.array([name not in sensors.columns for name in self._names], np.float64)
        self.consistency = Consistency(len(self._names))

    def note(self, correction: Correction, members: Vector) -> None:
        """Takes a correction that is about to be made."""
        self.consistency.note(correction, members.take(self._places, axis=1))

    def row(self, numbers: Vector, strain: Vector) -> Vector:
        """The mean and the standard deviation of each in turn. The last row of `numbers` is the uncorrected copy."""
        sensors, (somewhere, throughout) = self._sensors, strain.tolist()
        # If much of the model is wrong, or its sensors are, the ensemble's own spread is no limit to the doubt.
        # Each further sensor leaves fewer ways to fit the readings wrongly.
        unlimited = max(min(throughout / _MUCH_OF_MODEL, somewhere), sensors.railed) / max(len(sensors.watches), 1)
        doubts = np.array([sensors.doubt(name) for name in self._names])
        values, memory = numbers.take(self._places, axis=1), self.consistency.memory
        row: Vector = compiled(_bands)(
            values, memory, self._least_widening, somewhere, unlimited * self._hidden, doubts
        )
        if not math.isfinite(row.sum()):
            # A member has run away. Until the next correction starts all afresh, the band is the whole range.
            pairs = row.reshape(-1, 2)
            row = np.where(np.isfinite(pairs).all(axis=1, keepdims=True), pairs, self._unknown).ravel()
        return row


@kernel
def _bands(
    values: Vector, memory: Vector, least_widening: Vector, strained: float, unlimited: Vector, doubts: Vector
) -> Vector:
    mean, spread = column_moments(values[:-1])
    row = np.empty(2 * len(mean))
    for at in range(len(mean)):
        variance = spread[at] * max(widening(memory, at), least_widening[at])
        # Wrong equations can be made to fit the readings by wrong hidden values, so those corrections are in doubt.
        moved = (mean[at] - values[-1, at]) ** 2
        moved = 0.0 if math.isnan(moved) else min(moved, 1e300)
        variance += max(strained * min(moved, _MOST_DOUBT * variance), unlimited[at] * moved)
        row[2 * at], row[2 * at + 1] = mean[at], math.sqrt(variance + conflict(memory, at) + doubts[at])
    return row
