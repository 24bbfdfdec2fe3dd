"""A live twin in a thread of the test's own process."""

import threading
from contextlib import contextmanager

import twin
from rig.servers import PATIENCE_S, wait_for
from twin.adapters.runs.live import LiveTwin
from twin.adapters.runs.resume import resumed_run
from twin.adapters.runs.run import Run, RunOptions


class Running:
    def __init__(self, live):
        self.live, self.run, self.events = live, live.run, []
        live.run.listeners.append(self.events.append)

    def call(self, work):
        return self.live.call(work).result(PATIENCE_S)

    def act(self, *action):
        self.call(lambda: self.run.plant.act(*action))

    def read(self, unit, column):
        return self.call(lambda: self.run.plant.read(unit, column))

    def step(self, seconds):
        end_ms = self.call(lambda: self.run.plant.time_ms) + round(seconds * 1000)
        self.call(lambda: self.live.step(seconds))
        wait_for(lambda: self.call(lambda: self.run.plant.time_ms) == end_ms, "the step's end")

    def wait_for_event(self, verb, times=1, **details):
        def found():
            return [e for e in self.events if e.do == verb and details.items() <= e.details.items()][times - 1 :]

        return wait_for(found, lambda: f"{verb} {details} among {self.events}")[0]


@contextmanager
def live_twin(scenario, folder, speed=100, paused=False, seed=0, **options):
    live = LiveTwin(
        Run(twin.load_scenario(scenario), seed, RunOptions(out=folder, **{"report": False} | options), live=True), speed
    )
    live.paused = paused
    with _serving(live) as running:
        yield running


@contextmanager
def resumed_twin(folder, speed=100, paused=False, **options):
    live = LiveTwin(resumed_run(folder, RunOptions(**{"report": False} | options), None, threading.Event()), speed)
    live.paused = paused
    with _serving(live) as running:
        yield running


@contextmanager
def _serving(live):
    running, failures = Running(live), []

    def serve():
        try:
            with live.run:
                live.serve()
        except BaseException as error:  # noqa: BLE001 - raised again in the test's thread
            failures.append(error)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        ready = live.call(lambda: True)
        wait_for(lambda: ready.done() or failures, "the twin")
        if not failures:
            yield running
    finally:
        live.run.stop.set()
        thread.join(PATIENCE_S)
    if failures:
        raise failures[0]
