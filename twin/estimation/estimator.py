"""Runs a filter for every unit that has a real measurement or a laboratory result, and raises its alarms."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from twin.engine.clock import ESTIMATION, Due, Process, next_multiple
from twin.engine.driver import WHOLE_STEPS
from twin.engine.equipment import Equipment
from twin.engine.extension import Extension
from twin.engine.history import PlantEvent
from twin.engine.loop import Loop
from twin.errors import InputError
from twin.estimation.measurements import CLEAR_SIGMAS, PARTS, RAISE_SIGMAS
from twin.estimation.past import PERIOD_MS, Past
from twin.estimation.shadow import Shadow
from twin.parsing.times import clock
from twin.scenario.actions import EnterResult, checked_action
from twin.scenario.estimator import EstimatorSettings
from twin.tags import Input

_SNAPSHOT_VERSION = 2
_REMEMBERING = ESTIMATION + 50_000


class Estimator(Extension):
    """Adds the soft sensors, and each measurement's forecast, to the rows of the units that the scenario shadows.

    Of any other unit it only remembers the outputs. Its filter starts when a laboratory result is entered.
    """

    name = "estimator"
    verbs = ("enter_result",)

    def __init__(self, settings: EstimatorSettings) -> None:
        self._settings = settings
        self._shadows: dict[str, Shadow] = {}
        self._alarms: dict[str, list[list[str]]] = {}
        """The tag and the side of each active alarm, for every unit whose filter has begun."""
        self._lost: dict[str, list[list[str]]] = {}
        """The same for the filters that a snapshot could not bring back."""

    def attach(self, plant: Equipment, loops: Mapping[str, Loop]) -> None:
        super().attach(plant, loops)
        self._declared = {name: each for name, running in plant.units.items() if (each := running.unit.shadowing())}
        self._pasts = {name: Past() for name in self._declared}
        self._fed: dict[str, list[str]] = {name: [] for name in plant.units}
        for name, tag in plant.scenario.fed_tags().items():
            if tag.modelled and not isinstance(tag, Input):
                self._fed[name.partition(".")[0]].append(tag.name)
        sampled = {event.unit for event in plant.scenario.events if event.do == "enter_result"}
        self._recorded = {name: self._add(name) for name in self._declared if self._fed[name] or name in sampled}

    def processes(self, after_ms: int) -> Sequence[Process]:
        for name, alarms in self._lost.items():
            self._notice(name, "estimator_restarted", "control")
            for tag, side in alarms:
                self._notice(name, "alarm_return", "alarm", tag=tag, side=side)
        filters = [self._start(name, after_ms) for name in self._shadows]
        return [*filters, self._remember(after_ms)] if self._pasts else []

    def perform(self, unit: str, verb: str, arguments: Mapping[str, Any]) -> None:
        result, now_ms = checked_action(self.plant.units[unit].unit, verb, arguments), self.plant.time_ms
        assert isinstance(result, EnterResult)
        taken_ms, first_ms = now_ms - round(1000 * result.taken), self._pasts[unit].first_ms
        if taken_ms < (first_ms := now_ms if first_ms is None else first_ms):
            reach = clock((now_ms - first_ms) / 1000)
            raise InputError(f"taken: the twin's memory goes back only {reach}. Check the time, or use a later sample.")
        if unit not in self._shadows:
            self._add(unit)
            self.plant.env.process(self._start(unit, now_ms))
        expected = self._shadows[unit].use_result(now_ms, result.tag, result.value, taken_ms)
        self._notice(unit, verb, result.kind, **result.model_dump(), expected=expected)

    def columns(self) -> Sequence[str]:
        names = []
        for unit, shadow in self._recorded.items():
            names += [
                f"{unit}.{tag}.{part}" for tag in shadow.declared.soft_sensors for part in ("estimate", "estimate_sd")
            ]
            names += [f"{unit}.{tag}.{part}" for tag in shadow.sensors.columns for part in PARTS]
        return names

    def values(self) -> Sequence[float]:
        return [value for shadow in self._recorded.values() for value in shadow.row(self.plant.time_ms)]

    def snapshot(self) -> Any:
        units: dict[str, Any] = {
            name: {"layout": self._layout(name), "past": past.snapshot()} for name, past in self._pasts.items()
        }
        for name, shadow in self._shadows.items():
            units[name] |= {"filter": shadow.snapshot(), "alarms": self._alarms[name]}
        return {"version": _SNAPSHOT_VERSION, "units": units}

    def restore(self, saved: Any) -> None:
        if saved.get("version") != _SNAPSHOT_VERSION:  # release 0.1.0 kept none of what the bands now come from
            for name in self._shadows.keys() & saved.keys():
                self._lost[name] = [[tag, "disagree"] for tag in saved[name]["disagreeing"]]
            self._lost = dict(sorted(self._lost.items()))
            return
        for name, past in self._pasts.items():
            unit = saved["units"].get(name, {})
            if unit.get("layout") == self._layout(name):
                past.restore(unit["past"])
                if "filter" in unit:
                    (self._shadows.get(name) or self._add(name)).restore(unit["filter"])
                    self._alarms[name] = [list(alarm) for alarm in unit["alarms"]]
            elif "filter" in unit:
                self._lost[name] = unit["alarms"]

    def _layout(self, name: str) -> str:
        """A digest of all that gives the saved numbers their meaning."""
        parts = [(part.dtype, len(part)) for part in self.plant.units[name].block.parts.values()]
        declared = self._declared[name]
        uncertain = [(each.field, each.index, each.relative) for each in declared.uncertain]
        facts = parts, uncertain, declared.soft_sensors, declared.ignored, self._fed[name], self._settings.members
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def _add(self, name: str) -> Shadow:
        running, past = self.plant.units[name], self._pasts[name]
        self._shadows[name] = Shadow(
            running, self._declared[name], self._fed[name], past, self._settings, self.plant.seed
        )
        return self._shadows[name]

    def _start(self, name: str, after_ms: int) -> Process:
        if name not in self._alarms:
            self._alarms[name] = []
            self.plant.units[name].advance(self.plant.time_ms)
            self._shadows[name].begin(self.plant.time_ms, first=True)
        self.plant.units[name].observer = self._shadows[name]
        return self._run(name, ESTIMATION + list(self._declared).index(name), after_ms)

    def _run(self, name: str, rank: int, after_ms: int) -> Process:
        shadow = self._shadows[name]
        time_ms = next_multiple(after_ms, shadow.period_ms)
        while True:
            yield Due(self.plant.env, time_ms, rank)
            shadow.update(time_ms)
            self._judge(name)
            time_ms += shadow.period_ms

    def _remember(self, after_ms: int) -> Process:
        outputs = {name: self.plant.units[name].block.memory("outputs")[None] for name in self._pasts}
        time_ms = next_multiple(after_ms, PERIOD_MS)
        while True:
            yield Due(self.plant.env, time_ms, _REMEMBERING)
            for name, past in self._pasts.items():
                if name in self._shadows:
                    self._shadows[name].remember(time_ms)
                else:
                    self.plant.units[name].advance(time_ms, WHOLE_STEPS)
                    past.keep(time_ms, outputs[name])
            time_ms += PERIOD_MS

    def _judge(self, name: str) -> None:
        sensors, active = self._shadows[name].sensors, self._alarms[name]
        measurements, frozen = sensors.measurements, self.plant.units[name].distrusted
        biases = measurements.bias.tolist()
        if not active and not frozen and not any(abs(bias) > RAISE_SIGMAS for bias in biases):
            return
        for column, (tag, bias) in enumerate(zip(measurements.names, biases, strict=True)):
            limit = CLEAR_SIGMAS if [tag, "disagree"] in active else RAISE_SIGMAS
            for side, holds, values in (
                ("disagree", abs(bias) > limit, measurements.residual),
                ("frozen", tag in frozen, measurements.value),
            ):
                if holds != ([tag, side] in active):
                    (active.append if holds else active.remove)([tag, side])
                    verb = "alarm" if holds else "alarm_return"
                    self._notice(name, verb, "alarm", tag=tag, side=side, value=float(values[column]))

    def _notice(self, unit: str, verb: str, kind: Any, **details: Any) -> None:
        self.plant.notice(PlantEvent(self.plant.time_ms / 1000, unit, verb, kind, details))
