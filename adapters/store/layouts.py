"""Rows and plots of a record whose branches have different columns, as after an upgrade."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.engine.history import Columns
from twin.kernel import Vector


class Layouts:
    """Gives the rows of every branch in the same `columns`. What a branch did not record is NaN."""

    def __init__(self, newest: Mapping[str, Any] | None, earlier: Sequence[Mapping[str, Any]]) -> None:
        """Each has `numbers` and `statuses`. An earlier one holds for the branches below its `until_branch`."""
        newest = newest or {"numbers": ["time_s"], "statuses": []}
        layouts = [newest, *reversed(earlier)]
        numbers, statuses = (
            tuple(dict.fromkeys(name for layout in layouts for name in layout[part]))
            for part in ("numbers", "statuses")
        )
        self.columns = Columns(numbers, statuses)
        self._until = [layout["until_branch"] for layout in earlier]
        self._places = [
            [*map(numbers.index, layout["numbers"]), *(len(numbers) + statuses.index(n) for n in layout["statuses"])]
            for layout in ([*earlier, newest] if earlier else ())
        ]

    def unpacked(self, branch: int, samples: Sequence[tuple[bytes, bytes]], rows_each: int = 1) -> Vector:
        numbers, statuses = (b"".join(blobs) for blobs in zip(*samples, strict=True))
        parts = np.frombuffer(numbers, "<f8"), np.frombuffer(statuses, np.uint8)
        count = len(samples) * rows_each
        rows = np.hstack([part.reshape(count, len(part) // count) for part in parts], dtype=np.float64)
        if not self._until:
            return rows
        widened = np.full((len(rows), len(self.columns.numbers) + len(self.columns.statuses)), np.nan)
        widened[:, self._places[sum(branch >= until for until in self._until)]] = rows
        return widened


def thinned(rows: Vector, width_s: float) -> Vector:
    """Two rows for each stretch of time: every column's extremes, in the order in which the column runs."""
    starts = np.flatnonzero(np.diff(rows[:, 0] // width_s, prepend=-1))
    return rows if 2 * len(starts) >= len(rows) else extremes(rows, starts)


def extremes(rows: Vector, starts: NDArray[np.intp]) -> Vector:
    """Two rows for each stretch that begins at one of these rows."""
    ends = np.append(starts[1:], len(rows)) - 1
    # Not `reduceat`, which goes down one column at a time and takes twenty times as long.
    stretches = np.split(rows, starts)[1:]
    low, high = (np.array([extreme.reduce(each) for each in stretches]) for extreme in (np.fmin, np.fmax))
    rising = rows[ends] >= rows[starts]
    return np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1).reshape(-1, rows.shape[1])


def with_gaps(rows: Vector, starts_s: Sequence[float]) -> Vector:
    """A row of NaN just after each of these times, which breaks a plotted line."""
    gaps = np.full((len(starts_s), rows.shape[1]), np.nan)
    gaps[:, 0] = np.array(starts_s) + 0.001
    return np.insert(rows, np.searchsorted(rows[:, 0], gaps[:, 0]), gaps, axis=0)
