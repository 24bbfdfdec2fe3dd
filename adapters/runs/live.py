"""The live twin: a run that is paced against the wall clock, and takes requests from other threads."""

import logging
import math
import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

from twin.engine.history import PlantEvent
from twin.errors import InputError, RunError
from twin.feed import Listener
from twin.feeds.switchboard import Switchboard

from ..store import RunRecord
from ..store.real_history import refuse_to_hide
from ..store.rebuild import snapshot_of, state_at
from .run import SLICE_S, Run
from .shift_watch import ShiftWatch
from .timekeeper import Timekeeper

log = logging.getLogger("twin")

_Answer = TypeVar("_Answer")

DEFAULT_SPEED = 10.0
SLOWEST, FASTEST = 0.01, 1e6
MAX_STEP_S = 86_400.0
_SNAPSHOT_MS = 60_000
_SNAPSHOT_WALL_S = 5.0
_SNAPSHOT_BYTES_PER_S = 2000
_MOST_BEHIND_S = 1.0
_SHORTEST_WAIT_S = 0.005


def parse_speed(text: str | float) -> float:
    """Plant seconds for each wall second. `max` is infinity."""
    word = str(text).strip().lower()
    try:
        speed = math.inf if word == "max" else float(word.removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not (SLOWEST <= speed <= FASTEST or speed == math.inf):
        raise InputError(f"{word[:40]!r} is not a speed. Give a number from {SLOWEST:g} to {FASTEST:.0f}, or max.")
    return speed


class LiveTwin:
    """Only `call` may be used from another thread. All else, the run and its plant included, is for `serve`'s."""

    def __init__(self, run: Run, speed: float = DEFAULT_SPEED, until_ms: int | None = None) -> None:
        self.run, self.speed, self.until_ms = run, speed, until_ms
        self.paused = False
        self.wait_at_ms: int | None = None
        """A plant time that it does not pass, though it goes on serving."""
        self.reports_shifts = True
        """Whether it writes each shift's report, if its run has reports at all."""
        self.pace = 0.0
        """The speed that it has lately achieved."""
        self.held: str | None = None
        """Why plant time is tied to the wall clock, if it is."""
        self.watchers: list[Callable[[], None]] = []
        """Called between slices, also while paused."""
        self.checks: list[Callable[[], dict[str, tuple[bool | None, str]]]] = []
        """Each gives more parts for the health: by name, whether it is well, and why."""
        # Not SimpleQueue: if a signal's handler outlasts the timeout of its `get`, that waits for ever.
        self._inbox: queue.Queue[tuple[Callable[[], Any], Future[Any]]] = queue.Queue()
        self._ended = False
        self._step_to_ms = 0
        self._keeper: Timekeeper | None = None
        self._anchor = self._paced = self._saved = (0.0, 0)

    def serve(self) -> None:
        """Runs until the run's `stop` is set, or until `until_ms`."""
        run = self.run
        listeners: list[Listener] = []
        shifts = self._watch_shifts()
        try:
            self._hold_for_feeds()
            run.plant.run_until(run.plant.time_ms)
            keeper = self._keeper = Timekeeper(run, self.until_ms)
            if run.resumed:
                keeper.come_back(run.ended_ns, bool(self.held))
            run.save()
            broker = run.bus and run.bus.address
            listeners += [feed.listen(run.scenario.fed_tags(), broker) for feed in run.scenario.feeds if feed.live]
            self._restart_clock()
            while not run.stop.is_set() and (self.until_ms is None or run.plant.time_ms < self.until_ms):
                since_ns = keeper.away_since()
                if since_ns is not None and self.held:
                    keeper.come_back(since_ns, held=True)
                    for listener in listeners:
                        listener.take()  # they have waited for an unknown time
                    self._restart_clock()
                wait_s = self._advance()
                self._hold_for_feeds()  # the scenario's events switch sources too
                if samples := [sample for listener in listeners for sample in listener.take()]:
                    self._switchboard().deliver(samples)
                self._save_if_due()
                for watcher in self.watchers:
                    watcher()
                self._take_requests(wait_s)
        finally:
            self._end()
            for listener in listeners:
                listener.close()
            if shifts is not None:
                shifts.close()

    def call(self, work: Callable[[], _Answer]) -> Future[_Answer]:
        """Has `work` done in the plant's thread, between two instants."""
        future: Future[_Answer] = Future()
        self._inbox.put((work, future))
        if self._ended:
            self._take_requests(0.0)
        return future

    def set_speed(self, speed: float) -> None:
        if speed != 1:
            self._refuse_if_held("The speed cannot change")
        self.speed = speed
        self._restart_clock()

    def set_paused(self, paused: bool) -> None:
        if paused:
            self._refuse_if_held("The plant cannot pause")
        self.paused, self._step_to_ms = paused, 0
        self._restart_clock()

    def step(self, seconds: float) -> None:
        """Pauses, after running this much more plant time as fast as it goes."""
        if not 0.001 <= seconds <= MAX_STEP_S:
            raise InputError(f"A step is from 0.001 to {MAX_STEP_S:g} s, not {seconds:g}.")
        from_ms = max(self.run.plant.time_ms, self._step_to_ms)
        self.set_paused(True)
        self._step_to_ms = from_ms + round(seconds * 1000)

    @property
    def stepping(self) -> bool:
        """Whether a step is still under way."""
        return self._step_to_ms > self.run.plant.time_ms

    def backtrack(self, *, snapshot: int | None = None, time_ms: int | None = None) -> None:
        """Goes back to a snapshot of the record, or to any time of its surviving line, in a new branch."""
        self._refuse_if_held("The plant cannot go back")
        self.run.writer.commit()
        with RunRecord(self.run.record_path) as record:
            if snapshot is not None:
                start = snapshot_of(record, snapshot, self.run.scenario)
            elif time_ms is not None and 0 <= time_ms <= self.run.plant.time_ms:
                start = state_at(record, time_ms, self.run.scenario)
            else:
                raise InputError(f"Give a snapshot, or a time from 0 to {self.run.plant.time_ms / 1000:g} s.")
            refuse_to_hide(record, self.run.scenario, start.mark)
        self.run.branch(start, "backtrack")
        if self.run.scenario.feeds:
            self._switchboard().interrupt()  # the samples of that time are old now
        self._step_to_ms = 0
        self._restart_clock()

    def log_action(self, verb: str, by: str | None, **details: Any) -> None:
        """Records what somebody did to the run, with a verb of `OF_THE_RUN`. The plant and its journal know nothing."""
        plant = self.run.plant
        plant.flush()
        self.run.writer.event(
            PlantEvent(plant.time_ms / 1000, next(iter(plant.units)), verb, "control", details, by=by)
        )

    def _watch_shifts(self) -> ShiftWatch | None:
        if not (self.reports_shifts and self.run.options.report):
            return None
        shifts = ShiftWatch(self.run)
        self.watchers.append(shifts.watch)
        self.checks.append(shifts.health)
        return shifts

    def _end(self) -> None:
        self._ended = True
        self._take_requests(0.0)

    def _switchboard(self) -> Switchboard:
        return cast(Switchboard, self.run.plant.extensions[Switchboard.name])

    def _hold_for_feeds(self) -> None:
        live = bool(self.run.scenario.feeds) and self._switchboard().live
        if live and not self.held:
            if self.speed != 1:
                log.info("A live feed holds the speed at 1.")
            self.set_speed(1.0)
            self.set_paused(False)
        self.held = "a live feed is in use" if live else None

    def _refuse_if_held(self, what: str) -> None:
        if self.held:
            raise InputError(f"{what} while {self.held}. Switch the real tags back to simulated first.")

    def _restart_clock(self) -> None:
        self._anchor = self._paced = self._saved = time.monotonic(), self.run.plant.time_ms
        if self._keeper is not None:
            self._keeper.mark(self._clock_speed)

    @property
    def _clock_speed(self) -> float:
        return math.inf if self.paused else self.speed

    def _advance(self) -> float:
        """Runs the plant for a slice if it is behind. Returns how long it may then wait."""
        run, (wall_s, plant_ms) = self.run, self._anchor
        now_ms, elapsed_s = run.plant.time_ms, time.monotonic() - wall_s
        if self.paused:
            target_ms: float = self._step_to_ms
        elif self.speed == math.inf:
            target_ms = math.inf
        else:
            target_ms = plant_ms + elapsed_s * 1000 * self.speed
            # What a slow controller has cost is let go, not made up in a rush, unless real data sets the time.
            if not self.held and target_ms - now_ms > _MOST_BEHIND_S * 1000 * self.speed:
                self._anchor = time.monotonic() - _MOST_BEHIND_S / 2, now_ms
        end_ms = int(min(limit for limit in (target_ms, self.until_ms, self.wait_at_ms, 2**62) if limit is not None))
        if end_ms > now_ms:
            run.advance(end_ms)
            if self._keeper is not None:
                self._keeper.check(self._clock_speed)
        else:
            run.tend()
        if (span_s := time.monotonic() - self._paced[0]) >= 2.0:
            self.pace = (run.plant.time_ms - self._paced[1]) / 1000 / span_s
            self._paced = time.monotonic(), run.plant.time_ms
        if run.plant.time_ms < end_ms:
            return 0.0
        if self.paused:
            return SLICE_S
        next_s = (run.plant.env.peek() - run.plant.time_ms) / 1000 / self.speed
        return min(max(next_s, _SHORTEST_WAIT_S), SLICE_S)

    def _save_if_due(self) -> None:
        wall_s, plant_ms = self._saved
        # An estimator's ensemble makes a snapshot large, so those come less often.
        every_ms = max(_SNAPSHOT_MS, 1000 * self.run.writer.snapshot_bytes // _SNAPSHOT_BYTES_PER_S)
        if self.run.plant.time_ms - plant_ms >= every_ms and time.monotonic() - wall_s >= _SNAPSHOT_WALL_S:
            self.run.save()
            self._saved = time.monotonic(), self.run.plant.time_ms

    def _take_requests(self, wait_s: float) -> None:
        for _ in range(self._inbox.qsize() + 1):
            try:
                work, future = self._inbox.get(timeout=wait_s)
            except queue.Empty:
                return
            wait_s = 0.0
            if not future.set_running_or_notify_cancel():
                continue
            if self._ended:
                future.set_exception(RunError("The twin has stopped."))
                continue
            try:
                answer = work()
                self._hold_for_feeds()
                future.set_result(answer)
            except Exception as error:  # noqa: BLE001 - the caller's thread gets it
                future.set_exception(error)
            except BaseException:  # it ends the twin, and the caller must not wait for ever
                future.set_exception(RunError("The twin has stopped."))
                raise
