"""One mill under `mill-mpc`: its estimate, and what its plan is given."""

import math

from twin.kernel import Vector, kernel

from .actuators import follow, learn_delay, share
from .state import (
    BULK,
    BULK_SLOPE,
    CANE,
    CANE_CURVE,
    CANE_SLOPE,
    FILL,
    FIRST_ARRIVAL,
    FLAP,
    FLAP_GAIN,
    FLOW,
    FORESEEN,
    HEIGHT_AIM,
    HEIGHT_READ,
    HELD_BULK,
    ONE,
    PACKING,
    SPANS,
    SPEED,
    STATES,
    TORQUE,
    TORQUE_AIM,
    TORQUE_READ,
    Design,
    Readings,
    Stand,
    add_product,
)

_TRICKLE = 0.3  # an inflow under this share says little of its bulk
_MOST_FORESEEN = 1.5  # a larger change of torque than this is more likely a fault of the forecast
_MOST_BULK = 0.4  # likewise for the logarithm of the bulk, which the next mill would inherit
_SETTLING_S = 14.0  # compaction and the torque reading need this long after a start
_STUCK_S = 3.0
_ALERT_INNOVATION = 0.004  # a mean innovation of torque that noise seldom gives
_LEAST_BITE = 0.3  # a flap that leaves less than this share is taken to have no greater gain


@kernel
def flap_gain(p: Design, flap_deg: float) -> float:
    """What a degree does to the torque here, over what it does at the nominal flap."""
    return 1.0 / max(1.0 + float(p.bite[FLAP]) * (flap_deg - p.flap_deg), _LEAST_BITE)


@kernel
def flap_effect(p: Design, flap_deg: float) -> float:
    """The integral of that gain from the nominal flap. The logarithms of bite and torque are linear in it."""
    per_deg, gain = float(p.bite[FLAP]), flap_gain(p, flap_deg)
    return (gain * (1.0 + per_deg * (flap_deg - p.flap_deg)) - 1.0 - math.log(gain)) / per_deg


@kernel
def runs(read: Readings) -> bool:
    """Whether the mill turns. Without a good reading, it is taken to."""
    return math.isnan(read.running) or read.running >= 0.5


@kernel
def holds_torque(stand: Stand, p: Design, read: Readings) -> bool:
    """Whether the mill turns and its flap answers."""
    return runs(read) and bool(stand.ignored[FLAP] * p.period_s < _STUCK_S)


@kernel
def torque_share(p: Design, read: Readings) -> float:
    """The torque over the design's. The aim stands in for a doubtful reading."""
    return max((read.torque_aim_kn_m if math.isnan(read.torque_kn_m) else read.torque_kn_m) / p.torque_kn_m, 0.0)


@kernel
def _height_aim_m(p: Design, read: Readings) -> float:
    return p.aim_gain * read.height_aim_m + p.aim_offset_m


def reset(stand: Stand, p: Design, read: Readings) -> None:
    """Takes the mill to be steady where it is, and at its aims for as long as no reading says otherwise."""
    x, inflow = stand.x, stand.arrivals[FLOW, 0]
    read.flap_deg = max(read.flap_deg, p.low[FLAP])
    stand.position[:] = read.speed_m_s, read.flap_deg
    stand.sent[:] = stand.position[:, None]
    x[:] = stand.ignored[:] = 0.0
    x[FORESEEN] = stand.arrivals[TORQUE, 0]
    x[SPEED], x[FLAP] = read.speed_m_s / p.speed_m_s - 1, flap_effect(p, read.flap_deg)
    torque_aim = math.log(read.torque_aim_kn_m / p.torque_kn_m)
    height = (_height_aim_m(p, read) if math.isnan(read.height_m) else read.height_m) - p.height_m
    x[FILL], x[HEIGHT_READ] = height - p.height @ x, height
    if inflow > 0.1 and runs(read):
        x[BULK] = x[HELD_BULK] = min(max((1 + x[SPEED]) * math.exp(p.bite @ x) / inflow - 1, -0.4), 0.4)
    x[PACKING] = (p.settled_torque - p.torque) @ x
    x[CANE], x[TORQUE_READ] = torque_aim - p.torque @ x, torque_aim
    stand.torque_seen = stand.height_seen = stand.settled_s = stand.mean_innovation = 0.0
    stand.foreseen_bulk = stand.arriving_bulk
    stand.leaving_bulk = stand.foreseen_bulk + math.log1p(x[BULK])


@kernel
def predict(stand: Stand, p: Design, read: Readings, after_gap: bool) -> None:
    """Brings the state over the period just ended. After a gap, the actuators' moves teach nothing."""
    x = stand.x
    read.flap_deg = max(read.flap_deg, p.low[FLAP])  # the ram can travel on after the flap has met its stop
    # The flap displaces cane by its angle, where the linear model goes by its effect.
    x[FILL] += p.height[FLAP] * (read.flap_deg - stand.position[FLAP] - flap_effect(p, read.flap_deg) + x[FLAP])
    for actuator, position in ((SPEED, read.speed_m_s), (FLAP, read.flap_deg)):
        follow(stand, actuator, position, not after_gap)
    learn_delay(stand)
    _advance(x, stand, p, 0, runs(read))


@kernel
def carry_on(stand: Stand, p: Design, read: Readings) -> None:
    """Brings the state over a period whose observation was lost."""
    _advance(stand.x, stand, p, 0, runs(read))


@kernel
def _advance(x: Vector, stand: Stand, p: Design, span: int, turning: bool) -> None:
    """Carries a state over one period, with the actuators at `stand.ahead` and a span's arrivals."""
    before = p.before
    x[SPEED], x[FLAP] = stand.ahead[SPEED] / p.speed_m_s - 1, flap_effect(p, stand.ahead[FLAP])
    before[STATES], before[STATES + 1] = _linear_arrivals(x, stand, p, span, _balance(x, p, turning))
    for state in range(STATES):
        before[state], x[state] = x[state], 0.0
    add_product(x, before, p.step)


@kernel
def correct(stand: Stand, p: Design, read: Readings, time_s: float) -> None:
    """Corrects the state by the readings."""
    x, height_seen = stand.x, not math.isnan(read.height_m)
    height_innovation = read.height_m - p.height_m - x[HEIGHT_READ] if height_seen else 0.0
    starved = x[HEIGHT_READ] + height_innovation < p.starved_m
    fed = stand.arrivals[FLOW, 0] >= _TRICKLE
    if starved and fed and stand.height_seen:
        # A chute that stays empty gets less than is thought. Without this, the mill would outrun its feed for ever.
        x[BULK] += p.calm_gain[1, BULK] * min(height_innovation, 0.0)
    if starved or not (fed and height_seen and stand.height_seen):
        # The innovation says nothing else of the bulk: the balance does not hold, or it built up while nobody looked.
        shift = height_innovation * (p.innovation_filter if stand.height_seen else 1.0)
        x[FILL] += shift
        x[HEIGHT_READ] += shift
        x[BULK_SLOPE] = height_innovation = 0.0
    if starved or not runs(read):
        stand.settled_s = time_s + _SETTLING_S

    torque_innovation = math.log(max(torque_share(p, read), 0.01)) - x[TORQUE_READ]
    # Low torque from a mill that is starved or just started says nothing of the cane.
    torque_seen = not math.isnan(read.torque_kn_m) and (time_s >= stand.settled_s or torque_innovation > 0.05)
    if not torque_seen:
        x[CANE_SLOPE] = x[CANE_CURVE] = torque_innovation = 0.0
    elif not stand.torque_seen:
        x[CANE] += torque_innovation
        x[TORQUE_READ] += torque_innovation
        torque_innovation = 0.0
    stand.mean_innovation += p.innovation_filter * (torque_innovation - stand.mean_innovation)
    gain = p.alert_gain if abs(stand.mean_innovation) > _ALERT_INNOVATION else p.calm_gain
    for state in range(STATES):
        x[state] += gain[0, state] * torque_innovation + gain[1, state] * height_innovation
    x[BULK] = min(max(x[BULK], -0.8), 2.0)
    stand.foreseen_bulk += p.mixing_gain * (stand.arriving_bulk - stand.foreseen_bulk)
    bulk = stand.foreseen_bulk + math.log1p(max(x[HELD_BULK], -0.8))
    stand.leaving_bulk = min(max(bulk, -_MOST_BULK), _MOST_BULK)
    stand.torque_seen, stand.height_seen = torque_seen, height_seen


@kernel
def fill_given(stand: Stand, p: Design, read: Readings, given: Vector) -> None:
    """Writes what the plan is given. It starts from the state after the commands that are still on their way."""
    x = given[:STATES]
    for state in range(STATES):
        x[state] = stand.x[state]
    for age in range(int(stand.delay), 0, -1):
        for actuator in (SPEED, FLAP):
            stand.ahead[actuator] += share(stand, p, actuator) * (stand.sent[actuator, age] - stand.ahead[actuator])
        _advance(x, stand, p, 1, runs(read))
    given[TORQUE_AIM] = math.log(read.torque_aim_kn_m / p.torque_kn_m)
    given[HEIGHT_AIM], given[ONE] = _height_aim_m(p, read) - p.height_m, 1.0
    given[FLAP_GAIN] = flap_gain(p, read.flap_deg)
    balance = _balance(x, p, True)
    for span in range(SPANS):
        at = FIRST_ARRIVAL + span
        given[at], given[at + SPANS] = _linear_arrivals(x, stand, p, span + 1, balance)


@kernel
def _balance(x: Vector, p: Design, turning: bool) -> float:
    """The chute fills by inflow × bulk − speed × bite. This is what the linear model lacks of that, at no inflow."""
    bite = 0.0
    for state in range(STATES):
        bite += p.bite[state] * x[state]
    return float(x[SPEED] + bite - x[BULK] - turning * (1 + x[SPEED]) * math.exp(min(bite, 2.0)))


@kernel
def _linear_arrivals(x: Vector, stand: Stand, p: Design, span: int, balance: float) -> tuple[float, float]:
    """The arrivals with which the linear model gives the true products: cane changes only as fast as new cane comes."""
    inflow = stand.arrivals[FLOW, span]
    change = min(max(stand.arrivals[TORQUE, span] - x[FORESEEN], -_MOST_FORESEEN), _MOST_FORESEEN)
    change = p.torque_exponent * math.expm1(change / p.torque_exponent)  # it is the fibre that mixes, not its logarithm
    return inflow * (1 + x[BULK]) + balance, inflow * change + x[FORESEEN]
