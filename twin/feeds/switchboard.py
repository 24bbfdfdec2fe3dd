"""Decides, tag by tag, whether the real value or the model's is used.

All of it follows from the journalled samples and switches, so a run with real feeds replays exactly.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from twin.engine.clock import FEEDS, OUTSIDE, Due, Process
from twin.engine.equipment import Equipment
from twin.engine.extension import Extension
from twin.engine.history import PlantEvent
from twin.engine.loop import Loop
from twin.feed import Feed, Sample, Switch, plausible
from twin.parsing.validation import validate
from twin.scenario import Scenario
from twin.tags import QUALITIES, Input

log = logging.getLogger("twin")

SAMPLES_TO_RECOVER = 3
DEFAULT_STALE_S = 10.0
FIRST_STALE_S = 15.0
"""For a live feed whose rate is not yet known. It outlasts the 10 s at which many gateways publish."""
_SLOW_VALID_S = 120.0
_RELAPSE_MS = 60_000
_MOST_RELAPSES = 4
_EXPIRY_RANK = FEEDS + 50_000


@dataclass(slots=True)
class _FeedStatus:
    """The last sample of one fed tag, and whether its feed is trusted."""

    switched_to: str
    value: float | None = None
    quality: str = "stale"
    fault: str | None = None
    """Why the feed is not trusted. It is None before the first sample is overdue, too."""
    good_in_a_row: int = 0
    expires_ms: int | None = None
    received_ms: int | None = None
    valid_s: float = 0.0
    """For how long the last good sample could be used."""
    alarmed: bool = False
    recovered_ms: int | None = None
    relapses: int = 0
    """How often in a row it failed soon after it came back. Each doubles the good samples that it needs."""

    @property
    def in_use(self) -> bool:
        return self.switched_to == "real" and self.fault is None and self.value is not None


class Switchboard(Extension):
    """The state of every fed tag."""

    name = "feeds"
    verbs = ("switch_source",)
    own_verbs = ("samples",)

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._feeds = {name: feed for feed in scenario.feeds for name in feed.tags}
        self._tags = scenario.fed_tags()
        self._statuses: dict[str, _FeedStatus] = {}
        self._ranges: dict[str, tuple[float, float]] = {}
        for name, feed in self._feeds.items():
            fed, tag = feed.tags[name], self._tags[name]
            self._statuses[name] = self._waiting(name, 0)
            self._ranges[name] = plausible(tag, fed, isinstance(tag, Input))
        self._inputs = {name: tag for name, tag in self._tags.items() if isinstance(tag, Input)}
        self._parts = {name: name.partition(".")[::2] for name in self._feeds}
        """The unit and the tag."""
        self._advised = [name for name, tag in self._inputs.items() if tag.owner == "controller"]
        self._armed_ms: int | None = None

    def attach(self, plant: Equipment, loops: Mapping[str, Loop]) -> None:
        super().attach(plant, loops)
        self._commands = {}
        for name in self._advised:
            unit, tag = self._parts[name]
            self._commands[name] = plant.units[unit].block.numbers, plant.units[unit].wiring.commanded(tag)
        # A unit checks its limits as it starts, and the model's first values must not raise a real tag's alarms.
        for name in [name for name, status in self._statuses.items() if status.switched_to == "real"]:
            unit, _, tag = name.partition(".")
            running = plant.units[unit]
            for *_, feed_quality in running.wiring.feed_slots[tag]:
                running.block.numbers.view("i8")[feed_quality] = QUALITIES.index("stale")

    @property
    def live(self) -> bool:
        """Whether a tag is switched to a live feed."""
        return any(self._feeds[name].live and status.switched_to == "real" for name, status in self._statuses.items())

    def overview(self) -> list[dict[str, Any]]:
        """Every fed tag. `switched_to` is what was asked for, and `source` what is in use."""
        return [
            {
                "unit": name.partition(".")[0],
                "tag": name.partition(".")[2],
                "feed": self._feeds[name].describe(name),
                "live": self._feeds[name].live,
                "input": isinstance(self._tags[name], Input),
                "switched_to": status.switched_to,
                "source": "real" if status.in_use and not self._is_frozen(name) else "simulated",
                "value": status.value,
                "held": self._applied(name) is not None and not status.in_use,
                "advice": self._advice(name) if name in self._advised and self._applied(name) is not None else None,
                "quality": "bad" if self._is_frozen(name) else status.quality,
                "fault": "it is frozen" if self._is_frozen(name) else status.fault,
                "age_s": None if status.received_ms is None else (self.plant.time_ms - status.received_ms) / 1000,
            }
            for name, status in self._statuses.items()
        ]

    def open_loops(self) -> list[str]:
        """The units whose controller reads a real measurement, and moves only simulated inputs."""
        real = {name: self._tags[name] for name, status in self._statuses.items() if status.switched_to == "real"}
        measured = {name.partition(".")[0] for name, tag in real.items() if not isinstance(tag, Input)}
        driven = {
            name.partition(".")[0] for name, tag in real.items() if isinstance(tag, Input) and tag.owner == "controller"
        }
        return [name for name, loop in self.loops.items() if name in measured - driven and loop.name != "manual"]

    def deliver(self, samples: Iterable[Sample], rank: int = OUTSIDE) -> None:
        """Hands a feed's samples to the plant, through the journal."""
        by_unit: defaultdict[str, list[list[Any]]] = defaultdict(list)
        for name, value, quality, valid_s in samples:
            unit, tag = self._parts[name]
            by_unit[unit].append([tag, value, quality, valid_s])
        for unit, readings in by_unit.items():
            self.perform(unit, "samples", {"samples": readings})
            self.plant.write_journal(rank, unit, "samples", {"samples": readings})
        if rank == OUTSIDE:
            self.plant.flush()

    def interrupt(self) -> None:
        """Makes every live tag stale now, as when nobody was listening for a while."""
        self.deliver(Sample(name, None, "stale", 0.0) for name, feed in self._feeds.items() if feed.live)

    def perform(self, unit: str, verb: str, arguments: Mapping[str, Any]) -> None:
        if verb == "samples":
            now_ms, names = self.plant.time_ms, []
            for tag, value, quality, valid_s in arguments["samples"]:
                names.append(name := f"{unit}.{tag}")
                self._take(name, now_ms, value, quality, valid_s)
            self._apply(names)
            self._arm(names)
            return
        switch = validate(Switch, dict(arguments))
        tags, before = switch.chosen(unit, self._scenario.feeds), self.open_loops()
        for tag in tags:
            name = f"{unit}.{tag}"
            status = self._statuses[name]
            # While plant time ran fast, samples went stale through no fault of the feed's.
            if status.switched_to == "simulated" and status.quality == "stale" and self._feeds[name].live:
                status = self._statuses[name] = self._waiting(name, self.plant.time_ms, status.valid_s)
            elif status.switched_to == "simulated" and status.fault is not None:
                status.value = None  # it was never in use, so it is nothing to hold
            elif status.switched_to == "simulated" and self._feeds[name].longest_gap_s() > FIRST_STALE_S:
                # For the same reason, its time may be nearly up. The listener says when it really is.
                status.expires_ms = max(status.expires_ms or 0, self.plant.time_ms + round(1000 * status.valid_s))
            status.switched_to = switch.source
        self._arm()
        self._notice(unit, "switch_source", "control", tags=", ".join(tags), source=switch.source)
        self._apply([f"{unit}.{tag}" for tag in tags])
        self._warn(name for name in self.open_loops() if name not in before)

    def processes(self, after_ms: int) -> Sequence[Process]:
        self._arm()
        files = [] if self.plant.replaying else [feed for feed in self._scenario.feeds if not feed.live]
        players = [self._play(feed, FEEDS + 1 + position, after_ms) for position, feed in enumerate(files)]
        return [self._begin(), *players] if after_ms < 0 else players

    def columns(self) -> Sequence[str]:
        return [f"{name}.advice" for name in self._advised]

    def values(self) -> Sequence[float]:
        return [self._advice(name) for name in self._advised]

    def snapshot(self) -> Any:
        return {name: asdict(status) for name, status in self._statuses.items()}

    def restore(self, saved: Any) -> None:
        self._statuses |= {name: _FeedStatus(**status) for name, status in saved.items() if name in self._statuses}

    def _advice(self, name: str) -> float:
        """What the controller asks of an input, whether or not the plant obeys."""
        numbers, place = self._commands[name]
        return numbers.item(place)

    def _is_frozen(self, name: str) -> bool:
        """Whether the feed is alive, but the estimator has found its sensor stuck."""
        unit, _, tag = name.partition(".")
        return self._statuses[name].in_use and tag in self.plant.units[unit].distrusted

    def _applied(self, name: str) -> float | None:
        """The real value that the unit gets. A lost input holds its last, since our controller does not move it."""
        status = self._statuses[name]
        used = status.switched_to == "real" and (status.fault is None or name in self._inputs)
        return status.value if used else None

    def _waiting(self, name: str, since_ms: int, valid_s: float = 0.0) -> _FeedStatus:
        feed = self._feeds[name]
        wait_s = feed.tags[name].stale_after or max(FIRST_STALE_S, valid_s or feed.longest_gap_s())
        overdue_ms = since_ms + round(1000 * wait_s) if feed.live else None
        return _FeedStatus(feed.tags[name].source or feed.source, expires_ms=overdue_ms, valid_s=valid_s)

    def _begin(self) -> Process:
        yield Due(self.plant.env, 0, FEEDS)
        self._apply(list(self._statuses))
        self._warn(self.open_loops())

    def _play(self, feed: Feed, rank: int, after_ms: int) -> Process:
        for time_ms, samples in feed.samples(self._tags, after_ms):
            yield Due(self.plant.env, time_ms, rank)
            self.deliver(samples, rank)

    def _take(self, name: str, now_ms: int, value: float | None, quality: str, valid_s: float) -> None:
        status, (low, high) = self._statuses[name], self._ranges[name]
        if quality == "stale" and valid_s <= 0:  # no sample, but word that the last has expired
            if status.fault is None or status.expires_ms is not None:
                self._overdue(status)
            return
        if quality == "uncertain" and value is None and valid_s <= 0:  # word that the next may be overdue
            status.quality = "uncertain" if status.quality == "good" else status.quality
            return
        before_ms, status.received_ms = status.received_ms, now_ms
        if quality in ("bad", "stale"):
            self._distrust(status, "its source is gone" if quality == "stale" else "it is marked bad", quality)
        elif value is None:
            self._distrust(status, "it is not a number", "bad")
        elif not low <= value <= high:
            why = f"{value:g} is outside {low:g} to {high:g}"
            if status.value is None:
                why += ". It has been from the start, so its unit is probably wrong: give `unit` or `scale`"
                if " is outside " not in (status.fault or "") and not self.plant.replaying:
                    log.warning("%s: %s.", name, why)
            self._distrust(status, why, "bad")
        else:
            tag, first, usual_s = self._inputs.get(name), status.value is None, status.valid_s
            status.value = value if tag is None or tag.low <= value <= tag.high else min(max(value, tag.low), tag.high)
            status.valid_s, status.expires_ms = valid_s, now_ms + round(valid_s * 1000)
            status.good_in_a_row += 1
            if status.fault is not None:
                # A third sample may be far off: a slow feed takes its time, and a historian logs an input on change.
                silent_s = 0.0 if before_ms is None else (now_ms - before_ms) / 1000
                is_slow = DEFAULT_STALE_S <= silent_s < valid_s or min(usual_s, valid_s) > _SLOW_VALID_S
                is_slow = is_slow if self._feeds[name].live else tag is not None
                if first or status.good_in_a_row >= (1 if is_slow else SAMPLES_TO_RECOVER) << status.relapses:
                    status.fault, status.recovered_ms = None, None if first else now_ms
            if status.fault is None:
                status.quality = quality

    def _expiries_ms(self, names: Iterable[str]) -> dict[str, int]:
        return {name: due_ms for name in names if (due_ms := self._statuses[name].expires_ms) is not None}

    def _overdue(self, status: _FeedStatus) -> None:
        self._distrust(status, "nothing has arrived" if status.received_ms is None else "it is stale", "stale")

    def _distrust(self, status: _FeedStatus, why: str, quality: str) -> None:
        if status.fault is None and status.recovered_ms is not None:
            is_relapse = self.plant.time_ms - status.recovered_ms < _RELAPSE_MS
            status.relapses = min(status.relapses + 1, _MOST_RELAPSES) if is_relapse else 0
        status.fault, status.quality, status.good_in_a_row, status.expires_ms = why, quality, 0, None

    def _apply(self, names: Iterable[str]) -> None:
        by_unit: defaultdict[str, dict[str, tuple[float | None, str]]] = defaultdict(dict)
        for name in names:
            status, (unit, tag) = self._statuses[name], self._parts[name]
            real = status.switched_to == "real"
            by_unit[unit][tag] = self._applied(name), status.quality if real else "good"
            alarmed = real and status.fault is not None
            if alarmed != status.alarmed:
                status.alarmed = alarmed
                why = {"message": status.fault} if alarmed else {}
                self._notice(unit, "alarm" if alarmed else "alarm_return", "alarm", tag=tag, side="feed", **why)
        for unit, samples in by_unit.items():
            self.plant.units[unit].feed(self.plant.time_ms, samples)

    def _arm(self, changed: Iterable[str] = ()) -> None:
        """Waits for the first expiry. `changed` spares a look at the other tags."""
        due_ms = min(self._expiries_ms(changed or self._statuses).values(), default=None)
        if due_ms is not None and (self._armed_ms is None or due_ms < self._armed_ms):
            self._armed_ms = due_ms
            self.plant.env.process(self._expire(due_ms))

    def _expire(self, due_ms: int) -> Process:
        yield Due(self.plant.env, max(due_ms, self.plant.time_ms), _EXPIRY_RANK)
        if self._armed_ms != due_ms:
            return
        overdue = [name for name, expires_ms in self._expiries_ms(self._statuses).items() if expires_ms <= due_ms]
        for name in overdue:
            self._overdue(self._statuses[name])
        self._apply(overdue)
        self._armed_ms = None
        self._arm()

    def _warn(self, units: Iterable[str]) -> None:
        for unit in units:
            message = (
                "its controller reads a real measurement but moves only simulated inputs, so it cannot change what it "
                "reads. Feed its inputs too, or take it to manual"
            )
            self._notice(unit, "open_loop", "control", message=message)
            if not self.plant.replaying:
                log.warning("%s is an open loop: %s.", unit, message)

    def _notice(self, unit: str, verb: str, kind: Any, **details: Any) -> None:
        self.plant.notice(PlantEvent(self.plant.time_ms / 1000, unit, verb, kind, details))
