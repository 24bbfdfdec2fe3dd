"""The time of day of a recorded run: the wall clock while a live feed was in use, and else the site's own."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from twin.engine.history import PlantEvent
from twin.errors import InputError
from twin.scenario.plugins import feed_type
from twin.scenario.site import site_clock_of
from twin.scenario.site_clock import SLIP_S, ClockSetting, SiteClock

from .format import RunInfo
from .wall_clock import WallClock

_TOLERANCE_S = 1.0
_LONGEST_LAG_S = 300.0


def live_tags(document: Mapping[str, Any]) -> dict[str, str]:
    """The tags of a recorded scenario that have a live feed, each with the source that it starts on."""
    sources = {}
    for feed in document.get("feeds", ()):
        try:
            live = feed_type(feed["type"]).live
        except InputError:
            live = True  # a plug-in that is gone, and most feeds are live
        for name, fed in feed["tags"].items() if live else ():
            sources[name] = (isinstance(fed, Mapping) and fed.get("source")) or feed.get("source", "real")
    return sources


def switched(real: set[str], live: Mapping[str, str], switch: PlantEvent) -> set[str]:
    """Which of the `live` tags are real after a `switch_source`."""
    named = live.keys() & {f"{switch.unit}.{tag}" for tag in switch.details["tags"].split(", ")}
    return real | named if switch.details["source"] == "real" else real - named


def real_spans(live: Mapping[str, str], switches: Iterable[PlantEvent]) -> list[tuple[float, float]]:
    """The spans of plant time in which a live feed was in use. One that goes on ends at infinity."""
    real = {name for name, source in live.items() if source == "real"}
    spans = [(0.0, math.inf)] if real else []
    for event in switches:
        was_real, real = bool(real), switched(real, live, event)
        if real and not was_real:
            spans.append((event.time_s, math.inf))
        elif was_real and not real:
            spans[-1] = spans[-1][0], event.time_s
    return spans


def first_clock(info: RunInfo, copied: Iterable[list[Any]]) -> SiteClock:
    """The clock that a run starts with. A replay's record has `copied` the settings of its original."""
    clock = replace(site_clock_of(info.scenario), settings=tuple(ClockSetting(*each) for each in copied))
    if "site" in info.scenario or not info.live:
        return clock
    return replace(clock, start=datetime.fromtimestamp(info.started_ns // 10**9, UTC))


def set_by_wall(clock: SiteClock, wall: WallClock, spans: Iterable[tuple[float, float]]) -> SiteClock:
    """The clock, set to the wall clock throughout these spans. After one it goes on from there, with plant time."""
    live_from_s = wall.marks[0].time_ms / 1000 if wall.marks else math.inf
    settings = [each for each in clock.settings if each.time_s < live_from_s] or [clock.setting(0)]
    for start_s, end_s in spans:
        # Just after the start, because the plant may have stood there for long.
        offsets = {start_s: float(wall.wall_s(start_s + 1e-6)) - start_s}
        for mark in wall.marks:
            if start_s <= (time_s := mark.time_ms / 1000) < end_s:
                offsets[time_s] = mark.wall_ns / 1e9 - time_s
        for time_s, offset_s in offsets.items():
            if not math.isnan(offset_s):
                _add(settings, ClockSetting(time_s, round(offset_s, 3), real=True))
        if live_from_s <= end_s < math.inf:
            _add(settings, ClockSetting(end_s, settings[-1].offset_s, real=False))
    return replace(clock, settings=tuple(settings))


def _add(settings: list[ClockSetting], new: ClockSetting) -> None:
    # A lag that the plant has made up again is left out, or the time of day would run backwards.
    while (
        len(settings) > 1
        and all(each.real for each in (new, *settings[-2:]))
        and new.time_s - settings[-1].time_s < _LONGEST_LAG_S
        and 0 < settings[-1].offset_s - new.offset_s < SLIP_S
        and settings[-2].offset_s < settings[-1].offset_s
    ):
        settings.pop()
    if settings[-1].real == new.real and abs(settings[-1].offset_s - new.offset_s) <= _TOLERANCE_S:
        return
    if settings[-1].time_s == new.time_s:
        settings.pop()
    settings.append(new)
