"""Makes the model's runs, in this process and in workers. Where a run is made does not change its result."""

import base64
import json
import logging
import math
import pickle
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from twin.calibration.playback import Playback
from twin.children import Child, cores
from twin.errors import InputError, RunError
from twin.kernel import Vector

MOST_WORKERS = 64
_MOST_UNASKED = 8  # a search seldom has more runs at once, and each worker takes 250 MB
_WORTH_WORKERS_S = 1.0  # of fitting. A worker takes about twice that to start, so a quick fit does without
_TRIED_SHARE = 1 / 64  # of each log, on which a new worker must give our own readings

Readings = list[Vector] | None
"""For each measurement of a log. None where the scenario refuses the values, or the model cannot follow them."""


class Run(NamedTuple):
    """One run of the model through one log."""

    log: int
    values: tuple[tuple[str, float], ...]
    until_ms: int
    ramped: bool

    def made(self, playbacks: Sequence[Playback]) -> Readings:
        try:
            readings = playbacks[self.log].readings(dict(self.values), self.until_ms, self.ramped)
        except (InputError, RunError):
            return None
        return readings if all((abs(each) < 1e100).all() for each in readings) else None


class Runner:
    """Shares runs among `workers` processes, of which this one is the first. It never waits for one to start.

    With None, there is one for each core once the fit has proved slow, and one that fails is done without.
    """

    def __init__(self, playbacks: Sequence[Playback], workers: int | None, progress: Callable[[], None]) -> None:
        whole = isinstance(workers, int) and not isinstance(workers, bool)
        if workers is not None and not (whole and 1 <= workers <= MOST_WORKERS):
            raise InputError(f"--workers must be a whole number from 1 to {MOST_WORKERS}, but is {workers!r:.40}.")
        self.playbacks, self.count, self._progress, self._asked = list(playbacks), 0, progress, workers is not None
        self._wanted = (workers or min(cores(), _MOST_UNASKED)) - 1
        self._start_at = time.monotonic() + (0.0 if self._asked else _WORTH_WORKERS_S)
        self._children: list[Child] = []
        self._greeters: list[threading.Thread] = []
        self._ready: list[Child] = []
        self._failures: list[RunError] = []
        self._ahead: dict[Run, Readings] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.stop()
        for greeter in self._greeters:
            greeter.join()

    def make(self, runs: Sequence[Run], likely: Sequence[Run] = ()) -> list[Readings]:
        """The readings of each run, in order. A process that would stand idle makes one that is `likely` next."""
        if not runs:
            return []
        found = {run: self._ahead.pop(run) for run in runs if run in self._ahead}
        for _ in found:
            self._progress()
        # Dealt out log by log, so that each process gets its share of the long ones.
        left, places = sorted((run for run in runs if run not in found), key=lambda run: run.log), self._places()
        spare = [run for run in likely if run not in runs][: -len(left) % len(places)]
        dealt = [(run, places[turn % len(places)]) for turn, run in enumerate([*left, *spare])]
        for run, place in dealt:
            if place:
                place.send(json.dumps(run).encode())
        self._ahead = {}
        for turn, (run, place) in enumerate(dealt):
            if turn < len(left):
                self._progress()
            (found if turn < len(left) else self._ahead)[run] = self._readings(run, place)
        self.count += len(runs)
        return [found[run] for run in runs]

    def _places(self) -> list[Child | None]:
        """The processes that can take a run now. None is this one."""
        if self._wanted and time.monotonic() >= self._start_at:
            self._start_at = math.inf
            self._start_workers()
        while self._failures:
            if self._asked:
                raise RunError(f"{self._failures[0]} Try --workers 1.")
            logging.getLogger("twin").info("%s The fit goes on without it.", self._failures.pop())
        return [None, *self._ready]

    def _start_workers(self) -> None:
        try:
            briefing = base64.b64encode(pickle.dumps(self.playbacks))
            for _ in range(self._wanted):
                self._children.append(Child("twin.calibration.worker", sys.path))
        except (pickle.PicklingError, AttributeError, TypeError, OSError) as error:
            self._failures.append(RunError(f"A worker of the calibration could not be started: {error}."))
            return
        spans = [(each.dataset.start_ms, each.dataset.end_ms) for each in self.playbacks]
        tried = [
            Run(log, (), round(start + _TRIED_SHARE * (end - start)), False) for log, (start, end) in enumerate(spans)
        ]
        expected = {run: run.made(self.playbacks) for run in tried}
        for child in self._children:
            self._greeters.append(threading.Thread(target=self._greet, args=(child, briefing, expected)))
            self._greeters[-1].start()

    def _greet(self, child: Child, briefing: bytes, expected: dict[Run, Readings]) -> None:
        """In a thread. A worker may lack a plug-in that this process was given, so it has to prove itself."""
        child.send(briefing)
        try:
            for run, ours in expected.items():
                child.send(json.dumps(run).encode())
                if encoded(_answer(child)) != encoded(ours):
                    raise RunError("A worker of the calibration does not run the model as this process does.")
        except RunError as error:
            self._failures.append(error)
        else:
            self._ready.append(child)

    def _readings(self, run: Run, place: Child | None) -> Readings:
        if place in self._ready and place is not None:
            try:
                return _answer(place)
            except RunError as error:
                self._ready.remove(place)
                self._failures.append(error)
        return run.made(self.playbacks)


def encoded(readings: Readings) -> list[str] | None:
    """As a worker sends them."""
    return None if readings is None else [base64.b64encode(each.tobytes()).decode() for each in readings]


def _answer(child: Child) -> Readings:
    if (answer := child.receive()) is None:
        reason = child.last_words or f"Its exit code was {child.stop()}."
        raise RunError(f"A worker of the calibration ended. {reason}")
    if answer["readings"] is None:
        return None
    return [np.frombuffer(base64.b64decode(each)).copy() for each in answer["readings"]]
