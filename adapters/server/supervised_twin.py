"""One live twin as the server sees it: what it was told to be, and the process that is it."""

import json
import logging
import secrets
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from twin.children import Child, Supervisor
from twin.schema import Strict

from .listing import moment
from .twin_process import STOP_S

log = logging.getLogger("twin")

_SILENT_S = 10.0


class TwinFile(Strict):
    """`server/twins/NAME.json`."""

    run: str
    """Its run folder, from the served one."""
    title: str
    """The scenario's name."""
    scenario: dict[str, Any] | None = None
    """What to start if the run has not begun."""
    seed: int = 0
    speed: str | None = None
    running: bool = True
    """False once it was stopped on purpose."""
    by: str
    at: str
    """Who last started or stopped it, and when."""
    declared: str | None = None
    """A digest of the `--start` that asked for a twin of this name."""


class SupervisedTwin:
    """Its process is started again whenever it dies, after a wait that grows, until `stop`."""

    def __init__(self, name: str, file: TwinFile) -> None:
        self.name, self.file = name, file
        self.secret = secrets.token_urlsafe()
        self.port: int | None = None
        """Of its console, while that answers."""
        self._supervisor: Supervisor | None = None
        self._stopper: threading.Thread | None = None
        self._heard: dict[str, Any] = {}
        self._heard_at = 0.0
        self._failure: dict[str, Any] | None = None

    @property
    def has_process(self) -> bool:
        return self._supervisor is not None and self._supervisor.thread.is_alive()

    def start(self, folder: Path, options: dict[str, Any]) -> None:
        """`options` are those of `RunOptions`, as JSON data."""
        orders = self.file.model_dump() | {"name": self.name, "folder": str(folder), "secret": self.secret}
        child = Child(f"{__package__}.twin_process", orders | {"options": options})
        self._supervisor = Supervisor(f"The twin {self.name}", child, self._hear, on_death=self._died)

    def stop(self) -> None:
        """Asks it to stop, and does not wait."""
        if self._supervisor is not None and self._stopper is None:
            self._supervisor.wind_up(0)
            self._stopper = threading.Thread(target=self._stop, args=(self._supervisor,), daemon=True)
            self._stopper.start()

    def join(self) -> None:
        if self._stopper is not None:
            self._stopper.join()

    def state(self) -> str:
        if self._stopper is not None or self._supervisor is None:
            return "stopping" if self.has_process else "stopped"
        if self.port is not None:
            return "running" if time.monotonic() - self._heard_at < _SILENT_S else "silent"
        return "blocked" if self._heard.get("blocked") else "failing" if self._failure else "starting"

    def view(self) -> dict[str, Any]:
        """An entry of `GET /api/twins`. Values that may be old are left out."""
        heard, state, file = self._heard, self.state(), self.file
        up = heard.get("up", {})
        return {
            "name": self.name,
            "scenario": file.title,
            "run": Path(file.run).name,
            "state": state,
            "by": file.by,
            "at": file.at,
            "failure": self._failure,
            "plant": heard.get("plant") if state == "running" else None,
            "what_if": up.get("what_if", False),
            "addresses": up.get("addresses", {}),
            "carried_over": up.get("carried_over", []),
        }

    def _stop(self, supervisor: Supervisor) -> None:
        if self.port is not None:  # before that it has nothing to write, and may be in the compiler for long
            supervisor.send(json.dumps(None if self.file.running else self.file.by).encode())  # who stops it
            supervisor.thread.join(STOP_S)
        with suppress(OSError):
            supervisor.stop()

    def _hear(self, message: dict[str, Any]) -> None:
        self._heard, self._heard_at = message, time.monotonic()
        if "up" in message and self.port is None:
            self.port = message["up"]["port"]
            log.info("The twin %s is up, at /twins/%s/. Its record is in %s.", self.name, self.name, self.file.run)
            for name, address in message["up"]["addresses"].items():
                log.info("  %-9s %s", name, address)

    def _died(self, code: int, why: str) -> None:
        was_up, self.port, self._heard = self.port is not None, None, {}
        if self._stopper is None or (was_up and code):
            count = self._failure["count"] + 1 if self._failure else 1
            self._failure = {"count": count, "at": moment(time.time_ns()), "message": f"Its process {why}"}
