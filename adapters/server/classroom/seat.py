"""A trainee's seat while it holds a drill: a thread with the plant, and its console."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple, cast

from starlette.types import ASGIApp

from twin.alarms.handling import Alarms
from twin.errors import InputError, TwinError
from twin.training import Drill, load_drill

from ...console.api import application
from ...console.service import BusyError
from ...training.attempt_run import DRILL_FILE, AttemptRun
from ...training.attempts import AttemptStore
from .debriefs import Debriefs
from .progress import PROGRESS_FILE, Progress
from .results import attempt_id
from .roster import Assignment
from .seat_run import SeatRun
from .seat_service import SeatService
from .seated_attempt import SeatedAttempt
from .turns import Turns

log = logging.getLogger("twin")

RELEASE_S = 300.0
"""An ended drill's plant is let go when nobody has looked at it for so long."""
SILENT_S = 60.0
"""A plant that has neither moved nor looked up for so long has failed."""
UNFINISHED = ("opening", "briefing", "running", "frozen", "ending")
_ALARMS_S, _SCORE_S, _OLD_S = 0.9, 5.0, 15.0
_HANGS = "Its plant does not answer. A controller may hang. Mend it, and assign the drill again."


class Shared(NamedTuple):
    """What all seats have in common."""

    store: AttemptStore
    debriefs: Debriefs
    turns: Turns


class _Reading:
    """A value from the plant's thread, for which nobody waits. Any thread may ask."""

    def __init__(self, read: Callable[[SeatedAttempt], float], fresh_s: float) -> None:
        self._read, self._fresh_s, self._due_s = read, fresh_s, -math.inf
        self._asked: Future[None] | None = None
        self._taken = 0.0, -math.inf
        """The value, and when it was read."""

    def newest(self, attempt: SeatedAttempt) -> float | None:
        """None if it is old, as it is when nobody has asked for a while."""

        def take() -> None:
            self._taken = self._read(attempt), time.monotonic()

        if (self._asked is None or self._asked.done()) and time.monotonic() >= self._due_s:
            self._asked, self._due_s = attempt.twin.call(take), time.monotonic() + self._fresh_s
        value, read_s = self._taken
        return value if time.monotonic() < read_s + _OLD_S else None


class Seat:
    """It opens in its own thread, from wherever the assignment stands. Whatever fails there ends only this seat."""

    def __init__(
        self, trainee: str, assignment: Assignment, folder: Path, shared: Shared, drill: Drill | None = None
    ) -> None:
        self.assignment, self.folder = assignment, folder
        self.console: ASGIApp | None = None
        self.failure: str | None = None
        self.looked_at_s = time.monotonic()
        self._trainee, self._shared = trainee, shared
        self._service: SeatService | None = None
        self._last: Progress | None = None
        self._alarms = _Reading(_unacknowledged, _ALARMS_S)
        self._score = _Reading(SeatedAttempt.points_left, _SCORE_S)
        self._sign_of_life = time.monotonic(), 0
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._sit, args=(drill,), name=f"seat {trainee}", daemon=True)
        self.thread.start()

    @property
    def state(self) -> str:
        service = self._service
        if self.failure is not None or (service is not None and self._hangs(service.attempt)):
            return "failed"
        return service.attempt.state if service else "ended" if self._last else "opening"

    def service(self) -> SeatService:
        """The way to its plant."""
        if (service := self._service) is not None and self.state != "failed":
            return service
        if self.state == "opening":
            raise BusyError("The drill is still opening. Try again.")
        raise InputError("The drill has ended." if self.state == "ended" else "The drill has stopped with a fault.")

    def summary(self, instructs: bool) -> dict[str, Any]:
        """Its line on the class page. The trainee's gives nothing away."""
        service, given, state = self._service, self.assignment, self.state
        line: dict[str, Any] = {"state": state, "title": given.title, "console": service is not None, "result": None}
        attempt = service.attempt if service else None
        last = self._last.ending.attempt if self._last and self._last.ending else None
        if state == "ended" and (kept := attempt.attempt if attempt else last):
            line["result"] = kept.model_dump(include={"score", "passed", "comparable", "hints"}) | {
                "id": attempt_id(kept)
            }
            line |= {"cause": kept.cause} if instructs else {}
        if not instructs:
            return line
        failure = self.failure or (_HANGS if state == "failed" else None)
        line |= {"drill": given.drill, "seed": given.seed, "by": given.by, "failure": failure}
        if attempt is not None and state != "ended":
            twin, under_way = attempt.twin, state in ("running", "frozen")
            line |= {
                "cause": attempt.drill.cause.name if attempt.drill.cause else None,
                "start_s": attempt.drill.start_s,
                "end_s": attempt.drill.end_s,
                "time_s": twin.run.plant.time_ms / 1000,
                "speed": twin.speed if math.isfinite(twin.speed) else "max",
                "pace": twin.pace,
                "waits_for": attempt.waits_for,
                "hints": attempt.hints,
                "unacknowledged": self._alarms.newest(attempt) if under_way else None,
                "score": self._score.newest(attempt) if under_way else None,
            }
        return line

    def stop(self) -> None:
        """Asks its thread to end. The attempt stays as it is."""
        self._stop.set()

    def _sit(self, drill: Drill | None) -> None:
        try:
            progress = Progress.read(self.folder / PROGRESS_FILE)
            if progress is not None and progress.phase == "ended":
                self._last = progress
            else:
                self._serve(drill, progress)
        except KeyboardInterrupt:
            pass  # it was stopped while its plant was being compiled
        except (Exception, SystemExit) as error:
            self.failure = str(error) if isinstance(error, TwinError) else f"{error!r}."
            trace = not isinstance(error, TwinError)
            log.error("The drill of %s has stopped. %s", self._trainee, self.failure, exc_info=trace)
        finally:
            self.console = self._service = None

    def _serve(self, drill: Drill | None, progress: Progress | None) -> None:
        store, debriefs, turns = self._shared
        with ExitStack() as stack:
            with turns.take():
                if self._stop.is_set():
                    return
                drill = drill or load_drill(self.folder / DRILL_FILE)
                run = SeatRun(drill.scenario, self.assignment.seed, self.folder, self._stop)
                attempt_run = AttemptRun(drill, run, store, self._trainee)
                progress = run.carry_on(progress)
                stack.enter_context(run)
                attempt = SeatedAttempt(attempt_run, progress, debriefs, turns)
                run.save()
                attempt.remember()
                service = stack.enter_context(closing(SeatService(attempt)))
                self._watch(attempt)
                self.console, self._service = application(service), service
            attempt.twin.watchers.append(lambda: self._watch(attempt))
            attempt.twin.serve()

    def _hangs(self, attempt: SeatedAttempt) -> bool:
        (since_s, then_ms), now_ms = self._sign_of_life, attempt.twin.run.plant.time_ms
        if now_ms != then_ms:  # it runs to its end without looking up
            self._sign_of_life = time.monotonic(), now_ms
        return now_ms == then_ms and time.monotonic() > since_s + SILENT_S

    def _watch(self, attempt: SeatedAttempt) -> None:
        self._sign_of_life = time.monotonic(), attempt.twin.run.plant.time_ms
        if attempt.phase == "ended" and time.monotonic() > self.looked_at_s + RELEASE_S:
            self._last = attempt.progress
            self._stop.set()


def _unacknowledged(attempt: SeatedAttempt) -> int:
    return cast(Alarms, attempt.twin.run.plant.extensions[Alarms.name]).unacknowledged()
