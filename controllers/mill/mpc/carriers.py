"""`mill-mpc`'s memory of what lies on the belt and the carriers, and will fall into each chute.

A carrier has two rows with a number for every period: the flow as a share of the nominal, and the torque that this cane
is expected to take. Column 0 has just arrived. Past the far end, what is entering now is taken to go on.

What enters a carrier between mills is a guess, which is corrected with hindsight while it travels. The motor current
shows the surplus of the whole load over the guess, and the chute ahead showed the bagasse's bulk. For the same fibre,
more of either fills the next chute faster with less fibre in each cubic metre, which takes less torque. A history has
the logarithms of the two, newest first.
"""

import math

import numpy as np

from twin.kernel import Vector, kernel

from .state import FLOW, TORQUE, Design, Stand, add_product, grow_older

_LEAST_LOAD = 0.3  # under this share, the errors of the guess swamp what the current could tell
_SURPLUS_PER_S = 0.04  # a current that changes faster is the motor starting or stopping
_SURPLUS = (0.02, 40.0, 0.003)  # how far it swings, over how many seconds, and the noise of a reading
_BULK = (0.03, 30.0, 0.01)


@kernel
def carry(carrier: Vector, p: Design, flow: float, torque: float) -> None:
    """Runs a carrier for a period, in which this entered."""
    for row, entering in ((FLOW, flow), (TORQUE, torque)):
        cells, beyond = carrier[row], carrier[row, p.length :]
        for column in range(p.length):
            cells[column] = cells[column + 1]
        for column in range(len(beyond)):
            beyond[column] = entering


@kernel
def remember(history: Vector, carrier: Vector, p: Design, load: float, bulk: float, since_s: float) -> None:
    """Takes the load as a share of the nominal, or NaN, and the logarithm of the bulk."""
    for row in range(len(history)):
        grow_older(history[row])
    guess = _mean(carrier[FLOW], 1, p.length + 1)
    if not math.isnan(load) and guess > _LEAST_LOAD:
        change, most = math.log(min(max(load / guess, 0.5), 2.0)) - history[0, 0], _SURPLUS_PER_S * since_s
        history[0, 0] += min(max(change, -most), most)
    history[1, 0] = bulk


@kernel
def forecast(stand: Stand, carrier: Vector, history: Vector, p: Design) -> None:
    """Works out a mill's arrivals. The belt has no cells, so nothing corrects it."""
    spans, surplus, bulk = len(p.span_ends), p.smoothed[0], p.smoothed[1]
    for span in range(len(surplus)):
        surplus[span] = bulk[span] = 0.0
    add_product(surplus, history[0, : 2 * p.cells * p.stride : p.stride], p.surplus_smoother)
    add_product(bulk, history[1, : 2 * p.cells * p.stride : p.stride], p.bulk_smoother)
    stand.arriving_bulk, start = bulk[0], 0
    for span in range(spans):
        end = int(p.span_ends[span]) + 1
        start = min(start, end - 1)  # at a long period some spans are empty
        looser = surplus[span] + bulk[span]
        flow = _mean(carrier[FLOW], start, end) * math.exp(looser)
        stand.arrivals[FLOW, span] = 0.0 if stand.carrier_stands else flow
        stand.arrivals[TORQUE, span] = _mean(carrier[TORQUE], start, end) - p.torque_exponent * looser
        start = end


@kernel
def _mean(row: Vector, start: int, end: int) -> float:
    total = 0.0
    for value in row[start:end]:
        total += value
    return total / (end - start)


def design_smoothers(p: Design) -> None:
    """Fills in the smoothers of a carrier between mills."""
    middles = (p.span_ends + np.append(0, p.span_ends[:-1] + 1)) / 2
    wanted_s, cell_s = np.maximum(p.length - middles, 0.0) * p.period_s, p.stride * p.period_s
    p.surplus_smoother[: 2 * p.cells, : len(middles)] = _smoother(2 * p.cells, cell_s, wanted_s, p.cells, *_SURPLUS)
    p.bulk_smoother[: 2 * p.cells, : len(middles)] = _smoother(2 * p.cells, cell_s, wanted_s, 1, *_BULK)


def _smoother(
    readings: int, cell_s: float, wanted_s: Vector, window: int, swing: float, swing_s: float, noise: float
) -> Vector:
    """The Wiener smoother from past readings, each the mean of `window` cells, to a signal's value at these ages."""
    ages_s: Vector = np.arange(readings + window - 1, dtype=np.float64) * cell_s

    def covariance(times_s: Vector) -> Vector:  # the 1 stands for a level that may be anything
        return np.asarray(1.0 + swing**2 * np.exp(-0.5 * ((ages_s[:, None] - times_s) / swing_s) ** 2))

    behind = np.arange(len(ages_s)) - np.arange(readings)[:, None]
    mean: Vector = np.where((behind >= 0) & (behind < window), 1 / window, 0.0)
    spread = mean @ covariance(ages_s) @ mean.T + noise**2 * np.eye(readings)
    return np.asarray(np.linalg.solve(spread, mean @ covariance(wanted_s)), dtype=np.float64)
