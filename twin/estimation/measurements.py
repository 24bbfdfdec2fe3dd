"""The real measurements of one unit: their samples, their forecasts, and how well the two agree."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.compiler import compiled
from twin.estimation.ensemble import Places
from twin.estimation.kalman import column_moments
from twin.estimation.packing import Remembering
from twin.kernel import Struct, Vector, kernel
from twin.tags import Instrument, Tag

PARTS = ("forecast", "forecast_sd", "residual", "uncorrected", "compared")
"""The columns that a row has for each measurement."""
RAISE_SIGMAS, CLEAR_SIGMAS = 2.5, 1.25

_DRIFT_MEMORY_S = 3600.0
_RECENT, _NOISE_MEMORY, _USUAL = 4, 30, 300  # comparisons
_MOST_SIGMAS = 4.0
_ALONE_SIGMAS = 1.5
# Shares of the tag's span.
_LEAST_ERROR = 1e-4
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.005, 0.05


class Batch(NamedTuple):
    """Samples to correct by, with a column for each measurement."""

    predicted: Vector
    measured: Vector
    variance: Vector


def declared_variance(tag: Tag, noise: float | None) -> float:
    """The variance of one sample of an instrument. `noise` takes the place of its own."""
    instrument = tag.instrument or Instrument()
    rounding = instrument.resolution**2 / 12 + (_LEAST_ERROR * (tag.high - tag.low)) ** 2
    return (noise or instrument.noise) ** 2 + rounding


class Measurement(Struct):
    """What is known of one measurement."""

    span: float
    floor: float  # the declared variance of a sample
    # Sums over the samples since the last update. `unaided` is the uncorrected model's.
    count: float
    measured: float
    unaided: float
    # The last sample.
    taken_ms: float
    value: float
    # The last comparison, and how many there have been.
    forecast: float
    forecast_sd: float
    residual: float
    uncorrected: float
    compared: float
    judged_ms: float
    scatter: float  # the variance of the noise, as successive innovations show it. It is often more than declared
    # Running means of the squared innovation, and its greatest, fading.
    recent: float
    usual: float
    worst: float
    unexplained: float  # the part of a forecast's variance that is neither the ensemble's nor the instrument's
    bias: float  # the recent mean of the innovation, as a multiple of what is tolerated


class Measurements(Remembering):
    """A column for each measurement. A sample meets the members at its own time, and counts at the next update.

    Each field of `Measurement` is also an attribute, with a number for each column.
    """

    REMEMBERED = (
        "offsets", "count", "measured", "predicted", "unaided", "taken_ms", "value", "scatter", "recent", "usual",
        "worst", "unexplained", "bias", "judged_ms", *PARTS,
    )  # fmt: skip
    taken_ms: Vector
    value: Vector
    residual: Vector
    judged_ms: Vector
    unexplained: Vector
    bias: Vector

    def __init__(self, tags: Sequence[Tag], members: int, grid_s: float, noise: Mapping[str, float]) -> None:
        self.names = [tag.name for tag in tags]
        instruments = [tag.instrument or Instrument() for tag in tags]
        self._drift = np.array([each.drift for each in instruments])
        self._held_ms = [1000 * max(each.period_s, grid_s) for each in instruments]
        self._table = table = np.zeros(len(tags), Measurement.dtype)
        vars(self).update({name: table[name] for name in table.dtype.names or ()})
        table["span"] = [tag.high - tag.low for tag in tags]
        table["floor"] = [declared_variance(tag, noise.get(tag.name)) for tag in tags]
        table["taken_ms"], table["judged_ms"] = -1e18, -1.0
        first = Measurement.offset(PARTS[0])
        self._parts = table.view(np.float64).reshape(-1, table.itemsize // 8)[:, first : first + len(PARTS)]
        self.offsets = np.zeros((members, len(tags)))
        """Each member's guess at each instrument's drift."""
        self.predicted = self.offsets.copy()
        """The sum of each member's forecasts for the samples since the last update."""

    def is_news(self, column: int, time_ms: int, value: float) -> bool:
        """Notes a sample. A gateway repeats a held value, such as the laboratory's last result, and that is no news."""
        if value == self.value.item(column) and time_ms - self.taken_ms.item(column) < self._held_ms[column]:
            return False
        self.taken_ms[column], self.value[column] = time_ms, value
        return True

    def take(self, columns: Places, sound: NDArray[np.bool_], predicted: Vector, uncorrected: Vector) -> None:
        """Keeps the last samples of these columns for the next update, with what the models had at their time.

        One that is not sound only gets its forecast into the record. It earns nothing, and is not counted.
        """
        compiled(_take)(self._table, self.predicted, columns, sound, predicted, uncorrected)

    def age(self, span_s: float, errors: Vector) -> None:
        kept = math.exp(-span_s / _DRIFT_MEMORY_S)
        self.offsets = kept * self.offsets + math.sqrt(1 - kept**2) * self._drift * errors

    def drain(self, time_ms: int, persist_s: float, caution: float) -> Batch | None:
        """The mean of each measurement's new samples, if any has some. `caution` multiplies the variances."""
        fresh, predicted, measured, variance, uncorrected = compiled(_drain)(self._table, self.predicted)
        if not len(fresh):
            return None
        self.compare(fresh, Batch(predicted, measured, variance), uncorrected, time_ms, persist_s, caution)
        return Batch(predicted, measured, caution * variance)

    def compare(
        self, at: Places, batch: Batch, uncorrected: Vector, time_ms: int, persist_s: float, caution: float = 1.0
    ) -> None:
        """Sets samples against a forecast and a band that were made without them, and then learns from the miss."""
        compiled(_compare)(self._table, at, *batch, uncorrected, time_ms, float(persist_s), caution)

    def forget(self, column: int) -> None:
        """For a measurement that is no longer real."""
        self.bias[column], self.judged_ms[column] = 0.0, -1.0

    def row(self) -> Vector:
        """`PARTS` of each measurement in turn."""
        return np.asarray(self._parts.ravel())


@kernel
def _take(
    table: Sequence[Measurement],
    sums: Vector,
    columns: Places,
    sound: NDArray[np.bool_],
    predicted: Vector,
    uncorrected: Vector,
) -> None:
    forecast, spread = column_moments(predicted)
    for at, column in enumerate(columns):
        own = table[column]
        if sound[at]:
            own.count += 1
            own.measured += own.value
            own.unaided += uncorrected[at]
            for row in range(len(sums)):
                sums[row, column] += predicted[row, at]
        else:
            own.forecast, own.uncorrected, own.residual = forecast[at], uncorrected[at], own.value - forecast[at]
            own.forecast_sd = math.sqrt(spread[at] + own.floor + own.unexplained)


@kernel
def _drain(table: Sequence[Measurement], sums: Vector) -> tuple[Places, Vector, Vector, Vector, Vector]:
    """The columns that have new samples, a `Batch` of their means, and the uncorrected model's. Empties the sums."""
    fresh, count = np.empty(len(table), np.intp), 0
    for column in range(len(table)):
        usable = table[column].count > 0
        for row in range(len(sums) if usable else 0):
            usable &= math.isfinite(sums[row, column])
        fresh[count] = column
        count += usable
    predicted = np.empty((len(sums), count))
    measured, variance, uncorrected = np.empty(count), np.empty(count), np.empty(count)
    for at in range(count):
        own = table[fresh[at]]
        measured[at], uncorrected[at] = own.measured / own.count, own.unaided / own.count
        variance[at] = max(own.floor / own.count, own.scatter)
        for row in range(len(sums)):
            predicted[row, at] = sums[row, fresh[at]] / own.count
    for column in range(len(table)):
        own = table[column]
        for row in range(len(sums) if own.count else 0):
            sums[row, column] = 0.0
        own.count = own.measured = own.unaided = 0.0
    return fresh[:count], predicted, measured, variance, uncorrected


@kernel
def _compare(
    table: Sequence[Measurement],
    columns: Places,
    predicted: Vector,
    measured: Vector,
    variance: Vector,
    uncorrected: Vector,
    time_ms: int,
    persist_s: float,
    caution: float,
) -> None:
    forecast, spread = column_moments(predicted)
    first = second = third = 0.0
    for at, column in enumerate(columns):
        size = abs(_sigmas(table[column], measured[at] - forecast[at], spread[at] + caution * variance[at]))
        first, second, third = max(first, size), max(second, min(first, size)), max(third, min(second, size))
    # When three sensors are surprised at once, it is the plant that has changed, and the filter is catching up.
    excuse = max(third / _ALONE_SIGMAS, 1.0)
    for at, column in enumerate(columns):
        own, innovation = table[column], measured[at] - forecast[at]
        elapsed = (time_ms - own.judged_ms) / 1000 / persist_s if own.judged_ms >= 0 else 0.0
        # A filter that is still holding back has had no chance to agree.
        _judge(own, innovation, spread[at] + caution * variance[at], excuse, elapsed)
        _learn(own, innovation, spread[at], variance[at])
        own.forecast, own.uncorrected, own.judged_ms = forecast[at], uncorrected[at], time_ms
        own.compared += 1


@kernel
def _sigmas(own: Measurement, innovation: float, expected: float) -> float:
    return innovation / math.sqrt(max(expected, own.usual) + (_LEAST_TOLERANCE * own.span) ** 2)


@kernel
def _judge(own: Measurement, innovation: float, expected: float, excuse: float, elapsed: float) -> None:
    sigmas = _sigmas(own, innovation, expected) / excuse
    gross = innovation / math.sqrt(expected + (_MOST_TOLERANCE * own.span) ** 2)
    sigmas = gross if abs(gross) > abs(sigmas) else sigmas
    # One sample alone never makes an innovation persistent.
    weight = min(-math.expm1(-elapsed), 0.4)
    own.bias += weight * (min(max(sigmas, -_MOST_SIGMAS), _MOST_SIGMAS) - own.bias)


@kernel
def _learn(own: Measurement, innovation: float, spread: float, variance: float) -> None:
    band = max(spread + variance, own.recent, own.usual)
    if own.judged_ms >= 0:
        # What the members themselves disagree on is not the sensor's noise.
        jump = min((innovation - own.residual) ** 2 / 2, _MOST_SIGMAS**2 * variance)
        own.scatter += (jump - own.scatter) / _NOISE_MEMORY
    square = min(innovation**2, _MOST_SIGMAS**2 * band)
    own.recent += (square - own.recent) / _RECENT
    # A fault must not become what is usual, and nor must the miss of a filter that has only just begun.
    if abs(own.bias) < CLEAR_SIGMAS:
        own.usual += (min(innovation**2, _MOST_SIGMAS**2 * max(own.usual, variance)) - own.usual) / _USUAL
    # A sensor that sticks and slips is wrong by as much as it jumps, also while it looks calm.
    own.worst = max(own.worst * (1 - 1 / _USUAL), square if square > 4 * spread else 0.0)
    own.unexplained = max(max(own.recent, own.usual, own.worst / 4) - spread - own.floor, 0.0)
    own.forecast_sd, own.residual = math.sqrt(band), innovation
