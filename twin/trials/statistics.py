"""Paired differences: their intervals, their tests, and the runs that would settle them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from twin.kernel import Vector

ALPHA = 0.05
POWER = 0.8
MOST_RUNS_TO_SETTLE = 100_000
_ROUND_OFF = 1e-10
_SMALL_COUNT = 2


class Paired(NamedTuple):
    """The mean of paired differences, with Student's 95 % interval and two-sided p. One pair gives no interval."""

    difference: float
    low: float | None
    high: float | None
    spread: float
    """The standard deviation of the differences."""
    p: float
    differing: int
    """The pairs that differ at all."""


def paired(baseline: Vector, other: Vector, counts: bool = True) -> Paired:
    """`other` less `baseline`, seed by seed. With `counts`, whole numbers are taken for counts of events."""
    differences = other - baseline
    # A sum taken in another order differs in its last bits, and can do so with the same sign on every seed.
    differences[np.abs(differences) <= _ROUND_OFF * np.abs(baseline)] = 0.0
    pairs, differing, mean = len(differences), int(np.count_nonzero(differences)), float(differences.mean())
    if pairs < 2:
        return Paired(mean, None, None, 0.0, 1.0, differing)
    spread = float(differences.std(ddof=1))
    error = spread / math.sqrt(pairs)
    if error > 0:
        p = 2 * float(stdtr(pairs - 1, -abs(mean) / error))
    elif counts and mean.is_integer() and abs(mean) <= _SMALL_COUNT:
        p = 2.0 ** (1 - pairs) if mean else 1.0  # small counts tie by chance, so only their signs are evidence
    else:
        p = 0.0 if mean else 1.0
    half = float(stdtrit(pairs - 1, 1 - ALPHA / 2)) * error
    return Paired(mean, mean - half, mean + half, spread, p, differing)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values. The chance that any true null gets one under α is at most α, however they depend."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = highest = min(1.0, max(highest, (len(p_values) - rank) * p_values[index]))
    return adjusted


def runs_to_settle(found: Paired, tests: int) -> int | None:
    """The pairs that give a verdict four times in five among so many tests, if difference and spread are as found.

    n = ((t[1 − α/2m] + t[power]) × spread / difference)², with t at n − 1 degrees of freedom. None if that is
    out of reach.
    """
    if not found.difference or found.low is None:
        return None
    level = ALPHA / 2 / tests
    if not found.spread:
        return math.ceil(-math.log2(level))
    noise = found.spread / abs(found.difference)
    least = ((ndtri(1 - level) + ndtri(POWER)) * noise) ** 2
    if least > MOST_RUNS_TO_SETTLE:
        return None
    runs = max(2, math.ceil(least))
    while runs < ((stdtrit(runs - 1, 1 - level) + stdtrit(runs - 1, POWER)) * noise) ** 2:
        runs += 1
    return runs
