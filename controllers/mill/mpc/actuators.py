"""`mill-mpc`'s model of a mill's governor and flap ram: first-order lags, behind a bus that may be slow.

It learns both from how each position answers the commands that were sent.
"""

from twin.kernel import kernel

from .state import DELAYS, FLAP, SPEED, Design, Stand, grow_older

_MEMORY = 0.98
_STUCK_DEG = 0.02  # a flap should answer a larger demand than this
_CLEARLY = 1.01  # another delay must explain the moves this much better


@kernel
def follow(stand: Stand, actuator: int, position: float, learning: bool) -> None:
    """Takes an actuator's new position. Until `command` says otherwise, it is asked to stay there."""
    before, sent = stand.position[actuator], stand.sent[actuator]
    answered, demanded = stand.answered[actuator], stand.demanded[actuator]
    if position != before:
        stand.ignored[actuator] = 0.0
        for delay in range(DELAYS if learning else 0):
            answered[delay] = _MEMORY * answered[delay] + (position - before) * (sent[delay] - before)
            demanded[delay] = _MEMORY * demanded[delay] + (sent[delay] - before) ** 2
    elif abs(sent[int(stand.delay)] - before) > _STUCK_DEG:
        stand.ignored[actuator] += 1.0
    grow_older(sent)
    sent[0] = stand.position[actuator] = stand.ahead[actuator] = position


@kernel
def coast(stand: Stand, p: Design) -> None:
    """A period with no observation, and so no new command: each actuator goes on towards the one in force."""
    for actuator in (SPEED, FLAP):
        sent, before = stand.sent[actuator], stand.position[actuator]
        position = before + share(stand, p, actuator) * (sent[int(stand.delay)] - before)
        stand.position[actuator] = stand.ahead[actuator] = position
        grow_older(sent)


@kernel
def learn_delay(stand: Stand) -> None:
    """Picks the delay by which the commands best explain the flap's moves."""
    best = _CLEARLY * _explained(stand, int(stand.delay))
    for delay in range(DELAYS):
        if _explained(stand, delay) > best:
            best, stand.delay = _explained(stand, delay), delay


@kernel
def _explained(stand: Stand, delay: int) -> float:
    return float(max(stand.answered[FLAP, delay], 0.0) ** 2 / (stand.demanded[FLAP, delay] + 1e-18))


@kernel
def share(stand: Stand, p: Design, actuator: int) -> float:
    """How much of the way to its command an actuator goes in a period."""
    answered, demanded = stand.answered[actuator, int(stand.delay)], stand.demanded[actuator, int(stand.delay)]
    return float(min(max(answered / demanded, p.slowest[actuator]), 1.0)) if demanded > 1e-18 else 1.0


@kernel
def command(stand: Stand, p: Design, actuator: int, move: float) -> float:
    """The command that makes a move in one period."""
    wanted = stand.ahead[actuator] + move / share(stand, p, actuator)
    stand.sent[actuator, 0] = min(max(wanted, p.low[actuator]), p.high[actuator])
    return float(stand.sent[actuator, 0])
