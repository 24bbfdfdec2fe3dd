"""How the benchmarks take a time."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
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


def in_a_new_process(timer: Callable[..., float], *arguments: object) -> tuple[float, float]:
    """The time that `timer` gives in a fresh process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timer, *arguments).result(), pool.submit(_peak_mb).result()


def _peak_mb() -> float:
    # Unlike getrusage's, this peak is not inherited from the parent.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(peak.split()[1]) / 1024
