"""`mill-mpc`'s memory of what lies on the belt and the carriers, and will fall into each chute.

Each keeps two rows with a number for every period: the flow as a share of the nominal, and the torque that this cane is
expected to take. Column 0 has just arrived. Past the carrier's far end, what is entering now is taken to go on.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from twin.kernel import Vector

from .mill_mpc_plan import horizon

_MOST_CELLS = 80  # a longer carrier is read at every second period, or third, to bound the work
_LEAST_LOAD = 0.3  # under this share, the errors of the guess swamp what the current could tell
_SURPLUS = (0.02, 45.0, 0.003)  # how far it swings, over how many seconds, and the noise of a reading
_BULK = (0.03, 30.0, 0.01)


class Belt:
    """A carrier whose load is known as it enters."""

    def __init__(self, delay_s: float, period_s: float) -> None:
        self._length, self._columns = max(round(delay_s / period_s), 1), horizon(period_s) + 1
        self._rows = np.zeros((2, max(self._columns, self._length + 1)))

    def fill(self, flow: float, torque: float) -> None:
        self._rows[0], self._rows[1] = flow, torque

    def carry(self, flow: float, torque: float) -> None:
        """Runs for a period, in which this entered."""
        rows, end = self._rows, self._length
        rows[:, :end] = rows[:, 1 : end + 1]
        rows[0, end:], rows[1, end:] = flow, torque

    def arrivals(self) -> Vector:
        """The two rows, as far as a plan looks."""
        return self._rows[:, : self._columns].copy()

    def state(self) -> Any:
        return self._rows.tolist()

    def restore(self, state: Any) -> None:
        self._rows[:] = state


class Carrier(Belt):
    """A carrier between mills. What entered is a guess, which is corrected with hindsight while it travels.

    The motor current shows the surplus of the whole load over the guess, and the chute ahead showed the bagasse's bulk.
    For the same fibre, more of either means less fibre in each cubic metre, and so less torque.
    """

    def __init__(self, delay_s: float, period_s: float, torque_exponent: float) -> None:
        super().__init__(delay_s, period_s)
        self._exponent, self._stride = torque_exponent, math.ceil(self._length / _MOST_CELLS)
        cells = math.ceil(self._length / self._stride)
        shape = 2 * cells, self._stride * period_s, self._length * period_s, period_s, self._columns
        self._surplus_smoother, self._bulk_smoother = _smoother(*shape, cells, *_SURPLUS), _smoother(*shape, 1, *_BULK)
        self._history = np.zeros((2, 2 * cells * self._stride))  # logarithms of surplus and bulk, newest first

    def note(self, load: float | None, bulk: float, *, always: bool = False) -> None:
        """Takes the load as a share of the nominal, if it is known, and the bulk. With `always` they never differed."""
        history, upto = self._history, None if always else 1
        history[:, 1:] = history[:, :-1]
        guess = float(self._rows[0, 1 : self._length + 1].sum()) / self._length
        if load is not None and guess > _LEAST_LOAD:
            history[0, :upto] = math.log(min(max(load / guess, 0.5), 2.0))
        history[1, :upto] = math.log1p(bulk)

    def arrivals(self) -> Vector:
        rows = super().arrivals()
        surplus = self._surplus_smoother @ self._history[0, :: self._stride]
        rows[0] *= np.exp(surplus)
        rows[1] -= self._exponent * (surplus + self._bulk_smoother @ self._history[1, :: self._stride])
        return rows

    def state(self) -> Any:
        return [super().state(), self._history.tolist()]

    def restore(self, state: Any) -> None:
        super().restore(state[0])
        self._history[:] = state[1]


@lru_cache(maxsize=4)
def _smoother(
    readings: int,
    cell_s: float,
    delay_s: float,
    period_s: float,
    columns: int,
    window: int,
    swing: float,
    swing_s: float,
    noise: float,
) -> Vector:
    """The Wiener smoother from past readings, each the mean of `window` cells, to a signal's value in each column."""
    ages_s: Vector = np.arange(readings + window - 1, dtype=np.float64) * cell_s
    wanted_s = np.maximum(delay_s - np.arange(columns) * period_s, 0.0)

    def covariance(times_s: Vector) -> Vector:  # the 1 stands for a level that may be anything
        return np.asarray(1.0 + swing**2 * np.exp(-0.5 * ((ages_s[:, None] - times_s) / swing_s) ** 2))

    behind = np.arange(len(ages_s)) - np.arange(readings)[:, None]
    mean: Vector = np.where((behind >= 0) & (behind < window), 1 / window, 0.0)
    spread = mean @ covariance(ages_s) @ mean.T + noise**2 * np.eye(readings)
    return np.ascontiguousarray(np.linalg.solve(spread, mean @ covariance(wanted_s)).T, dtype=np.float64)
