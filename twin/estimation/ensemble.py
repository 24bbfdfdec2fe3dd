"""Copies of a running unit that get its inputs and its events, and differ in what is uncertain."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin import compiler
from twin.engine.driver import EXACTLY, advance
from twin.engine.layout import Actuator, Block, Sensor
from twin.engine.running import RunningUnit
from twin.kernel import Struct, Vector, kernel
from twin.supply import Consumer, Meters, Supplier
from twin.unit import Variables

Places = NDArray[np.intp]
Bits = NDArray[np.int64]  # numbers of a block, of which some are integers

_MOST_LEGS = 64
_DRIVING = ("fault", "fault_until_ms", "fed", "real_value", "feed_quality")  # an actuator, beside its command


class Leg(Struct):
    """A stretch of time with the same inputs."""

    until_ms: int
    how: int


def places(block: Block, field: str, index: Any = ...) -> Places:
    """Where a field of the state or the constants lies in a block."""
    for part in ("state", "constants"):
        fields: Any = block.parts[part].dtype.fields
        if field in fields:
            kind, offset = fields[field][:2]
            found = block.start[part] + offset // 8 + np.arange(kind.itemsize // 8).reshape(kind.shape)
            return np.ravel(found[index])
    raise TypeError(f"The estimator was told of a field {field!r}, which is in neither the state nor the constants.")


def joined(groups: Iterable[Any]) -> Places:
    return np.concatenate([np.zeros(0, np.intp), *(np.asarray(group, np.intp) for group in groups)])


@kernel
def _advance_all(
    step: int,
    observe: int,
    blocks: Vector,
    headers: Any,
    sensors: Any,
    actuators: Any,
    no_limit_checks: Any,
    given: Places,
    legs: Sequence[Leg],
    inputs: Bits,
    count: int,
) -> None:
    """Takes each member through all the legs before the next one, so that its block is fetched from memory once."""
    for row in range(len(blocks)):
        block, tables = blocks[row], (headers[row], sensors[row], actuators[row], no_limit_checks)
        bits = block.view(np.int64)
        for leg in range(count):
            for column in range(len(given)):
                bits[given[column]] = inputs[leg, column]
            advance(step, observe, block, *tables, legs[leg].until_ms, legs[leg].how)


@kernel
def _add_leg(
    model: Bits,
    given: Places,
    unless: Places,
    grid_ms: int,
    legs: Any,
    inputs: Bits,
    count: int,
    until_ms: int,
    how: int,
) -> int:
    """Notes the model's inputs for a leg, or lengthens the last if that comes to the same. Returns the new count."""
    same = count > 0 and legs[count - 1].until_ms % grid_ms == 0 and until_ms >= legs[count - 1].until_ms + grid_ms
    for column in range(len(given)):
        inputs[count, column] = model[given[column]]
        if same and inputs[count, column] != inputs[count - 1, column]:
            same = unless[column] >= 0 and model[unless[column]] != 0
    leg = count - 1 if same else count
    legs[leg].until_ms, legs[leg].how = until_ms, how
    for column in range(len(given)):
        inputs[leg, column] = inputs[count, column]
    return leg + 1


class Ensemble:
    """The members' blocks are the rows of `members`. One more copy, `uncorrected`, is never corrected.

    They move only when they are read. Until then, the inputs that the model meets are kept as a list of legs.
    """

    def __init__(self, running: RunningUnit, size: int, watched: Sequence[str]) -> None:
        """Only the instruments of the `watched` tags run in the members."""
        self._running = running
        self._readings = [running.wiring.columns[f"{name}.measured"] for name in watched]
        model, state = running.block, running.unit.model.state
        self._numbers: Vector = np.zeros((size + 1, len(model.numbers)))
        self._members = self._numbers[:size]
        self._blocks = [running.wiring.new_block(row) for row in self._numbers]
        self._variables = [running.variables(block, 0) for block in self._blocks]
        self._exact_ms, self._legs = -1, 0
        self._states = self._part("state")[:size, 0].view(np.recarray)
        # All that reaches a unit from outside between events: commands, real inputs and the utilities' exchange.
        exchanged = ["site_hot_c"] if issubclass(state, Consumer) else []
        exchanged += list(Meters.dtype.names or ()) if issubclass(state, Supplier) else []
        commanded, fed = (self._table_places("actuators", Actuator, field) for field in ("commanded", "fed"))
        given = joined([commanded, *(self._table_places("actuators", Actuator, field) for field in _DRIVING)])
        given = joined([given, *(places(model, field) for field in exchanged)])
        # A command is of no account while its input is fed.
        unless = joined([fed, np.full(len(given) - len(fed), -1)])
        legs = np.zeros(_MOST_LEGS, Leg.dtype), np.zeros((_MOST_LEGS, len(given)), np.int64)
        sensors = self._part("sensors")[:, : len(watched)]
        tables = self._part("header"), sensors, self._part("actuators"), model.parts["limit_checks"][:0]
        bound: tuple[Any, ...] = (*running.kernel_addresses(), self._numbers, *tables, given, *legs)
        self._advance_all = partial(compiler.entry_point(_advance_all, *bound, 0, borrowing=True), *bound)
        bound = (model.numbers.view(np.int64), given, unless, round(1000 * running.unit.grid_s), *legs)
        self._add_leg = partial(compiler.entry_point(_add_leg, *bound, 0, 0, 0, borrowing=True), *bound)

    @property
    def numbers(self) -> Vector:
        """The members, and then the uncorrected copy."""
        self._travel()
        return self._numbers

    @property
    def members(self) -> Vector:
        self._travel()
        return self._members

    @property
    def uncorrected(self) -> Vector:
        return np.asarray(self.numbers[-1])

    @property
    def states(self) -> Any:
        """The members' states, as a record array."""
        self._travel()
        return self._states

    def sensor_places(self, field: str) -> Places:
        """Where a field of each watched sensor lies in a member."""
        return self._table_places("sensors", Sensor, field)[: len(self._readings)]

    def model_sensor_places(self, field: str) -> Places:
        """Where it lies in the model, whose sensors have another order."""
        return self._table_places("sensors", Sensor, field)[self._watched(self._running.block)]

    def copy_model(self, uncorrected_too: bool) -> None:
        """Makes every member the model, with perfect instruments. The uncorrected copy may keep its state."""
        self._travel()
        first = self._blocks[0]
        first.numbers[:] = self._running.block.numbers
        for field in ("noise", "drift", "resolution", "fault", "fed"):
            first.parts["sensors"][field] = 0
        self._arrange(first)
        (self.numbers if uncorrected_too else self.members)[1:] = first.numbers

    def restore(self, numbers: Vector) -> None:
        """Takes back an earlier copy of `numbers`, whatever the order of its sensors."""
        self.numbers[:] = numbers
        for block in self._blocks:
            self._arrange(block)

    def configure_uncorrected(self) -> None:
        """Gives the uncorrected copy the unit's present parameters."""
        self._travel()
        self._running.unit.fill_constants(self._variables[-1].constants)

    def copy_from_model(self, places: Places) -> None:
        # As bits, since some fields are integers.
        self.numbers.view(np.int64)[:, places] = self._running.block.numbers.view(np.int64)[places]

    def catch_up(self, time_ms: int, how: int = EXACTLY) -> None:
        """Brings the members to this time, under the inputs that have stood since the model was last there exactly."""
        if time_ms > self._exact_ms:
            self._drive(time_ms, how)
            self._exact_ms = time_ms if how >= EXACTLY else self._exact_ms

    def refresh(self, time_ms: int) -> None:
        """Brings the members' outputs up to date with a change."""
        self._drive(time_ms, EXACTLY)

    def change(self, time_ms: int, change: Callable[[Variables[Any, Any, Any]], None]) -> None:
        self._travel()
        for each in self._variables:
            change(Variables(each.state, each.constants, each.inputs, time_ms / 1000, each.key))
        self.refresh(time_ms)

    def preview(self, time_ms: int, places: Places) -> Vector:
        """What the members would have in these places at a later time. They stay where they are."""
        kept = self.numbers.copy()
        self._drive(time_ms, EXACTLY)
        seen = self.members[:, places]
        self.numbers[:] = kept
        return seen

    def _watched(self, block: Block) -> list[int]:
        readings = block.parts["sensors"]["reading"].tolist()
        return [readings.index(each) for each in self._readings]

    def _arrange(self, block: Block) -> None:
        """Puts the watched sensors first."""
        sensors, watched = block.parts["sensors"], self._watched(block)
        sensors[:] = sensors[[*watched, *(at for at in range(len(sensors)) if at not in watched)]]

    def _drive(self, time_ms: int, how: int) -> None:
        self._legs = self._add_leg(self._legs, time_ms, how)
        if self._legs == _MOST_LEGS:
            self._travel()

    def _travel(self) -> None:
        if self._legs:
            self._advance_all(self._legs)
            self._legs = 0

    def _table_places(self, table: str, row: type[Struct], field: str) -> Places:
        model = self._running.block
        rows = np.arange(len(model.parts[table])) * row.dtype.itemsize // 8
        return np.asarray(model.start[table] + rows + row.offset(field))

    def _part(self, name: str) -> NDArray[Any]:
        """One part of every block, with a row for each."""
        model = self._running.block
        start, part = model.start[name], model.parts[name]
        strides = self._numbers.strides[0], part.dtype.itemsize
        return np.ndarray((len(self._numbers), len(part)), part.dtype, self._numbers.data, 8 * start, strides)
