"""The moment of a record at which a drill starts, as people type it."""

import re

from twin.errors import InputError
from twin.parsing.times import clock as elapsed
from twin.parsing.times import milliseconds
from twin.scenario.site_clock import SiteClock

from ...reports.shift.moments import TimeOfDay, plant_time, read_moment
from .writing import time_text

_CLOCK = re.compile(r"(?:(\d+) d )?(\d+):([0-5]\d):([0-5]\d)")


def plant_ms(given: str | float) -> int:
    """A plant time or a duration, also as the console's clock shows it."""
    if found := _CLOCK.fullmatch(str(given).strip()):
        return milliseconds("{} d {} h {} min {} s".format(*found.groups("0")))
    return milliseconds(given)


def moment_ms(at: str | float, clock: SiteClock | None, first_ms: int, last_ms: int, row_ms: int) -> int:
    """The plant time of `at`, which must lie within the record. It may be a time of day if the run has a `clock`."""
    end_ms = last_ms + row_ms  # a live plant is up to one row ahead of its record
    readings = _readings_ms(at, clock, end_ms) if clock else [plant_ms(at)]
    held = [each for each in dict.fromkeys(readings) if first_ms <= each < end_ms]
    if clock and len(held) > 1:
        raise InputError(
            f'{at} could be a plant time or a time of day. Write "{time_text(held[0])}" for the plant time, '
            f'or "{clock.written(held[1] / 1000)}" for the time of day.'
        )
    if not held:
        span = f"{elapsed(first_ms / 1000)} to {elapsed(last_ms / 1000)}"
        if clock:
            span += f" of plant time, which is {clock.written(first_ms / 1000)} to {clock.written(last_ms / 1000)}"
        asked = str(at)[:60] if isinstance(at, str) else elapsed(at)
        raise InputError(f"The record holds {span}, and not {asked}. Give a time within it.")
    return held[0]


def _readings_ms(at: str | float, clock: SiteClock, end_ms: int) -> list[int]:
    """What `at` can mean. 14:10:00 has two meanings, of which the plant time comes first."""
    readings = [plant_ms(at)] if _CLOCK.fullmatch(str(at).strip()) else []
    try:
        typed = read_moment(at, clock)
    except InputError:
        if readings:
            return readings
        raise
    time_s = plant_time(typed, clock, end_ms / 1000, after=False) if isinstance(typed, TimeOfDay) else typed
    return [*readings, round(time_s * 1000)]
