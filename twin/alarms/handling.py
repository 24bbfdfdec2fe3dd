"""Alarm handling after ISA-18.2: acknowledging, shelving, first-out, and the alarm rate.

The compiled loop finds the limits being passed. Here each alarm's state follows from the events alone, in their order,
so it does not matter how late a lazy unit reports them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from twin.alarms.actions import ALARM_VERBS, Choice, Shelving
from twin.engine.clock import CONDITIONAL, Due, Process
from twin.engine.extension import Extension
from twin.engine.history import ALARM_IS_ACTIVE, PlantEvent
from twin.errors import InputError, choices
from twin.parsing.validation import validate

PRIORITIES = ("high", "medium", "low")
FLOOD_WINDOW_S = 600
FLOOD_ALARMS = 10
_FIRST_OUT_S = 120

# Priority, cause, consequence and action of the alarms that no tag declares.
_SYSTEM_ALARMS = {
    "controller": (
        "medium",
        "The controller has failed, or its link is down.",
        "Inputs stay where they are, or follow the baseline controller.",
        "Watch the unit or take it to manual, and have the controller restarted.",
    ),
    "feed": (
        "medium",
        "The feed is stale, marked bad, out of range or not a number.",
        "The model stands in for a measurement, and an input holds. The tag's own alarms stay as they are.",
        "Check the instrument and its gateway.",
    ),
    "frozen": (
        "medium",
        "The reading has not changed at all, while the model says that it must have.",
        "The model's value stands in for it, and the soft sensors are less certain.",
        "Check the instrument, its impulse line and its gateway.",
    ),
    "disagree": (
        "low",
        "The sensor is at fault, or the plant has changed in a way that the model does not know.",
        "Soft sensors and look-aheads cannot be trusted.",
        "Check the instrument against another. If it is right, calibrate the model.",
    ),
}
_OF_A_CONTROLLER = (
    "The controller may do less well than usual, until this is put right.",
    "Put right what the cause names. If the unit drifts, take it to manual.",
)


@dataclass
class _Standing:
    unit: str
    tag: str
    side: str
    active: bool = False
    acknowledged: bool = True
    first_out: bool = False
    since_s: float = 0.0
    value: float | None = None
    shelved_until_s: float | None = None
    name: str = ""
    message: str = ""
    """With `name`, what a controller has said of an alarm that it raised."""
    by: str | None = None
    """Who acknowledged or shelved it."""

    @property
    def state(self) -> str:
        if self.shelved_until_s is not None:
            return "shelved"
        if self.active:
            return "acknowledged" if self.acknowledged else "unacknowledged"
        return "normal" if self.acknowledged else "returned"


class Alarms(Extension):
    """The state of every alarm. An id is `<unit>.<tag>.<side>`, `<unit>.controller` or `<unit>.controller.<name>`."""

    name = "alarms"
    verbs = ALARM_VERBS

    def __init__(self) -> None:
        self._standing: dict[str, _Standing] = {}
        self._raised: Counter[str] = Counter()
        self._floods: Counter[str] = Counter()
        self._window = 0
        self._in_window: Counter[str] = Counter()
        self._unexplained_trips: dict[str, float] = {}

    def active(self) -> list[dict[str, Any]]:
        """Every alarm that is not normal, the most urgent first.

        `state` is `unacknowledged`, `acknowledged`, `returned` (and not yet acknowledged) or `shelved`.
        """
        self.plant.flush()
        listed = [
            {"id": name, "state": standing.state, **asdict(standing), **self._declaration(standing)}
            for name, standing in self._standing.items()
            if standing.state != "normal"
        ]
        return sorted(listed, key=lambda a: (a["acknowledged"], PRIORITIES.index(a["priority"]), -a["since_s"]))

    def unacknowledged(self, unit: str | None = None) -> int:
        """How many alarms of a unit, or of the plant, wait for an acknowledgement."""
        waiting = (each for each in self._standing.values() if each.state in ("unacknowledged", "returned"))
        return sum(unit in (None, each.unit) for each in waiting)

    def perform(self, unit: str, verb: str, arguments: Mapping[str, Any]) -> None:
        now_s = self.plant.time_ms / 1000
        own = {name: each for name, each in self._standing.items() if each.unit == unit}
        chosen = validate(Shelving if verb == "shelve" else Choice, dict(arguments))
        assert isinstance(chosen, Shelving | Choice)
        if chosen.alarm is not None and chosen.alarm not in own:
            raise InputError(f"{unit} has not had an alarm {chosen.alarm[:80]!r}. {choices(chosen.alarm, own)}")
        for name in own if chosen.alarm is None else [chosen.alarm]:
            details: dict[str, Any] = {"alarm": name}
            if isinstance(chosen, Shelving):
                until_ms = self.plant.time_ms + round(chosen.duration * 1000)
                details["until_s"] = until_ms / 1000
                self.plant.env.process(self._expire(name, until_ms))
            elif own[name].acknowledged if verb == "acknowledge" else own[name].state != "shelved":
                continue
            self.plant.notice(PlantEvent(now_s, unit, verb, "alarm", details))

    def processes(self, after_ms: int) -> Sequence[Process]:
        shelved = {name: each.shelved_until_s for name, each in self._standing.items()}
        return [self._expire(name, round(until_s * 1000)) for name, until_s in shelved.items() if until_s is not None]

    def notice(self, event: PlantEvent) -> None:
        if event.kind != "alarm":
            if event.meaning == "trip":
                self._mark_first_out(event)
            return
        details = event.details
        tag, side = details.get("tag", ""), details.get("side", "controller")
        name = details.get("alarm") or ".".join(filter(None, (event.unit, tag, side)))
        standing = self._standing.setdefault(name, _Standing(event.unit, tag, side))
        if event.do in ALARM_IS_ACTIVE:
            self._change(standing, event)
        elif event.do == "acknowledge":
            standing.acknowledged = True
        elif event.do == "shelve":
            standing.shelved_until_s, standing.acknowledged = details["until_s"], True
        elif event.do == "unshelve":
            standing.shelved_until_s, standing.acknowledged = None, not standing.active
        if event.do in ALARM_VERBS or not standing.acknowledged:
            standing.by = event.by if standing.acknowledged else None
        standing.first_out &= standing.active or not standing.acknowledged
        # For the record, the bus and the dashboards, which know nothing but the events.
        details.update(alarm=name, state=standing.state, priority=self._declaration(standing)["priority"])
        if standing.first_out:
            details["first_out"] = True

    def kpis(self) -> Mapping[str, float]:
        self.plant.flush()
        windows = self.plant.time_ms / 1000 / FLOOD_WINDOW_S
        floods = self._floods + self._flooded()
        kpis = {}
        for name, running in self.plant.units.items():
            if windows and any(tag.alarms for tag in running.unit.tags.values()):
                kpis[f"{name}.alarms_per_10_min"] = self._raised[name] / windows
                kpis[f"{name}.alarm_floods"] = float(floods[name])
        return kpis

    def snapshot(self) -> Any:
        return {
            "standing": {name: asdict(each) for name, each in self._standing.items()},
            "counts": [self._raised, self._floods, self._in_window],
            "window": self._window,
            "unexplained_trips": self._unexplained_trips,
        }

    def restore(self, saved: Any) -> None:
        self._standing = {name: _Standing(**each) for name, each in saved["standing"].items()}
        self._raised, self._floods, self._in_window = map(Counter, saved["counts"])
        self._window, self._unexplained_trips = saved["window"], dict(saved["unexplained_trips"])

    def _change(self, standing: _Standing, event: PlantEvent) -> None:
        was_active, standing.active = standing.active, ALARM_IS_ACTIVE[event.do]
        if not standing.active or was_active:
            return
        standing.acknowledged = standing.shelved_until_s is not None
        standing.since_s, standing.value = event.time_s, event.details.get("value")
        if "name" in event.details:
            standing.name, standing.message = event.details["name"], event.details["message"]
        tripped_s = self._unexplained_trips.pop(event.unit, None)
        standing.first_out = tripped_s is not None and event.time_s - tripped_s <= _FIRST_OUT_S
        # Shelved alarms count too, so that shelving cannot improve the figures.
        if (window := int(event.time_s // FLOOD_WINDOW_S)) != self._window:
            self._floods += self._flooded()
            self._window, self._in_window = window, Counter()
        self._raised[event.unit] += 1
        self._in_window[event.unit] += 1

    def _flooded(self) -> Counter[str]:
        """The units that took part, if the present window is a flood. One operator hears the whole plant."""
        return Counter(list(self._in_window) if self._in_window.total() > FLOOD_ALARMS else ())

    def _mark_first_out(self, trip: PlantEvent) -> None:
        recent = {
            name: each
            for name, each in self._standing.items()
            # The trip itself often takes the cause back to normal.
            if each.unit == trip.unit and each.state != "normal" and trip.time_s - each.since_s <= _FIRST_OUT_S
        }
        if not recent:
            self._unexplained_trips[trip.unit] = trip.time_s
            return
        first = min(recent, key=lambda name: (not recent[name].first_out, recent[name].since_s))
        recent[first].first_out, trip.details["first_out"] = True, first

    def _expire(self, name: str, until_ms: int) -> Process:
        yield Due(self.plant.env, until_ms, CONDITIONAL - 1)
        self.plant.flush()
        standing = self._standing[name]
        if standing.shelved_until_s == until_ms / 1000:
            self.plant.notice(PlantEvent(until_ms / 1000, standing.unit, "unshelve", "alarm", {"alarm": name}))

    def _declaration(self, standing: _Standing) -> dict[str, Any]:
        wording, keys = self.plant.wordings[standing.unit], ("priority", "cause", "consequence", "action")
        if standing.name:
            said = dict(zip(keys, ("medium", standing.message, *_OF_A_CONTROLLER), strict=True))
            return {"title": wording.alarm("controller", standing.name), "limit": None, **said}
        title = wording.alarm(standing.tag, standing.side, standing.value)
        if standing.side in _SYSTEM_ALARMS:
            return {"title": title, "limit": None, **dict(zip(keys, _SYSTEM_ALARMS[standing.side], strict=True))}
        tag = self.plant.units[standing.unit].unit.tags[standing.tag]
        alarm = next(each for each in tag.alarms if each.side == standing.side)
        return {"title": title, **{key: getattr(alarm, key) for key in ("limit", *keys)}}
