"""Where the plant's thread and the servers' thread meet. Neither ever waits for the other's clients."""

import asyncio
import math
import struct
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Literal, cast

from twin.alarms.handling import Alarms
from twin.controller import Observation
from twin.engine.core import Engine
from twin.errors import TwinError
from twin.scenario import Scenario
from twin.scenario.plc import PLC
from twin.tags import QUALITIES

from .points import ACKNOWLEDGE, AUTO, ECHO, LAST_SEQUENCE, SEQUENCE, TIME, TRACK, UNACKNOWLEDGED, Point, points_of

Reading = tuple[float, str]
"""A value and its quality."""
Frame = Mapping[Point, Reading]
"""One unit at one instant. It is replaced whole and never changed, so a reader needs no lock."""

NO_READING: Reading = math.nan, "stale"


class RefusedWriteError(TwinError):
    """A write that changed nothing."""

    def __init__(self, reason: Literal["not writable", "bad value", "not now"], message: str) -> None:
        super().__init__(message)
        self.reason = reason


@dataclass
class Mailbox:
    """What a PLC has written for one unit. It outlasts links, so that the sequence goes on from run to run."""

    links: int = 0
    """How many have it open. During a backtrack there are two."""
    written: dict[str, float] = field(default_factory=dict)
    """Since the loop last looked."""
    written_at: float = -math.inf
    sequence: int = 0
    echo: int = 0
    answer: dict[str, float] | None = None
    """What had been written when the present sequence number was echoed."""
    tracking: bool = True


class Panel:
    """The newest values, and the writes that wait for the plant."""

    def __init__(self, scenario: Scenario) -> None:
        self.points = points_of(scenario)
        self.frames: dict[str, Frame] = {
            unit: dict.fromkeys(points, NO_READING) for unit, points in self.points.items()
        }
        self.mailboxes = {unit: Mailbox() for unit in self.points}
        self.changed = threading.Condition()
        """Guards the mailboxes, and the replacing of frames."""
        self.operate: Callable[[Mapping[Point, float]], Future[None]] | None = None
        """In a drill, has the plant's thread do these writes as the trainee."""
        self.on_step: Callable[[], object] = lambda: None
        """Called when a lock-step exchange has new values."""
        self.refusals: dict[str, dict[str, str]] = {}
        """By unit, the newest that the record has not had yet."""
        self._unacknowledged = dict.fromkeys(self.points, 0)

    def show(self, plant: Engine) -> None:
        """Reads the instruments and the inputs. It changes no result."""
        for unit, running in plant.units.items():
            numbers, wiring, loop = running.view(plant.time_ms).numbers, running.wiring, plant.loops[unit]
            codes = {tag: int(numbers[at]) for tag, at in wiring.statuses.items()}
            measured = {
                tag: (float(numbers[wiring.columns[f"{tag}.measured"]]), QUALITIES[codes[tag] // 2])
                for tag in wiring.measured
            }
            # As commanded, since what an actuator really does is the truth. A feed overrules the command, though.
            inputs = {
                tag: (float(numbers[wiring.columns[tag]]), QUALITIES[codes[tag] // 2])
                if codes[tag] and tag not in measured
                else (float(numbers[wiring.commanded(tag)]), "good")
                for tag in wiring.actuated
            }
            in_control = loop.name == PLC and not loop.handed_over and not self.mailboxes[unit].tracking
            self._unacknowledged[unit] = unacknowledged(plant, unit)
            with self.changed:
                self._frame(unit, measured, inputs, plant.time_ms / 1000, loop.mode, not in_control)

    def ask(self, unit: str, observation: Observation, commanded: Mapping[str, float]) -> None:
        """Shows an observation under the next sequence number."""
        quality = observation.quality
        measured = {tag: (value, quality.get(tag, "good")) for tag, value in observation.values.items()}
        seen = {tag: observation[tag] for tag in observation.inputs} | dict(commanded)
        with self.changed:
            box = self.mailboxes[unit]
            box.sequence, box.answer, box.written = box.sequence % LAST_SEQUENCE + 1, None, {}
            inputs = {tag: (value, "good") for tag, value in seen.items()}
            self._frame(unit, measured, inputs, observation.time_s, observation.mode, observation.reset)
        self.on_step()

    def checked(self, point: Point, value: float) -> float:
        """The value to write, or a `RefusedWriteError`."""
        tag, open_to_plc = point.tag, self.mailboxes[point.unit].links
        if not (point.for_plc and open_to_plc) and not (point.for_trainee and self.operate):
            if point.for_plc:
                problem = f"{point.name} takes no writes, because the controller of {point.unit} is not `plc`."
            elif point.for_trainee:
                problem = f"{point.name} belongs to the operator. A client can set it only in a drill."
            else:
                problem = f"{point.name} can only be read."
            raise RefusedWriteError("not writable", problem)
        if not math.isfinite(value):
            raise RefusedWriteError("bad value", f"{point.name} must be a finite number, not {value}.")
        # A limit such as 0.3 is a little more as a float32.
        value = next((limit for limit in (tag.low, tag.high) if value == as_float32(limit)), value)
        whole = tag is ECHO or tag is AUTO or tag is ACKNOWLEDGE
        if not tag.low <= value <= tag.high or (whole and value % 1):
            allowed = f"{'a whole number ' * whole}from {tag.low:g} to {tag.high:g} {tag.unit}".rstrip()
            raise RefusedWriteError("bad value", f"{point.name} must be {allowed}, not {value:g}.")
        return float(value)

    async def write(self, values: Mapping[Point, float]) -> None:
        """Does all of these writes to one unit, or none."""
        values = {point: self.checked(point, value) for point, value in values.items()}
        unit = next(iter(values)).unit
        box = self.mailboxes[unit]
        commands = {point: value for point, value in values.items() if point.for_plc and box.links}
        if operations := {point: value for point, value in values.items() if point not in commands}:
            assert self.operate is not None
            await asyncio.wrap_future(self.operate(operations))
        if not commands:
            return
        with self.changed:
            box.written |= {point.tag.name: value for point, value in commands.items() if point.tag is not ECHO}
            box.written_at = time.monotonic()
            box.echo = next((int(value) for point, value in commands.items() if point.tag is ECHO), box.echo)
            echoed = any(point.tag is ECHO for point in commands) and box.echo == box.sequence
            if echoed and box.sequence and box.answer is None:
                box.answer = dict(box.written)
                self.changed.notify_all()
            self.frames[unit] = {**self.frames[unit], **{point: (value, "good") for point, value in commands.items()}}

    def note_refusal(self, unit: str, sender: str, error: RefusedWriteError) -> None:
        """A protocol's error has no room for the reason, so it goes among the events."""
        self.refusals[unit] = {"message": str(error), "sender": sender}

    def _frame(
        self,
        unit: str,
        measured: Mapping[str, Reading],
        inputs: Mapping[str, Reading],
        time_s: float,
        mode: str,
        tracking: bool,
    ) -> None:
        box, auto = self.mailboxes[unit], mode == "auto"
        tracking = tracking or not auto
        own = {SEQUENCE: box.sequence, ECHO: box.echo, TIME: time_s, TRACK: tracking, AUTO: auto}
        own |= {UNACKNOWLEDGED: self._unacknowledged[unit], ACKNOWLEDGE: 0}
        loop = {tag.name: (float(value), "good") for tag, value in own.items()}
        waiting = {} if tracking else {tag: (value, "good") for tag, value in box.written.items()}
        tables = {"input": {**measured, **loop}, "holding": {**inputs, **waiting, **loop}}
        self.frames[unit] = {point: tables[point.table][point.tag.name] for point in self.points[unit]}


def unacknowledged(plant: Engine, unit: str) -> int:
    return cast(Alarms, plant.extensions[Alarms.name]).unacknowledged(unit)


def as_float32(value: float) -> float:
    """The nearest that a PLC's REAL can hold."""
    return float(struct.unpack("f", struct.pack("f", value))[0]) if abs(value) < 3.4e38 else value * math.inf
