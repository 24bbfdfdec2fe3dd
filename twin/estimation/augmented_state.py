"""The numbers that the estimator corrects, and their process noise."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.compiler import compiled
from twin.engine.layout import Block
from twin.estimation.ensemble import joined, places
from twin.estimation.kalman import column_moments
from twin.estimation.packing import Remembering
from twin.kernel import Struct, Vector, kernel
from twin.shadowing import ParameterEstimate, StateEstimate, Uncertain

_TINY = 1e-12
_FURTHEST_SPREADS = 5.0
_LEAST_NOISE = 0.1  # of the spread, in an hour, for raising a process noise that is declared smaller
_MOST_BOOST = 1e4
_STRAINED_BOOST, _STRAIN_MEMORY = 2.0, 200  # the memory is in corrections
_RELAXATION = 0.45
_BOOST_RATE, _TOLERATED_RATIO = 0.1, 4.0  # two standard deviations, which chance seldom passes


class Column(Struct):
    """How one number is uncertain. All but `low` and `high` are of its logarithm, if it is relative."""

    place: int
    relative: int
    low: float
    high: float
    spread: float
    noise: float
    jump: float
    memory_s: float
    parameter: int  # its column in `usual` and `written`, or -1 for a state
    source: int  # the column of `errors` that it takes, so that a field's elements can err together
    boost: float  # the factor on its process noise, as a variance, that its corrections have called for


class AugmentedState(Remembering):
    """A unit's declarations, with a column for each number. The filter sees a relative one as its logarithm."""

    REMEMBERED = ("usual", "written", "boost", "strain")

    def __init__(self, block: Block, declared: Sequence[Uncertain], spread: float, members: int) -> None:
        found = [joined(places(block, field, each.index) for field in _fields(each)) for each in declared]
        self.places = joined(found)
        self._columns = columns = np.zeros(len(self.places), Column.dtype)
        self.sources = start = 0
        """How many independent errors there are. `errors` below has a row for each member and a column for each."""
        for at, each in zip(found, declared, strict=True):
            own, start = columns[start : start + len(at)], start + len(at)
            own["place"], own["relative"], own["low"], own["high"] = at, each.relative, each.low, each.high
            own["spread"] = spread * each.spread
            own["memory_s"] = each.memory_s if isinstance(each, ParameterEstimate) else np.inf
            if isinstance(each, StateEstimate):
                own["noise"], own["jump"] = spread * each.noise, spread * each.jump
            own["source"] = self.sources + np.arange(len(at)) * each.apart
            self.sources += len(at) if each.apart else min(len(at), 1)
        self._parameters = np.flatnonzero(np.isfinite(columns["memory_s"]))
        self._parameter_places = self.places[self._parameters]
        columns["parameter"], columns["boost"] = -1, 1.0
        columns["parameter"][self._parameters] = range(len(self._parameters))
        self.usual = np.zeros((members, len(self._parameters)))
        """For each member, the value to which each parameter returns."""
        self.written = self.usual.copy()
        """The parameters as they were last put into the members."""
        self.boost = columns["boost"]
        self.strain = np.zeros(2)
        """The long-run share of corrections that were too large: for some column, and for the average one.

        Both are near 0 if the model is right.
        """

    def read(self, members: Vector) -> Vector:
        return np.asarray(compiled(_read)(self._columns, members))

    def write(self, members: Vector, values: Vector) -> None:
        compiled(_write)(self._columns, members, values, self.usual)
        self.note(members)

    def note(self, members: Vector) -> None:
        """Takes the parameters as they now are for the estimator's own doing."""
        self.written = members.take(self._parameter_places, axis=1)

    def scatter(self, members: Vector, errors: Vector) -> None:
        """Gives equal members their first errors."""
        values = self.read(members)
        self.usual[:] = values[:, self._parameters]
        self.write(members, values + self._first(errors))

    def set_anew(self, members: Vector) -> NDArray[np.bool_]:
        """Which parameters an event or the kernel has set since they were written."""
        return np.asarray(members.take(self._parameter_places, axis=1) != self.written)

    def renew(self, members: Vector, errors: Vector) -> None:
        """Scatters those parameters about their new values."""
        values, anew = self.read(members), self.set_anew(members)
        self.usual[:] = np.where(anew, values[:, self._parameters], self.usual)
        values[:, self._parameters] += anew * self._first(errors)[:, self._parameters]
        self.write(members, values)

    def correct(self, values: Vector, change: Vector) -> None:
        """Adds the change to the values, with each parameter's spread put part of the way back.

        A curved model correlates a parameter by chance with readings that say nothing of it. Left alone, the ensemble
        would close on a value that it was never told.
        """
        compiled(_correct)(self._columns, values, change)

    def adapt(self, ratio: Vector) -> None:
        """Raises the process noise of columns whose corrections are too large by this ratio, and lowers the rest."""
        compiled(_adapt)(self._columns, ratio, self.strain)

    def age(self, values: Vector, span_s: float, inflation: float, errors: Vector) -> None:
        """Makes the values older by this much time, with `inflation` times the variance of the process noise."""
        compiled(_age)(self._columns, values, self.usual, span_s, inflation, np.ascontiguousarray(errors))

    def _first(self, errors: Vector) -> Vector:
        return np.asarray(self._columns["spread"] * errors.take(self._columns["source"], axis=1))


@kernel
def _read(columns: Sequence[Column], members: Vector) -> Vector:
    values = np.empty((len(members), len(columns)))
    for row in range(len(members)):
        for at in range(len(columns)):
            value = members[row, columns[at].place]
            values[row, at] = math.log(_TINY if value < _TINY else value) if columns[at].relative else value
    return values


@kernel
def _write(columns: Sequence[Column], members: Vector, values: Vector, usual: Vector) -> None:
    # Nothing has no logarithm, and stays nothing, like the load of an empty drum.
    nothing = np.zeros(len(columns), np.bool_)
    for row in range(len(members)):
        for at in range(len(columns)):
            nothing[at] |= columns[at].relative != 0 and members[row, columns[at].place] <= _TINY
    for row in range(len(members)):
        for at in range(len(columns)):
            column, value = columns[at], values[row, at]
            if column.parameter >= 0:
                middle, room = usual[row, column.parameter], _FURTHEST_SPREADS * column.spread
                value = min(max(value, middle - room), middle + room)
            if not nothing[at]:
                value = math.exp(min(value, 50.0)) if column.relative else value
                members[row, column.place] = min(max(value, column.low), column.high)


@kernel
def _correct(columns: Sequence[Column], values: Vector, change: Vector) -> None:
    before = column_moments(values)[1]
    for row in range(len(values)):
        for at in range(len(columns)):
            values[row, at] += change[row, at]
    mean, after = column_moments(values)
    for at in range(len(columns)):
        if columns[at].parameter >= 0 and after[at] > _TINY * before[at]:
            stretch = _RELAXATION * (math.sqrt(before[at] / after[at]) - 1)
            for row in range(len(values)):
                values[row, at] += stretch * (values[row, at] - mean[at])


@kernel
def _adapt(columns: Sequence[Column], ratio: Vector, strain: Vector) -> None:
    strained = 0
    for at in range(len(columns)):
        column, step = columns[at], min(max(ratio[at] / _TOLERATED_RATIO - 1, -1.0), 3.0)
        column.boost = min(max(column.boost * math.exp(_BOOST_RATE * step), 1.0), _MOST_BOOST)
        strained += column.boost > _STRAINED_BOOST
    strain[0] += (min(strained, 1) - strain[0]) / _STRAIN_MEMORY
    strain[1] += (strained / max(len(columns), 1) - strain[1]) / _STRAIN_MEMORY


@kernel
def _age(
    columns: Sequence[Column], values: Vector, usual: Vector, span_s: float, inflation: float, errors: Vector
) -> None:
    present = column_moments(values)[1]
    for at in range(len(columns)):
        column = columns[at]
        kept = math.exp(-span_s / column.memory_s)
        variance = column.spread**2 * (1 - kept**2) + column.noise**2 * span_s / 3600
        extra = (column.boost - 1) * max(variance, (_LEAST_NOISE * column.spread) ** 2 * span_s / 3600)
        # The boost never makes anything less certain than it was before any measurement.
        extra = min(max(column.spread**2 + column.noise**2 - present[at], 0.0), extra)
        deviation = math.sqrt(inflation * variance + extra + (inflation > 1) * column.jump**2)
        source, parameter = column.source, column.parameter
        for row in range(len(values)):
            value = values[row, at] + deviation * errors[row, source]
            values[row, at] = value + (1 - kept) * (usual[row, parameter] - value) if parameter >= 0 else value


def _fields(declared: Uncertain) -> tuple[str, ...]:
    return (declared.field,) if isinstance(declared.field, str) else declared.field
