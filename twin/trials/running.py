"""One run of one arm, in a worker."""

import math
import os
import random
import sys
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from twin import compiler
from twin.compatibility import release
from twin.controller import Controller, Observation, UnitInfo
from twin.engine.compiling import compile_ahead
from twin.engine.link import Connect, Link, LocalLink, SilentLink
from twin.errors import ControllerError, RunError, TwinError
from twin.scenario import ControllerSpec, Scenario, load_scenario
from twin.scenario.plc import PLC
from twin.scenario.plugins import MANUAL, REMOTE, blame, checked_settings, is_built_in
from twin.simulation.plant import Plant
from twin.trials.job import START_DEADLINE_S, STEP_DEADLINE_S, Arm, Job, Outcome, Task, trace_times_ms
from twin.trials.plan import only
from twin.trials.sources import Placed, home_of, unpickled
from twin.trials.watchdog import Watchdog

_SLICE_MS = 3_600_000  # with no controller to answer, the plant itself keeps the watchdog quiet
_BUS_PATIENCE_S = 60.0  # the bus has its own deadline, and better words for it


class _Watched(Link):
    """A link that must keep answering."""

    outside = False  # a trial keeps no journal

    def __init__(self, link: Link, watchdog: Watchdog, start_s: float, step_s: float, raised: dict[str, str]) -> None:
        self.name, self.link, self._raised = link.name, link, raised
        self._allow, self._next_s, self._step_s = watchdog.allow, start_s, step_s

    def exchange(self, observation: Observation) -> Mapping[str, float] | None:
        self._allow(self._next_s)
        self._next_s = self._step_s
        return self.link.exchange(observation)

    def alarms(self) -> Mapping[str, str] | None:
        if alarms := self.link.alarms():
            self._raised.update({**alarms, **self._raised})
        return alarms

    def close(self) -> None:
        self.link.close()


class Runner:
    """Makes the runs of one job after another."""

    def __init__(self, watchdog: Watchdog) -> None:
        self._watchdog, self._own_path = watchdog, list(sys.path)
        self._placed = Placed({})
        self._loaded: tuple[Any, Scenario] | None = None
        self._warmed: set[str] = set()
        self._kept: set[str] = set()

    def take(self, job: Job) -> None:
        """Gets ready for a job. What it raises is no controller's fault."""
        if job.version != release():
            raise RunError(f"A worker has Plant Twin {release()}, and the trial {job.version}. Make them agree.")
        self._job = job
        with suppress(OSError):  # on another machine
            os.chdir(job.folder)
        key = job.document, job.units, job.sources
        if self._loaded is None or self._loaded[0] != key or not self._placed.intact():
            self._loaded = None
            self._placed.forget()
            self.close()
            self._placed = Placed(job.sources)
            self._look_first_in(None)
            self._loaded = key, only(load_scenario(self._placed.moved(job.document), recorded=True), job.units)
            self._kept = set(sys.modules)  # unit types stay, with their compiled kernels
        self._scenario = self._loaded[1]
        self._warm()

    def run(self, task: Task) -> Outcome:
        """The run's KPIs, or its failure."""
        if not self._placed.intact():
            self.take(self._job)
        arm = self._job.arms[task.arm]
        self._look_first_in(arm)
        # For a controller that draws from these, so that it too gives the same numbers on any worker.
        random.seed(task.seed)
        np.random.seed(task.seed % 2**32)  # noqa: NPY002
        bus = self._job.bus
        with nullcontext() if bus is None else unpickled(bus).connected(self._armed(arm), task.seed) as remote:
            try:
                return self._run(task, arm, remote)
            except TwinError as error:
                failure = str(error)
            except BaseException as error:  # noqa: BLE001
                # SimPy raises a copy of what a process raised.
                failure = f"The run of {arm.label} failed. {blame(error.__cause__ or error)}"
            finally:
                self._watchdog.rest()
                self._placed.forget(self._kept)
        return Outcome(task.arm, task.seed, failure=self._placed.as_known(failure)[:2000])

    def close(self) -> None:
        self._placed.close()

    def _run(self, task: Task, arm: Arm, remote: Connect | None) -> Outcome:
        job, scenario = self._job, self._armed(arm)
        grace_s = _BUS_PATIENCE_S if remote else 0.0
        step_s = (job.deadline_s or STEP_DEADLINE_S) + grace_s
        start_s = (job.deadline_s or START_DEADLINE_S) + grace_s
        links: list[Link] = []
        raised: dict[str, str] = {}

        def connect(unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
            # Only a worker's first run pays for slow imports, so they must not count against a short deadline.
            self._watchdog.allow(max(start_s, START_DEADLINE_S))
            if unit.name == job.unit and arm.pickled and not links:
                link: Link = LocalLink(unit, name, {}, _made(arm))
            else:
                link = (remote if remote and name in (REMOTE, PLC) else LocalLink)(unit, name, settings)
            if unit.name == job.unit:
                links.append(link)
            return _Watched(link, self._watchdog, start_s, step_s, raised if unit.name == job.unit else {})

        trace = []
        with Plant(scenario, task.seed, connect=connect) as plant:
            for time_ms in trace_times_ms(scenario.duration_ms) if task.traced else [scenario.duration_ms]:
                for until_ms in (*range(plant.time_ms + _SLICE_MS, time_ms, _SLICE_MS), time_ms):
                    self._watchdog.allow(step_s)
                    plant.run_until(until_ms)
                trace.append([float(f"{plant.read(job.unit, tag):.6g}") for tag in job.traced])
            plant.row()  # it raises if the model has left the numbers
            kpis = {name: value for name, value in plant.kpis().items() if name in job.kpis}
        if not all(map(math.isfinite, kpis.values())):
            raise RunError(f"A KPI of {arm.label} is not a number. The model cannot follow these inputs.")
        compute_s = sum(link.compute_s for link in links)
        return Outcome(task.arm, task.seed, kpis, compute_s, trace=trace if task.traced else None, alarms=raised)

    def _armed(self, arm: Arm) -> Scenario:
        scenario, unit = self._scenario, self._job.unit
        controller = ControllerSpec(self._placed.moved(arm.name), arm.period_ms, arm.settings)
        return replace(scenario, units=scenario.units | {unit: replace(scenario.units[unit], controller=controller)})

    def _warm(self) -> None:
        """Compiles the units' kernels, and those of built-in controllers, before any deadline counts."""
        scenario = self._scenario
        others = [spec.controller.name for spec in scenario.units.values() if spec.name != self._job.unit]
        ours = {arm.name: arm for arm in self._job.arms if is_built_in(arm.name)}
        wanted = {spec.type for spec in scenario.units.values()} | ours.keys() | set(filter(is_built_in, others))
        if wanted <= self._warmed:
            return

        def connect(unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
            return LocalLink(unit, name, settings) if is_built_in(name) else SilentLink(name)

        compiler.start_numba()  # this needs no turn
        compile_ahead(scenario)
        with compiler.taking_turns():
            for arm in list(ours.values()) or [Arm("", MANUAL, 1000, {})]:
                # The runs themselves will meet what goes wrong, and count it.
                with suppress(TwinError), Plant(self._armed(arm), connect=connect) as plant:
                    plant.run_until(2 * arm.period_ms)
        self._warmed |= wanted

    def _look_first_in(self, arm: Arm | None) -> None:
        """Two arms may each have a neighbour of the same name, so an arm's own folder comes first."""
        folders = self._placed.folders
        home = None if arm is None else home_of(arm.name)
        own = [folders[str(home[0])]] if home and str(home[0]) in folders else []
        sys.path[:] = dict.fromkeys([*self._own_path, *own, *folders.values(), *self._job.search_path])


def _made(arm: Arm) -> Controller:
    assert arm.pickled is not None
    try:
        given = unpickled(arm.pickled)
        return given if isinstance(given, Controller) else given(**checked_settings(given, arm.settings))
    except Exception as error:
        raise ControllerError(f"The controller {arm.label} failed as it started. {blame(error)}") from error
