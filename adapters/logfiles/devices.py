"""Columns that tell devices apart without saying so, such as `Bowl` with 1 and 2."""

from collections.abc import Iterable

import numpy as np

from .cells import MAX_WORDS, Column
from .log import Floats, Indices

_JUDGED_ROWS = 5000


def repeated_times(groups: Indices, seconds: Floats) -> int:
    """How many rows have the time of another in their group."""
    order = np.lexsort((seconds, groups))
    return int(((np.diff(groups[order]) == 0) & (np.diff(seconds[order]) == 0)).sum())


def separates(groups: Indices, readings: Iterable[Floats], seconds: Floats) -> bool:
    """Whether the rows are plainly several recordings: one after the other, or shuffled together."""
    changes, steps = np.diff(groups) != 0, np.diff(seconds)
    if changes.any() and np.array_equal(changes, steps < 0) and changes.mean() < 0.4:
        return True  # the time starts again exactly where the group changes
    groups = groups[:_JUDGED_ROWS]
    is_mixed = len(groups) >= max(6, 3 * len(np.unique(groups))) and changes[:_JUDGED_ROWS].mean() > 0.3
    return bool(is_mixed and _roughness(groups, readings) < 0.25)


def numbered_devices(columns: dict[int, Column], groups: Indices, rows: Indices, seconds: Floats) -> list[int]:
    """Those columns of whole numbers that name a device. `groups` are the series that other columns tell apart."""
    labels = [at for at, column in columns.items() if _could_be_label(column, rows)]
    if not labels or len(columns) < 2:
        return []

    def readings(*without: int) -> list[Floats]:
        return [column.values[rows[:_JUDGED_ROWS]] for at, column in columns.items() if at not in without]

    def split(by: Indices, at: int) -> Indices:
        numbers = np.unique(columns[at].values[rows], return_inverse=True)[1]
        return np.unique(by * (numbers.max() + 1) + numbers, return_inverse=True)[1]

    before = 0 if (np.diff(seconds) > 0).all() else repeated_times(groups, seconds)
    if before > len(rows) / 4:
        found: list[int] = []
        finer, left, instants = groups, before, len(np.unique(seconds))
        for at in labels:
            tried = split(finer, at)
            # Devices report at most instants. A reading that happens to be whole takes other values each time.
            is_regular = (tried.max() + 1) * instants <= 2 * len(rows) and tried.max() < MAX_WORDS
            if is_regular and (fewer := repeated_times(tried, seconds)) < 0.9 * left:
                found, finer, left = [*found, at], tried, fewer
        others = readings(*found)
        if others and left < before / 10 and (groups.any() or _roughness(finer[:_JUDGED_ROWS], others) < 1.5):
            return found
    if groups.any():
        return []
    # A switch that a reading follows looks like two devices, so here 0 and 1 will not do, and the label comes first.
    leading = [at for at in labels if at == min(columns) and columns[at].values[rows].max() > 1]
    return [at for at in leading if separates(split(groups, at), readings(at), seconds)]


def _could_be_label(column: Column, rows: Indices) -> bool:
    if column.heading.unit or column.heading.suggests("time") or column.heading.suggests("value"):
        return False
    numbers = column.values[rows[:_JUDGED_ROWS]]
    if (numbers % 1 != 0).any() or numbers.min() < 0 or 2 * len(np.unique(numbers)) > len(numbers):
        return False
    return bool((column.values[rows] % 1 == 0).all())


def _roughness(groups: Indices, readings: Iterable[Floats]) -> float:
    """How much a reading jumps from row to row within groups, over how much it does in the file. The least counts."""
    order = np.argsort(groups, kind="stable")
    is_within = np.diff(groups[order]) == 0
    ratios = []
    for values in (each[: len(groups)] for each in readings):
        mixed, apart = np.abs(np.diff(values)), np.abs(np.diff(values[order]))[is_within]
        mixed, apart = mixed[np.isfinite(mixed)], apart[np.isfinite(apart)]
        if mixed.any() and len(apart):
            ratios.append(float(apart.mean() / mixed.mean()))
    return min(ratios, default=1.0)
