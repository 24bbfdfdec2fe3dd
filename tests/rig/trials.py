"""A small scenario for trials, and controllers that misbehave on cue."""

import textwrap

import pytest

from rig.vat import vat_scenario
from twin.trials.workers import LocalWorkers

POURS = [{"every": {"min": 20, "max": 90}, "do": "pour", "amount": {"min": 1, "max": 10}}]
SCENARIO = vat_scenario(events=POURS, parameters={"drain_s": {"min": 80, "max": 120}, "start": {"min": 0, "max": 40}})
FULL_FROM = 24.5


def starts_full(seed):
    """Whether a controller from `controller_file` meets its cue on this seed."""
    import twin

    return twin.load_scenario(SCENARIO).units["vat"].drawn(seed)[0].parameters.start > FULL_FROM


def controller_file(folder, on_cue="pass", top="", name="mine"):
    """A user's controller, which does `on_cue` in its second step if the vat started fuller than most."""
    lines = f"""
        import ctypes, os, pathlib, signal, time
        import twin
        {top}

        class Mine(twin.Controller):
            def __init__(self, valve: float = 0.3):
                self.valve = valve

            def step(self, observation):
                if observation.time_s == 0:
                    self.full = observation["lagged"] > {FULL_FROM}
                elif observation.time_s == 5 and self.full:
                    {on_cue}
                return {{"valve": self.valve}}
    """
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.py").write_text(textwrap.dedent(lines))
    return f"{folder / name}.py:Mine"


@pytest.fixture(scope="session")
def workers():
    """Shared, because starting a worker costs more than all of a test's runs."""
    with LocalWorkers(2) as pool:
        yield pool
