"""The site's date, time of day and shift at any plant time."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

_DAY_S = 86_400
SLIP_S = 60.0
"""A clock that is set by less than this has only slipped. A shift goes on across it, and is still whole."""


class Shift(NamedTuple):
    """One shift on one day. Its ends are plant times in seconds, and may lie before the start of the run."""

    name: str
    start_s: float
    end_s: float


class ClockSetting(NamedTuple):
    """From this plant time on, UTC in seconds since 1970 is plant time plus `offset_s`."""

    time_s: float
    offset_s: float
    real: bool
    """Whether that is the wall clock, because a live feed is in use."""


@dataclass(frozen=True)
class SiteClock:
    """Turns plant time into the site's time of day, and back. Plant time runs evenly when the clocks change.

    Examples
    --------
    >>> from twin.scenario.site import Site
    >>> clock = Site(zone="Asia/Kolkata", start="2026-06-15 06:00", shifts={"day": "06:00", "night": "18:00"}).clock
    >>> f"{clock.at(13 * 3600):%H:%M}", clock.shift(13 * 3600)
    ('19:00', Shift(name='night', start_s=43200.0, end_s=86400.0))
    """

    start: datetime
    """Plant time 0, in UTC."""
    zone: ZoneInfo
    shifts: dict[str, time]
    settings: tuple[ClockSetting, ...] = ()
    """Where a recorded run's clock was set to the wall clock, in order of plant time. A scenario's clock has none."""

    def at(self, time_s: float) -> datetime:
        """The site's date and time at a plant time."""
        return datetime.fromtimestamp(time_s + self.setting(time_s).offset_s, self.zone)

    def iso(self, time_s: float) -> str:
        """That for programs, with its offset from UTC, as in `2026-10-25T02:30:00+01:00`."""
        return self.at(time_s).isoformat(timespec="milliseconds" if time_s % 1 else "seconds")

    def written(self, time_s: float, form: str = "%Y-%m-%d %H:%M:%S") -> str:
        """That for people. A time of day that comes twice is followed by its offset from UTC."""
        moment = self.at(time_s)
        return f"{moment:{form}}" + (f" {utc_offset(moment)}" if comes_twice(moment) else "")

    def setting(self, time_s: float) -> ClockSetting:
        """The setting that holds at a plant time."""
        if not self.settings:
            return ClockSetting(0.0, self.start.timestamp(), real=False)
        return self.settings[max(bisect_right(self.settings, time_s, key=lambda each: each.time_s) - 1, 0)]

    def time_s(self, moment: datetime) -> float:
        """The plant time of a date and time, which is the site's if it names no zone.

        If the clock was set back, it is the last time that it showed this.
        """
        utc_s, spells = moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp(), self._spells()
        begun = [spell for spell in spells if spell[0].time_s + spell[0].offset_s <= utc_s]
        # A moment that the clock skipped or never reached must not fall into a later spell.
        found = [(_reaches(spell, utc_s), self._end_of(spell)) for spell in begun]
        inside = [time_s for time_s, end_s in found if time_s < end_s]
        return inside[-1] if inside else _reaches(spells[-1] if spells[-1] in begun else spells[0], utc_s)

    def daily_s(self, of_day: time, count: int) -> float:
        """The plant time at which the clock shows `of_day`, after it has done so `count` times in the run.

        A time that comes twice counts the first time. One that the clocks skip comes later by the length of the skip.
        """
        today = self.at(0).date()
        first = today if self.time_s(datetime.combine(today, of_day)) >= 0 else today + timedelta(days=1)
        return self.time_s(datetime.combine(first + timedelta(days=count), of_day))

    def shift(self, time_s: float) -> Shift | None:
        """The shift that a plant time falls in, or None if the site names no shifts.

        Where the clock was set back or forward, it is shorter than `rostered` says.
        """
        if not self.shifts:
            return None
        (name, begins_s, ends_s), spells = self.rostered(time_s), self._spells()
        spell = next((each for each in reversed(spells) if each[0].time_s <= time_s), spells[0])
        start_s = _reaches(spell, begins_s) if spell is spells[0] else max(_reaches(spell, begins_s), spell[0].time_s)
        return Shift(name, min(start_s, time_s), min(_reaches(spell, ends_s, after_s=time_s), self._end_of(spell)))

    def rostered(self, time_s: float) -> tuple[str, float, float]:
        """The name of the shift at a plant time, and its beginning and end in seconds since 1970. It needs shifts."""
        days = [self.at(time_s).date() + timedelta(days=step) for step in (-2, -1, 0, 1)]
        changes = sorted((self._utc_s(day, begins), name) for day in days for name, begins in self.shifts.items())
        now_s = round(time_s + self.setting(time_s).offset_s, 4)
        return next((name, begins, ends) for (begins, name), (ends, _) in pairwise(changes) if begins <= now_s < ends)

    def was_set_back(self, time_s: float) -> bool:
        """Whether the clock was set back before a plant time, so that it may have shown that time of day already."""
        return any(spell[0].time_s <= time_s for spell in self._spells()[1:])

    def changes(self, end_s: float) -> Iterator[float]:
        """The plant times from 0 to `end_s` at which the clock is set or changes, or a repeated hour begins or ends."""
        starts = [each.time_s for each in self.settings if each.time_s <= end_s] or [0.0]
        for start_s, until_s in pairwise([*starts, end_s]):
            yield start_s
            offset_s = self.setting(start_s).offset_s
            for day_s in range(int(start_s + offset_s) - _DAY_S, int(until_s + offset_s) + _DAY_S, _DAY_S):
                times_s = (round(utc_s - offset_s, 3) for utc_s in self._daylight_saving(day_s))
                yield from (time_s for time_s in times_s if start_s < time_s < until_s)

    def _daylight_saving(self, day_s: int) -> list[float]:
        """In the day from this UTC time: the change, if there is one, between the two ends of a repeated hour."""

        def east_s(utc_s: int) -> float:
            return (datetime.fromtimestamp(utc_s, self.zone).utcoffset() or timedelta()).total_seconds()

        if not (back_s := east_s(day_s) - east_s(day_s + _DAY_S)):
            return []
        change_s = day_s + bisect_right(range(day_s, day_s + _DAY_S), False, key=lambda at: east_s(at) != east_s(day_s))
        return [change_s - back_s, change_s, change_s + back_s] if back_s > 0 else [change_s]

    def _utc_s(self, day: date, of_day: time) -> float:
        return datetime.combine(day, of_day, self.zone).timestamp()

    def _spells(self) -> list[list[ClockSetting]]:
        """The settings, split wherever the clock was set back."""
        spells = [[self.settings[0] if self.settings else self.setting(0)]]
        for before, setting in pairwise(self.settings):
            if setting.offset_s < before.offset_s - SLIP_S:
                spells.append([])
            spells[-1].append(setting)
        return spells

    def _end_of(self, spell: list[ClockSetting]) -> float:
        return next((each.time_s for each in self.settings if each.time_s > spell[-1].time_s), math.inf)


def comes_twice(moment: datetime) -> bool:
    """Whether a time of day lies in the hour that is repeated when daylight saving ends."""
    return moment.replace(fold=0).timestamp() < moment.replace(fold=1).timestamp()


def utc_offset(moment: datetime) -> str:
    """Such as `UTC+05:30`."""
    return f"UTC{moment:%z}"[:6] + ":" + f"{moment:%z}"[3:5]


def _reaches(spell: list[ClockSetting], utc_s: float, after_s: float = -math.inf) -> float:
    """The first plant time after `after_s` at which the clock shows this or later."""
    for setting, end_s in zip(spell, [*(each.time_s for each in spell[1:]), math.inf], strict=True):
        time_s = round(utc_s - setting.offset_s, 3)
        time_s = time_s if setting is spell[0] else max(time_s, setting.time_s)
        if after_s < time_s < end_s:
            return time_s
    return math.inf
