"""The search for a controller's settings on some seeds, and their trial on others."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from twin.controller import Controller
from twin.errors import InputError
from twin.numerics.sized import at_size
from twin.scenario.catalogue import unit_info
from twin.scenario.load import ScenarioSource, load_scenario
from twin.scenario.plugins import MANUAL, REMOTE, checked_settings, controller_type
from twin.trials.arms import Choice, checked_arm, is_object, spelled_out
from twin.trials.candidates import Candidate, Search
from twin.trials.faults import with_faults
from twin.trials.goal import Weights, chosen_goal, directed
from twin.trials.guards import Guards, check_guard, chosen_guards
from twin.trials.job import Arm, Task
from twin.trials.plan import Plan, checked_deadline, chosen_kpis, chosen_seeds, chosen_unit, whole_number
from twin.trials.result import TrialResult
from twin.trials.search import Searcher
from twin.trials.space import search_space
from twin.trials.trial import TrialStore, filled, listed
from twin.trials.workers import Workers, workers_from

MAX_CANDIDATES = 10_000


@dataclass(frozen=True, repr=False)
class TuneResult:
    """What `twin.tune` returns.

    Attributes
    ----------
    controller
        The label of the controller with the best settings.
    settings
        The best found, with those that were given. The starting ones, if the best is disqualified in `trial`.
        These leave out a setting that keeps its default.
    goal
        The weight of each KPI, with the sign that makes more better.
    seeds
        The seeds of the search.
    candidates
        In the order tried. The first is the start.
    trial
        The best against the start, on seeds that the search never saw.
    warnings
        What stands against the settings, in sentences.
    """

    controller: str
    settings: dict[str, Any]
    goal: dict[str, float]
    seeds: range
    candidates: list[Candidate]
    trial: TrialResult
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<TuneResult {self.controller}, the best of {len(self.candidates)}>"

    def summary(self) -> dict[str, Any]:
        """What `twin tune --json` prints: the held-out trial's summary, and the search."""
        search = {"goal": self.goal, "first_seed": self.seeds.start, "runs": len(self.seeds)}
        search["candidates"] = [asdict(each) for each in self.candidates]
        chosen = {"controller": self.controller, "settings": self.settings, "warnings": self.warnings}
        return {**chosen, **self.trial.summary(), "search": search}


def tune(
    scenario: ScenarioSource,
    *,
    controller: Choice,
    unit: str | None = None,
    goal: Weights = (),
    keep: Weights = (),
    guards: Guards = (),
    ranges: Mapping[str, Sequence[float]] | None = None,
    candidates: int = 40,
    runs: int = 20,
    test_runs: int = 30,
    seed: int = 1000,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    plant: Mapping[str, Any] | None = None,
    sensor_faults: Iterable[str] = (),
    bus_delay: str | float = 0,
    bus_loss: float = 0,
    deadline_s: float | None = None,
    workers: int | Workers | None = None,
    folder: TrialStore | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> TuneResult:
    """Searches for a controller's best settings, and then tries them on seeds that the search never saw.

    Parameters
    ----------
    scenario
        A shipped name, a file, a mapping or a loaded scenario.
    controller
        A name, a class or `{"name": …, "settings": …}`. Settings that it gives stay fixed.
    unit
        The unit's name, where the scenario leaves a choice.
    goal
        The KPIs to improve, or a weight for each. By default, the goal of the unit's type.
    keep
        Other KPIs, each with how much worse than at the start it may get, in its own unit.
    guards
        Changes to the unit type's guards, as for `twin.trial`. A candidate must keep them against the start.
    ranges
        The lowest and highest value of each setting to search. It replaces the declared ranges.
    candidates
        The most choices of settings to try.
    runs
        The number of seeds on which each candidate runs.
    test_runs
        The number of further seeds for the final trial.
    seed
        The first seed.
    duration
        Plant time, in seconds or as text such as `"2 h"`. By default, the scenario's.
    overrides
        Values by path, as `--set` takes them, such as `{"washer.aim_c": 40}`.
    plant, sensor_faults, bus_delay, bus_loss, deadline_s, workers
        As for `twin.trial`.
    folder
        A `twin.adapters.trials.TrialFolder`, for the final trial.
    progress
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    The best settings, every candidate, and the trial of the best against the start.

    Raises
    ------
    InputError
        If an option is wrong, or the controller has no setting to search.
    RunError
        If the starting settings fail, or give no value for a KPI of the goal.

    Examples
    --------
    >>> quick = {"candidates": 4, "runs": 2, "test_runs": 2, "duration": "30 min"}
    >>> result = tune("washer-homes", controller="washer-p", ranges={"gain": (0, 0.2)}, **quick)
    >>> settings = result.settings
    """
    resolved = load_scenario(scenario, duration=duration, overrides=overrides, plant=plant)
    resolved.refuse_live_feeds()
    unit = chosen_unit(resolved, unit)
    resolved, faults = with_faults(resolved, unit, listed(sensor_faults), bus_delay, bus_loss)
    entry, start = spelled_out(controller), checked_arm(resolved, unit, controller)
    name = entry["name"]
    if name in (MANUAL, REMOTE) or isinstance(name, Controller):
        raise InputError(f"{start.label} has no settings that a search can reach. Give a controller's name or class.")
    kind = name if is_object(name) else controller_type(start.name)
    first = checked_settings(kind, start.settings)
    info = unit_info(resolved.units[unit])
    axes = search_space(kind, first, list(entry.get("settings") or ()), ranges or {}, info)
    first = {key: at_size(value, info) for key, value in first.items()}
    weights, kept = chosen_goal(resolved, unit, goal), directed(resolved, unit, keep, 0.0)
    budget = whole_number(candidates, "--candidates", 2, MAX_CANDIDATES)
    plan = Plan(
        scenario=resolved,
        unit=unit,
        arms=(start,),
        seeds=chosen_seeds(seed, runs),
        kpis=chosen_kpis(resolved, unit, [*weights, *kept]),
        goal=weights,
        guards=chosen_guards(resolved, unit, guards),
        faults=faults,
        deadline_s=checked_deadline(deadline_s),
    )
    held_out = chosen_seeds(plan.seeds.stop, test_runs, "--test-runs")
    if plan.is_remote(0):
        raise InputError("Another unit's controller is `remote`. Give it one that can run in a worker.")
    searching = budget * runs / (budget * runs + 2 * test_runs)
    with workers_from(workers) as pool:
        searcher = Searcher(plan, pool, axes, kept, budget, lambda share: progress(searching * share))
        best = searcher.best([axis.share(first.get(axis.name)) for axis in axes])
        shown = {key: value for key, value in entry.items() if key in ("name", "period")}
        settings = start.settings | best.settings
        tuned = replace(start, label=str(spelled_out(shown | {"settings": settings})["label"]), settings=settings)
        result = TrialResult(
            replace(plan, arms=(start, tuned), seeds=held_out, kpis=plan.kpis | chosen_kpis(resolved, unit))
        )
        with filled(result, pool, folder, None, lambda share: progress(searching + (1 - searching) * share)):
            (outcome,), warnings = result.outcomes, []
            if refused := outcome.outcome == "disqualified" and tuned.settings != start.settings:
                warnings.append(
                    f"The search's best is disqualified on new seeds, as {outcome.reason}. So the starting settings "
                    "stand. More --runs make the search safer."
                )
            warnings += _against_the_scenarios_own(result, 0 if refused else 1, pool)
            result.search = Search(searcher.candidates, best, list(plan.kpis), warnings)
    chosen = start if refused else tuned
    return TuneResult(chosen.label, chosen.settings, weights, plan.seeds, searcher.candidates, result, warnings)


def _against_the_scenarios_own(result: TrialResult, arm: int, workers: Workers) -> list[str]:
    """The guards hold against the start, which may itself have given them up."""
    plan = result.plan
    own, start = plan.scenario.units[plan.unit].controller, plan.arms[0]
    if not plan.guards or own.name == REMOTE or (own.name, own.settings) == (start.name, start.settings):
        return []
    alone = TrialResult(replace(plan, arms=(Arm(own.name, own.name, own.period_ms, own.settings),)))
    for outcome in workers.run(alone.plan.job(), (Task(0, seed) for seed in plan.seeds)):
        alone.add(outcome)
    theirs, ours = alone.by_kpi, result.by_kpi
    both = (theirs.failed[0] + ours.failed[arm]) == 0
    checks = [
        check_guard(guard, theirs.kpis[name][0, both], ours.kpis[name][arm, both])
        for name, guard in plan.guards.items()
    ]
    lost = ", ".join(plan.short(each.kpi) for each in checks if each.state == "lost")
    warning = f"Against {own.name}, the scenario's own controller, these settings lose the guard on {lost}."
    return [f"{warning} A trial would disqualify them."] if lost else []
