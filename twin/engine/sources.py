"""The scenario's events as SimPy processes. Draws are keyed by how many times the event has happened."""

from collections.abc import Callable, Mapping
from typing import Any

from twin.engine.clock import CONDITIONAL, SCHEDULED, Due, Process, next_multiple
from twin.engine.equipment import Equipment
from twin.engine.history import PlantEvent
from twin.errors import InputError
from twin.parsing.draws import draw
from twin.parsing.times import milliseconds
from twin.scenario import EventSpec
from twin.scenario.conditions import Condition
from twin.scenario.site_clock import SLIP_S

_DAY_MS = 86_400_000
_CLOSE_MS = 2000


class EventSource:
    """One line of `events`."""

    def __init__(
        self, plant: Equipment, spec: EventSpec, position: int, perform: Callable[[str, str, Mapping[str, Any]], None]
    ) -> None:
        self.spec, self._perform = spec, perform
        self._plant, self._position = plant, position
        self.count = 0
        self.due_ms: int | None = None
        """When it next happens, if that is known."""
        self._lead_ms = self._days_jumped = self._plans = 0
        if spec.daily is not None:
            self._plan_next()
        elif spec.when is None:
            self.due_ms = self._drawn_ms("every" if spec.at is None else "at")
        self._true_since_ms: int | None = None
        self._armed = True

    def run(self, after_ms: int) -> Process:
        return self._scheduled(self._plans) if self.spec.when is None else self._conditional(self.spec.when, after_ms)

    def snapshot(self) -> dict[str, Any]:
        saved = {"count": self.count, "due_ms": self.due_ms, "true_since_ms": self._true_since_ms, "armed": self._armed}
        clock = [self._lead_ms, self._days_jumped]
        return saved | {"clock": clock} if any(clock) else saved

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.count, self.due_ms = saved["count"], saved["due_ms"]
        self._true_since_ms, self._armed = saved["true_since_ms"], saved["armed"]
        self._lead_ms, self._days_jumped = saved.get("clock", (0, 0))

    def is_off(self, lead_ms: int) -> bool:
        """Whether it keeps to another time of day than that of a clock which is this far ahead of the scenario's."""
        return self.spec.daily is not None and abs(lead_ms - self._lead_ms) > _CLOSE_MS

    def follow(self, lead_ms: int) -> Process:
        """Keeps to that clock from now on, in a process that replaces its last. A slip loses and repeats nothing."""
        now_ms, has_jumped = self._plant.time_ms, abs(lead_ms - self._lead_ms) > 1000 * SLIP_S
        self._lead_ms = lead_ms
        if has_jumped:
            self._days_jumped += (now_ms - self._daily_ms()) // _DAY_MS - 1
            while self._daily_ms() <= now_ms:
                self._days_jumped += 1
        self.due_ms = max(self._daily_ms(), now_ms + 1)
        self._plans += 1
        return self.run(now_ms)

    def missed(self, time_ms: int) -> dict[str, Any]:
        """The state of a source that joins a run at this time, and skips what it would have done before."""
        while self.due_ms is not None and self.due_ms <= time_ms:
            self.count += 1
            self._plan_next()
        return self.snapshot()

    def _plan_next(self) -> None:
        if self.spec.daily is not None:
            self.due_ms = self._daily_ms()
            return
        repeats = self.due_ms is not None and self.spec.every is not None
        self.due_ms = (self.due_ms or 0) + self._drawn_ms("every") if repeats else None

    def _daily_ms(self) -> int:
        assert self.spec.daily is not None
        due_s = self._plant.scenario.clock.daily_s(self.spec.daily, self.count + self._days_jumped)
        return round(1000 * due_s) - self._lead_ms

    def _scheduled(self, plan: int) -> Process:
        while self.due_ms is not None and self.may_fire(self.due_ms):
            yield Due(self._plant.env, self.due_ms, SCHEDULED + self._position)
            if plan != self._plans:
                return
            self._fire()
            self._plan_next()
        self.due_ms = None

    def _conditional(self, condition: Condition, after_ms: int) -> Process:
        plant = self._plant
        grid_ms = min(round(plant.units[name].unit.grid_s * 1000) for name in condition.units)
        time_ms = next_multiple(after_ms, grid_ms)
        while self.may_fire(time_ms):
            yield Due(plant.env, time_ms, CONDITIONAL + self._position)
            if not condition.holds(plant.read):
                self._true_since_ms, self._armed = None, True
            else:
                self._true_since_ms = time_ms if self._true_since_ms is None else self._true_since_ms
                if self._armed and time_ms - self._true_since_ms >= self.spec.hold_ms:
                    self._armed = False
                    self._fire()
            time_ms += grid_ms

    def may_fire(self, time_ms: int) -> bool:
        """Whether `times` and `until` still allow it."""
        spec = self.spec
        return (spec.times is None or self.count < spec.times) and (spec.until_ms is None or time_ms <= spec.until_ms)

    def _drawn_ms(self, key: str) -> int:
        return milliseconds(draw(getattr(self.spec, key), self._plant.seed, self.spec.stream, self.count, key))

    def _fire(self) -> None:
        plant, spec = self._plant, self.spec
        arguments = draw(spec.arguments, plant.seed, spec.stream, self.count, "arguments")
        self.count += 1
        try:
            self._perform(spec.unit, spec.do, arguments)
        except InputError as error:
            # The file was valid; it is the plant's present state that refuses, as it might an operator.
            details = {"action": spec.do, "message": str(error)}
            plant.notice(PlantEvent(plant.time_ms / 1000, spec.unit, "refused", "control", details))
