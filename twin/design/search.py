"""The search behind every "least" and "highest": bounded, and with an answer even where the target is out of reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

_SCAN = 33
_HALVINGS = 36


class Found(NamedTuple):
    """The value that meets a target or, if `reached` is false, the one that comes nearest."""

    value: float
    reached: bool


def first_to_meet(shortfall: Callable[[float], float], start: float, end: float) -> Found:
    """The value nearest `start`, between it and `end`, at which `shortfall` is at most 0. Either may be the larger.

    A scan comes first, so the function need not be monotonic. The scan is finest at the low end.
    """
    low, high = sorted((start, end))
    values = np.geomspace(max(low, 1e-5 * high), high, _SCAN).tolist() if high > 0 else [high]
    values = sorted({low, *values}, reverse=start > end)
    shortfalls: list[float] = []
    for value in values:
        shortfalls.append(shortfall(value))
        if shortfalls[-1] <= 0:
            missed = values[max(len(shortfalls) - 2, 0)]
            return Found(_edge(shortfall, missed, value), True)
    # Of values that do equally well, the first is the cheapest.
    best = next(index for index, each in enumerate(shortfalls) if each <= min(shortfalls) * (1 + 1e-9))
    if not 0 < best < len(values) - 1:
        return Found(values[best], False)
    around = min(values[best - 1], values[best + 1]), max(values[best - 1], values[best + 1])
    closest = minimize_scalar(shortfall, bounds=around, method="bounded", options={"xatol": 1e-5 * around[1]})
    if closest.fun <= 0:
        return Found(_edge(shortfall, values[best - 1], float(closest.x)), True)
    return Found(float(closest.x) if closest.fun < shortfalls[best] * (1 - 1e-9) else values[best], False)


def _edge(shortfall: Callable[[float], float], missed: float, met: float) -> float:
    # Bisection, so that the answer is always on the side that meets the target.
    for _ in range(_HALVINGS if missed != met else 0):
        middle = (missed + met) / 2
        missed, met = (missed, middle) if shortfall(middle) <= 0 else (middle, met)
    return met
