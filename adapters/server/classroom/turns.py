"""Seats take turns at heavy work. Twelve threads that ran flat out at once would starve the web server."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_TURN_S = 10.0


class Turns:
    """Like a lock, but a turn that lasts too long is over, so that a controller that hangs holds up no other seat."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._holder: object | None = None
        self._until_s = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        own = object()
        with self._changed:
            while self._holder is not None and (left_s := self._until_s - time.monotonic()) > 0:
                self._changed.wait(left_s)
            self._holder, self._until_s = own, time.monotonic() + LONGEST_TURN_S
        try:
            yield
        finally:
            with self._changed:
                if self._holder is own:
                    self._holder = None
                    self._changed.notify()
