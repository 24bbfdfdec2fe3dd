"""Time zones, and the hour that daylight saving repeats or skips."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from .log import Floats

HOUR_S, DAY_S = 3600, 86400
EPOCH = datetime(1970, 1, 1)

ABBREVIATIONS_H = {
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "SAST": 2,
    "MSK": 3,
    "JST": 9,
    "KST": 9,
    "SGT": 8,
    "HKT": 8,
    "BRT": -3,
    "HST": -10,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "AKST": -9,
    "AKDT": -8,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_OFFSET = r"(?:UTC|GMT)?\s*([-+−])\s*(?![0-9]{3}\b)([01]?[0-9])(?::?([0-5][0-9]))?"
_SUNDAY = 3  # 1970 began on a Thursday
_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def zone_named(name: str) -> tzinfo | None:
    """The zone of `Europe/Berlin`, `+02:00`, `GMT-4` or `EDT`."""
    name = name.strip()
    if offset := re.fullmatch(_OFFSET, name, re.IGNORECASE):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    if name.upper() in ("UTC", "Z"):
        return UTC
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hours = ABBREVIATIONS_H.get(name.upper())
        return None if hours is None else timezone(timedelta(hours=hours), name.upper())


def zone_within(text: str) -> tzinfo | None:
    """The zone that a heading or a title names."""
    for pattern in (r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+){1,2}", rf"(?:(?=UTC|GMT)|(?<=[(\s])){_OFFSET}\b"):
        for match in re.finditer(pattern, text):
            if zone := zone_named(match[0]):
                return zone
    words = re.findall(r"[A-Z]{3,}", re.sub(r"(?<![a-z])utc(?![a-z])", "UTC", text))
    names = [word for word in words if word in ABBREVIATIONS_H]
    # `EST/EDT` says that the clock changes, but not when.
    return timezone(timedelta(hours=ABBREVIATIONS_H[names[0]]), names[0]) if len(set(names)) == 1 else None


def to_utc(wall_s: Floats, zone: tzinfo) -> tuple[Floats, int]:
    """One series' clock readings, oldest first, as UTC. Also how many fell in a repeated hour that order cannot place.

    In the hour that happens twice, readings belong to the second pass from where the clock steps back.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return wall_s - fixed.total_seconds(), 0
    days, day_of = np.unique(wall_s // DAY_S * DAY_S, return_inverse=True)
    at_start = np.array([_offset_s(zone, day - HOUR_S, 0) for day in days])
    at_end = np.array([_offset_s(zone, day + DAY_S + HOUR_S, 1) for day in days])
    offsets, unplaced = at_start[day_of], 0
    for day in np.flatnonzero(at_start != at_end):
        rows = np.flatnonzero(day_of == day)
        minutes, minute_of = np.unique(wall_s[rows] // 60 * 60, return_inverse=True)
        first, second = (np.array([_offset_s(zone, each, fold) for each in minutes])[minute_of] for fold in (0, 1))
        offsets[rows] = first
        twice, later = rows[first > second], second[first > second]
        steps = np.diff(wall_s[twice])
        if (steps < 0).any():
            back = int(steps.argmin()) + 1
            offsets[twice[back:]] = later[back:]
        elif len(twice) % 2 == 0 and not steps[::2].any() and steps[1::2].all():  # sorted, so each stands twice
            offsets[twice[1::2]] = later[1::2]
        else:
            unplaced += len(twice)
    return wall_s - offsets, unplaced


def clock_change(wall_s: Floats) -> tuple[datetime, datetime] | None:
    """Two successive readings between which the clock seems to have been changed for daylight saving."""
    steps = np.diff(wall_s)
    if len(steps) < 2:
        return None
    usual = float(np.median(steps))
    after = wall_s[1:]
    months = after.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    night = (after // DAY_S % 7 == _SUNDAY) & (after % DAY_S < 4.5 * HOUR_S) & np.isin(months, _CHANGE_MONTHS)
    if usual > HOUR_S or not night.any():
        return None
    back = (steps < 0) & (steps >= -HOUR_S) & ((steps < -HOUR_S / 2) | (np.abs(steps + HOUR_S - usual) <= usual / 2))
    forward = (np.abs(steps - HOUR_S - usual) <= usual / 2) & (after % HOUR_S <= 1.5 * usual)
    repeats = steps == 0
    doubled = repeats & (usual > 0) & (not repeats[~night].any()) & (repeats.sum() * usual >= 0.9 * HOUR_S)
    suspects = np.flatnonzero(night & (back | forward | doubled))
    if not len(suspects):
        return None
    return EPOCH + timedelta(seconds=wall_s[suspects[0]]), EPOCH + timedelta(seconds=after[suspects[0]])


@lru_cache(maxsize=8192)
def _offset_s(zone: tzinfo, wall_s: float, fold: int) -> float:
    offset = zone.utcoffset((EPOCH + timedelta(seconds=wall_s)).replace(fold=fold))
    return offset.total_seconds() if offset else 0.0
