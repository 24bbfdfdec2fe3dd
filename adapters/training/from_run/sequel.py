"""What followed a moment of a recorded run, parted into what befell the plant and what its operator did."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.alarms.actions import ALARM_VERBS
from twin.engine.clock import OUTSIDE
from twin.engine.history import JournalEntry
from twin.engine.sources import EventSource
from twin.errors import InputError
from twin.kernel import Vector
from twin.parsing.draws import Drawn, draw
from twin.scenario import EventSpec, Scenario
from twin.scenario.actions import actions_of, checked_action
from twin.scenario.check import EVENT_KEYS, MAX_EVENTS
from twin.simulation.plant import Plant
from twin.tags import Input
from twin.training.steps import MAX_STEPS

from .start import is_portable, needs_real_data

_DEADBAND = 0.01  # of an input's largest value
_WITH_THE_ESTIMATOR = ("enter_result", "switch_source")

Order = tuple[int, dict[str, Any]]
"""A plant time, with the keys of an event or a step."""


@dataclass
class Sequel:
    """It is filled from the scenario, the journal and the real data, in any order."""

    scenario: Scenario
    start_ms: int
    end_ms: int
    upsets: list[Order] = field(default_factory=list)
    actions: list[Order] = field(default_factory=list)
    conditional: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[str, Any] = field(default_factory=dict)
    """The memory of the conditional events, by their streams in the drill."""
    notes: list[str] = field(default_factory=list)

    def add_scenario(self, plant: Plant, saved: Mapping[str, Any]) -> None:
        """The scenario's events, with their draws settled. `plant` is any of this scenario and seed."""
        for source, written in zip(plant.sources, self.scenario.document.get("events", ()), strict=False):
            source.restore(saved.get(source.spec.stream) or source.missed(self.start_ms))
            if source.spec.when is not None:
                self._add_conditional(source, written, plant.seed)
                continue
            while (due_ms := source.due_ms) is not None and due_ms <= self.end_ms and source.may_fire(due_ms):
                self._upset(
                    due_ms, source.spec.unit, source.spec.do, self._settled(source.spec, plant.seed, source.count)
                )
                source.missed(due_ms)

    def add_journal(self, entries: Iterator[JournalEntry]) -> None:
        """An operator's actions are the recorded answer. Faults that were put in by hand are upsets."""
        fed = self.scenario.fed_tags()
        for entry in entries:
            if entry.time_ms > self.end_ms:
                break
            known = actions_of(self.scenario.units[entry.unit].nominal)
            if entry.rank != OUTSIDE or entry.do in ALARM_VERBS or entry.do not in known:
                continue
            if known[entry.do].kind != "operation":
                # An event comes before the controllers and the row of its instant, and this came after them.
                periods = [
                    self.scenario.record_ms,
                    *(each.controller.period_ms for each in self.scenario.units.values()),
                ]
                late = entry.time_ms == self.start_ms or any(entry.time_ms % each == 0 for each in periods)
                self._upset(entry.time_ms + late, entry.unit, entry.do, entry.arguments)
            elif entry.do != "set" or any(f"{entry.unit}.{name}" not in fed for name in entry.arguments["inputs"]):
                self._action(entry.time_ms, entry.unit, entry.do, entry.arguments)

    def add_real_data(self, series: Mapping[str, Any]) -> list[str]:
        """What real inputs, switches and tickets did in these rows. Returns the tags that had real values."""
        times_ms = np.round(series["time_s"] * 1000).astype(int)
        real = {
            name: series[f"{name}.source"] == "real" for name in self.scenario.fed_tags() if f"{name}.source" in series
        }
        real = {name: rows for name, rows in real.items() if rows.any()}
        driven = [
            each.target for each in self.scenario.connections if needs_real_data(self.scenario, each.unit, each.column)
        ]
        for unit, spec in self.scenario.units.items():
            inputs = [tag for tag in spec.nominal.inputs.values() if f"{unit}.{tag.name}" in (*real, *driven)]
            moved = [tag for tag in inputs if tag.owner == "controller" and not tag.driven_by]
            if (
                moved
                and (first_ms := int(times_ms[min(real[f"{unit}.{tag.name}"].argmax() for tag in moved)]))
                > self.start_ms
            ):
                self._action(first_ms, unit, "set_mode", {"mode": "manual"})
            share = len(self.scenario.units)
            for tags, add, most in (
                (moved, self._action, MAX_STEPS),
                ([t for t in inputs if t not in moved], self._upset, 1000),
            ):
                values = {tag: series[f"{unit}.{tag.name}"] for tag in tags}
                for row, changed in _changes(values, int(0.8 * most / share)):
                    add(int(times_ms[row]), unit, "set", {"inputs": changed})
            self._add_told(unit, series, real, times_ms)
        return list(real)

    def _add_told(self, unit: str, series: Mapping[str, Any], real: Mapping[str, Any], times_ms: Vector) -> None:
        nominal = self.scenario.units[unit].nominal
        if (declared := nominal.shadowing()) is None or declared.events is None:
            return
        panel = {name: series[column] for name in nominal.tags if (column := f"{unit}.{name}.measured") in series}
        fed = {name for name in panel if f"{unit}.{name}" in real}
        for name in fed:
            # A feed that drops out has not changed what it measures.
            rows = real[f"{unit}.{name}"]
            panel[name] = panel[name][np.maximum.accumulate(np.where(rows, np.arange(len(rows)), rows.argmax()))]
        for row, verb, arguments in declared.events(series["time_s"], panel, fed):
            add = self._action if nominal.events[verb].kind == "operation" else self._upset
            add(int(times_ms[row]), unit, verb, arguments)

    def _add_conditional(self, source: EventSource, written: Mapping[str, Any], seed: int) -> None:
        spec, name = source.spec, f"recorded-{len(self.conditional) + 1}"
        assert spec.when is not None
        columns = [(part.unit, part.column) for parts in spec.when.alternatives for part in parts]
        arguments = self._settled(spec, seed, source.count)
        if source.may_fire(self.start_ms + 1) and self._fits(spec.unit, spec.do, arguments):
            if any(needs_real_data(self.scenario, *column) for column in columns):
                self._note(f"An event `{spec.do}` waits on a value that only a feed gives, and is left out.")
                return
            timing = {key: value for key, value in written.items() if key in EVENT_KEYS}
            self.conditional.append(timing | {"unit": spec.unit, "id": name} | arguments)
            self.sources[f"event {spec.unit} {name} 1"] = source.snapshot()

    def _settled(self, spec: EventSpec, seed: int, count: int) -> dict[str, Any]:
        arguments = draw(spec.arguments, seed, spec.stream, count, "arguments")
        with suppress(InputError):
            action = checked_action(self.scenario.units[spec.unit].nominal, spec.do, arguments)
            counts = [
                k for k, v in arguments.items() if isinstance(v, Drawn) and isinstance(getattr(action, k, None), int)
            ]
            arguments |= {key: getattr(action, key) for key in counts}
        return dict(arguments)

    def _upset(self, time_ms: int, unit: str, verb: str, arguments: Mapping[str, Any]) -> None:
        if len(self.upsets) >= MAX_EVENTS // 2:
            raise InputError(f"Over {MAX_EVENTS // 2:,} upsets follow in that time. Give a shorter duration.")
        if time_ms <= self.end_ms and self._fits(unit, verb, arguments):
            self.upsets.append((max(time_ms, self.start_ms + 1), {"unit": unit, "do": verb, **arguments}))

    def _action(self, time_ms: int, unit: str, verb: str, arguments: Mapping[str, Any]) -> None:
        if len(self.actions) >= MAX_STEPS - 1:
            raise InputError(f"Over {MAX_STEPS - 1:,} actions follow in that time. Give a shorter duration.")
        if self._fits(unit, verb, arguments):
            self.actions.append((max(time_ms, self.start_ms), {"unit": unit, "do": verb, **arguments}))

    def _fits(self, unit: str, verb: str, arguments: Mapping[str, Any]) -> bool:
        if verb in _WITH_THE_ESTIMATOR or (verb == "swap_controller" and not is_portable(arguments["name"])):
            self._note(f"`{verb}` on {unit} is left out, since a drill has no feeds, estimator or outside controller.")
            return False
        if verb == "set" and any(
            self.scenario.units[unit].nominal.inputs[name].driven_by for name in arguments["inputs"]
        ):
            return True  # its connection has gone with the feed
        try:
            checked_action(self.scenario.units[unit].nominal, verb, arguments)
        except InputError as error:
            self._note(f"A `{verb}` on {unit} is left out: {error}")
            return False
        return True

    def _note(self, text: str) -> None:
        self.notes += [] if text in self.notes else [text]


def _changes(series: Mapping[Input, Vector], most: int) -> list[tuple[int, dict[str, float]]]:
    """The rows at which inputs have moved past a deadband, which widens until they are few enough."""
    band = _DEADBAND
    while True:
        found: dict[int, dict[str, float]] = {}
        for tag, values in series.items():
            held, least = values[0], band * np.nanmax(np.abs(values), initial=0.0)
            for row, value in enumerate(values.tolist()):
                if abs(value - held) > least:
                    held = value
                    found.setdefault(row, {})[tag.name] = min(max(float(f"{value:.5g}"), tag.low), tag.high)
        if len(found) <= most:
            return sorted(found.items())
        band *= 1.5
