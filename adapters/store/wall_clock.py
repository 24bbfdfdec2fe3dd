"""The time of day at which each moment of a live run happened."""

import sqlite3
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.kernel import Vector


class ClockMark(NamedTuple):
    """The plant left this plant time at this wall time, and went on at this speed."""

    time_ms: int
    wall_ns: int
    speed: float
    watched: bool = True
    """False where an outage begins. It lasts until the next mark."""

    def wall_ns_at(self, time_ms: int) -> int:
        return self.wall_ns + round((time_ms - self.time_ms) * 1e6 / self.speed)


class WallClock:
    """Maps plant time to UTC and back, to about a second, across pauses, changes of speed and outages."""

    def __init__(self, marks: Sequence[ClockMark], end_s: float = np.inf) -> None:
        """`end_s` is the plant time that the run has reached."""
        self.marks, self._end_s = list(marks), end_s
        self._time_s = np.array([mark.time_ms / 1000 for mark in marks])
        self._wall_s = np.array([mark.wall_ns / 1e9 for mark in marks])
        self._speed = np.array([mark.speed for mark in marks])

    def wall_s(self, time_s: ArrayLike) -> Vector:
        """Seconds since 1970 UTC at which the plant reached these times. NaN for times that a batch run made."""
        times = np.asarray(time_s, np.float64)
        if not self.marks:
            return np.full(times.shape, np.nan)
        at = np.maximum(np.searchsorted(self._time_s, times) - 1, 0)
        wall = self._wall_s[at] + (times - self._time_s[at]) / self._speed[at]
        # Up to a second of error must not put a row after the mark that follows it.
        following = np.append(self._wall_s[1:], np.inf)[at]
        wall = np.where(following >= self._wall_s[at], np.minimum(wall, following), wall)
        return np.where(times < self._time_s[0], np.nan, wall)

    def time_s(self, wall_s: float) -> float | None:
        """The plant time at this moment, or None before the run."""
        before = np.flatnonzero(self._wall_s <= wall_s)
        if not len(before):
            return None
        at = int(before[-1])
        end_s = self._time_s[at + 1] if at + 1 < len(self.marks) else max(self._end_s, self._time_s[at])
        return float(min(self._time_s[at] + (wall_s - self._wall_s[at]) * self._speed[at], end_s))

    @property
    def outages(self) -> list[tuple[float, float]]:
        """The spans of plant time, in seconds, in which the real plant ran and the twin did not. They have no rows."""
        spans: list[tuple[float, float]] = []
        for mark, end_s in zip(self.marks, [*self._time_s[1:].tolist(), np.inf], strict=False):
            if not mark.watched:
                start_s = spans.pop()[0] if spans and spans[-1][1] == mark.time_ms / 1000 else mark.time_ms / 1000
                spans.append((start_s, end_s))
        return spans


def marks_from_stamps(stamped: Sequence[tuple[int, int]]) -> list[ClockMark]:
    """For a record of format 1, which has no marks: straight lines through its (`time_ms`, stamp) pairs."""
    marks = []
    for (time_ms, stamp), (next_ms, next_stamp) in pairwise(stamped):
        if next_ms > time_ms:
            marks.append(ClockMark(time_ms, stamp, (next_ms - time_ms) * 1e6 / (next_stamp - stamp)))
    return marks or [ClockMark(time_ms, stamp, 1.0) for time_ms, stamp in stamped[:1]]


def stamped_marks(database: sqlite3.Connection, branch: int) -> list[ClockMark]:
    """The clock of a live branch of format 1, from the stamps of its KPIs, its switches and its first and last row."""
    ends = " UNION ".join(f"SELECT {end}(time_ms), stamp FROM samples WHERE branch = ?1" for end in ("min", "max"))
    switches = "SELECT time_ms, stamp FROM events WHERE branch = ?1 AND verb = 'switch_source'"
    query = f"SELECT time_ms, stamp FROM kpis WHERE branch = ?1 UNION {ends} UNION {switches} ORDER BY 2"
    return marks_from_stamps([row for row in database.execute(query, (branch,)) if row[0] is not None])
