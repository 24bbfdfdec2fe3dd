"""Each column's least and greatest value over short stretches of rows, so that a long trend need not read every row."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from twin.kernel import Vector

from .layouts import Layouts, extremes

STRETCH_ROWS = 64
_CHUNK = 500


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
        rows[:full, numbers:] = rows[:full, numbers:].astype(np.uint8) & 1  # a trend asks only whether a value was real
        pairs = extremes(rows[:full], np.arange(0, full, STRETCH_ROWS)).reshape(full // STRETCH_ROWS, 2, -1)
        ends = zip(keys[:full:STRETCH_ROWS], keys[STRETCH_ROWS - 1 :: STRETCH_ROWS], pairs, strict=True)
        return [
            (*last, first[2], pair[:, :numbers].astype("<f8").tobytes(), pair[:, numbers:].astype(np.uint8).tobytes())
            for first, last, pair in ends
        ]


def kept_stretches(
    database: sqlite3.Connection, layouts: Layouts, branch: int, stamp: int, start_ms: int, end_ms: int, most_ms: float
) -> Iterator[Vector]:
    """The two rows of each stretch of a branch that lies within a span, ends by a stamp, and is no wider than this."""
    cursor = database.execute(
        "SELECT numbers, statuses FROM extremes WHERE branch = ?1 AND +stamp <= ?2 AND time_ms BETWEEN ?3 AND ?4"
        " AND first_ms >= ?3 AND time_ms - first_ms <= ?5 ORDER BY time_ms",
        (branch, stamp, start_ms, end_ms, most_ms),
    )
    while chunk := cursor.fetchmany(_CHUNK):
        yield from np.split(layouts.unpacked(branch, chunk, rows_each=2), len(chunk))


def filled(
    stretches: Iterable[Vector], rows: Callable[[int, int], Iterator[Vector]], start_ms: int, end_ms: int
) -> Iterator[Vector]:
    """Chunks of the stretches of a span, and of the `rows` between them, in order of time."""
    pieces: list[Vector] = []
    for pair in stretches:
        for between in rows(start_ms, round(pair[0, 0] * 1000) - 1):
            yield np.concatenate([*pieces, between])
            pieces = []
        pieces.append(pair)
        start_ms = round(pair[1, 0] * 1000) + 1
        if len(pieces) >= _CHUNK:
            yield np.concatenate(pieces)
            pieces = []
    if pieces:
        yield np.concatenate(pieces)
    yield from rows(start_ms, end_ms)
