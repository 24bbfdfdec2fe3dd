"""A paired trial: every controller meets the same upsets, noise and parameters for each seed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from twin.engine.link import Connect
from twin.errors import InputError
from twin.scenario import Scenario
from twin.scenario.load import ScenarioSource, load_scenario
from twin.trials.arms import Choice
from twin.trials.conditions import Sweeps, chosen_conditions
from twin.trials.faults import with_faults
from twin.trials.goal import chosen_goal
from twin.trials.guards import Guards, chosen_guards
from twin.trials.job import Job, Outcome
from twin.trials.plan import Plan, checked_deadline, chosen_arms, chosen_kpis, chosen_seeds, chosen_unit
from twin.trials.result import TrialResult
from twin.trials.sources import pickled
from twin.trials.workers import LocalWorkers, Workers, workers_from


class TrialStore(Protocol):
    """Keeps runs as they end, so that a trial can be taken up again."""

    def opened(self, plan: Plan, job: Job) -> AbstractContextManager[Iterable[Outcome]]:
        """Holds it for this trial, and gives the runs that it has already."""

    def under(self, condition: Plan) -> "TrialStore":
        """The store for the same trial under one of its conditions."""

    def add(self, outcome: Outcome) -> None: ...

    def finish(self, result: TrialResult) -> None: ...


class Bus(Protocol):
    """The way to remote controllers."""

    def serving(self, plan: Plan) -> AbstractContextManager["Bus"]:
        """In the trial's process: the bus, up and ready to be pickled for a worker."""

    def connected(self, scenario: Scenario, seed: int) -> AbstractContextManager[Connect]:
        """In the worker: links for one run."""


def trial(
    scenario: ScenarioSource,
    *,
    controllers: Sequence[Choice],
    unit: str | None = None,
    runs: int = 30,
    seed: int = 0,
    kpis: Iterable[str] = (),
    guards: Guards = (),
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    plant: Mapping[str, Any] | None = None,
    sweep: Sweeps = (),
    stress: bool | Iterable[str] = False,
    sensor_faults: Iterable[str] = (),
    bus_delay: str | float = 0,
    bus_loss: float = 0,
    deadline_s: float | None = None,
    workers: int | Workers | None = None,
    folder: TrialStore | None = None,
    bus: Bus | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> TrialResult:
    """Compares controllers on the same seeds, so that each meets the same upsets, noise and parameters.

    Parameters
    ----------
    scenario
        A shipped name, a file, a mapping or a loaded scenario.
    controllers
        The baseline, then those to compare with it. Each is a name as `-c` takes it, a class, an instance, or `{"name":
        …, "settings": …}`. Every run gets a fresh copy, in a worker process.
    unit
        The unit's name, where the scenario leaves a choice.
    runs
        The number of seeds. Each controller runs once on each.
    seed
        The first seed.
    kpis
        The KPIs to compare, of which the first decides. By default all of the unit's, and its goal decides.
    guards
        Changes to the unit type's guards, as `--guard` takes them, or margins by KPI. `"none"` drops them all.
    duration
        Plant time, in seconds or as text such as `"2 h"`. By default, the scenario's.
    overrides
        Values by path, as `--set` takes them, such as `{"washer.aim_c": 40}`.
    plant
        As `overrides`, but only the plant changes. The controllers keep the old values.
    sweep
        Values by path, such as `{"washer.probe_lag_s": [6, 24]}`. The trial runs again for each, as with `plant`.
    stress
        True to run the trial again under each stress of the unit's type, or the names of some.
    sensor_faults
        Faults as `--sensor-fault` takes them, such as `"probe_temp_c=bias:1"`.
    bus_delay
        The delay of the controller's commands in plant time, in seconds or as text.
    bus_loss
        The share of messages that are lost, from 0 to 1.
    deadline_s
        The wall time after which a controller's step counts as hung, in seconds.
    workers
        A number of processes, a `LocalWorkers` or a `twin.adapters.trials.Cluster`. By default, one for each core.
    folder
        A `twin.adapters.trials.TrialFolder`, for the report and for resuming.
    bus
        A `twin.adapters.trials.Broker`, if a controller is `remote`.
    progress
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    The KPIs of every run, the verdicts and the outcomes. A run that fails is listed there, and raises no error.

    Raises
    ------
    InputError
        If the scenario, a controller or an option is wrong.
    RunError
        If the workers cannot run.

    Examples
    --------
    >>> result = trial("washer-homes", controllers=["washer-p", "washer-pi"], runs=4, duration="30 min")
    >>> verdict = result.comparison("settled_error_k").verdict
    """
    resolved = load_scenario(scenario, duration=duration, overrides=overrides, plant=plant)
    resolved.refuse_live_feeds()
    unit = chosen_unit(resolved, unit)
    resolved, faults = with_faults(resolved, unit, listed(sensor_faults), bus_delay, bus_loss)
    named = listed(kpis)
    compared = chosen_kpis(resolved, unit, named)
    first, kpi = next(iter(compared.items()))
    plan = Plan(
        scenario=resolved,
        unit=unit,
        seeds=chosen_seeds(seed, runs),
        kpis=compared,
        guards=chosen_guards(resolved, unit, guards),
        goal={first: {"higher": 1.0, "lower": -1.0, None: 0.0}[kpi.better]} if named else chosen_goal(resolved, unit),
        deciding_kpi=first if named else None,
        arms=chosen_arms(resolved, unit, controllers),
        faults=faults,
        deadline_s=checked_deadline(deadline_s),
    )
    conditions = tuple(
        replace(plan, scenario=changed, faults=[*faults, *words], condition=name)
        for name, (changed, words) in chosen_conditions(resolved, unit, sweep, stress).items()
    )
    with workers_from(workers) as pool:
        return carry_out(replace(plan, conditions=conditions), pool, folder, bus, progress)


def carry_out(
    plan: Plan,
    workers: Workers,
    folder: TrialStore | None = None,
    bus: Bus | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> TrialResult:
    """Makes the runs of a plan and of its conditions that the folder does not have yet."""
    result = TrialResult(plan)
    parts = 1 + len(plan.conditions)

    def advance(part: int, share: float) -> None:
        progress((part + share) / parts)

    with filled(result, workers, folder, bus, partial(advance, 0)) as job:
        for part, each in enumerate(result.conditions.values(), 1):
            # With the code as it was at the start, so that an edit meanwhile cannot mix two controllers in one map.
            store = folder.under(each.plan) if folder else None
            with filled(each, workers, store, bus, partial(advance, part), job.sources):
                pass
    return result


@contextmanager
def filled(
    result: TrialResult,
    workers: Workers,
    folder: TrialStore | None,
    bus: Bus | None,
    progress: Callable[[float], None],
    sources: dict[str, dict[str, str]] | None = None,
) -> Iterator[Job]:
    """Makes the result's own runs. Its folder is held until the block ends, and is then written."""
    plan = result.plan
    job, arms = plan.job(sources), range(len(plan.arms))
    remote = [arm for arm in arms if plan.is_remote(arm)]
    local = [arm for arm in arms if arm not in remote]
    if remote and bus is None:
        raise InputError(
            "A controller is `remote`, which needs a bus. Give --broker. For a `plc`, give --opcua or --modbus."
        )
    done, total = 0, len(arms) * result.runs
    with ExitStack() as holding:
        with ExitStack() as stack:
            batches = [workers.run(job, result.missing(local))]
            if remote and bus is not None:
                over_bus = replace(job, bus=pickled(stack.enter_context(bus.serving(plan))))
                # First, so that a controller that is not there is noticed at once.
                batches.insert(0, stack.enter_context(LocalWorkers(1)).run(over_bus, result.missing(remote)))
            for outcome in holding.enter_context(folder.opened(plan, job)) if folder else ():
                result.add(outcome)
                done += 1
            for batch in batches:
                for outcome in stack.enter_context(closing(batch)):
                    if folder:
                        folder.add(outcome)
                    result.add(outcome)
                    done += 1
                    progress(done / total)
        yield job
        if folder:
            folder.finish(result)


def listed(names: Iterable[str]) -> list[str]:
    """One name is a list of one, and not of its letters."""
    return [names] if isinstance(names, str) else list(names)
