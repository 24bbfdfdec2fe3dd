"""Child processes that cannot outlive us: each ends when its standard input closes, also after `kill -9`.

Parent and child exchange lines of JSON over the child's standard input and output.
"""

import json
import logging
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import TracebackType
from typing import Any, NoReturn, Self

from twin.errors import TwinError

log = logging.getLogger("twin")

_GRACE_S = 0.5
_FIRST_WAIT_S = 2.0
_LONGEST_WAIT_S = 30.0


def cores() -> int:
    """How many processes of ours can compute at once."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Child:
    """One of our modules as a process, which finds `orders` in its `Parent`. `defaults` are environment variables."""

    def __init__(self, module: str, orders: Any, defaults: Mapping[str, str] | None = None) -> None:
        self.recipe = module, orders, defaults
        self.last_words = ""
        """The error that ended it, if it could tell."""
        self._stopping = threading.Lock()
        # A group of its own: Ctrl-C reaches only us, and its own children end with it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**(defaults or {}), **os.environ},
            start_new_session=os.name == "posix",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin is not None and self._process.stdout is not None
        self._input, self._output = self._process.stdin, self._process.stdout
        self.send(json.dumps(orders).encode())

    def send(self, line: bytes) -> None:
        """Adds a line to its `Parent.lines`."""
        with suppress(OSError, ValueError):  # it has ended, which `receive` will tell
            self._input.write(line + b"\n")
            self._input.flush()

    def receive(self) -> dict[str, Any] | None:
        """Waits for its next message. None if it has ended."""
        with suppress(OSError, ValueError):
            message: dict[str, Any] = json.loads(self._output.readline())
            if "last_words" not in message:
                return message
            self.last_words = message["last_words"]
            self._output.read()  # so that it ends with its own exit code, and not by our `stop`
        return None

    def stop(self) -> int:
        """Ends it, from any thread, and gives its exit code."""
        with self._stopping:
            if not self._output.closed:
                with suppress(OSError):
                    self._input.close()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_GRACE_S)
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL) if os.name == "posix" else self._process.kill()
                self._output.close()
            return self._process.wait()


class Supervisor:
    """Passes a child's messages to `hear`, in a thread. If the child dies, says why and starts it again.

    `restarts` limits how often. With `may_end`, exit code 0 means that the child's work is done.
    `on_death` gets the exit code and `death` each time.
    """

    def __init__(
        self,
        name: str,
        child: Child,
        hear: Callable[[dict[str, Any]], None] = lambda _: None,
        *,
        restarts: float = math.inf,
        may_end: bool = False,
        on_death: Callable[[int, str], None] = lambda *_: None,
    ) -> None:
        self.death: str | None = None
        """Why the child is not running, in words that follow its name."""
        self._name, self._child, self._hear, self._restarts, self._may_end = name, child, hear, restarts, may_end
        self._on_death = on_death
        self._hurry, self._lock = threading.Event(), threading.Lock()
        self.thread = threading.Thread(target=self._supervise, name=name, daemon=True)
        self.thread.start()

    def send(self, line: bytes) -> None:
        """To the child that runs now."""
        self._child.send(line)

    def wind_up(self, restarts: int) -> None:
        """From now on the child is started only so many more times, and without a wait."""
        with self._lock:
            self._restarts = restarts
        self._hurry.set()

    def stop(self) -> None:
        """Ends the child for good."""
        self.wind_up(0)
        self._child.stop()
        self.thread.join()

    def _supervise(self) -> None:
        wait_s = 0.0
        while True:
            began = time.monotonic()
            for message in iter(self._child.receive, None):
                self._hear(message)
            code = self._child.stop()
            if code == 0 and self._may_end:
                return
            how = f"with exit code {code}" if code >= 0 else f"by signal {-code} ({signal.strsignal(-code)})"
            self.death = f"ended {how}. {self._child.last_words}".rstrip()
            self._on_death(code, self.death)
            if not self._restarts:
                return
            was_steady = time.monotonic() - began > _LONGEST_WAIT_S
            wait_s = _FIRST_WAIT_S if was_steady else min(max(2 * wait_s, _FIRST_WAIT_S), _LONGEST_WAIT_S)
            log.warning("%s %s It is started again within %g s.", self._name, self.death, wait_s)
            if not self._start_again(wait_s):
                return

    def _start_again(self, wait_s: float) -> bool:
        """False if it is not wanted any more. A system that is short of memory or handles may need several tries."""
        while True:
            self._hurry.wait(wait_s)
            with self._lock:
                if not self._restarts:
                    return False
                self._restarts -= 1
                try:
                    self._child, self.death = Child(*self._child.recipe), None
                    return True
                except OSError as error:
                    self.death = f"cannot be started again ({error.strerror})."
            log.warning("%s %s", self._name, self.death)
            self._on_death(1, self.death)


class Parent:
    """In a child: the way to its parent, which is told of any error that ends the process."""

    def __init__(self) -> None:
        # On descriptors of our own, so that a user's code that prints or reads cannot spoil them.
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere, output = os.open(os.devnull, os.O_RDWR), self._output.fileno()
        os.dup2(nowhere, 0)
        os.dup2(2, 1)
        if hasattr(os, "register_at_fork"):
            # A controller's own child must not keep the pipe open, or our death would go unnoticed.
            os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, output))
        self.orders: Any = json.loads(self._input.readline() or os._exit(0))
        self.lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        sys.excepthook = self._die

    def watch(self, tidy: Callable[[], None] = lambda: None) -> Self:
        """From now on the process ends, after `tidy`, when the parent stops it or is gone."""

        def listen() -> None:
            for line in self._input:
                self.lines.put(line)
            tidy()
            os._exit(0)

        threading.Thread(target=listen, daemon=True).start()
        return self

    def tell(self, message: Mapping[str, Any]) -> None:
        """Sends a message to `Child.receive`."""
        with suppress(OSError):  # the parent is gone, and `watch` is about to end us
            self._output.write(json.dumps(message).encode() + b"\n")
            self._output.flush()

    def _die(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> NoReturn:
        expected = isinstance(error, TwinError)
        if not expected:
            sys.__excepthook__(kind, error, trace)
        self.tell({"last_words": str(error) if expected else f"{error!r}."})
        os._exit(1)
