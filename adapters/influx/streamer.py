"""Keeps InfluxDB up to date while a run goes on.

The work is done in a child process. Formatting a row costs more than simulating it, and in a thread it would hold the
interpreter's lock against the plant.
"""

import json
import logging
import shlex
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from ..children import Child
from ..store import RunRecord
from .target import InfluxTarget

log = logging.getLogger("twin")

_BEHIND_S = 10.0
_RESTART_S = 2.0
_QUIET_WAIT_S = 3.0
_STALLED_S = 60.0


class Health(NamedTuple):
    ok: bool
    message: str


class _Report(NamedTuple):
    cursor: int = 0
    caught_up: bool = False
    trouble: str | None = None
    rejection: str | None = None


class Streamer:
    """Follows a record from its cursor for this target. Nothing here but `finish` waits for the server."""

    def __init__(self, target: InfluxTarget, record_path: Path) -> None:
        self.target, self._path = target, record_path
        self._report = _Report()
        self._caught_up_at = self._moved_at = time.monotonic()
        self._finishing, self._stopping = threading.Event(), threading.Event()
        self._child: Child | None = None
        self._changing_child = threading.Lock()
        self._thread = threading.Thread(target=self._supervise, name="influx", daemon=True)

    def start(self) -> None:
        with RunRecord(self._path) as record:
            # From now on a capped record keeps what is not yet sent.
            self._report = _Report(record.cursor(self.target.cursor_name))
            record.move_cursor(self.target.cursor_name, self._report.cursor)
        self._thread.start()

    def health(self) -> Health:
        """Whether the data is arriving, and a sentence on it. Any thread may ask."""
        report, behind_s = self._report, time.monotonic() - self._caught_up_at
        if report.trouble:
            return Health(False, f"{report.trouble} The record keeps the data until then.")
        if report.rejection:
            return Health(False, f"Some points were refused. {report.rejection}")
        if behind_s > _BEHIND_S:
            return Health(False, f"Catching up with {self.target}, last level {behind_s:.0f} s ago.")
        return Health(True, f"{'Streaming' if report.cursor else 'Connecting'} to {self.target}.")

    def finish(self) -> None:
        """Waits while the rest is being taken, and says how to send whatever is left."""
        self._finishing.set()
        self._moved_at = time.monotonic()
        with suppress(KeyboardInterrupt):
            self._thread.join(_QUIET_WAIT_S)
            if self._thread.is_alive():
                log.info("Sending the rest to InfluxDB. Ctrl-C twice leaves it for `twin export`.")
            while self._thread.is_alive() and time.monotonic() - self._moved_at < _STALLED_S:
                self._thread.join(0.1)
        with self._changing_child:
            self._stopping.set()
            if self._child is not None:
                self._child.process.kill()
        self._thread.join()
        with RunRecord(self._path) as record:
            if record.since(self._report.cursor, 1):
                words = [str(self._path.parent), "--influx", self.target.url, "--influx-bucket", self.target.bucket]
                log.warning("InfluxDB lacks part of this run. To send it: twin export %s --rest", shlex.join(words))

    def _supervise(self) -> None:
        orders = {"record": str(self._path.resolve()), "target": asdict(self.target)}
        while True:
            with self._changing_child:
                if self._stopping.is_set():
                    return
                last_chance = self._finishing.is_set()
                child = self._child = Child(f"{__package__}.follower", orders, answers=True)
            for line in child.process.stdout or ():
                with suppress(ValueError):  # cut off by its death
                    self._take(_Report(**json.loads(line)))
            code = child.process.wait()
            child.stop()
            if code == 0 or last_chance or self._stopping.is_set():
                return
            self._take(self._report._replace(trouble="The process that streams to InfluxDB died, and is restarted."))
            self._finishing.wait(_RESTART_S)

    def _take(self, report: _Report) -> None:
        before = self._report
        self._report = report._replace(rejection=report.rejection or before.rejection)
        if report.cursor != before.cursor:
            self._moved_at = time.monotonic()
        if report.caught_up:
            self._caught_up_at = time.monotonic()
        if report.trouble and report.trouble != before.trouble:
            log.warning("%s The record keeps the data until then.", report.trouble)
        elif before.trouble and not report.trouble:
            log.info("InfluxDB takes the data again.")
        if report.rejection and not before.rejection:
            log.warning("Some points were refused, and are only in the record. %s", report.rejection)
