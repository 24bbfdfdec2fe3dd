"""Places in a record, and its entries with their stamps."""

from typing import NamedTuple

from twin.engine.history import PlantEvent
from twin.kernel import Vector


class Mark(NamedTuple):
    """A point in a branch: its time, and the last stamp and journal entry that belong to it."""

    branch: int
    time_ms: int
    stamp: int
    journal: int


class SavedPoint(NamedTuple):
    """A snapshot in the record."""

    id: int
    label: str | None
    mark: Mark


class StampedRow(NamedTuple):
    stamp: int
    branch: int
    row: Vector


class StampedEvent(NamedTuple):
    stamp: int
    branch: int
    event: PlantEvent


class StampedKpis(NamedTuple):
    stamp: int
    branch: int
    time_s: float
    kpis: dict[str, float]
