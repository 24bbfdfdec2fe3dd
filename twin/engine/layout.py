"""The memory of a running unit: one block of numbers, so that a copy of the block is a copy of the unit."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.kernel import Struct, Vector
from twin.unit import Model

NO_FAULT, STUCK, BIAS, DRIFT, DEAD, FAILED = range(6)
FAULTS = {"none": NO_FAULT, "stuck": STUCK, "bias": BIAS, "drift": DRIFT, "dead": DEAD, "failed": FAILED}
NEVER = 2**62


class Header(Struct):
    """The unit's time, and where its records start in the block."""

    time_ms: int
    grid_ms: int
    state: int
    constants: int
    inputs: int
    outputs: int
    outside_ms: int  # time spent with a true value past an alarm limit


class Sensor(Struct):
    source: int  # where the true value is in the block
    reading: int  # where what controllers see is
    status: int  # where its status code is
    key: int
    noise: float
    lag_s: float
    grid_gain: float  # the lag's response to one grid step
    drift: float
    resolution: float
    floor: float
    period_ms: int
    delay_ms: int
    lagged: float
    sample_number: int
    pending: float  # taken, and not yet known
    pending_ms: int
    queue: int  # where its samples wait in the block, if the delay is longer than the period
    drift_knot: int
    drift_before: float
    drift_after: float
    simulated: float  # what the simulated instrument reads, also while a real value stands in for it
    fault: int
    fault_size: float
    fault_since_ms: int
    fault_until_ms: int
    fed: int  # 1 while a real value stands in
    real_value: float
    feed_quality: int


class Actuator(Struct):
    applied: int  # where the kernel's input is in the block
    status: int
    commanded: float
    low: float
    travel_weight: float  # 1 / span, or 0 for the operator's inputs
    lag_s: float
    grid_gain: float
    rate_per_s: float  # 0 for no limit
    previous: float
    travel: float
    fault: int
    fault_until_ms: int
    fed: int  # 1 while a real value stands in
    real_value: float
    feed_quality: int


class LimitCheck(Struct):
    """A limit that is checked at every step, for an alarm or an announcement."""

    source: int
    truth: int  # the true value behind an alarm, or -1
    enabled_by: int  # or -1
    sign: float  # 1 for a high limit, -1 for a low one
    limit: float
    deadband: float
    delay_ms: int
    since_ms: int  # when the limit was passed, or -1
    active: int
    changed: int


class Block:
    """One unit's memory, with named views of its parts."""

    def __init__(
        self,
        model: Model,
        sensors: int,
        actuators: int,
        limit_checks: int,
        statuses: int,
        spare: int,
        memory: Vector | None = None,
    ) -> None:
        parts: dict[str, tuple[np.dtype[Any], int]] = {
            "header": (Header.dtype, 1),
            "state": (model.state.dtype, 1),
            "constants": (model.constants.dtype, 1),
            "inputs": (model.inputs.dtype, 1),
            "outputs": (model.outputs.dtype, 1),
            "readings": (np.dtype(np.float64), sensors),
            "statuses": (np.dtype(np.float64), statuses),
            "sensors": (Sensor.dtype, sensors),
            "actuators": (Actuator.dtype, actuators),
            "limit_checks": (LimitCheck.dtype, limit_checks),
        }
        if spare:
            parts["spare"] = np.dtype(np.float64), spare
        size = sum(dtype.itemsize * count for dtype, count in parts.values()) // 8
        self.numbers: Vector = np.zeros(size) if memory is None else memory
        self._model = model
        self.start: dict[str, int] = {}
        self.parts: dict[str, NDArray[Any]] = {}
        start = 0
        for name, (dtype, count) in parts.items():
            end = start + dtype.itemsize * count // 8
            self.start[name], self.parts[name] = start, self.numbers[start:end].view(dtype)
            start = end

    @cached_property
    def records(self) -> tuple[Any, Any, Any]:
        """The unit's state, constants and inputs, as its own code reads and writes them."""
        model, memory = self._model, self.memory
        return (
            model.state.over(memory("state")),
            model.constants.over(memory("constants")),
            model.inputs.over(memory("inputs")),
        )

    def memory(self, part: str) -> Vector:
        """A part as plain numbers."""
        return self.parts[part].view(np.float64)

    def dump(self) -> dict[str, Any]:
        """Everything in the block as JSON data, by name, without the zeros that pad its arrays."""
        saved: dict[str, Any] = {}
        for name, part in self.parts.items():
            fields = part.dtype.names
            saved[name] = {field: _trimmed(part[field]) for field in fields} if fields else _trimmed(part)
        return saved

    def load(self, saved: dict[str, Any]) -> None:
        """Takes back what `dump` gave."""
        self.numbers[:] = 0.0
        saved = {**saved, "sensors": {"queue": [], **saved["sensors"]}}  # release 0.1.0 had none
        for name, part in self.parts.items():
            for field in part.dtype.names or (None,):
                values = saved[name] if field is None else saved[name][field]
                (part if field is None else part[field]).flat[: len(values)] = values


def _trimmed(values: NDArray[Any]) -> list[Any]:
    flat = values.flatten()
    used = np.flatnonzero(flat.view(np.int64))
    return list(flat[: used[-1] + 1].tolist()) if len(used) else []
