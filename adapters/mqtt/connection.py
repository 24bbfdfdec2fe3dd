"""A connection to a broker, driven by the thread that uses it.

Without paho's own thread there is no hand-over between threads in a lock-step exchange, and no thread to die unseen.
"""

import logging
import select
import socket
import ssl
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from twin.errors import RunError

from .address import BrokerAddress

log = logging.getLogger("twin")

_CONNECT_S = 10.0
_RETRY_S = 0.5
_QUICKACK = getattr(socket, "TCP_QUICKACK", None)


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Connection:
    """Subscribes to `topics`, and reconnects by itself as long as someone calls `receive`."""

    def __init__(
        self,
        address: BrokerAddress,
        topics: Sequence[str],
        *,
        will: tuple[str, bytes] | None = None,
        on_ready: Callable[[], None] = lambda: None,
        quick_ack: bool = True,
        timeout_s: float | None = None,
    ) -> None:
        self.address = address
        self.confirmations = 0
        """How often the broker has confirmed the subscriptions."""
        self._open_s = 2 * timeout_s if timeout_s else _CONNECT_S  # opening takes two answers
        self.ready = False
        """Connected and subscribed."""
        self._topics, self._on_ready, self._quick_ack = topics, on_ready, quick_ack
        self._inbox: deque[Message] = deque()
        self._refusal: str | None = None
        self._was_ready = self._owes_ack = False
        self._retry_at = self._keep_alive_at = 0.0
        client = self._client = Client(CallbackAPIVersion.VERSION2, f"twin-{uuid.uuid4().hex[:16]}", clean_session=True)
        client.connect_timeout = timeout_s or 2.0
        client.max_queued_messages_set(1000)
        user, password = address.login()
        if user:
            client.username_pw_set(user, password)
        if address.tls:
            client.tls_set_context(address.tls_context())
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_socket_open = self._opened
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_message = self._received

    def open(self) -> None:
        """Connects and subscribes, or raises a `RunError` that says why not."""
        self._refusal = None
        try:
            self._client.connect(self.address.host, self.address.port, keepalive=60)
        except ssl.SSLError as error:
            why = getattr(error, "verify_message", None) or error.reason
            raise self._failure(
                f"TLS failed: {why}", f"Name its authority in {self.address.secrets}_CA, and check the port."
            ) from None
        except OSError as error:
            raise self._failure(error.strerror or str(error), "Is it running, at this host and port?") from None
        deadline = time.monotonic() + self._open_s
        while not self.ready:
            closed = self._turn(0.1)
            if self._refusal:
                raise self._failure(
                    self._refusal, f"Check {self.address.secrets}_USERNAME and {self.address.secrets}_PASSWORD."
                )
            if closed or time.monotonic() > deadline:
                raise self._failure("it does not answer as an MQTT broker", "Check the port, and mqtt:// or mqtts://.")

    def receive(self, timeout_s: float) -> Message | None:
        """The next message. None does not mean that the time is up: any traffic ends the wait."""
        if not self._inbox:
            if self._client.socket() is None:
                self._reconnect(timeout_s)
            elif self._turn(max(timeout_s, 0.0)):
                self._lost()
        return self._inbox.popleft() if self._inbox else None

    def subscribe_again(self) -> None:
        """Mends a subscription that the broker has lost. Its answer shows that the link works."""
        self._client.subscribe([(topic, 0) for topic in self._topics])

    def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        """Sends now, or not at all: what is queued during an outage would arrive stale."""
        # A broker that has stopped reading must not make paho's queue grow.
        if self.ready and (qos or not self._client.want_write()):
            self._client.publish(topic, payload, qos, retain)
            self._owes_ack = False  # it went with this

    def close(self, last: tuple[str, bytes] | None = None) -> None:
        """Leaves cleanly, after `last` has reached the broker as a retained message."""
        if last and self.ready:
            sent, deadline = self._client.publish(*last, qos=1, retain=True), time.monotonic() + 2.0
            while not sent.rc and not sent.is_published() and time.monotonic() < deadline:
                if self._turn(0.05):
                    break
        self.ready = False
        self._client.disconnect()
        self._drop_socket()

    def _failure(self, why: str, remedy: str) -> RunError:
        self._drop_socket()
        return RunError(f"Cannot connect to the broker at {self.address} ({why}). {remedy}")

    def _drop_socket(self) -> None:
        if (connection := self._client.socket()) is not None:
            connection.close()

    def _lost(self) -> None:
        if self.ready:
            log.warning("Lost the broker at %s. Trying again.", self.address)
        self.ready = False
        self._reconnect(0.05)

    def _reconnect(self, timeout_s: float) -> None:
        wait_s = self._retry_at - time.monotonic()
        if wait_s > 0:
            time.sleep(max(0.0, min(wait_s, timeout_s)))
            return
        self.ready, began = False, time.monotonic()
        with suppress(OSError):
            self._client.reconnect()
        # An attempt that hangs must leave most of the time to the caller's own work.
        self._retry_at = time.monotonic() + max(_RETRY_S, 5 * (time.monotonic() - began))

    def _turn(self, timeout_s: float) -> bool:
        """One turn of paho's loop. True if the connection is gone.

        paho's own `loop` wakes itself through a socket pair at every publish, which costs three more system calls.
        """
        client, connection = self._client, self._client.socket()
        if connection is None:
            return True
        buffered = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
        try:
            # Cures the 40 ms stall of a Mosquitto without `set_tcp_nodelay`, which sends no more until it has our ACK.
            if self._owes_ack and self._quick_ack and _QUICKACK is not None:
                connection.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)  # type: ignore[attr-defined]
            readable, writable, _ = select.select(
                [connection], [connection] if client.want_write() else [], [], 0.0 if buffered else timeout_s
            )
        except (OSError, ValueError):
            return True
        self._owes_ack = bool(readable)
        if ((readable or buffered) and client.loop_read()) or (writable and client.loop_write()):
            return True
        if (now := time.monotonic()) >= self._keep_alive_at:
            self._keep_alive_at = now + 1.0
            return bool(client.loop_misc())
        return False

    def _opened(self, client: Client, _: Any, connection: Any) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _connected(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._refusal = f"it refused us: {reason}"
        elif self._topics:
            self.subscribe_again()
        else:
            self._subscribed(client, None, 0, [], None)

    def _subscribed(self, client: Client, _: Any, number: int, reasons: Sequence[Any], properties: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._refusal = f"it refused a subscription to {', '.join(self._topics)}"
            return
        self.confirmations += 1
        if self.ready:
            return
        if self._was_ready:
            log.info("The broker at %s is back.", self.address)
        self.ready = self._was_ready = True
        self._on_ready()

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            self._inbox.append(Message(message.topic, bytes(message.payload), bool(message.retain)))
