"""Each column's least and greatest value over short stretches of rows, so that a long trend need not read every row."""

import numpy as np

from twin.kernel import Vector

from .layouts import extremes

STRETCH_ROWS = 64


class Extremes:
    """Gathers the rows of one branch. Those that never fill a stretch get no entry, and are read as they are."""

    def __init__(self) -> None:
        self._waiting: list[Vector] = []
        self._keys: list[tuple[int, int, int]] = []

    def add(self, rows: Vector, keys: list[tuple[int, int, int]], numbers: int) -> list[tuple[object, ...]]:
        """The table's new entries. `keys` are each row's stamp, branch and time, and `numbers` counts its numbers."""
        self._waiting.append(rows)
        self._keys += keys
        full = len(self._keys) - len(self._keys) % STRETCH_ROWS
        if not full:
            return []
        rows, keys = np.concatenate(self._waiting), self._keys
        self._waiting, self._keys = [rows[full:]], keys[full:]
        rows[:full, numbers:] %= 2  # a trend asks only whether a value was real
        pairs = extremes(rows[:full], np.arange(0, full, STRETCH_ROWS)).reshape(full // STRETCH_ROWS, 2, -1)
        ends = zip(keys[:full:STRETCH_ROWS], keys[STRETCH_ROWS - 1 :: STRETCH_ROWS], pairs, strict=True)
        return [
            (*last, first[2], pair[:, :numbers].astype("<f8").tobytes(), pair[:, numbers:].astype(np.uint8).tobytes())
            for first, last, pair in ends
        ]
