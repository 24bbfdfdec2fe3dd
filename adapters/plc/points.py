"""What the servers offer of a scenario: what instruments read, the inputs, and a few points for each control loop."""

from dataclasses import dataclass
from typing import Literal

from twin.scenario import Scenario
from twin.tags import Input, Tag

Table = Literal["input", "holding"]

LAST_SEQUENCE = 32_767  # it fits a PLC's INT, and a float32 holds it exactly
SEQUENCE = Tag("loop.sequence", "", "In lock-step, the number of the step that awaits an answer", 0, LAST_SEQUENCE)
TIME = Tag("loop.time_s", "s", "Plant time since the start", 0, 1e9)
TRACK = Tag("loop.track", "", "1 while the PLC must start from the inputs as they are", 0, 1)
AUTO = Tag("loop.auto", "", "1 in auto, 0 in manual", 0, 1)
ECHO = Tag("loop.echo", "", "In lock-step, the PLC writes the sequence number here, after its inputs", 0, LAST_SEQUENCE)
UNACKNOWLEDGED = Tag("loop.unacknowledged", "", "How many of the unit's alarms wait for an acknowledgement", 0, 1000)
ACKNOWLEDGE = Tag("loop.acknowledge", "", "In a drill, 1 acknowledges the unit's alarms. It always reads 0", 0, 1)


@dataclass(frozen=True, eq=False)
class Point:
    """One value. An input that has an instrument is two points: what is read, and what is commanded."""

    unit: str
    tag: Tag
    table: Table

    @property
    def name(self) -> str:
        return f"{self.unit}.{self.tag.name}"

    @property
    def for_plc(self) -> bool:
        """Whether the controller `plc` writes it."""
        owned = isinstance(self.tag, Input) and self.tag.owner == "controller"
        return self.table == "holding" and (owned or self.tag is ECHO)

    @property
    def for_trainee(self) -> bool:
        """Whether a trainee may set it."""
        free = isinstance(self.tag, Input) and not self.tag.driven_by
        return self.table == "holding" and (free or self.tag is AUTO or self.tag is ACKNOWLEDGE)


def points_of(scenario: Scenario) -> dict[str, list[Point]]:
    """By unit. The sequence number comes last, so that a client that sees it change has the values of its step."""
    points = {}
    for name, spec in scenario.units.items():
        measured = [tag for tag in spec.nominal.tags.values() if tag.instrument]
        points[name] = [
            *(Point(name, tag, "holding") for tag in (*spec.nominal.inputs.values(), ACKNOWLEDGE, AUTO, ECHO)),
            *(Point(name, tag, "input") for tag in (*measured, UNACKNOWLEDGED, TIME, TRACK, SEQUENCE)),
        ]
    return points
