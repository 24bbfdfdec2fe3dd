"""The plant's clock: SimPy in whole milliseconds, with a fixed order for what happens at one instant."""

from collections.abc import Generator
from heapq import heappush
from typing import Any

import simpy

from twin.engine.layout import NEVER

# Ranks, first to last. Within a group, each process adds its position in the scenario, so no two ever tie and the
# order survives a restore.
COUPLING = 100_000
FEEDS = 200_000
SCHEDULED = 300_000
CONDITIONAL = 400_000
ESTIMATION = 500_000
CONTROL = 600_000
RECORD = 700_000
OUTSIDE = 800_000
END = 900_000

Process = Generator[simpy.Event, Any, None]


class Clock(simpy.Environment):
    """SimPy's environment, in which a process whose turn is next can go on without waiting for it."""

    _now: int

    def skip_to(self, time_ms: int, rank: int) -> bool:
        """Moves on to this time if nothing else comes first. If something does, wait for a `Due` instead.

        A fast control loop is mostly alone, and a trip through SimPy's queue costs as much as its controller's step.
        """
        if self._queue:
            first_ms, first_rank, _, _ = self._queue[0]
            if time_ms < first_ms or (time_ms == first_ms and rank < first_rank):
                self._now = time_ms
                return True
        return False


class Due(simpy.Event):
    """A timeout that ends at `time_ms`, in the order of `rank`."""

    def __init__(self, env: simpy.Environment, time_ms: int, rank: int) -> None:
        # Set and queued here, to save three calls for every event.
        self.env = env
        self.callbacks = []
        self._value = None
        self._ok = True
        heappush(env._queue, (time_ms, rank, next(env._eid), self))  # type: ignore[misc]


def next_multiple(after_ms: int, period_ms: int) -> int:
    """The first multiple of the period later than `after_ms`, which is -1 before the start."""
    return (after_ms // period_ms + 1) * period_ms


def ending_ms(time_ms: int, duration_s: float | None) -> int:
    """When something that begins now is over. Without a duration it never is."""
    return NEVER if duration_s is None else time_ms + round(duration_s * 1000)
