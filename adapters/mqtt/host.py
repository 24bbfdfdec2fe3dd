"""A controller's side of the bus: it answers one unit's observations, run after run."""

import logging
import re
import threading
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from twin.children import Parent
from twin.controller import UnitInfo
from twin.engine.link import LocalLink, command_fault
from twin.errors import ControllerError, RunError, TwinError

from .address import BrokerAddress
from .connection import Connection, Message
from .protocol import PROTOCOL_VERSION, decode, encode, encode_numbers, observation_from, status_topic, unit_topic

log = logging.getLogger("twin")

_RETRIES_S = (0.25, 0.5, 1.0)


class ControllerHost:
    """Serves the controller `name` to a unit. Without `plant`, it serves the first plant that asks.

    `settings` go over those that the scenario gives a controller of this name.
    """

    def __init__(
        self,
        name: str,
        unit: str,
        address: BrokerAddress,
        plant: str | None = None,
        settings: Mapping[str, Any] | None = None,
        sender: str | None = None,
    ) -> None:
        self._name, self._unit, self._settings = name, unit, dict(settings or {})
        self._sender = sender or f"{name.rpartition(':')[2]}-{uuid.uuid4().hex[:6]}"
        self._plant = plant
        self._metas: dict[str, dict[str, Any]] = {}
        self._run: str | None = None
        self._link: LocalLink | None = None
        self._answered: tuple[int, bytes] = (-1, b"")
        self._complaint: str | None = None
        topics = [unit_topic(plant or "+", unit, leaf) for leaf in ("meta", "observation", "request", "event")]
        self._connection = Connection(address, [*topics, status_topic(plant or "+")])
        self._chosen = plant is not None

    def serve(self, stop: threading.Event) -> None:
        """Connects, and answers until `stop` is set."""
        self._connect(stop)
        log.info("%s is ready for %s on %s.", self._name, self._unit, self._connection.address)
        try:
            while not stop.is_set():
                if (message := self._connection.receive(0.2)) is not None:
                    self._take(message)
        finally:
            self._connection.close()

    def _connect(self, stop: threading.Event) -> None:
        for wait_s in _RETRIES_S:
            with suppress(RunError):
                self._connection.open()
                return
            if stop.wait(wait_s):
                break
        self._connection.open()

    def _take(self, message: Message) -> None:
        # By exact topic, because an outside amqtt also hands out retained messages that others subscribed to.
        try:
            root, plant, *rest = message.topic.split("/")
            body = decode(message.payload)
        except ValueError:
            return
        if root != "twin":
            return
        if rest == [self._unit, "meta"]:
            self._metas[plant] = body
        elif rest == ["status"] and plant == self._plant and not body.get("online") and not self._chosen:
            self._plant = None
        elif message.retained or self._plant not in (None, plant):
            return
        elif rest == [self._unit, "event"]:
            self._overhear(body)
        elif rest in ([self._unit, "observation"], [self._unit, "request"]) and type(body.get("seq")) is int:
            meta = self._metas.get(plant)
            if meta is not None and meta.get("run") == body.get("run"):
                self._plant = plant
                self._answer(plant, meta, body)

    def _answer(self, plant: str, meta: dict[str, Any], asked: dict[str, Any]) -> None:
        if asked["run"] != self._run:
            self._run, self._link, self._answered = asked["run"], None, (-1, b"")
            log.info("Serving %s of %s, run %s.", self._unit, plant, self._run)
        if asked["seq"] > self._answered[0]:
            answer = {"run": self._run, "seq": asked["seq"], "sender": self._sender}
            try:
                answer |= (work := self._work(meta, asked))
                payload = encode_numbers(answer) if work.keys() == {"values"} else encode(answer)
            except TwinError as error:
                self._link = None
                self._complain(str(error))
                payload = encode(answer | {"error": str(error)})
            except (KeyError, TypeError, AttributeError):
                return  # not one of a twin's messages, or a state that is not JSON data
            self._answered = asked["seq"], payload
        if asked["seq"] == self._answered[0]:
            self._connection.publish(unit_topic(plant, self._unit, "command"), self._answered[1])

    def _work(self, meta: dict[str, Any], asked: dict[str, Any]) -> dict[str, Any]:
        if asked.get("ask") == "state":
            return {"state": None if self._link is None else self._link.state()}
        observation = observation_from(asked)
        if self._link is None or "restore" in asked:
            self._link = self._start(meta)
            observation.reset |= not self._link.restore(asked.get("restore"))
            self._link.restore_alarms({} if observation.reset else asked.get("alarms", {}))
        command = self._link.exchange(observation)
        if fault := command_fault(self._info, command):
            when = f"at {observation.time_s:g} s"
            raise ControllerError(f"The controller {self._name} of {self._unit} gave a bad command {when}: {fault}")
        alarms = self._link.alarms()
        return {"values": {name: float(value) for name, value in command.items()}} | (
            {"alarms": alarms} if alarms else {}
        )

    def _start(self, meta: dict[str, Any]) -> LocalLink:
        if meta.get("protocol") != PROTOCOL_VERSION:
            raise ControllerError(f"The twin speaks protocol {meta.get('protocol')}. Upgrade this controller's side.")
        self._info = UnitInfo(**{field.name: meta[field.name] for field in fields(UnitInfo)})
        chosen = meta["controller"]
        given = chosen["settings"] if chosen["name"] in (self._name, "remote") else {}
        return LocalLink(self._info, self._name, given | self._settings)

    def _overhear(self, event: dict[str, Any]) -> None:
        details = event.get("details")
        if event.get("do") == "command_refused" and isinstance(details, dict) and details.get("sender") == self._sender:
            self._complain(f"The twin refuses our commands: {details.get('message')}")

    def _complain(self, complaint: str) -> None:
        # The time in a message changes from step to step, and the complaint does not.
        gist = re.sub(r"[\d.]+", "", complaint)
        if gist != self._complaint:
            self._complaint = gist
            log.warning("%s", complaint)


def _main() -> None:
    orders = Parent().watch().orders
    log.addHandler(logging.NullHandler())  # the twin reports for its own children
    host = ControllerHost(address=BrokerAddress.parse(orders.pop("broker")), **orders)
    host.serve(threading.Event())


if __name__ == "__main__":
    _main()
