"""The whole plant: its speed, how it scales, and how soon a command starts."""

import copy
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import simpy
from timing import Line, in_a_new_process, seconds, side_by_side

import twin
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions

TIMEOUTS = 500_000
TICKS = 8 * 3600 / 0.5


def recorded_run_s(document: Any) -> float:
    """The CPU time of a run into `run.db`, from opening the folder to closing it, without drawing the report."""
    scenario = twin.load_scenario(document)
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: run_batch(Run(scenario, 0, RunOptions(out=Path(folder), report=False))))


def bare_timeout_s() -> float:
    def ticks(env: simpy.Environment) -> Iterator[simpy.Event]:
        for _ in range(TIMEOUTS):
            yield env.timeout(1)

    env = simpy.Environment()
    env.process(ticks(env))
    return seconds(env.run) / TIMEOUTS


def shift() -> Iterator[Line]:
    # Under this name it counts as a user's, so each of its commands goes into the journal.
    as_a_users = twin.load_scenario("plant", controllers={"mill": "twin.controllers.mill.decoupled:MillDecoupled"})
    run_s, journalled_s, timeout_s = side_by_side(
        lambda: recorded_run_s("plant"), lambda: recorded_run_s(as_a_users), bare_timeout_s
    )
    tick_s, journalled_tick_s = run_s / TICKS, journalled_s / TICKS
    yield Line(
        "The 8 h `plant`, recorded, per 0.5 s of plant time",
        f"{tick_s * 1e6:.1f} µs ({run_s:.2f} s in all, {8 * 3600 / run_s:,.0f} times real time); "
        f"a bare SimPy timeout {timeout_s * 1e6:.2f} µs",
        f"{tick_s / timeout_s:.0f} timeouts",
        "at most 15; toward 10",
        tick_s / timeout_s <= 15,
    )
    yield Line(
        "The same with a user's controller on the mill",
        f"{journalled_tick_s * 1e6:.1f} µs beside {tick_s * 1e6:.1f} µs with the built-in one",
        f"{journalled_tick_s / timeout_s:.0f} timeouts",
        "at most 15; toward 10",
        journalled_tick_s / timeout_s <= 15,
    )


def workers() -> Iterator[Line]:
    def trial_s(count: int) -> float:
        arms = ["mill-decoupled", {"name": "mill-decoupled", "settings": {"height_gain": 0.06}}]
        return seconds(lambda: twin.trial("mill-shift", controllers=arms, runs=30, workers=count), time.perf_counter)

    one_s, two_s = side_by_side(lambda: trial_s(1), lambda: trial_s(2), rounds=2)
    measured = f"{two_s:.1f} s beside {one_s:.1f} s of wall time"
    yield Line(
        "A trial of 60 mill shifts, two workers beside one",
        measured,
        f"{one_s / two_s:.2f} times",
        "at least 1.8",
        one_s / two_s >= 1.8,
    )


def scale() -> Iterator[Line]:
    plant = twin.load_scenario("plant").document
    base_s, base_mb = in_a_new_process(_warm_run_s, plant)
    for work, document in {"duration": plant | {"duration": "80 h"}, "units": _repeated(plant, 10)}.items():
        took_s, mb = in_a_new_process(_warm_run_s, document)
        yield Line(
            f"Ten times the {work}",
            f"{took_s:.1f} s and {mb:.0f} MB beside {base_s:.2f} s and {base_mb:.0f} MB",
            f"{took_s / base_s:.1f} times",
            "at most 11; under 400 MB",
            took_s / base_s <= 11 and mb < 400,
        )


def start() -> Iterator[Line]:
    for arguments in (["--help"], ["check", "plant"]):
        command = [sys.executable, "-P", "-X", "importtime", "-m", "twin.adapters.cli", *arguments]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        took_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        heavy = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()} & {"numba", "scipy"}
        loads = f"loads {' and '.join(sorted(heavy)) or 'neither'}"
        yield Line(f"`twin {' '.join(arguments)}`", f"{took_s:.2f} s", loads, "neither numba nor scipy", not heavy)


def _repeated(plant: dict[str, Any], times: int) -> dict[str, Any]:
    """The plant with every process unit and its upsets this many times, and a tank to match."""
    units = {
        f"{name}{n}": copy.deepcopy(unit)
        for name, unit in plant["units"].items()
        for n in range(times)
        if name != "utilities"
    }
    units["utilities"] = {"type": "utilities", "parameters": {"tank_l": 12_000 * times, "heater_kw": 1000 * times}}
    events = [event | {"unit": f"{event['unit']}{n}"} for event in plant["events"] for n in range(times)]
    return plant | {"units": units, "events": events}


def _warm_run_s(document: dict[str, Any]) -> float:
    recorded_run_s(document | {"duration": 1})
    return min(recorded_run_s(document) for _ in range(2))
