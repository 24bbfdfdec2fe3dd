"""What every live feed shares: a thread that tries again for ever, and a bounded tray for its samples.

One rule holds for all: a listener puts a sample only on new evidence that the source is alive, and never on a timer.
"""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field, field_validator

from twin.errors import RunError, TwinError
from twin.feed import Feed, Listener, Sample
from twin.feeds.switchboard import SAMPLES_TO_RECOVER
from twin.schema import Seconds

from ..mqtt.address import BrokerAddress
from ..mqtt.connection import Connection, Message

log = logging.getLogger("twin")

_RETRY_S = 1.0
_GRACE_S = 1.0
_MOST_COMPLAINTS = 200


class LiveFeed(Feed):
    live = True
    timeout: Seconds = Field(10.0, ge=0.1, le=600, description="How long the server may take to answer")


class LoginFeed(LiveFeed):
    credentials: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9_]+$",
        description="With `site`, the login is TWIN_FEED_SITE_USERNAME and _PASSWORD. By default, TWIN_FEED_…",
    )

    @property
    def secrets(self) -> str:
        """How the names of its secrets begin. Never the twin's own, since a scenario can name any server."""
        return "TWIN_FEED" + (f"_{self.credentials.upper()}" if self.credentials else "")


class BrokerFeed(LoginFeed):
    broker: str | None = Field(None, description="mqtt://host:port. By default, the twin's own broker")

    @field_validator("broker")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        return url and str(BrokerAddress.parse(url))

    def address(self, own: BrokerAddress) -> BrokerAddress:
        return replace(BrokerAddress.parse(self.broker), secrets=self.secrets) if self.broker else own


class BackgroundListener(Listener, ABC):
    """Receives a live feed in a thread of its own. Subclass it, write `listen`, and call `start` last in `__init__`.

    It keeps the newest samples of each tag until the twin takes them, and ages them by the wall clock.

    Attributes
    ----------
    stopped
        A `threading.Event` that is set when the twin ends.
    """

    def __init__(self) -> None:
        self.stopped = threading.Event()
        # Only the newest few of a tag can matter, so a flood costs neither memory nor journal.
        self._tray: dict[str, deque[tuple[float, Sample]]] = defaultdict(lambda: deque(maxlen=SAMPLES_TO_RECOVER))
        self._expiries_s: dict[str, float] = {}
        self._lock = threading.Lock()
        self._complaints: set[str] = set()
        self._thread = threading.Thread(target=self._keep_listening, name="feed", daemon=True)

    def start(self) -> None:
        """Starts the thread."""
        self._thread.start()

    @abstractmethod
    def listen(self) -> None:
        """Connects and receives until `stopped` is set. If it raises or returns, it is called again after a second."""

    def put(self, sample: Sample | None) -> None:
        """Hands a sample to the twin. Call it only when the source has just shown that it is alive."""
        if sample is not None:
            with self._lock:
                self._tray[sample.tag].append((time.monotonic(), sample))

    def take(self) -> list[Sample]:
        with self._lock:
            waiting = [each for own in self._tray.values() for each in own]
            self._tray.clear()
        now_s, samples = time.monotonic(), []
        for put_s, sample in waiting:
            self._expiries_s[sample.tag] = put_s + sample.valid_s
            # A sample ages in the tray too, if the plant was busy for long.
            if (left_s := sample.valid_s - int(now_s - put_s)) > 0:
                samples.append(sample._replace(valid_s=left_s))
        # The plant expires samples by its own time, which stands still while it is paused.
        for name in [name for name, expiry_s in self._expiries_s.items() if now_s > expiry_s + _GRACE_S]:
            del self._expiries_s[name]
            samples.append(Sample(name, None, "stale", 0.0))
        return samples

    def complain(self, message: str) -> None:
        """Logs a warning. The same message is logged only once."""
        if message not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(message)
            log.warning("%s", message)

    def close(self) -> None:
        self.stopped.set()
        self._thread.join(3.0)

    def _keep_listening(self) -> None:
        while not self.stopped.is_set():
            try:
                self.listen()
            except Exception as error:  # noqa: BLE001 - whatever it was, the feed must come back
                why = error if isinstance(error, TwinError) else f"{type(error).__name__}: {error}."
                self.complain(f"A feed is down. {why} We keep trying.")
            self.stopped.wait(_RETRY_S)


class BrokerListener(BackgroundListener):
    """Asks the broker for its subscriptions again and again, since a link can die without closing."""

    def __init__(self, address: BrokerAddress, topics: Sequence[str], timeout_s: float, ask_every_s: float) -> None:
        super().__init__()
        self._address, self._topics = address, topics
        self._timeout_s, self._ask_every_s = timeout_s, ask_every_s

    @abstractmethod
    def receive(self, message: Message) -> None:
        """Takes one message."""

    def connected(self) -> None:
        """Called at every connection, the first too."""

    def confirmed(self) -> None:
        """Called when the broker has answered, and all that it sent before has been received."""

    def idle(self) -> None:
        """Called often."""

    def listen(self) -> None:
        connection = self.connection = Connection(self._address, self._topics, timeout_s=self._timeout_s)
        connection.open()
        try:
            self.connected()
            answers, heard_s, asked_s, is_waiting = connection.confirmations, 0.0, time.monotonic(), False
            while connection.ready and not self.stopped.is_set():
                message, now_s = connection.receive(0.05), time.monotonic()
                if message is not None:
                    self.receive(message)
                    heard_s = now_s
                elif connection.confirmations > answers:
                    answers, is_waiting = connection.confirmations, False
                    self.confirmed()
                if is_waiting and now_s - max(asked_s, heard_s) > self._timeout_s:
                    raise RunError(f"The broker at {self._address} has not answered for {self._timeout_s:g} s.")
                if not is_waiting and now_s - asked_s >= self._ask_every_s:
                    connection.subscribe_again()
                    asked_s, is_waiting = now_s, True
                self.idle()
        finally:
            connection.close()
