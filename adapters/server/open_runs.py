"""Earlier runs that are open in the console. Each person has their own, so that nobody moves another's clock."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from starlette.types import ASGIApp

from twin.errors import RunError

from ..console.api import application
from ..console.roles import Permission, Role
from ..console.routing import Restricted
from ..console.service import BusyError, ConsoleService
from ..runs.live import DEFAULT_SPEED
from ..runs.playback import Playback, RecordedRun
from ..runs.run import RunOptions
from .runs import opened, record_stamp
from .twin_process import PACE, WHAT_IF

log = logging.getLogger("twin")

MOST_OPEN = 6
IDLE_S = 300.0
_IN_USE_S = 70.0  # a browser wakes a hidden tab once a minute
_LOOK_S = 10.0
_CLOSE_S = 30.0


class OpenRun:
    """A replay in a thread of its own."""

    def __init__(self, path: Path) -> None:
        self.stamp, self.used_at = record_stamp(path), time.monotonic()
        self.ready: Future[tuple[Playback, ConsoleService, ASGIApp]] = Future()
        self.stop = threading.Event()
        self.thread = threading.Thread(target=self._serve, args=(path,), name="replay", daemon=True)
        self.thread.start()

    def close(self) -> None:
        self.stop.set()
        self.thread.join(_CLOSE_S)

    def _serve(self, path: Path) -> None:
        try:
            with opened(path) as record:
                recorded = RecordedRun(record, self.stop)
                with Playback(recorded, RunOptions(report=False), DEFAULT_SPEED) as playback:
                    if recorded.stored or record.info.live:  # a batch run has no snapshot to get there quickly
                        playback.seek(recorded.end_ms)
                    service = ConsoleService(playback)
                    # Its clock changes no plant, so a viewer may move it too.
                    app = Restricted(application(service), Permission.MONITOR, partial(replace, paces=True))
                    self.ready.set_result((playback, service, app))
                    playback.serve()
        except Exception as error:  # noqa: BLE001 - one run must not trouble the server
            if self.ready.done():
                log.warning("The replay of %s has failed: %s", path.name, error)
            else:
                self.ready.set_exception(error)


class OpenRuns:
    """A context manager. A run opens at its first request, and closes when nobody has asked for a while."""

    def __init__(self) -> None:
        self._open: dict[tuple[Path, str], OpenRun] = {}
        self._lock, self._ended = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._close_idle, name="idle runs", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._close(lambda *_: True)

    def console(self, path: Path, role: Role, afresh: bool) -> ASGIApp:
        """With `afresh`, a record that has grown since it was opened is opened again."""
        if afresh:
            self._close(lambda key, run: key == (path, role.who) and run.stamp != record_stamp(path))
        return self._opened(path, role).ready.result()[2]

    def close(self, path: Path) -> None:
        """A reader would keep a twin from writing."""
        self._close(lambda key, _: key[0] == path)

    def take_over(self, path: Path, role: Role, runs: Path) -> Path:
        """Copies the run up to where this person's replay stands. The copy is a paused live run that has stopped."""
        run = self._opened(path, role)
        playback, service, _ = run.ready.result()

        def take_over() -> None:
            playback.take_over(runs)
            playback.log_action("taken_over", role.who)
            playback.run.writer.note(PACE, {"speed": playback.speed, "paused": True})
            playback.run.writer.note(WHAT_IF, True)
            run.stop.set()

        service.call(take_over)
        self._close(lambda _, each: each is run)
        return playback.run.folder

    def _opened(self, path: Path, role: Role) -> OpenRun:
        key = path, role.who
        with self._lock:
            self._open = {key: run for key, run in self._open.items() if run.thread.is_alive()}
            if self._ended.is_set():
                raise RunError("The server is stopping.")
            if key not in self._open:
                if len(self._open) >= MOST_OPEN:
                    self._make_room(role)
                self._open[key] = OpenRun(path)
            self._open[key].used_at = time.monotonic()
            return self._open[key]

    def _make_room(self, role: Role) -> None:
        """Someone who goes from run to run gives up their own oldest, and another's only if that is not in use."""
        now = time.monotonic()
        spare = [key for key, run in self._open.items() if now - run.used_at > (2 if key[1] == role.who else _IN_USE_S)]
        if not spare:
            raise BusyError(
                f"{MOST_OPEN} earlier runs are open, which is the limit. Close the tab of one, and try again."
            )
        self._open.pop(min(spare, key=lambda key: self._open[key].used_at)).stop.set()

    def _close(self, chosen: Callable[[tuple[Path, str], OpenRun], bool]) -> None:
        with self._lock:
            closing = [self._open.pop(key) for key, run in list(self._open.items()) if chosen(key, run)]
        for run in closing:
            run.stop.set()
        for run in closing:
            run.close()

    def _close_idle(self) -> None:
        while not self._ended.wait(min(_LOOK_S, IDLE_S)):
            self._close(lambda _, run: time.monotonic() - run.used_at > IDLE_S)
