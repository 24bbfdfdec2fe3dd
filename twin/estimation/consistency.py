"""Whether the filter's corrections are as small as it expects them to be."""

import numpy as np

from twin.compiler import compiled
from twin.estimation.kalman import Correction, column_moments
from twin.estimation.packing import Remembering
from twin.kernel import Vector, kernel

# All in corrections.
_LONGEST_MEMORY = 200
_RECENT, _DRAG_MEMORY, _USUAL = 5, 30, 100

_BY_CHANCE = 2.0  # times the expected variance
_SUM, _EXPECTED, _RECENT_RATIO, _USUAL_RATIO, _DRAG, _EXPECTED_DRAG, _USUAL_CONFLICT = range(7)


class Consistency(Remembering):
    """A test of each column of the ensemble, made from the innovations alone.

    In a filter that is right about its errors, the corrections of any quantity are independent, and each has the
    variance by which it narrows the ensemble. A wrong model needs the same correction again and again. So their sum,
    over the time for which the filter remembers, outgrows that variance about as the true error outgrows the ensemble.
    """

    REMEMBERED = ("_memory",)

    def __init__(self, columns: int) -> None:
        self._memory = np.zeros((7, columns))
        self._memory[[_RECENT_RATIO, _USUAL_RATIO]] = 1.0

    def note(self, correction: Correction, members: Vector) -> None:
        """Takes a correction that is about to be made."""
        compiled(_note)(self._memory, *correction.effect(members), members)

    @property
    def memory(self) -> Vector:
        """For `widening` and `conflict`."""
        return self._memory

    @property
    def ratio(self) -> Vector:
        """The recent mean of the squared sum over its expected variance. It is about 1 in a consistent filter."""
        return np.asarray(self._memory[_RECENT_RATIO])


@kernel
def widening(memory: Vector, column: int) -> float:
    """The factor by which a column's variance is too small. It is never under 1."""
    return float(max(memory[_RECENT_RATIO, column], memory[_USUAL_RATIO, column], 1.0))


@kernel
def conflict(memory: Vector, column: int) -> float:
    """The square of how far the sensors pull a column from the model. Either of the two may be the wrong one."""
    excess = memory[_DRAG, column] ** 2 - _BY_CHANCE * memory[_EXPECTED_DRAG, column]
    return float(max(excess, memory[_USUAL_CONFLICT, column]))


@kernel
def _note(memory: Vector, shifts: Vector, narrowings: Vector, members: Vector) -> None:
    means, variances = column_moments(members)
    for column in range(len(shifts)):
        shift, narrowing, variance, own = shifts[column], narrowings[column], variances[column], memory[:, column]
        if not np.isfinite(shift + variance):
            continue
        # Members that differ only by rounding say nothing.
        varying = variance > (1e-9 * means[column]) ** 2
        kept = 1 - min(max(narrowing / variance, 1 / _LONGEST_MEMORY), 1.0) if varying else 0.0
        own[_SUM] = kept * own[_SUM] + shift
        own[_EXPECTED] = kept**2 * own[_EXPECTED] + narrowing
        ratio = own[_SUM] ** 2 / own[_EXPECTED] if varying and own[_EXPECTED] > 0 else own[_USUAL_RATIO]
        own[_RECENT_RATIO] += (ratio - own[_RECENT_RATIO]) / _RECENT
        own[_USUAL_RATIO] += (ratio - own[_USUAL_RATIO]) / _USUAL
        # The same sum over a fixed time, since a filter that trusts its sensors remembers next to nothing.
        kept = 1 - 1 / _DRAG_MEMORY if varying else 0.0
        own[_DRAG] = kept * own[_DRAG] + shift
        own[_EXPECTED_DRAG] = kept**2 * own[_EXPECTED_DRAG] + narrowing
        excess = max(own[_DRAG] ** 2 - _BY_CHANCE * own[_EXPECTED_DRAG], 0.0)
        own[_USUAL_CONFLICT] += (excess - own[_USUAL_CONFLICT]) / _USUAL
