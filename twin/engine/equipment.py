"""The running units on one clock, and the log of what happens to them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from twin.engine.clock import OUTSIDE, Clock
from twin.engine.driver import WHOLE_STEPS
from twin.engine.history import JournalEntry, PlantEvent, Sink
from twin.engine.running import RunningUnit
from twin.scenario import Scenario
from twin.scenario.wording import Wording


class Equipment:
    """The part of a plant that control loops, event sources and extensions work on."""

    def __init__(self, scenario: Scenario, seed: int, start_ms: int, sink: Sink, replaying: bool) -> None:
        self.scenario, self.seed, self.replaying = scenario, seed, replaying
        self.event_counts: Counter[str] = Counter()
        self._sink = sink
        self._pending: list[PlantEvent] = []
        self._listeners: list[Callable[[PlantEvent], None]] = []
        self._doing: tuple[str, str | None] = ("", None)
        self.env = Clock(start_ms)
        self.units = {
            name: RunningUnit(spec, seed, scenario.ideal, self.notice) for name, spec in scenario.units.items()
        }
        self.wordings = {name: Wording.of(running.unit) for name, running in self.units.items()}

    @property
    def time_ms(self) -> int:
        return int(self.env.now)

    def notice(self, event: PlantEvent) -> None:
        """Records an event that follows from the run itself."""
        verb, by = self._doing
        self._pending.append(replace(event, by=by) if event.do == verb else event)

    def report(self, unit: str, verb: str, kind: Any, details: dict[str, Any], rank: int = OUTSIDE) -> None:
        """Records an event that came from outside and changes nothing, such as a missed deadline."""
        self.notice(PlantEvent(self.time_ms / 1000, unit, verb, kind, dict(details)))
        self.write_journal(rank, unit, "report", {"do": verb, "kind": kind, "details": details})

    def write_journal(self, rank: int, unit: str, verb: str, arguments: dict[str, Any], by: str | None = None) -> None:
        self._sink.journal(JournalEntry(self.time_ms, rank, unit, verb, arguments, by))

    def flush(self) -> None:
        """Hands on the events up to now, in order of time and then of unit, however late a lazy unit found them."""
        for unit in self.units.values():
            unit.advance(self.time_ms, WHOLE_STEPS)
        self._hand_on()

    def read(self, unit: str, column: str) -> float:
        """`<tag>` or `<tag>.measured` of a unit, now."""
        return self.units[unit].read(self.time_ms, column)

    def _hand_on(self) -> None:
        while self._pending:
            order = list(self.units)
            events, self._pending = [replace(each, wording=self.wordings[each.unit]) for each in self._pending], []
            for event in sorted(events, key=lambda event: (event.time_s, order.index(event.unit))):
                self.event_counts[f"{event.unit}.{event.do}"] += 1
                for listener in self._listeners:
                    listener(event)
                self._sink.event(event)
