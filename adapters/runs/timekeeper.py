"""Keeps a live run's record of wall time, and its plant time in step with the real plant across an outage."""

import logging
import math
import time
from typing import cast

from twin.feeds.switchboard import Switchboard

from ..store.reader import END
from ..store.wall_clock import ClockMark
from .run import Run

log = logging.getLogger("twin")

OUTAGE_S = 10.0
"""A twin that has not looked at its feeds for this long has been away."""
CATCH_UP_S = 120.0
"""The wall time that the model may take to run through an outage."""
_TOLERANCE_NS = 10**9
_SUSPENDED_S = 2.0
_FASTEST = 1e12


class Timekeeper:
    """For the plant's thread."""

    def __init__(self, run: Run, until_ms: int | None) -> None:
        self._run, self._until_ms = run, until_ms or END
        self._mark: ClockMark | None = None
        self._has_daily = any(event.daily is not None for event in run.scenario.events)
        self._seen_ns, self._seen_s = time.time_ns(), time.monotonic()

    def mark(self, speed: float) -> None:
        """Notes that the plant goes on from here and now, at this speed."""
        self._seen_ns, self._seen_s = time.time_ns(), time.monotonic()
        self._write(speed)

    def check(self, speed: float) -> None:
        """Marks the clock again if the plant has lagged or the wall clock was set. Call it after each advance."""
        if self._mark is None or abs(time.time_ns() - self._mark.wall_ns_at(self._run.plant.time_ms)) > _TOLERANCE_NS:
            self._write(speed)
        self._keep_daily_events()

    def away_since(self) -> int | None:
        """When it was last asked, if the process or its machine has stood still since."""
        before_ns, before_s = self._seen_ns, self._seen_s
        self._seen_ns, self._seen_s = time.time_ns(), time.monotonic()
        passed_s = (self._seen_ns - before_ns) / 1e9
        # The monotonic clock, which sets the pace, stands still while a machine is suspended.
        suspended = passed_s - (self._seen_s - before_s) > _SUSPENDED_S
        return before_ns if suspended or passed_s > OUTAGE_S else None

    def come_back(self, since_ns: int | None, held: bool) -> None:
        """Goes on after the twin was away. `since_ns` is None after a take-over, which is no outage.

        The real plant went on meanwhile. With live feeds in use the model runs through that time, and leaves no rows.
        """
        run = self._run
        if since_ns is not None:
            in_step = held and self._catch_up(since_ns)
            away_s = max(0.0, (time.time_ns() - since_ns) / 1e9)
            details: dict[str, float | str] = {"duration": round(away_s, 1)}
            if held:
                if not in_step:
                    details["message"] = "the model did not run through all of it, so plant time has fallen behind"
                log.warning("The twin was away for %.0f s. The record has a gap there.", away_s)
            for unit in run.plant.units:
                run.plant.report(unit, "outage" if held else "resumed", "control", details)
            run.plant.flush()
            if in_step:
                return
        self._forget_samples()

    def _keep_daily_events(self) -> None:
        run = self._run
        if self._has_daily and (clock := run.site_clock()) and (now := clock.setting(run.plant.time_ms / 1000)).real:
            run.plant.follow_clock(round(1000 * (now.offset_s - run.scenario.clock.start.timestamp())))

    def _write(self, speed: float) -> None:
        self._mark = ClockMark(self._run.plant.time_ms, time.time_ns(), min(speed, _FASTEST))
        self._run.mark_clock(self._mark)

    def _catch_up(self, since_ns: int) -> bool:
        """Whether plant time has reached the present."""
        run, until_s = self._run, time.monotonic() + CATCH_UP_S
        outage = ClockMark(run.plant.time_ms, since_ns, 1.0, watched=False)
        run.mark_clock(outage)
        behind_ms = math.inf
        while not run.stop.is_set() and time.monotonic() < until_s and run.plant.time_ms < self._until_ms:
            behind_ms = (time.time_ns() - outage.wall_ns_at(run.plant.time_ms)) // 10**6
            if behind_ms < _TOLERANCE_NS // 2_000_000:
                break
            run.advance(min(run.plant.time_ms + int(behind_ms), self._until_ms))
        self.mark(1.0)
        # Behind by a negative time, the wall clock has been set back, and the age of a sample is unknown.
        return abs(behind_ms) < _TOLERANCE_NS // 10**6

    def _forget_samples(self) -> None:
        board = cast(Switchboard | None, self._run.plant.extensions.get(Switchboard.name))
        if board is not None:
            board.interrupt()
