"""One control period of `mill-mpc`, compiled: all but the plans that meet a limit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.kernel import Vector, kernel

from .actuators import coast, command
from .balance import learn, recall, reckon, stand_in
from .fallback import count_swings
from .feed import advance
from .screening import STILL_S, check_full, has_choked, screen
from .stand import carry_on, correct, fill_given, flap_gain, holds_torque, predict, runs
from .state import FLAP, HEIGHT_SENSOR, SPEED, TOLERANCE, Balance, Design, Readings, Sensors, Stand, add_product

DOUBTFUL = 1 << 30  # beside the bit of each mill, in what `look_ahead` returns


@kernel
def look_ahead(
    seen: Vector,
    sources: NDArray[np.intp],
    stands: Sequence[Stand],
    designs: Sequence[Design],
    reads: Any,
    carriers: Vector,
    histories: Vector,
    sensors: Sequence[Sensors],
    balances: Sequence[Balance],
    given: Vector,
    plans: Vector,
    time_s: float,
    missed: int,
) -> int:
    """Estimates, and plans without limits. Returns a bit for each mill for which that plan will not do.

    `sources` says where in `seen` each field of each mill's `Readings` is. `missed` is the number of periods since the
    last one, whose observations were lost.
    """
    fields = reads.view(np.float64)
    for field in range(len(sources)):
        fields[field] = seen[sources[field]]
    found = 0
    for mill in range(len(stands)):
        found |= DOUBTFUL * screen(sensors[mill], designs[mill], reads[mill], missed)
        count_swings(sensors[mill], designs[mill], reads[mill])
        _find_height(sensors[mill], balances[mill], stands[mill], designs[mill], reads, mill)
    for left in range(missed, -1, -1):
        advance(stands, designs, reads, carriers, histories)
        for mill in range(len(stands)):
            stand, p, read = stands[mill], designs[mill], reads[mill]
            if left:
                coast(stand, p)
                carry_on(stand, p, read)
            else:
                predict(stand, p, read, missed > 0)
            reckon(balances[mill], stand, p, read)
    for mill in range(len(stands)):
        stand, p, read, plan, balance = stands[mill], designs[mill], reads[mill], plans[mill], balances[mill]
        if balance.stands_in:
            read.height_m = max(balance.height_m, p.empty_m)
        else:
            learn(balance, stand, p, read, sensors[mill].still_s[HEIGHT_SENSOR] < STILL_S)
        correct(stand, p, read, time_s)
        recall(balance, stand, p, read)
        fill_given(stand, p, read, given[mill])
        plan[:] = 0.0
        add_product(plan, given[mill], p.unconstrained_plan)
        allowed = holds_torque(stand, p, read)
        for row in range(2, len(plan)):
            allowed &= plan[row] >= -TOLERANCE
        found |= (not allowed) << mill
    return found


@kernel
def _find_height(
    sensors: Sensors, balance: Balance, stand: Stand, p: Design, reads: Sequence[Readings], mill: int
) -> None:
    """Checks the height reading against a choke, or lets the balance stand in for it."""
    read = reads[mill]
    blind, choked = math.isnan(read.height_m), has_choked(sensors, p, read, mill > 0 and runs(reads[mill - 1]))
    if blind != bool(balance.stands_in):
        balance.stands_in, stand.height_seen = blind, 0.0
        if not blind:
            balance.height_m = read.height_m
    if blind:
        stand_in(balance, stand, p, read, choked, bool(sensors.feed_stands))
    elif sensors.still_s[HEIGHT_SENSOR] < STILL_S:
        sensors.chokes += choked and mill > 0
        full = choked if mill else _belt_has_stopped(sensors, balance, p, choked)
        if full and check_full(sensors, p, read):
            balance.height_m, stand.height_seen, stand.carrier_stands = read.height_m, 0.0, 1.0


@kernel
def _belt_has_stopped(sensors: Sensors, balance: Balance, p: Design, just_idle: bool) -> bool:
    """A belt that runs empty still brings the cane that lies on it. If the chute falls at once, the belt stands."""
    if just_idle:
        balance.error_at_stop_m = balance.error_m
    early = 0.0 < sensors.stood_s < min(0.3 * p.length * p.period_s, 10.0)
    return early and balance.error_m - balance.error_at_stop_m > 0.15 * p.depth_m


@kernel
def make_commands(stands: Sequence[Stand], designs: Sequence[Design], plans: Vector, commands: Vector) -> None:
    for mill in range(len(stands)):
        stand, p = stands[mill], designs[mill]
        for actuator, scale in ((SPEED, p.speed_m_s), (FLAP, 1.0 / flap_gain(p, stand.position[FLAP]))):
            commands[2 * mill + actuator] = command(stand, p, actuator, plans[mill, actuator] * scale)
