"""The lock-step exchange with one unit's controller."""

import math
import time
import uuid
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from twin.children import Child, Supervisor
from twin.controller import Observation, UnitInfo, checked_alarms
from twin.engine.history import PlantEvent
from twin.engine.link import Link, command_fault
from twin.errors import ControllerError
from twin.scenario.plugins import REMOTE

from .address import BrokerAddress
from .connection import Connection, Message
from .protocol import decode, encode, encode_numbers, observation_message, unit_topic

_REPEAT_S = 0.25
_OWN_START_S = 120.0  # our own process may have to compile on a busy machine
_REMOTE_START_S = 30.0
_AFTER_FAILURE_S = 3.0
_REPORT_EVERY_S = 5.0


class StoppedWaitingError(ControllerError):
    """The run was told to stop while it waited for a controller."""


class Bus(Protocol):
    """What a channel needs of the plant's side of the bus."""

    address: BrokerAddress
    connection: Connection
    plant: str
    run: str
    live: bool
    patient: bool
    deadline_s: float
    first_seq: int
    stopping: Callable[[], bool]
    reports: list[tuple[str, str, dict[str, Any]]]

    def pump(self, timeout_s: float) -> bool: ...

    def publish_event(self, event: PlantEvent) -> None: ...


class Channel:
    """A unit's topics. It outlasts links, so that `seq` is never reused and a process survives a backtrack."""

    def __init__(self, bus: Bus, unit: UnitInfo) -> None:
        self.bus, self.unit = bus, unit
        self.meta = b""
        self.holder: str | None = None
        """The sender whose commands count."""
        self.heard = False
        """Whether any answer has come since this was last cleared, in time or not."""
        self.has_answered = False
        self.last_refusal: str | None = None
        self.time_s = 0.0
        self._seq = bus.first_seq - 1
        self._awaited: str | None = None
        self._answer: dict[str, Any] | None = None
        self._unanswered_from = self._seq + 1
        self._reported_at: dict[str, float] = {}
        self._supervisor: Supervisor | None = None
        self._orders: dict[str, Any] | None = None

    @property
    def hosted(self) -> bool:
        """Whether the controller is a process of ours."""
        return self._orders is not None

    def engage(self, name: str, settings: Mapping[str, Any]) -> None:
        """Makes this the unit's controller, and starts it if it is ours and not running."""
        if self._orders and (self._orders["name"], self._orders["settings"]) == (name, settings):
            return
        self.dismiss()
        self.holder, self.has_answered = None, False
        if name != REMOTE:
            bus, sender = self.bus, f"twin-{uuid.uuid4().hex[:8]}"
            self._orders = {"name": name, "unit": self.unit.name, "plant": bus.plant, "broker": str(bus.address)}
            self._orders |= {"settings": dict(settings), "sender": sender}
            self.holder = sender
            # A new process has lost the controller's memory, which would change a batch run's result.
            child, restarts = Child(f"{__package__}.host", self._orders), math.inf if bus.live else 0
            self._supervisor = Supervisor(f"The controller {name} of {self.unit.name}", child, restarts=restarts)

    def dismiss(self) -> None:
        if self._supervisor:
            self._supervisor.stop()
        self._supervisor, self._orders = None, None

    def death(self) -> str | None:
        """Why our process is not running, if it is not."""
        return self._supervisor.death if self._supervisor else None

    def next_seq(self) -> int:
        self._seq += 1
        return self._seq

    def send(self, leaf: str, payload: bytes) -> None:
        self.bus.connection.publish(unit_topic(self.bus.plant, self.unit.name, leaf), payload)

    def ask(self, leaf: str, payload: bytes, wanted: str, deadline_s: float) -> dict[str, Any] | None:
        """Repeats a message until its answer holds `wanted` or `error`. None if the deadline passes first."""
        bus = self.bus
        self._awaited, self._answer, self.last_refusal = wanted, None, None
        self.send(leaf, payload)
        now = time.monotonic()
        deadline, repeat_at = now + deadline_s, now + _REPEAT_S
        try:
            while True:
                bus.pump(min(repeat_at, deadline) - now)
                if self._answer is not None:
                    self._unanswered_from, self.has_answered = self._seq + 1, True
                    return self._answer
                now = time.monotonic()
                if now >= deadline:
                    break
                if now >= repeat_at:
                    if bus.stopping():
                        raise StoppedWaitingError(f"Stopped while waiting for the controller of {self.unit.name}.")
                    if self.death():
                        break
                    self.send(leaf, payload)
                    repeat_at = now + _REPEAT_S
        finally:
            self._awaited = None
        self.holder, self.heard = None, False
        return None

    def take(self, message: Message) -> None:
        """Sorts one message on the command topic."""
        try:
            body = decode(message.payload)
        except ValueError as error:
            self._refuse("malformed", str(error), None)
            return
        seq, sender = body.get("seq"), body.get("sender")
        sender = "" if sender is None else str(sender)[:80]
        if message.retained:
            self._refuse("retained", "it is a retained message. Publish commands without `retain`", sender)
        elif body.get("run") != self.bus.run:
            self._refuse("stale", "its `run` is not this run. Copy `run` from the observation", sender)
        elif isinstance(seq, bool) or not isinstance(seq, (int, float)) or not seq <= self._seq:
            self._refuse("unknown", "its `seq` was never sent. Copy `seq` from the observation", sender)
        elif self.holder is not None and sender != self.holder:
            remedy = f"Start the twin with --controller {self.unit.name}=remote" if self.hosted else "Stop one of them"
            self._refuse("held", f"{self.holder or 'another controller'} holds the unit. {remedy}", sender)
        elif seq == self._seq and self._awaited is not None:
            self._accept(body, sender)
        elif seq >= self._unanswered_from:
            self.heard |= "error" not in body
        elif seq < self._unanswered_from - 2:  # a repeated observation rightly brings a repeated answer
            self._refuse("stale", "its `seq` was answered long ago", sender)

    def report(self, verb: str, kind_of_trouble: str, details: dict[str, Any]) -> None:
        """Tells the bus at once and the record soon, but not more often than a person could read."""
        now = time.monotonic()
        if now >= self._reported_at.get(kind_of_trouble, 0.0):
            self._reported_at[kind_of_trouble] = now + _REPORT_EVERY_S
            self.bus.publish_event(PlantEvent(self.time_s, self.unit.name, verb, "control", details))
            self.bus.reports.append((self.unit.name, verb, details))

    def _accept(self, body: dict[str, Any], sender: str) -> None:
        is_command = "error" not in body and self._awaited == "values"
        if is_command and (fault := command_fault(self.unit, body.get("values"))):
            self._refuse(f"values {fault[:12]}", f"in `values`, {fault.rstrip('.')}", sender)
        else:
            self._answer, self.holder = self._answer or body, sender

    def _refuse(self, kind_of_trouble: str, why: str, sender: str | None) -> None:
        self.last_refusal = why
        if len(self._reported_at) > 20:  # a flood of different faults is still one flood
            kind_of_trouble = kind_of_trouble.partition(" ")[0]
        details = {"message": f"{why}."} | ({"sender": sender} if sender else {})
        self.report("command_refused", kind_of_trouble, details)


class BusLink(Link):
    """A controller across the bus."""

    def __init__(self, channel: Channel, name: str, settings: Mapping[str, Any]) -> None:
        self.name, self._channel, self._bus = name, channel, channel.bus
        self._restore: Any = None
        self._alarms: Mapping[str, str] = {}
        self._offer_at = 0.0
        channel.engage(name, settings)

    def exchange(self, observation: Observation) -> Mapping[str, float] | None:
        channel = self._channel
        channel.time_s = observation.time_s
        message = observation_message(self._bus.run, channel.next_seq(), observation)
        if self._restore is None:
            payload = encode_numbers(message)
        else:
            message["restore"], self._restore = self._restore, None
            payload = encode(message | ({"alarms": self._alarms} if self._alarms else {}))
        deadline_s, began = self._deadline_s(), time.perf_counter()
        answer = channel.ask("observation", payload, "values", deadline_s)
        self.compute_s += time.perf_counter() - began
        if answer is not None and "error" not in answer:
            self._hear(answer.get("alarms"))
            return answer["values"]  # type: ignore[no-any-return]
        channel.has_answered = True  # it has had its time to start
        problem = str(answer["error"])[:1000] if answer else self._silence(observation, deadline_s)
        if not self._bus.live:
            raise ControllerError(problem)
        if answer is not None:
            channel.report("controller_failed", "failed", {"message": problem})
            self._offer_at = time.monotonic() + _AFTER_FAILURE_S
        return None

    def offer(self, observation: Observation) -> Mapping[str, float] | None:
        channel = self._channel
        if channel.heard:
            channel.heard = False
            return self.exchange(observation)
        if time.monotonic() >= self._offer_at:
            self._offer_at, channel.time_s = time.monotonic() + _REPEAT_S, observation.time_s
            channel.send("observation", encode(observation_message(self._bus.run, channel.next_seq(), observation)))
        return None

    def alarms(self) -> Mapping[str, str]:
        return self._alarms

    def restore_alarms(self, alarms: Mapping[str, str]) -> None:
        self._alarms = dict(alarms)

    def state(self) -> Any:
        channel = self._channel
        if self._restore is not None or not channel.hosted or not channel.has_answered:
            return self._restore
        request = {"run": self._bus.run, "seq": channel.next_seq(), "ask": "state"}
        return (channel.ask("request", encode(request), "state", self._bus.deadline_s) or {}).get("state")

    def restore(self, state: Any) -> bool:
        self._restore = state if self._channel.hosted else None
        return self._restore is not None

    def _hear(self, alarms: object) -> None:
        try:
            self._alarms = checked_alarms(alarms) if alarms else {}
        except ValueError as error:  # the command stands, as it did before this key had a meaning
            self._channel.report("alarms_ignored", "alarms", {"message": f"in `alarms`, {error}."})

    def _deadline_s(self) -> float:
        bus, channel = self._bus, self._channel
        if channel.has_answered:
            return bus.deadline_s
        if channel.hosted:
            return max(bus.deadline_s, _OWN_START_S)
        return _REMOTE_START_S if bus.patient and not bus.live else bus.deadline_s

    def _silence(self, observation: Observation, deadline_s: float) -> str:
        bus, channel = self._bus, self._channel
        who = f"The controller {self.name} of {channel.unit.name}"
        if death := channel.death():
            return f"{who}, at {observation.time_s:g} s, {death}"
        if not bus.connection.ready:
            remedy = f"The broker at {bus.address} is not reachable."
        elif channel.last_refusal:
            remedy = f"A command was refused: {channel.last_refusal}."
        elif channel.hosted:
            remedy = "Make its step faster, or give it longer with --deadline."
        else:
            topic = unit_topic(bus.plant, channel.unit.name, "observation")
            remedy = f"Start one that answers {topic} on {bus.address}, or give it longer with --deadline."
        return (
            f"{who} gave no usable answer within {deadline_s:g} s, at {observation.time_s:g} s of plant time. {remedy}"
        )
