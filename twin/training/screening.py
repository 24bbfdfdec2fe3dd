"""Finds which blind answers pass on a seed, with little work. As a program, it is a worker for that."""

import json
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from twin.children import Child, Parent, cores
from twin.engine.history import MemorySink
from twin.errors import RunError
from twin.parsing.document import Place, located
from twin.parsing.times import milliseconds
from twin.scenario.plugins import MANUAL, is_built_in
from twin.simulation.plant import Plant
from twin.simulation.result import named_series
from twin.training.blind import ACKNOWLEDGE, BlindAnswer
from twin.training.drill import Drill, checked_drill
from twin.training.performance import Performance
from twin.training.playing import Player, playable
from twin.training.score import score
from twin.training.steps import Step, checked_steps

_LOOKS = (0.0, 0.11, 0.25, 0.5)  # shares of the drill after an answer's first action, at which it may be given up
_BATCH = 100
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Screen(Protocol):
    def __call__(self, seeds: Sequence[int], answers: Sequence[BlindAnswer]) -> list[list[bool]]:
        """For each seed, whether each answer passes."""


def steps_of(drill: Drill, actions: list[dict[str, Any]]) -> tuple[Step, ...]:
    return checked_steps(located({"actions": actions}, Place("a blind answer")), "actions", drill.scenario)


def passing(drill: Drill, seed: int, answers: Sequence[BlindAnswer]) -> list[bool]:
    """Whether each answer passes. They share the run up to their first action, and end once they cannot pass."""
    drill, passed = drill.for_seed(seed), [False] * len(answers)
    scenario = playable(drill.scenario)
    if not scenario.feeds and all(event.do != "enter_result" for event in scenario.events):
        scenario = replace(scenario, estimator=None)  # it would only be remembering
    drill = replace(drill, scenario=scenario)
    # Another's controller may not keep all its memory in a snapshot.
    names = [spec.controller.name for spec in scenario.units.values()]
    names += [str(event.arguments["name"]) for event in scenario.events if event.do == "swap_controller"]
    can_share = all(name == MANUAL or is_built_in(name) for name in names)
    history, waiting, snapshot = MemorySink(), Player(drill, steps_of(drill, [ACKNOWLEDGE])), None
    with Plant(scenario, seed, sink=history) as shared:
        for index in sorted(range(len(answers)), key=lambda index: answers[index].first_s):
            first_ms = milliseconds(answers[index].first_s)
            if can_share and first_ms - 1 > shared.time_ms:
                waiting.play(shared, shared.run_until, first_ms - 1)
                snapshot = shared.snapshot()
            sink, player = MemorySink(), Player(drill, steps_of(drill, answers[index].actions))
            if snapshot is not None:
                sink.rows, sink.events = list(history.rows), list(history.events)
                player.take_over(waiting)
            with Plant(scenario, seed, sink=sink, snapshot=snapshot) as plant:
                passed[index] = _passes(drill, plant, sink, player, first_ms)
    return passed


def _passes(drill: Drill, plant: Plant, sink: MemorySink, player: Player, first_ms: int) -> bool:
    def so_far(kpis: dict[str, float]) -> Performance:
        series = named_series(plant.columns, np.array(sink.rows))
        return Performance(series, sink.events, kpis, player.actions, length_s=drill.duration_s)

    for share in _LOOKS:
        if (look_ms := first_ms + round(1000 * share * drill.duration_s)) < drill.scenario.duration_ms:
            player.play(plant, plant.run_until, look_ms)
            part, units = sink.rows and so_far({}), drill.units
            if part and any(each.essential and each.lost(part, units) for each in drill.objectives):
                return False
    player.play(plant, plant.run_until)
    plant.finish()
    return score(drill, so_far(plant.kpis())).passed


@contextmanager
def screen_for(drill: Drill, workers: int) -> Iterator[Screen]:
    """Screens in this process, or in so many others."""
    if workers == 1:
        yield lambda seeds, answers: [passing(drill, seed, answers) for seed in seeds]
        return
    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def ask(task: tuple[int, Sequence[BlindAnswer]]) -> list[bool]:
        child = idle.get()
        try:
            child.send(json.dumps(task).encode())
            if (answer := child.receive()) is None:
                raise RunError(f"A worker has ended. {child.last_words} Try again with --workers 1.")
            return list(answer["passed"])
        finally:
            idle.put(child)

    def screen(seeds: Sequence[int], answers: Sequence[BlindAnswer]) -> list[list[bool]]:
        batches = [answers[first : first + _BATCH] for first in range(0, len(answers), _BATCH)]
        found = pool.map(ask, [(seed, batch) for seed in seeds for batch in batches])
        return [[passed for _ in batches for passed in next(found)] for _ in seeds]

    with ThreadPoolExecutor(workers) as pool, ExitStack() as children:
        for _ in range(workers):
            idle.put(child := Child("twin.training.screening", drill.document, _ONE_THREAD))
            children.callback(child.stop)
        yield screen


def usual_workers() -> int:
    """One for each core that may be used, up to eight."""
    return min(cores(), 8)


def _serve() -> None:
    parent = Parent().watch()
    drill = checked_drill(located(parent.orders, Place("the drill")), "drill")
    while True:
        seed, answers = json.loads(parent.lines.get())
        parent.tell({"passed": passing(drill, seed, [BlindAnswer(*each) for each in answers])})


if __name__ == "__main__":
    _serve()
