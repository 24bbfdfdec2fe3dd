"""What a unit type declares so that the estimator can keep its model on a real plant."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from twin.compatibility import keep_old_names
from twin.kernel import Variables, Vector
from twin.parsing.times import FOR_EVER_S

Readings = Mapping[str, float]
Panel = Mapping[str, Vector]
"""The readings of a unit's instruments in some rows of a record, by tag."""
ShownEvent = tuple[int, str, dict[str, Any]]
"""A row of a `Panel`, with the verb and the arguments of the event that it shows."""
UNTIL_MENDED = "30 d"


@dataclass(frozen=True)
class Uncertain:
    """A field of the state or the constants, or a part of one, that the estimator may correct.

    Attributes
    ----------
    field
        The field's name. With several names, the fields share one error.
    index
        A NumPy index into an array field. By default, all of it.
    spread
        The standard deviation of its error before any measurement.
    relative
        True if `spread` and the other sizes are shares of its value. False if they are in its own unit.
    apart
        True if each element of an array has an error of its own. False if they share one.
    low
        The least value that a correction may give it, in its own unit.
    high
        The greatest value that a correction may give it.
    """

    field: str | tuple[str, ...]
    index: Any = ...
    _: KW_ONLY
    spread: float = 0.0
    relative: bool = True
    apart: bool = False
    low: float = 0.0
    high: float = float("inf")


@dataclass(frozen=True)
class StateEstimate(Uncertain):
    """A state that the estimator corrects: something that the kernel moves, such as a level or a temperature.

    Attributes
    ----------
    noise
        The process noise: the standard deviation of the error that the kernel adds in an hour.
    jump
        The size of an upset that nobody reports. It is tried only while the measurements are far from the forecast.
    """

    _: KW_ONLY
    noise: float = 0.0
    jump: float = 0.0


@dataclass(frozen=True)
class ParameterEstimate(Uncertain):
    """A parameter that the estimator corrects: something that the kernel takes as given.

    When an event or a batch gives it a new value, its error is again as large as at the start.

    Attributes
    ----------
    spread
        The standard deviation of its error before any measurement.
    memory_s
        The time over which the real value may change by about `spread`, in seconds.
    """

    _: KW_ONLY
    spread: float = 0.15
    memory_s: float = 86_400.0


@dataclass(frozen=True, kw_only=True)
class Shadowing:
    """A unit's part in the estimator.

    Attributes
    ----------
    soft_sensors
        The tags that get an estimate and its standard deviation.
    widening
        By soft sensor, the least factor by which its band is widened. Seldom needed, since the filter finds its own.
    uncertain
        The states and parameters to correct.
    carried
        Array fields that hold material in transit, each with the number of its rows in use. They are corrected
        along with the states, but get no process noise.
    period_s
        The time between corrections in seconds, if it is to be longer than the unit's grid.
    follow
        `follow(variables, real, before)` makes the state agree with real switches, counters and tickets. It gets the
        real readings by tag, and those that it got last time. It must change nothing if all agrees.
    in_step
        Fields of the state, such as a programme's phase, that all members take from the model. `follow` is much
        faster while it changes only these.
    ignored
        Measurements that the filter must not use: those that repeat another, or that the model cannot predict.
    mend
        `mend(states, tags)` makes corrected states physical again, such as by conserving what the fields do not.
        `states` is a record array of all members, and `tags` has the values that the filter wants for `mended`.
    mended
        The tags whose corrected values `mend` needs.
    events
        `events(times_s, panel, real)` gives the unit's own events that explain what its switches, counters and tickets
        did in a record, as `(row, verb, arguments)`. `real` has the tags that had a feed.
        A drill that is made from a real run meets these events.
    """

    soft_sensors: tuple[str, ...]
    widening: Mapping[str, float] = field(default_factory=dict)
    uncertain: tuple[Uncertain, ...]
    carried: Mapping[str, int] = field(default_factory=dict)
    period_s: float = 0.0
    follow: Callable[[Variables[Any, Any, Any], Readings, Readings], None] | None = None
    in_step: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    mend: Callable[[Any, Mapping[str, Vector]], None] | None = None
    mended: tuple[str, ...] = ()
    events: Callable[[Vector, Panel, Collection[str]], Iterable[ShownEvent]] | None = None


def changed_rows(panel: Panel, real: Collection[str], *tags: str) -> list[int]:
    """The rows in which one of these tags is real, and reads otherwise than in the row before."""
    changes = (np.flatnonzero(np.abs(np.diff(panel[tag])) > 1e-9) + 1 for tag in tags if tag in real)
    return sorted({int(row) for rows in changes for row in rows})


def switched_rows(panel: Panel, real: Collection[str], tag: str) -> list[tuple[int, bool]]:
    """The rows in which a real switch has changed, each with whether it is now on."""
    rows = changed_rows(panel, real, tag)
    return [(row, on) for row in rows if (on := bool(panel[tag][row] >= 0.5)) != (panel[tag][row - 1] >= 0.5)]


def held_timer_s(left_s: float, on: bool) -> float:
    """The time left of a fault that a real switch reports. It then lasts until that switch says otherwise."""
    if not on:
        return 0.0
    return left_s if left_s > 0 else FOR_EVER_S


keep_old_names(globals())
