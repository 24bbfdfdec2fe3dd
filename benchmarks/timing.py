"""How the benchmarks take a time."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Line(NamedTuple):
    work: str
    measured: str
    result: str
    target: str
    met: bool


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    began = clock()
    work()
    return clock() - began


def side_by_side(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    return [min(times) for times in zip(*([timer() for timer in timers] for _ in range(rounds)), strict=True)]
