"""A unit while it runs. Plant events split its steps; readers never do, so watching changes no result."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from twin.controller import Observation
from twin.engine.clock import ending_ms
from twin.engine.driver import CHANGED, DOUBTFUL, EXACTLY, SETTLE, SHORT, START, WHOLE_STEPS
from twin.engine.exchange import Mirror, Slots
from twin.engine.history import PlantEvent
from twin.engine.kernels import compiled_driver, kernel_addresses
from twin.engine.layout import FAULTS, Block, Header
from twin.engine.wiring import Wiring
from twin.parsing.draws import key
from twin.parsing.validation import validate
from twin.scenario import UnitSpec
from twin.tags import QUALITIES
from twin.unit import AnyUnit, Variables

Change = Callable[[Variables[Any, Any, Any]], None]

_QUALITY_CODES = {quality: code for code, quality in enumerate(QUALITIES)}


class Observer(Protocol):
    """Something that must meet all that a unit meets, as the estimator's ensemble must."""

    def catch_up(self, time_ms: int) -> None:
        """The unit's inputs may be about to change."""

    def change(self, time_ms: int, change: Change) -> None:
        """An event has changed the unit."""

    def reconfigured(self, time_ms: int) -> None:
        """The unit has other parameters."""

    def fed(self, time_ms: int, samples: Mapping[str, tuple[float | None, str]]) -> None:
        """The unit has been given real values."""


class RunningUnit:
    """A unit's state, instruments and actuators."""

    def __init__(self, spec: UnitSpec, seed: int, ideal: bool, notice: Callable[[PlantEvent], None]) -> None:
        self.name = spec.name
        self.unit, inputs = spec.drawn(seed)
        self.wiring = Wiring(self.unit)
        self.block, self._scratch = self.wiring.new_block(), self.wiring.new_block()
        self._drive, self._drive_scratch = self.driver_for(self.block), self.driver_for(self._scratch)
        # For single numbers, which a memoryview writes faster than NumPy does.
        self._numbers: Any = self.block.numbers.data
        self._whole_numbers: Any = self.block.numbers.view(np.int64).data
        self._notice = notice
        self.observer: Observer | None = None
        self.distrusted: set[str] = set()
        """Fed tags whose sensors are frozen. The model stands in, and the observer still sees their samples."""
        self._key = key(seed, spec.name) >> 1
        self._header = Header.over(self.block.memory("header"))
        self.wiring.wire(self.block, inputs, self._key, ideal)
        now = self.variables(self.block, 0)
        self.unit.fill_constants(now.constants)
        self.unit.start(now)
        # What each balance must account for beyond its inflow and outflow.
        self._opening = {name: float(balance.held) for name, balance in self.unit.balances(now).items()}
        self.corrections = dict.fromkeys(self._opening, 0.0)

        columns, declared = self.wiring.columns, self.unit.inputs
        seen = {name: columns[name] for name, tag in declared.items() if tag.owner == "operator"}
        seen |= {name: columns[f"{name}.measured"] for name in self.wiring.measured}
        self._mirror = Mirror(self.block.numbers, seen, {name: columns[name] for name in declared})
        own = {name: tag for name, tag in declared.items() if tag.owner == "controller"}
        self.slots = Slots(
            self.block.numbers,
            {name: (self.wiring.commanded(name), float(tag.low), float(tag.high)) for name, tag in own.items()},
        )
        self._statuses = self.block.parts["statuses"]
        self._doubts: tuple[bytes, dict[str, str]] = b"", {}

    def kernel_addresses(self) -> tuple[int, int]:
        """Where the compiled `step` and `observe` are."""
        return kernel_addresses(self.unit)

    def driver_for(self, block: Block) -> Callable[[int, int], int]:
        """`drive(until_ms, how)` for a block of this unit."""
        tables = (block.parts[name] for name in ("header", "sensors", "actuators", "limit_checks"))
        return partial(compiled_driver(), *self.kernel_addresses(), block.numbers, *tables)

    def variables(self, block: Block, time_ms: int) -> Variables[Any, Any, Any]:
        """The unit's own records in a block."""
        return Variables(*block.records, time_ms / 1000, self._key)

    def advance(self, time_ms: int, how: int = EXACTLY) -> int:
        """Brings the unit to this time. Only a plant event may ask for it exactly."""
        if self.observer is not None and how != WHOLE_STEPS:
            self.observer.catch_up(time_ms)
        report = self._drive(time_ms, how)
        while report & CHANGED:
            self._announce()
            report = self._drive(time_ms, min(how, EXACTLY))
        return report

    def start(self) -> None:
        """Takes the first readings."""
        self.advance(0, START)

    def view(self, time_ms: int) -> Block:
        """The unit as it is at this time, to read before the next call and never to change."""
        if not self.advance(time_ms, WHOLE_STEPS) & SHORT:
            return self.block
        self._scratch.numbers[:] = self.block.numbers
        self._drive_scratch(time_ms, EXACTLY)
        return self._scratch

    def read(self, time_ms: int, column: str) -> float:
        """`<tag>` or `<tag>.measured` at this time. NaN for a tag that is not in the model, while it has no value."""
        numbers, has_value = self.view(time_ms).numbers, self.wiring.has_value
        if has_value and (flag := has_value.get(column.removesuffix(".measured"))) and not numbers[flag]:
            return math.nan
        return float(numbers[self.wiring.columns[column]])

    def observe(self, time_ms: int, mode: str, reset: bool) -> Observation:
        """What the controller sees."""
        quality = self._quality() if self.advance(time_ms) & DOUBTFUL else {}
        mirror = self._mirror
        mirror.refresh()
        values, inputs = mirror.dicts
        return Observation(time_ms / 1000, values.copy(), inputs.copy(), quality, mode, reset)

    def _quality(self) -> dict[str, str]:
        """The measurements that are not good. They are looked for only when a status has changed."""
        if (statuses := self._statuses.tobytes()) != self._doubts[0]:
            numbers = self.block.numbers
            codes = {name: int(numbers[self.wiring.statuses[name]]) // 2 for name in self.wiring.measured}
            self._doubts = statuses, {name: QUALITIES[code] for name, code in codes.items() if code}
        return self._doubts[1].copy()

    def change(self, time_ms: int, change: Change) -> None:
        """Lets an event change the unit at this time."""
        with self._changing(time_ms) as now:
            change(now)
        if self.observer is not None:
            self.observer.change(time_ms, change)

    def would_change(self, time_ms: int, change: Change) -> NDArray[np.intp]:
        """The places in the block that `change` would alter. The unit must be at this time."""
        self._scratch.numbers[:] = self.block.numbers
        change(self.variables(self._scratch, time_ms))
        return np.flatnonzero(self._scratch.numbers.view(np.int64) != self.block.numbers.view(np.int64))

    @contextmanager
    def _changing(self, time_ms: int) -> Iterator[Variables[Any, Any, Any]]:
        self.advance(time_ms)
        yield self.variables(self.block, time_ms)
        self.advance(time_ms, SETTLE)

    @contextmanager
    def correcting(self, time_ms: int) -> Iterator[Variables[Any, Any, Any]]:
        """Lets the unit be changed in a way that no flow explains. The balances take that as a correction."""
        with self._changing(time_ms) as now:
            before = self.unit.balances(now)
            yield now
            for name, balance in self.unit.balances(now).items():
                inflow, outflow, held = (new - old for new, old in zip(balance, before[name], strict=True))
                self.corrections[name] += float(held - inflow + outflow)

    def set_inputs(self, time_ms: int, inputs: Mapping[str, float]) -> None:
        """Commands inputs that have been checked."""
        with self._changing(time_ms):
            for name, value in inputs.items():
                self.block.numbers[self.wiring.commanded(name)] = value

    def reconfigure(self, time_ms: int, unit: AnyUnit) -> None:
        """Carries on with other parameters."""
        with self.correcting(time_ms) as now:
            self.unit = unit
            unit.fill_constants(now.constants)
            self.wiring.wire_watches(self.block, unit)
        if self.observer is not None:
            self.observer.reconfigured(time_ms)

    def break_sensor(self, time_ms: int, tag: str, fault: str, size: float, duration_s: float | None) -> None:
        with self._changing(time_ms):
            sensor = self.wiring.sensor(self.block, tag)
            sensor.fault, sensor.fault_size = FAULTS[fault], size
            sensor.fault_since_ms, sensor.fault_until_ms = time_ms, ending_ms(time_ms, duration_s)

    def break_actuator(self, time_ms: int, name: str, fault: str, duration_s: float | None) -> None:
        with self._changing(time_ms):
            actuator = self.wiring.actuator(self.block, name)
            actuator.fault, actuator.fault_until_ms = FAULTS[fault], ending_ms(time_ms, duration_s)

    def feed(self, time_ms: int, samples: Mapping[str, tuple[float | None, str]]) -> None:
        """Puts real values, each with its quality, in place of measurements or inputs. None goes back to the model."""
        self.put_real(time_ms, samples)
        if self.observer is not None:
            self.observer.fed(time_ms, samples)

    def put_real(self, time_ms: int, samples: Mapping[str, tuple[float | None, str]]) -> None:
        """As `feed`, without telling the observer."""
        self.advance(time_ms)
        numbers, whole_numbers = self._numbers, self._whole_numbers
        for name, sample in samples.items():
            value, quality = (None, "bad") if name in self.distrusted else sample
            if name in self.wiring.has_value:  # no model stands in for it
                numbers[self.wiring.has_value[name]] = value is not None
                quality = "stale" if value is None and quality != "bad" else quality
            for real, real_value, feed_quality in self.wiring.feed_slots[name]:
                whole_numbers[real], whole_numbers[feed_quality] = value is not None, _QUALITY_CODES[quality]
                numbers[real_value] = value or 0.0
        self.advance(time_ms, SETTLE)

    def kpis(self, time_ms: int) -> dict[str, float]:
        """Its KPIs so far, without those that have no meaning yet."""
        block = self.view(time_ms)
        scores = dict(self.unit.score(self.variables(block, time_ms)))
        if time_ms and block.parts["actuators"]["travel_weight"].any():
            scores["actuator_travel_per_h"] = block.parts["actuators"]["travel"].sum() * 3.6e6 / time_ms
        if time_ms and any(alarm for _, alarm in self.wiring.watched):
            scores["outside_limits_fraction"] = block.parts["header"]["outside_ms"][0] / time_ms
        return {name: float(value) for name, value in scores.items() if value is not None}

    def balances(self, time_ms: int) -> dict[str, float]:
        """The error of each balance, relative to all that has passed through it."""
        errors = {}
        for name, balance in self.unit.balances(self.variables(self.view(time_ms), time_ms)).items():
            terms = (self._opening[name], balance.inflow, self.corrections[name], -balance.outflow, -balance.held)
            turnover = sum(map(abs, terms)) / 2
            errors[name] = float(abs(sum(terms)) / turnover) if turnover else 0.0
        return errors

    def snapshot(self) -> dict[str, Any]:
        return {
            "parameters": self.unit.parameters.model_dump(mode="json", by_alias=True),
            "block": self.block.dump(),
            "corrections": dict(self.corrections),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.unit = self.unit.with_parameters(validate(self.unit.Parameters, saved["parameters"]))
        self.block.load(saved["block"])
        self.wiring.wire_watches(self.block, self.unit)
        self.corrections = dict(saved["corrections"])

    def _announce(self) -> None:
        limit_checks, time_s = self.block.parts["limit_checks"], int(self._header.time_ms) / 1000
        for index in limit_checks["changed"].nonzero()[0].tolist():
            tag, alarm = self.wiring.watched[index]
            active = limit_checks["active"][index]
            if alarm is not None:
                value = float(self.block.numbers[limit_checks["source"][index]])
                details = {"tag": tag.name, "side": alarm.side, "priority": alarm.priority, "value": value}
                self._notice(PlantEvent(time_s, self.name, "alarm" if active else "alarm_return", "alarm", details))
            elif active:
                self._notice(PlantEvent(time_s, self.name, str(tag.announces), "process", {"tag": tag.name}))
        limit_checks["changed"] = 0
