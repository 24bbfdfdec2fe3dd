"""What `mill-mpc`'s kernels are given and remember. Each struct is one mill's, with the carrier that feeds it.

A controller that steps twice a second spends a trial in these kernels, so they are compiled.
"""

from typing import Any, NamedTuple

import numpy as np

from twin.kernel import Struct, Vector, kernel, vector

# A mill's state. Torque is the logarithm of its ratio to the design torque, so that its causes add up.
SPEED, FLAP = 0, 1  # the flap as `flap_effect` gives it
FILL = 2  # the mass in the chute, as metres above half full at the nominal flap
PACKING = 3  # the torque that compaction explains
CANE, CANE_SLOPE, CANE_CURVE = 4, 5, 6  # the torque that only its reading reveals
BULK, BULK_SLOPE = 7, 8  # the room that the feed takes in the chute, above what was foreseen
FORESEEN = 9  # the torque that was foreseen for the cane now in the chute
HELD_BULK = 10  # and the room that it takes, above what was foreseen
TORQUE_READ, HEIGHT_READ = 11, 12
STATES = 13

# A plan has at most this many blocks, and is given the state and these. What will arrive is averaged over spans.
BLOCKS, SPANS = 10, 20
TORQUE_AIM, HEIGHT_AIM, ONE, FLAP_GAIN, FIRST_ARRIVAL = range(STATES, STATES + 5)
GIVEN = FIRST_ARRIVAL + 2 * SPANS
PLAN_ROWS = 2 + 11 * BLOCKS  # the two first moves, and each block's margins
TOLERANCE = 1e-9  # of a margin

FLOW, TORQUE = 0, 1  # the rows of a carrier and of its arrivals
TORQUE_SENSOR, HEIGHT_SENSOR, LOAD_SENSOR = range(3)
DELAYS = 25
_PADDED = 24  # the spans and what has just arrived, and zeros up to a length that the processor takes in whole strides
MOST_CELLS = 80  # a longer carrier is read at every second period, or third, to bound the work


class Readings(Struct):
    """One that is not good is NaN."""

    torque_kn_m: float
    height_m: float
    running: float
    load: float  # the weigher for mill 1, and the carrier's motor current for the others
    torque_aim_kn_m: float
    height_aim_m: float
    cane_feed_t_h: float
    imbibition_pct: float
    speed_m_s: float
    flap_deg: float
    juice_t_h: float  # only mill 1 has a meter


class Design(Struct):
    """What is worked out beforehand. Matrices are transposed, for `add_product`."""

    period_s: float
    speed_m_s: float
    flap_deg: float
    height_m: float
    torque_kn_m: float
    step: Vector = vector(STATES + 2, STATES)  # from the state and the two arrivals
    bite: Vector = vector(STATES)
    height: Vector = vector(STATES)
    torque: Vector = vector(STATES)
    settled_torque: Vector = vector(STATES)
    calm_gain: Vector = vector(2, STATES)
    alert_gain: Vector = vector(2, STATES)
    innovation_filter: float
    mixing_gain: float
    starved_m: float
    aim_gain: float  # from `height_aim_m` to this chute's aim
    aim_offset_m: float
    unconstrained_plan: Vector = vector(GIVEN, PLAN_ROWS)

    # For speed and flap. `slowest` is the least share of the way to its command that each goes in a period.
    low: Vector = vector(2)
    high: Vector = vector(2)
    slowest: Vector = vector(2)

    torque_exponent: float
    speed_share: float
    design_speed_m_s: float
    tray_gain: float
    # Masses for each kilogram of cane.
    bagasse: float
    added: float
    soaked: float
    nominal_imbibition_pct: float
    nominal_load: float  # what the weigher reads, or the motor current above `idle_a`
    idle_a: float
    standing_t_h: float
    full_m: float
    resume_m: float

    empty_m: float
    depth_m: float
    fill_m_s: float  # how fast the nominal flow would fill the chute
    # Mill 1's juice, and what its fibre adds to bagasse of the same volume, as shares of the cane. 0 for other mills.
    juice_share: float
    fibre_share: float
    meter_gain: float
    recent_gain: float

    length: int  # of the carrier, in periods
    stride: int
    cells: int
    span_ends: Vector = vector(SPANS + 1)
    surplus_smoother: Vector = vector(2 * MOST_CELLS, _PADDED)
    bulk_smoother: Vector = vector(2 * MOST_CELLS, _PADDED)

    # Work space.
    smoothed: Vector = vector(2, _PADDED)
    before: Vector = vector(STATES + 2)


class Stand(Struct):
    """What is remembered from step to step."""

    x: Vector = vector(STATES)
    torque_seen: float
    height_seen: float
    settled_s: float
    mean_innovation: float
    # Logarithms of the bulk: as foreseen for what arrives and for what the chute holds, and as found for what leaves.
    arriving_bulk: float
    foreseen_bulk: float
    leaving_bulk: float
    fibre: float  # what leaves the mill
    tray: float  # the flow of fibre from which its returning juice was pressed
    carrier_stands: float
    arrivals: Vector = vector(2, SPANS + 1)  # column 0 has just arrived, and the others are the plan's spans

    delay: float  # the periods by which commands seem to come late
    # For speed and flap. `answered` and `demanded` sum move × demand and demand², were commands 0, 1 … periods late.
    position: Vector = vector(2)
    ahead: Vector = vector(2)  # where it will be when the next command comes
    sent: Vector = vector(2, DELAYS)  # newest first
    answered: Vector = vector(2, DELAYS)
    demanded: Vector = vector(2, DELAYS)
    ignored: Vector = vector(2)  # periods in which it was asked to move, since it last did


class Sensors(Struct):
    """What is known of a mill's sensors of torque, height and load."""

    reading: Vector = vector(3)  # the last one, or 0
    step: Vector = vector(3)  # its last change
    still_s: Vector = vector(3)
    jitter: Vector = vector(3)  # the share of samples in which it turns round
    distrusted: Vector = vector(3)
    height_trend_m: float  # in a period
    height_noise_m: float  # the mean departure from that trend
    height_steps: float
    height_bias_m: float
    aim_cut: float  # the share by which the torque aim is lowered, for a reading that is too low
    feed_stands: float
    stood_s: float
    peak_m: float  # the highest height of the last seconds, or of those before the feed stopped
    chokes: float
    swings: float  # of the torque about its aim, in a row
    swing_side: float
    swing_s: float  # since the last


class Balance(Struct):
    """A chute's height as the flows give it. Flows are shares of the nominal."""

    height_m: float
    error_m: float  # over the last trusted reading
    error_at_stop_m: float  # that, when the weigher last fell idle
    imbalance: float  # the share by which more seems to go in than comes out
    outflow: float
    metered_volume: float  # what the rolls draw, lagged as the juice meter lags
    flap_deg: float
    learnt_s: float
    stands_in: float
    unchecked_s: float
    sounding_s: float  # how long it may go unchecked
    lifted_m: float  # how far the present sounding has raised the height
    recent_torque_kn_m: float
    recent_cane: float
    held_s: float  # how long the torque has been at its aim, since the chute was last found empty


class Train(NamedTuple):
    """The arrays that the kernels work on, each with an element for every mill."""

    stands: Any
    designs: Any
    reads: Any
    carriers: Vector
    histories: Vector
    sensors: Any
    balances: Any


def structs(kind: type[Struct], count: int) -> Any:
    """An array of zeroed structs."""
    return np.zeros(count, kind.new().dtype)


@kernel
def add_product(total: Vector, weights: Vector, rows: Vector) -> None:
    """total += weights · rows. At these sizes a loop is quicker than a call to BLAS."""
    fours = len(weights) // 4 * 4
    for row in range(0, fours, 4):  # four rows for each pass over `total`, added in the same order as one by one
        a, b, c, d = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        first, second, third, fourth = rows[row], rows[row + 1], rows[row + 2], rows[row + 3]
        for at in range(len(total)):
            total[at] = total[at] + a * first[at] + b * second[at] + c * third[at] + d * fourth[at]
    for row in range(fours, len(weights)):
        weight = weights[row]
        for at in range(len(total)):
            total[at] += weight * rows[row, at]


@kernel
def grow_older(history: Vector) -> None:
    """Moves each number one place on. The first stays too, and the last is lost."""
    for age in range(len(history) - 1, 0, -1):
        history[np.uintp(age)] = history[np.uintp(age - 1)]  # unsigned, so that the loop becomes one move of memory
