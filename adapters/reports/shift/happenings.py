"""The alarms and the gaps in the data of a span."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from twin.alarms.handling import PRIORITIES
from twin.engine.history import ALARM_IS_ACTIVE, PlantEvent
from twin.scenario.site_clock import SLIP_S, SiteClock

from ...store import RunRecord
from .spans import Span


@dataclass
class AlarmTally:
    """One alarm over a span. One that was raised earlier and still stood counts too."""

    alarm: str
    unit: str
    text: str
    priority: str
    raised: int = 0
    spans_s: list[tuple[float, float]] = field(default_factory=list)
    """When it was active."""
    acknowledged_by: list[str] = field(default_factory=list)
    longest_wait_s: float = 0.0
    """The longest time from being raised to being acknowledged or shelved, or else to the span's end."""
    active_at_end: bool = False
    unacknowledged_at_end: bool = False

    @property
    def active_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.spans_s)


class Gap(NamedTuple):
    """A time in which the data are not what they should be."""

    kind: Literal["outage", "lost feed", "dropped rows", "clock set"]
    start_s: float
    end_s: float
    text: str


def tally_alarms(events: Sequence[PlantEvent], span: Span) -> list[AlarmTally]:
    """The worst first: by priority, and then by time active. `events` are the alarms' from time 0 to the span's end."""
    by_alarm: dict[str, list[PlantEvent]] = {}
    for event in events:
        by_alarm.setdefault(event.details.get("alarm", ""), []).append(event)
    tallies = [each for name, own in by_alarm.items() if name and (each := _tally(name, own, span))]
    return sorted(tallies, key=lambda each: (PRIORITIES.index(each.priority), -each.active_s, -each.raised))


def find_gaps(record: RunRecord, span: Span, clock: SiteClock | None, alarms: Sequence[AlarmTally]) -> list[Gap]:
    """In order of time, and cut to the span."""
    gaps = [
        Gap("outage", start_s, end_s, "The twin was not running. The totals count this time by the model alone.")
        for start_s, end_s in record.wall_clock().outages
    ]
    gaps += [Gap("lost feed", *times, each.text) for each in alarms if _of_a_feed(each) for times in each.spans_s]
    if dropped_s := record.dropped_until_s():
        said = "Dropped by --cap. Totals, alarms and actions are whole, but the agreement leaves this time out."
        gaps.append(Gap("dropped rows", 0.0, dropped_s, said))
    found = [
        each._replace(start_s=max(each.start_s, span.start_s), end_s=min(each.end_s, span.end_s))
        for each in gaps
        if each.start_s < span.end_s and each.end_s > span.start_s
    ]
    for before, setting in pairwise(clock.settings if clock else ()):
        if span.start_s <= setting.time_s < span.end_s and abs(by_s := setting.offset_s - before.offset_s) > SLIP_S:
            said = f"The clock jumped {abs(by_s) / 60:,.0f} min {'forward' if by_s > 0 else 'back'}, to the real time."
            found.append(Gap("clock set", setting.time_s, setting.time_s, said))
    return sorted(found, key=lambda each: each.start_s)


def real_shares(record: RunRecord, span: Span) -> dict[str, float]:
    """For each `<unit>.<tag>` with a feed, the share of the span's rows in which its value was real."""
    fed = {name for feed in record.info.scenario.get("feeds", ()) for name in feed["tags"]}
    columns = record.columns
    places = {name: at for at, name in enumerate(columns.statuses, len(columns.numbers)) if name in fed}
    real, rows = np.zeros(len(places)), 0
    for chunk in record.rows(round(span.start_s * 1000), round(span.end_s * 1000)) if places else ():
        real, rows = real + (chunk[:, list(places.values())] % 2 == 1).sum(axis=0), rows + len(chunk)
    return dict(zip(places, (real / max(rows, 1)).tolist(), strict=True))


def _of_a_feed(tally: AlarmTally) -> bool:
    _, tag, *side = tally.alarm.split(".")
    return side == ["feed"] and tag != "controller"


def _tally(name: str, events: Sequence[PlantEvent], span: Span) -> AlarmTally | None:
    tally = AlarmTally(name, events[0].unit, "", events[-1].details.get("priority", "low"))
    active_s: float | None = None
    waiting_s: float | None = None
    for event in events:
        inside = event.time_s >= span.start_s
        if event.raises_alarm and active_s is None:
            active_s = event.time_s
            tally.text = tally.text if tally.raised else event.text
            tally.raised += inside
        elif ALARM_IS_ACTIVE.get(event.do) is False and active_s is not None:
            if inside:
                tally.spans_s.append((max(active_s, span.start_s), event.time_s))
            active_s = None
        if event.details.get("state") in ("unacknowledged", "returned"):
            waiting_s = event.time_s if waiting_s is None else waiting_s
        elif waiting_s is not None:
            if inside:
                tally.longest_wait_s = max(tally.longest_wait_s, event.time_s - waiting_s)
                tally.acknowledged_by += [event.by] if event.by and event.by not in tally.acknowledged_by else []
            waiting_s = None
    if active_s is not None:
        tally.spans_s.append((max(active_s, span.start_s), span.end_s))
    if waiting_s is not None:
        tally.longest_wait_s = max(tally.longest_wait_s, span.end_s - waiting_s)
    tally.active_at_end, tally.unacknowledged_at_end = active_s is not None, waiting_s is not None
    return tally if tally.raised or tally.active_s else None
