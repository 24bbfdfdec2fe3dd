"""Reads every tag of the plant into one row."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray

from twin import compiler
from twin.engine.extension import Extension
from twin.engine.history import Columns
from twin.engine.running import RunningUnit
from twin.errors import RunError
from twin.kernel import Vector, kernel


@kernel
def gather(row: Vector, numbers: Vector, moves: NDArray[np.intp]) -> bool:
    """Copies numbers into a row, and says whether all are finite. Each move is a column and a place in `numbers`."""
    finite = True
    for index in range(len(moves)):
        value = row[moves[index, 0]] = numbers[moves[index, 1]]
        finite &= math.isfinite(value)
    return finite


def gatherer() -> Callable[[Vector, Vector, NDArray[np.intp]], bool]:
    """`gather`, compiled."""
    return compiler.entry_point(gather, np.empty(0), np.empty(0), np.empty((0, 2), np.intp), borrowing=True)


class RowReader:
    """Gathers the units' numbers, in the order of `columns`."""

    def __init__(self, units: Mapping[str, RunningUnit], extensions: Iterable[Extension]) -> None:
        self._extras = [extension for extension in extensions if extension.columns()]
        own = [f"{name}.{column}" for name, unit in units.items() for column in unit.wiring.columns]
        extra = [name for extension in self._extras for name in extension.columns()]
        statuses = [f"{name}.{tag}" for name, unit in units.items() for tag in unit.wiring.statuses]
        self.columns = Columns(("time_s", *own, *extra), tuple(statuses))
        self._extra = slice(1 + len(own), len(self.columns.numbers))
        self._size = len(self.columns.numbers) + len(statuses)
        number_at, status_at = count(1), count(len(self.columns.numbers))
        self._parts = []
        for unit in units.values():
            moves = [(next(number_at), place) for place in unit.wiring.columns.values()]
            moves += [(next(status_at), place) for place in unit.wiring.statuses.values()]
            self._parts.append((unit.view, np.array(moves, dtype=np.intp).reshape(-1, 2)))
        self._gather = gatherer()
        self._added = [
            (unit.block.numbers, flag, [self.columns.numbers.index(f"{name}.{tag}{end}") for end in ("", ".measured")])
            for name, unit in units.items()
            for tag, flag in unit.wiring.has_value.items()
        ]

    def read(self, time_ms: int) -> Vector:
        """A new row. A tag that is not in the model is NaN while no feed gives it a value."""
        row, finite = np.empty(self._size), True
        row[0] = time_ms / 1000
        for view, moves in self._parts:
            finite &= self._gather(row, view(time_ms).numbers, moves)
        if self._extras:
            row[self._extra] = [value for extension in self._extras for value in extension.values()]
            finite &= bool(np.isfinite(row[self._extra]).all())
        if not finite:
            column = self.columns.numbers[int(np.flatnonzero(~np.isfinite(row))[0])]
            raise RunError(
                f"{column} is no longer a number at {time_ms / 1000:g} s. The model cannot follow these parameters "
                "and inputs: move the extreme ones toward their defaults, and please report it."
            )
        for numbers, flag, columns in self._added:
            if not numbers[flag]:
                row[columns] = np.nan
        return row
