"""Child processes that cannot outlive us: each ends when its standard input closes, also after `kill -9`."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

_GRACE_S = 2.0
_STANDARD_ERROR = 2


class Child:
    """One of our modules as a process, which reads `orders` with `take_orders`."""

    def __init__(self, module: str, orders: Any, *, answers: bool = False) -> None:
        # A group of its own, so that Ctrl-C reaches only us and we stop things in order.
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if answers else _STANDARD_ERROR,
            start_new_session=os.name == "posix",
            creationflags=group,
        )
        assert self.process.stdin is not None
        with suppress(OSError):  # it died at once, which `alive` will tell
            self.process.stdin.write(json.dumps(orders).encode() + b"\n")
            self.process.stdin.flush()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe is not None:
                with suppress(OSError):
                    pipe.close()
        try:
            self.process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def take_orders() -> Any:
    """In a child: its orders. From now on the process ends when the parent does."""
    # On a descriptor of its own, so that nothing that a user's code does with standard input can block on it.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    line = pipe.readline()
    if not line:
        os._exit(0)

    def wait_for_the_end() -> None:
        pipe.read()
        os._exit(0)

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    return json.loads(line)
