"""The one declaration of each signal. Topics, record, reports, dashboards and reference all derive from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Self, TypeVar, cast

from twin.compatibility import UNDECLARED_TRIPS

Meaning = Literal["trip", "material_change"]
"""What an event is to the plant. A `trip` stops equipment, and the alarm that came first is marked first-out."""

_Value = TypeVar("_Value")

QUALITIES = ("good", "uncertain", "bad", "stale")
"""A measurement's quality. A status code is twice the position here, plus 1 if the value is real."""


@dataclass(frozen=True)
class Display:
    """The unit of measure in which a site's people read a value: they see `value * gain + offset`.

    A difference, such as a band or a bias, takes only the gain.
    """

    unit: str
    gain: float = 1.0
    offset: float = 0.0

    def shown(self, value: _Value) -> _Value:
        """A value, or an array of them, as people see it."""
        return cast(_Value, cast(Any, value) * self.gain + self.offset)


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """How a tag is measured. `Instrument()` reads exactly, as a switch or a counter does.

    `noise`, `drift` and `resolution` are in the tag's unit, and the times are in seconds.
    """

    noise: float = 0.0
    """The standard deviation of each sample."""
    lag_s: float = 0.0
    """The time constant of a first-order lag."""
    drift: float = 0.0
    """The standard deviation of an offset that wanders from hour to hour."""
    resolution: float = 0.0
    """The step to which a reading is rounded. With 0, it is not rounded."""
    period_s: float = 0.0
    """The time between samples. With 0, every step of the unit gives one."""
    delay_s: float = 0.0
    """How late a sample is known, as from a laboratory. It may be longer than the period."""


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """A limit on what the instrument reads, with what an operator needs to know about it.

    Parameters
    ----------
    above, below
        The limit, in the tag's unit. Give exactly one.
    priority
        How urgent it is. The alarm list shows the most urgent first.
    deadband
        How far the reading must come back inside the limit to clear it, in the tag's unit.
    delay_s
        How long the reading must stay past the limit to raise it, in seconds.
    cause, consequence, action
        A sentence each: why it comes, what follows if nobody acts, and what to do.
    """

    above: float | None = None
    below: float | None = None
    priority: Literal["low", "medium", "high"] = "low"
    deadband: float = 0.0
    delay_s: float = 0.0
    only_while: str | None = None
    """A tag of the same unit. While it is under 0.5 the alarm is suppressed by design."""
    cause: str
    consequence: str
    action: str

    def __post_init__(self) -> None:
        if (self.above is None) == (self.below is None):
            raise TypeError("An alarm takes exactly one of `above` and `below`.")

    @property
    def side(self) -> str:
        """`high` for a limit `above`, and `low` for one `below`."""
        return "low" if self.above is None else "high"

    @property
    def limit(self) -> float:
        """Whichever of `above` and `below` is given, in the tag's unit."""
        return self.below or 0.0 if self.above is None else self.above


@dataclass(frozen=True)
class Announcement:
    """The event that a tag records whenever it rises past 0.5.

    Parameters
    ----------
    name
        The event's `do`, such as `trip`.
    meaning
        What it is to the plant, if it is a trip or a change of material.
    wording
        How people read it. `{tag}` stands for the tag's name in words. By default, the name and then the tag.
    """

    name: str
    _: KW_ONLY
    meaning: Meaning | None = None
    wording: str | None = None

    def __str__(self) -> str:
        return self.name

    @classmethod
    def named(cls, name: str) -> Self:
        """The announcement that a plain name stands for. `trip` and `choke` are trips, as in release 0.1.0."""
        return cls(name, meaning="trip" if name in UNDECLARED_TRIPS else None)


@dataclass(frozen=True)
class Tag:
    """A value that the model computes.

    Parameters
    ----------
    name
        Its name in topics, records and scenarios. By custom it ends in its unit, as `sump_temp_c` does.
    unit
        Its unit of measure as people read it, such as `°C`. Empty for a ratio, a count or a state.
    description
        What it is, in a few words.
    low, high
        The range that a display spans, in `unit`. The value may leave it.
    """

    name: str
    unit: str
    description: str
    low: float
    high: float
    _: KW_ONLY
    at: tuple[str, int] | None = None
    """The array field and index that hold it, if it is not the kernel's field of the same name."""
    instrument: Instrument | None = None
    """How it is measured. Controllers see only tags that have an instrument."""
    normal: tuple[float, float] | None = None
    """The band of normal operation."""
    alarms: tuple[Alarm, ...] = ()
    """Its alarms: at most one high and one low."""
    states: tuple[str, ...] = ()
    """For a tag that shows a state, such as a phase of a batch: the names of its values 0, 1, 2 and so on."""
    announces: Announcement | str | None = None
    """The event to record whenever the tag rises past 0.5, or only its name."""
    site_name: str | None = None
    """The site's own name, such as LT-101. This and the next two come from the scenario, not from the unit type."""
    display: Display | None = None
    """How the site's people read it, if not in `unit`."""
    modelled: bool = True
    """False for a tag that the site added. It has a value only while a feed gives one."""

    @property
    def seen(self) -> Display:
        """How people read it, whether or not the site chose a unit of measure for it."""
        return self.display or Display(self.unit)

    @property
    def announcement(self) -> Announcement | None:
        """`announces` in its full form, or None."""
        return Announcement.named(self.announces) if isinstance(self.announces, str) else self.announces

    @property
    def field(self) -> tuple[str, int]:
        """The kernel's field that holds it, and the index within that field."""
        return self.at or (self.name, 0)


@dataclass(frozen=True)
class Input(Tag):
    """A value that a controller or an operator sets.

    `low` and `high` are its physical limits. As a tag, it shows what the actuator applies, which may lag the command.
    """

    _: KW_ONLY
    default: float
    """The value at time 0 unless the scenario gives one, in the tag's unit."""
    owner: Literal["controller", "operator"] = "controller"
    """Who sets it. Give `operator` for a production rate or set point: a controller can then only read it."""
    lag_s: float = 0.0
    """The time constant of the actuator's first-order lag, in seconds."""
    rate_per_s: float | None = None
    """The fastest that the actuator moves, in the tag's unit per second. By default, no limit."""
    pulse_s: float = 0.0
    """For a duty that the unit turns into pulses, their period in seconds. A linear model samples once in each."""
    driven_by: str | None = None
    """The tag that a connection of the scenario sets it from."""


@dataclass(frozen=True)
class Kpi:
    """A figure of merit for the run so far.

    Parameters
    ----------
    name
        Its key in the result of `Unit.score`.
    unit
        Its unit of measure as people read it, such as `L/kg`.
    description
        What it measures, in a few words.
    better
        The direction that trials count as a gain. With None, it is reported and not judged.
    """

    name: str
    unit: str
    description: str
    better: Literal["lower", "higher"] | None
    display: Display | None = field(default=None, kw_only=True)
    """How the site's people read it, if not in `unit`. It comes from the scenario."""

    @property
    def seen(self) -> Display:
        """How people read it, whether or not the site chose a unit of measure for it."""
        return self.display or Display(self.unit)


@dataclass(frozen=True)
class Total:
    """Something that a unit has made or used since time 0. A shift report gives its rise over the shift.

    Parameters
    ----------
    name
        Its key in the record.
    unit
        Its unit of measure as people read it, such as `m³`. Empty for a count.
    description
        What it is, in a few words.
    kind
        What it counts as. The others are also given for each unit of the first `production`.
    read
        Gives its value from the unit's state, such as `lambda state: state.fabric_kg / 1000`.
    """

    name: str
    unit: str
    description: str
    kind: Literal["production", "water", "chemical", "energy", "waste", "cost"]
    read: Callable[[Any], float]
    display: Display | None = field(default=None, kw_only=True)
    """How the site's people read it, if not in `unit`. It comes from the scenario."""


@dataclass(frozen=True)
class Trend:
    """Tags with one unit of measure that belong on one plot.

    Parameters
    ----------
    title
        The plot's heading.
    tags
        Their names. The first gives the plot its unit, normal band and alarm limits.
    """

    title: str
    tags: tuple[str, ...]


@dataclass(frozen=True)
class Profile:
    """Tags with one unit of measure that lie along a line in space, to be drawn against position at one instant."""

    title: str
    """The plot's heading."""
    tags: tuple[str, ...]
    """Their names."""
    positions: tuple[float, ...]
    """Where each tag lies, in rising order."""
    axis: str
    """What the positions measure, with their unit, such as `Depth (mm)`."""

    def __post_init__(self) -> None:
        if len(self.tags) != len(self.positions) or list(self.positions) != sorted(self.positions):
            raise TypeError(f"The profile {self.title!r} needs one position for each tag, in rising order.")


@dataclass(frozen=True)
class RegisterOrder:
    """The order of a unit type's tags in its block of Modbus registers, as names with spaces between them.

    PLC programs depend on it. Add a new tag at the end of its list, and never move or remove one: a tag that has gone
    keeps its place, and one that is renamed takes the place of its old name.
    """

    whole: str = ""
    """Of the unit as a whole."""
    stage: str = ""
    """Of each bowl, vessel or mill, with # for its number."""
