"""Plays steps against a plant from outside, through the same door as a trainee's console."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np

from twin.alarms.actions import ALARM_VERBS
from twin.alarms.handling import Alarms
from twin.engine.history import JournalEntry, MemorySink
from twin.errors import InputError
from twin.scenario import Scenario
from twin.scenario.plc import PLC
from twin.simulation.plant import Plant
from twin.simulation.result import named_series
from twin.training.drill import Drill
from twin.training.names import ANY_ALARM
from twin.training.performance import Performance
from twin.training.steps import NEXT_ACTION_S, Step

_GLANCE_S = 1.0
"""The wall time from one look at the panel to the next."""


class Move(NamedTuple):
    """A step as it was played."""

    action: JournalEntry
    why: str
    refusal: str | None


class Player:
    """Stands in for the trainee. A model answer is done one action at a time, as by a person."""

    def __init__(self, drill: Drill, steps: Sequence[Step], injected: Iterable[JournalEntry] = ()) -> None:
        """`injected` is what an instructor did, which happens again at the same times."""
        self.moves: list[Move] = []
        self._steps, self._end_ms = steps, drill.scenario.duration_ms
        self._injected = list(injected)[::-1]
        self._glance_ms = round(_GLANCE_S * drill.speed * 1000)
        by_a_person = steps is drill.model_answer and drill.has_model_answer
        self._busy_ms = round(NEXT_ACTION_S * drill.speed * 1000) if by_a_person else 0
        self._free_ms = 0
        self._due: list[tuple[int, int, int]] = []
        self._order = count()
        self._cued: Counter[int] = Counter()
        self._true_since_ms: dict[int, float] = {}
        self._heard: set[tuple[str, float]] = set()
        for index, step in enumerate(steps):
            if step.at_ms is not None:
                self._cue(index, step.at_ms)

    @property
    def actions(self) -> list[JournalEntry]:
        """What the plant accepted."""
        return [move.action for move in self.moves if move.refusal is None]

    def take_over(self, other: "Player") -> None:
        """Goes on from another player, who has nothing left to do."""
        self.moves, self._heard = list(other.moves), set(other._heard)

    def play(self, plant: Plant, run_until: Callable[[int], None], until_ms: int | None = None) -> None:
        """Takes the plant to the drill's end, or to an earlier time. `run_until` moves it on to a time."""
        watching = any(step.when or step.on_alarm for step in self._steps)
        now_ms, end_ms = plant.time_ms, self._end_ms if until_ms is None else until_ms
        while True:
            run_until(now_ms)
            while self._injected and self._injected[-1].time_ms <= now_ms:
                entry = self._injected.pop()
                with suppress(InputError):  # this plant may be in another state than the trainee's was
                    plant.act(entry.unit, entry.do, entry.arguments)
            if watching and now_ms % self._glance_ms == 0:
                self._glance(plant)
            while self._due and max(self._due[0][0], self._free_ms) <= now_ms:
                self._do(plant, heapq.heappop(self._due)[2])
            if now_ms >= end_ms:
                return
            coming = [end_ms, *(entry.time_ms for entry in self._injected[-1:])]
            coming += [max(due_ms, self._free_ms) for due_ms, _, _ in self._due[:1]]
            coming += [(now_ms // self._glance_ms + 1) * self._glance_ms] if watching else []
            now_ms = min(coming)

    def _glance(self, plant: Plant) -> None:
        now_ms = plant.time_ms
        sounding = {(alarm["id"], alarm["since_s"]) for alarm in _alarms(plant) if alarm["state"] != "shelved"}
        new = {name for name, _ in sounding - self._heard}
        self._heard |= sounding
        for index, step in enumerate(self._steps):
            if step.on_alarm in new or (new and step.on_alarm == ANY_ALARM):
                self._cue(index, now_ms)
            elif step.when is None or not step.when.holds(plant.read):
                self._true_since_ms.pop(index, None)
            elif now_ms - self._true_since_ms.setdefault(index, now_ms) >= step.hold_ms:
                self._true_since_ms[index] = float("inf")  # not again until it has been false
                self._cue(index, now_ms)

    def _cue(self, index: int, time_ms: int) -> None:
        step = self._steps[index]
        waiting = any(index == each for _, _, each in self._due)
        if not waiting and (step.times is None or self._cued[index] < step.times):
            self._cued[index] += 1
            heapq.heappush(self._due, (time_ms + step.after_ms, next(self._order), index))

    def _do(self, plant: Plant, index: int) -> None:
        step, now_ms = self._steps[index], plant.time_ms
        for unit, arguments in _orders(plant, step):
            refusal = None
            try:
                plant.act(unit, step.do, arguments)
            except InputError as error:
                refusal = str(error)
            self.moves.append(Move(JournalEntry(now_ms, 0, unit, step.do, arguments), step.why, refusal))
        self._free_ms = now_ms + self._busy_ms
        if step.every_ms is not None:
            self._cue(index, now_ms - step.after_ms + step.every_ms)
        if index + 1 < len(self._steps) and self._steps[index + 1].follows:
            self._cue(index + 1, now_ms)


def play(
    drill: Drill, steps: Sequence[Step], seed: int = 0, injected: Iterable[JournalEntry] = ()
) -> tuple[Performance, list[Move]]:
    """Plays a drill in memory, as fast as it goes.

    Parameters
    ----------
    drill
        What `load_drill` gave.
    steps
        What the trainee does, such as `drill.model_answer`. With none, nothing is done.
    seed
        Decides every random draw.
    injected
        What an instructor did, which happens again at the same times.

    Returns
    -------
    The performance, for `score`, and each step as it was played, with the plant's refusal if there was one.

    Examples
    --------
    >>> drill = load_drill("cold-slug")
    >>> performance, moves = play(drill, drill.model_answer, seed=4)
    >>> passed = score(drill, performance).passed
    """
    drill, injected = drill.for_seed(seed), list(injected)
    sink, player = MemorySink(), Player(drill, steps, injected)
    with Plant(playable(drill.scenario), seed, sink=sink) as plant:
        player.play(plant, plant.run_until)
        plant.finish()
        series = named_series(plant.columns, np.array(sink.rows))
        return Performance(series, sink.events, plant.kpis(), player.actions, seed, first_s(injected)), player.moves


def first_s(entries: Iterable[JournalEntry]) -> float:
    """The time of the earliest, or infinity."""
    return min((entry.time_ms / 1000 for entry in entries), default=math.inf)


def _alarms(plant: Plant) -> list[dict[str, Any]]:
    return cast(Alarms, plant.extensions[Alarms.name]).active()


def _orders(plant: Plant, step: Step) -> list[tuple[str, dict[str, Any]]]:
    """A step as orders to units. An action on alarms that names none is for each that it would change."""
    if step.unit is not None and (step.do not in ALARM_VERBS or step.arguments.get("alarm")):
        return [(step.unit, step.arguments)]
    changes = {
        "acknowledge": ("unacknowledged", "returned"),
        "shelve": ("unacknowledged", "returned", "acknowledged"),
        "unshelve": ("shelved",),
    }
    return [
        (alarm["unit"], step.arguments | {"alarm": alarm["id"]})
        for alarm in _alarms(plant)
        if step.unit in (None, alarm["unit"]) and alarm["state"] in changes[step.do]
    ]


def playable(scenario: Scenario) -> Scenario:
    """A PLC cannot be run again for a debrief, so the unit's baseline stands in for it."""
    units = {
        name: replace(spec, controller=replace(spec.controller, name=spec.nominal.baseline, settings={}))
        for name, spec in scenario.units.items()
        if spec.controller.name == PLC
    }
    return replace(scenario, units=scenario.units | units)
