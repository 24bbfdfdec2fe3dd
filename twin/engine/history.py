"""What a run leaves behind: rows, events and the journal of outside inputs."""

from dataclasses import InitVar, asdict, dataclass, field
from typing import Any, NamedTuple, cast

from twin.kernel import Vector
from twin.scenario.wording import Wording
from twin.tags import Meaning
from twin.unit import EventKind

ALARM_IS_ACTIVE = {"alarm": True, "handover": True, "controller_lost": True, "alarm_return": False, "handback": False}
"""The events that raise or clear an alarm."""

SET_CLOCK = "site_clock"
"""In the journal: the time of day was set to the real one."""
OF_THE_RUN = ("clock_changed", "point_saved", "backtracked", "taken_over", "twin_started", "twin_stopped")
"""The events that say what somebody did to the run. Only the record has them: the plant never learns of them."""

_UNDECLARED = Wording()


@dataclass(frozen=True)
class PlantEvent:
    """Something that happened to a unit. `text` says it in words, with the wording that the unit declares."""

    time_s: float
    """Plant time, in seconds."""
    unit: str
    """The unit's name."""
    do: str
    """What happened, such as `trip` or `alarm`."""
    kind: EventKind
    """Which sort of event it is, such as `upset`, `operation` or `alarm`."""
    details: dict[str, Any] = field(default_factory=dict)
    """Its arguments by name."""
    wording: InitVar[Wording] = _UNDECLARED  # no field, so that `asdict` and `==` see only what happened
    by: str | None = field(default=None, compare=False)
    """Who did it, if somebody did: a person's name, or else a role's."""

    def __post_init__(self, wording: Wording) -> None:
        vars(self)["wording"] = wording

    @property
    def text(self) -> str:
        """The event in a few words, for a log or a mark on a trend."""
        return self._wording.event(self.do, self.details)

    @property
    def meaning(self) -> Meaning | None:
        """`trip` or `material_change`, if its unit declares it as one."""
        return self._wording.meaning(self.do)

    @property
    def raises_alarm(self) -> bool:
        """Whether an alarm becomes active with it."""
        return self.kind == "alarm" and ALARM_IS_ACTIVE.get(self.do, False)

    @property
    def of_the_run(self) -> bool:
        """Whether it happened to the whole run. Its `unit` is then only where the record keeps it."""
        return self.kind == "control" and self.do in OF_THE_RUN

    def message(self) -> dict[str, Any]:
        """The event as JSON data, for the bus and the HTTP API."""
        derived = {"text": self.text, "meaning": self.meaning, "raises_alarm": self.raises_alarm}
        return asdict(self) | derived | {"unit": None if self.of_the_run else self.unit}

    @property
    def _wording(self) -> Wording:
        return cast(Wording, vars(self)["wording"])


class JournalEntry(NamedTuple):
    """An input from outside. With the scenario and the seed, the journal decides the whole run."""

    time_ms: int
    rank: int
    """Its place among the things that happen at that instant."""
    unit: str
    do: str
    arguments: dict[str, Any]
    by: str | None = None
    """Who did it. It changes no result."""


@dataclass(frozen=True)
class Columns:
    """The layout of a row: numbers, then one status code for each tag that can be real."""

    numbers: tuple[str, ...]
    """`time_s`, `<unit>.<tag>` and `<unit>.<tag>.measured`."""
    statuses: tuple[str, ...]
    """`<unit>.<tag>`. See `twin.tags.QUALITIES` for the code."""


class Sink:
    """Takes a run's history as it is made. Events come in order of time, and before the row that follows them."""

    def begin(self, columns: Columns) -> None:
        """Called once, first."""

    def row(self, time_ms: int, row: Vector) -> None:
        """One row, which is the sink's to keep."""

    def event(self, event: PlantEvent) -> None:
        """One event."""

    def journal(self, entry: JournalEntry) -> None:
        """One outside input."""


class MemorySink(Sink):
    """Keeps rows and events in lists."""

    def __init__(self) -> None:
        self.rows: list[Vector] = []
        self.events: list[PlantEvent] = []

    def begin(self, columns: Columns) -> None:
        self.columns = columns

    def row(self, time_ms: int, row: Vector) -> None:
        self.rows.append(row)

    def event(self, event: PlantEvent) -> None:
        self.events.append(event)
