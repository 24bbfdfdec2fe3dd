"""A transport delay that conserves what it carries, whatever the steps.

The belt is a ring of slots, one row each, with a column for every quantity carried. What enters is put into the slots
that will be at the exit one delay later. So the delay is exact when it is a whole number of slots and steps follow
the slots, and is blurred by less than one slot otherwise.
"""

import math

from twin.kernel import Vector, kernel

_SLACK = 1e-9  # of a slot: a clock summed from steps lands a hair before or after a boundary


@kernel
def slot_length(delay_s: float, grid_s: float, slots: int) -> float:
    """The shortest whole number of grid steps for a slot, such that a ring of `slots` holds the delay."""
    return grid_s * max(1, math.ceil(delay_s / (grid_s * (slots - 3))))


@kernel
def preload(belt: Vector, delay_s: float, slot_s: float, rates: Vector) -> None:
    """Fills the belt, at clock 0, as if `rates` per second had always been entering."""
    for slot in range(belt.shape[0]):
        filled_s = min(slot_s, max(0.0, delay_s - slot * slot_s))
        for column in range(belt.shape[1]):
            belt[slot, column] = rates[column] * filled_s


@kernel
def convey(belt: Vector, clock_s: float, dt: float, delay_s: float, slot_s: float, parcel: Vector) -> None:
    """Runs the belt from `clock_s` for `dt`, at most one slot. `parcel` goes in, and is replaced by what comes out.

    `clock_s` is the time for which this belt has run, so a belt stops by not being conveyed.
    """
    if delay_s <= 0.0 or dt <= 0.0:
        return
    slots, length = belt.shape[0], dt / slot_s
    entry = (clock_s + delay_s) / slot_s
    into = math.floor(entry + _SLACK)
    early = 1.0 if entry + length <= into + 1 + _SLACK else (into + 1 - entry) / length
    position = clock_s / slot_s
    exit_slot = math.floor(position + _SLACK)
    remaining = exit_slot + 1 - position
    taken = 1.0 if length >= remaining - _SLACK else length / remaining
    overrun = length - remaining if length > remaining + _SLACK else 0.0
    into, exit_slot = into % slots, exit_slot % slots
    after_into, after_exit = (into + 1 if into + 1 < slots else 0), (exit_slot + 1 if exit_slot + 1 < slots else 0)
    for column in range(belt.shape[1]):
        belt[into, column] += early * parcel[column]
        belt[after_into, column] += (1.0 - early) * parcel[column]
        first, second = taken * belt[exit_slot, column], overrun * belt[after_exit, column]
        belt[exit_slot, column] -= first
        belt[after_exit, column] -= second
        parcel[column] = first + second
