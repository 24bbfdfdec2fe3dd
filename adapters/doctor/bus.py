"""The first links: the broker, the twin on it, and its controllers."""

import time
import uuid
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field

from twin.errors import RunError

from ..http_address import excerpt
from ..mqtt.address import BrokerAddress
from ..mqtt.connection import Connection, Message
from ..mqtt.protocol import HEARTBEAT_S, PROTOCOL_VERSION, decode, status_topic, unit_topic
from .findings import Finding, Trail

_LISTEN_S = 2.5 * HEARTBEAT_S
_BUSY_TWIN_S = 10 * HEARTBEAT_S
_ANSWER_S = 3.0
_ECHO_S = 5.0
_EXCHANGES = 25
_STALL_S = 0.03
"""A delayed acknowledgement takes 40 ms on Linux, and longer elsewhere."""


@dataclass
class _Heard:
    """What one twin and its controllers have said."""

    run: str = ""
    protocol: object = None
    claims_online: bool = False
    beating: bool = False
    first_asked: dict[str, float] = field(default_factory=dict)
    answers: dict[str, str | None] = field(default_factory=dict)
    """By unit: the error in its controller's last answer, if any."""


def examine_bus(address: BrokerAddress, trail: Trail) -> Iterator[Finding]:
    try:
        yield _echo(address)
        twins = _listen(address, trail.plant or "+")
    except RunError as error:
        yield Finding("broker", "broken", str(error), "`twin up` brings its own broker, and prints its address.")
        return
    live = {excerpt(plant): heard for plant, heard in sorted(twins.items()) if heard.beating}
    if not live:
        gone = ", ".join(excerpt(plant) for plant, heard in sorted(twins.items())[:10] if heard.run)
        named = f"named {trail.plant} " if trail.plant else ""
        problem = f"No twin {named}is live on this broker." + (f" Here before: {gone}." if gone else "")
        yield Finding("twin", "broken", problem, f"Start one: twin up --broker {address}")
    for plant, heard in live.items():
        trail.live_runs[plant] = heard.run
        if heard.protocol == PROTOCOL_VERSION:
            yield Finding("twin", "ok", f"{plant} is live, with run {heard.run}.")
        else:
            problem = f"{plant} speaks protocol {excerpt(heard.protocol)}, and this release {PROTOCOL_VERSION}."
            yield Finding("twin", "warning", problem, "Use one release for the twin, its controllers and the doctor.")
        yield from _controllers(address, plant, heard)


def _echo(address: BrokerAddress) -> Finding:
    topic = f"twin/doctor-{uuid.uuid4().hex[:8]}/echo"
    # As a plain client, without our own cure for the stall.
    with closing(Connection(address, [topic], quick_ack=False)) as ours, closing(Connection(address, [])) as other:
        ours.open()
        other.open()
        try:
            alone_s = _exchange_s(ours, [ours], topic)
            # Nagle's algorithm holds the second message until the first is acknowledged, and nothing prompts that.
            stall_s = _exchange_s(ours, [ours, other], topic) - 2 * alone_s
        except TimeoutError:
            problem = f"{address} lets us in, but does not pass on what we publish."
            return Finding("broker", "warning", problem, "The twin's user must be allowed to read and write twin/#.")
    if stall_s > _STALL_S:
        problem = f"{address} holds a second message back for {1000 * stall_s:.0f} ms, which can slow control."
        return Finding("broker", "warning", problem, "Add `set_tcp_nodelay true` to mosquitto.conf, and restart it.")
    return Finding("broker", "ok", f"{address} passes a message on in {1000 * alone_s:.1f} ms.")


def _exchange_s(listener: Connection, senders: list[Connection], topic: str) -> float:
    """The time for a message from each sender in turn to arrive: the lower quartile, since load only adds to it."""
    times: list[float] = []
    while len(times) < _EXCHANGES and sum(times) < _ECHO_S / 2:
        began = time.monotonic()
        for sender in senders:
            sender.publish(topic, b"{}")
            while (message := listener.receive(0.1)) is None or message.topic != topic:
                if time.monotonic() - began > _ECHO_S:
                    raise TimeoutError
        times.append(time.monotonic() - began)
    return sorted(times)[len(times) // 4]


def _listen(address: BrokerAddress, plant: str) -> dict[str, _Heard]:
    topics = [status_topic(plant), *(unit_topic(plant, "+", leaf) for leaf in ("observation", "command"))]
    connection = Connection(address, topics)
    connection.open()
    twins: dict[str, _Heard] = {}
    began = time.monotonic()

    def undecided() -> bool:
        # A retained status can outlive its twin, so only a heartbeat counts. A busy twin's may come late.
        now = time.monotonic()
        return now - began < _LISTEN_S or any(
            (heard.claims_online and not heard.beating)
            or any(now - asked < _ANSWER_S for unit, asked in heard.first_asked.items() if unit not in heard.answers)
            for heard in twins.values()
        )

    try:
        while undecided() and time.monotonic() - began < _BUSY_TWIN_S:
            if (message := connection.receive(0.1)) is not None:
                with suppress(ValueError):
                    _take(message, plant, twins)
    finally:
        connection.close()
    return twins


def _take(message: Message, wanted: str, twins: dict[str, _Heard]) -> None:
    # By exact topic, because amqtt also hands out retained messages that others subscribed to.
    root, plant, *rest = message.topic.split("/")
    if root != "twin" or wanted not in ("+", plant):
        return
    body, heard = decode(message.payload), twins.setdefault(plant, _Heard())
    if rest == ["status"]:
        heard.run, heard.protocol = excerpt(body.get("run", "")), body.get("protocol")
        heard.claims_online = body.get("online") is True
        heard.beating = heard.claims_online and (heard.beating or not message.retained)
    elif not message.retained and rest[1:] == ["observation"]:
        heard.first_asked.setdefault(excerpt(rest[0]), time.monotonic())
    elif not message.retained and rest[1:] == ["command"]:
        heard.answers[excerpt(rest[0])] = excerpt(body["error"]) if body.get("error") else None


def _controllers(address: BrokerAddress, plant: str, heard: _Heard) -> Iterator[Finding]:
    if working := sorted(unit for unit, error in heard.answers.items() if error is None):
        yield Finding("controllers", "ok", f"Answers come for {', '.join(working)} of {plant}.")
    for unit, error in sorted(heard.answers.items()):
        if error is not None:
            yield Finding(
                "controllers", "broken", f"{unit} of {plant}: {error}", "Mend the controller, and restart it."
            )
    for unit in sorted(heard.first_asked.keys() - heard.answers.keys()):
        remedy = f"Start it: twin controller NAME --unit {unit} --broker {address}"
        yield Finding("controllers", "broken", f"Nobody answers for {unit} of {plant}.", remedy)
    if not (heard.first_asked or heard.answers):
        yield Finding("controllers", "skipped", f"{plant} asked none of them while we listened: it is paused, or slow.")
