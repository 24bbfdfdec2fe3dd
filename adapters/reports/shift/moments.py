"""A moment of a run as people type it: a time of day, a date and time, or a plant time."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

from twin.errors import InputError
from twin.parsing.times import seconds
from twin.scenario.site_clock import SiteClock, comes_twice, utc_offset

Moment = str | float | datetime

_FORMS = "Write a time of day like 06:00 or 2026-06-15 06:00, or a plant time like 90 min."
_TIME = re.compile(
    r"(?:(?P<day>.+?)(?:,? |(?<=\d)t))??(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?)"
    r" ?(?P<zone>z|utc|(?:utc)?(?P<sign>[+-])(?P<east_h>\d\d?)(?::?(?P<east_min>\d\d))?)?",
    re.ASCII,
)
_PLANT_CLOCK = re.compile(r"(?:(\d+) d )?([1-9]?\d):([0-5]\d):([0-5]\d)", re.ASCII)
_LOOKS_LIKE_A_CLOCK = re.compile(r"0\d{3}|\d\d?\.\d\d", re.ASCII)
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


class TimeOfDay(NamedTuple):
    """A time as it was typed. Its date and its offset from UTC may be left out."""

    day: date | None
    since_midnight: timedelta
    zone: timezone | None

    def on(self, day: date, clock: SiteClock) -> datetime:
        return (datetime.combine(day, time()) + self.since_midnight).replace(tzinfo=self.zone or clock.zone)


def read_moment(given: Moment, clock: SiteClock | None) -> float | TimeOfDay:
    """A plant time in seconds, or a time of day. `clock` is None for a run that has no time of day."""
    if not isinstance(given, str | datetime):
        return seconds(given)
    text = " ".join(str(given)[:80].lower().replace("\u2212", "-").split())
    if (found := _PLANT_CLOCK.fullmatch(text)) and (found[1] or clock is None):
        return sum(int(part or 0) * size for part, size in zip(found.groups(), (86400, 3600, 60, 1), strict=True))
    if not _LOOKS_LIKE_A_CLOCK.fullmatch(text):
        with suppress(InputError):
            return seconds(text)
    if (day := _date(text, clock)) is not None:
        return TimeOfDay(day, timedelta(), None)
    found = _TIME.fullmatch(text.replace("noon", "12:00").replace("midnight", "00:00"))
    if found and (found["minute"] or found["half"]):
        hour, minute, second = int(found["hour"]), int(found["minute"] or 0), float(found["second"] or 0)
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"] == "p") if 1 <= hour <= 12 else 99
        since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
        east = timedelta(hours=int(found["east_h"] or 0), minutes=int(found["east_min"] or 0))
        day = _date(found["day"], clock) if found["day"] else None
        if found["day"] and day is None:
            raise InputError(f"{found['day']!r} is not a date that leaves no doubt. Write it like 2026-06-15.")
        if minute < 60 and second < 60 and since_midnight <= timedelta(days=1) and east < timedelta(hours=15):
            zone = timezone(-east if found["sign"] == "-" else east) if found["zone"] else None
            return TimeOfDay(day, since_midnight, zone)
    raise InputError(f"{str(given)[:60]!r} is not a time. {_FORMS}")


def plant_time(typed: TimeOfDay, clock: SiteClock, near_s: float, *, after: bool) -> float:
    """The plant time of a time of day. Without a date, it is the first `after` a plant time, or the last before it."""
    if typed.day is not None:
        moment = typed.on(typed.day, clock)
    else:
        near = clock.at(near_s)
        moments = [typed.on(near.date() + timedelta(days=step), clock) for step in range(-2, 3)]
        # A time that comes twice counts if either of the two would, so that it is refused and not passed over.
        if after:
            moment = next(each for each in moments if each.replace(fold=1).timestamp() > near.timestamp())
        else:
            moment = next(each for each in reversed(moments) if each.timestamp() < near.timestamp())
    early, late, written = moment, moment.replace(fold=1), f"{moment:%Y-%m-%d %H:%M}"
    if comes_twice(moment):
        raise InputError(
            f"{written} comes twice in {clock.zone}, because the clocks go back. "
            f'Write "{written} {utc_offset(early)}" for the first, or "{written} {utc_offset(late)}" for the second.'
        )
    if early.utcoffset() != late.utcoffset():
        raise InputError(f"{written} is skipped in {clock.zone}, because the clocks go forward. Give another time.")
    return clock.time_s(moment)


def _date(text: str, clock: SiteClock | None) -> date | None:
    if text in ("today", "yesterday"):
        return datetime.now(clock.zone if clock else UTC).date() - timedelta(days=text == "yesterday")
    for form in _DATES:
        with suppress(ValueError):
            day = datetime.strptime(text.replace(",", ""), form).date()
            return day if 1970 < day.year < 2200 else None
    return None
