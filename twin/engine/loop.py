"""A unit's control loop: who has the unit, and what happens when they fall silent."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from twin.controller import Observation
from twin.engine.clock import Due, Process, next_multiple
from twin.engine.equipment import Equipment
from twin.engine.history import PlantEvent
from twin.engine.link import Connect, Link, LocalLink, command_fault
from twin.engine.network import Network
from twin.errors import ControllerError
from twin.scenario import UnitSpec
from twin.scenario.catalogue import unit_info
from twin.scenario.plugins import MANUAL

MISSES_BEFORE_HANDOVER = 3
_CLAMP_REPORT_MS = 600_000
_ARRIVALS_AHEAD = 1000  # in rank: late commands arrive before any controller of that instant looks


class Loop:
    """Steps one unit's controller every period, and applies its commands."""

    def __init__(self, plant: Equipment, spec: UnitSpec, rank: int, connect: Connect) -> None:
        self.info = unit_info(spec)
        self.name, self.settings = spec.controller.name, spec.controller.settings
        self.mode = "auto"
        self.link: Link | None = None
        self.handed_over = False
        """True while the baseline stands in for a silent controller."""
        self.alarms: dict[str, str] = {}
        """The messages of the alarms that the controller has raised, by name."""
        self.network = Network()
        self._plant, self._unit, self._rank, self._connect = plant, plant.units[spec.name], rank, connect
        self._period_ms = spec.controller.period_ms
        self._reset = True
        self._misses = 0
        self._answering = False  # only then has the controller a state worth asking for
        self._lost_until_ms = 0
        self._stand_in: Link | None = None
        self._clamp_reported_ms: dict[str, int] = {}
        self._slots = self._unit.slots

    def open(self) -> None:
        """Reaches the controller."""
        self.link = None if self.name == MANUAL else self._connect(self.info, self.name, self.settings)

    def close(self) -> None:
        if self.link is not None:
            self.link.close()
            self.link = None

    @property
    def undisturbed(self) -> bool:
        """Whether a command would go straight to the actuators."""
        return self.mode == "auto" and not self._lost_until_ms and not self.network.until_ms

    def run(self, after_ms: int) -> Process:
        env, rank, period_ms, step = self._plant.env, self._rank, self._period_ms, self.step
        for due_ms, _ in self.network.in_flight:
            env.process(self._arrive(due_ms))
        time_ms = next_multiple(after_ms, period_ms)
        while True:
            if not env.skip_to(time_ms, rank):
                yield Due(env, time_ms, rank)
            step(time_ms)
            time_ms += period_ms

    def step(self, time_ms: int) -> None:
        """One exchange with the controller, at the plant's present time."""
        link = self.link
        if self._lost_until_ms and time_ms >= self._lost_until_ms:
            self._lost_until_ms = 0
            self._alarm("handback")
        poor = time_ms < self.network.until_ms
        if link is None or self._lost_until_ms or (poor and self._loses("observation", time_ms)):
            return
        observation = self._unit.observe(time_ms, self.mode, self._reset)
        command = self._cover(link, observation) if self.handed_over else link.exchange(observation)
        if command is None:
            self._miss(observation)
            return
        self._reset, self._misses, self._answering = False, 0, not self.handed_over
        alarms = (link if self._stand_in is None or self._plant.replaying else self._stand_in).alarms()
        if alarms is not None and alarms != self.alarms:
            self._take_alarms(alarms, link.outside)
        if self.mode != "auto" or (poor and self._loses("command", time_ms)):
            return
        if poor and self.network.delay_ms and not command_fault(self.info, command):
            self._plant.env.process(self._arrive(self.network.send(time_ms, command)))
            return
        self.network.in_flight.clear()  # older commands must not undo this one
        self.apply(command, self._rank if link.outside else None)

    def apply(self, command: Mapping[str, float], rank: int | None = None) -> None:
        """Sends a command to the actuators, and with a `rank` to the journal. The unit must be at the present time."""
        if not self._slots.take(command):
            self._apply_each(command)
            command = {name: float(value) for name, value in command.items()}
        if rank is not None:
            self._plant.write_journal(rank, self.info.name, "command", dict(command))

    def _apply_each(self, command: Mapping[str, float]) -> None:
        numbers, slots = self._unit.block.numbers.data, self._slots.by_name
        try:
            for name, value in command.items():
                slot, low, high = slots[name]
                numbers[slot] = value if low <= value <= high else self._clamped(name, value)  # type: ignore[call-overload]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise ControllerError(
                f"The controller {(self.link or self).name} of {self.info.name} gave a bad command at "
                f"{self._plant.time_ms / 1000:g} s: {command_fault(self.info, command)}"
            ) from None

    def set_mode(self, mode: str) -> None:
        self._reset |= mode == "auto" and self.mode != "auto"
        self.mode = mode

    def lose(self, until_ms: int) -> None:
        if until_ms > self._plant.time_ms and not self._lost_until_ms:
            self._alarm("controller_lost")
        if until_ms > self._plant.time_ms or self._lost_until_ms:
            self._lost_until_ms, self._reset = max(until_ms, 1), True

    def swap(self, name: str, settings: Mapping[str, Any]) -> None:
        """Hands the unit to another controller. If that one cannot start, the present one keeps it."""
        link = None if name == MANUAL else self._connect(self.info, name, settings)
        self.close()
        self.link, self.name, self.settings = link, name, dict(settings)
        self._reset, self._misses, self._answering = True, 0, False
        self._hand_back()
        self._take_alarms({}, outside=False)

    def snapshot(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "settings": self.settings,
            "mode": self.mode,
            "reset": self._reset,
            "lost_until_ms": self._lost_until_ms,
            "line": asdict(self.network),
            "clamp_reported_ms": dict(self._clamp_reported_ms),
            "controller": self.link.state() if self.link is not None and self._answering else None,
            "misses": self._misses,
            "alarms": dict(self.alarms),
            "handed_over": self.handed_over,
            "stand_in": None if self._stand_in is None or self._reset else self._stand_in.state(),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Opens the loop as it was."""
        self.name, self.settings, self.mode = saved["name"], saved["settings"], saved["mode"]
        self._lost_until_ms, self._clamp_reported_ms = saved["lost_until_ms"], dict(saved["clamp_reported_ms"])
        self.network = Network(**saved.get("line", {}))
        self.network.in_flight = list(self.network.in_flight)
        self.open()
        restored = self.link is not None and self.link.restore(saved["controller"])
        self._reset, self._answering = saved["reset"] or not restored, restored
        self._misses, self.alarms = saved.get("misses", 0), dict(saved.get("alarms", {}))
        if restored and self.link is not None:
            self.link.restore_alarms(self.alarms)
        if saved.get("handed_over"):
            self._call_stand_in()
            self._reset = saved["reset"] or not (self._stand_in is None or self._stand_in.restore(saved["stand_in"]))
            if self._stand_in is not None and not self._reset:
                self._stand_in.restore_alarms(self.alarms)

    def follow(self, verb: str, details: Mapping[str, Any]) -> None:
        """Takes note of a journalled report. A replay's links are never silent, so this is how it learns who is."""
        if verb in ("handover", "handback"):
            self.handed_over, self._stand_in, self._misses = verb == "handover", None, 0
        elif verb == "alarm" and "name" in details:
            self.alarms[details["name"]] = details["message"]
        elif verb == "alarm_return" and "name" in details:
            self.alarms.pop(details["name"], None)

    def _take_alarms(self, alarms: Mapping[str, str], outside: bool) -> None:
        changes = [("alarm_return", {"name": name}) for name in self.alarms if name not in alarms]
        changes += [("alarm", {"name": name, "message": alarms[name]}) for name in alarms if name not in self.alarms]
        for verb, details in changes:
            self.follow(verb, details)
            details["alarm"] = f"{self.info.name}.controller.{details['name']}"
            if outside:
                self._report(verb, "alarm", **details)
            else:
                self._plant.notice(PlantEvent(self._plant.time_ms / 1000, self.info.name, verb, "alarm", details))

    def _loses(self, message: str, time_ms: int) -> bool:
        return self.network.loses(self._plant.seed, self.info.name, message, time_ms)

    def _arrive(self, due_ms: int) -> Process:
        rank = self._rank - _ARRIVALS_AHEAD
        yield Due(self._plant.env, due_ms, rank)
        for command in self.network.arrived(due_ms):
            if self.mode == "auto" and self.link is not None:
                self._unit.advance(due_ms)
                self.apply(command, rank if self.link.outside else None)

    def _clamped(self, name: str, value: float) -> float:
        if command_fault(self.info, {name: value}):
            raise ValueError(name)
        _, low, high = self._slots.by_name[name]
        limit, now = low if value < low else high, self._plant.time_ms
        if now >= self._clamp_reported_ms.get(name, -_CLAMP_REPORT_MS) + _CLAMP_REPORT_MS:
            self._clamp_reported_ms[name] = now
            details = {"input": name, "value": float(value), "limit": limit}
            self._plant.notice(PlantEvent(now / 1000, self.info.name, "clamped", "control", details))
        return limit

    def _miss(self, observation: Observation) -> None:
        self._misses, self._answering = self._misses + 1, False
        self._report("missed_deadline", "control", controller=self.name)
        if self._misses >= MISSES_BEFORE_HANDOVER:
            self._call_stand_in()
            self._report("handover", "alarm", controller=self.name, to=self._unit.unit.baseline)

    def _call_stand_in(self) -> None:
        baseline = self._unit.unit.baseline
        settings = self.settings if baseline == self.name else {}
        self._stand_in = None if baseline == MANUAL else LocalLink(self.info, baseline, settings)
        self.handed_over = self._reset = True

    def _cover(self, link: Link, observation: Observation) -> Mapping[str, float] | None:
        """The command of the silent controller if it is back, or else its stand-in's."""
        command = link.offer(replace(observation, reset=True))
        if command is not None:
            if not self._plant.replaying:
                self._hand_back()
            return command
        return {} if self._stand_in is None else self._stand_in.exchange(observation)

    def _hand_back(self) -> None:
        if self.handed_over:
            self.handed_over, self._stand_in = False, None
            if not self._plant.replaying:  # its journal has the report
                self._report("handback", "alarm", controller=self.name)

    def _alarm(self, verb: str) -> None:
        self._plant.notice(
            PlantEvent(self._plant.time_ms / 1000, self.info.name, verb, "alarm", {"controller": self.name})
        )

    def _report(self, verb: str, kind: str, **details: str) -> None:
        self._plant.report(self.info.name, verb, kind, details, self._rank)
