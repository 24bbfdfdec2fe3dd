"""One pass through a drill, whoever was at the controls."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from twin.engine.history import JournalEntry, PlantEvent


@dataclass(frozen=True)
class Performance:
    """All that scoring and the debrief need to know of a run."""

    series: dict[str, NDArray[Any]]
    events: list[PlantEvent]
    kpis: dict[str, float]
    actions: list[JournalEntry]
    """What the trainee did."""
    seed: int | None = None
    """It tells `score` the cause, if the drill has several."""
    injected_s: float = math.inf
    """When an instructor first stepped in."""
    length_s: float | None = None
    """Of the whole drill, of which this may be a part. `score` fills it in."""

    @property
    def end_s(self) -> float:
        return float(self.series["time_s"][-1])

    def times_of(self, name: str) -> list[float]:
        """When an alarm came, or an event `<unit>.<verb>` happened."""
        return [event.time_s for event in self.events if name in (raised_alarm(event), f"{event.unit}.{event.do}")]


def raised_alarm(event: PlantEvent) -> str | None:
    """The id of the alarm that this event raises, if it does."""
    raises = event.kind == "alarm" and event.do in ("alarm", "handover", "controller_lost")
    return event.details.get("alarm") if raises else None
