"""A calibration from start to end."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from twin.calibration import diagnostics
from twin.calibration.logs import Log, logs_of
from twin.calibration.noise import scatter
from twin.calibration.objective import Objective
from twin.calibration.parameters import FreeParameter, free_parameter, free_parameters
from twin.calibration.playback import Playback
from twin.calibration.result import Calibration, Estimate, TagFit
from twin.calibration.runs import Runner
from twin.calibration.search import CLEARLY_BETTER, PRIOR_WIDTH, Best, Search
from twin.calibration.uncertainty import Uncertainty
from twin.errors import InputError, RunError
from twin.kernel import Vector
from twin.scenario import load_scenario
from twin.scenario.load import ScenarioSource
from twin.scenario.plugins import MANUAL

DEFAULT_HOLDOUT = 0.25
_STARTS_APART = 3.0  # in standard deviations of the noise
_DIGITS = 7


def calibrate(
    scenario: ScenarioSource,
    fit: Iterable[str],
    *,
    logs: Iterable[ScenarioSource] = (),
    holdout: float = DEFAULT_HOLDOUT,
    seed: int = 0,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Calibration:
    """Fits numbers of a scenario to its `file` feeds. Logged inputs drive the model, and the estimator is off.

    Parameters
    ----------
    scenario
        A shipped name, a file, a mapping or a loaded scenario.
    fit
        The paths to fit, as `--set` takes them, each with an optional `=LOW..HIGH`.
    logs
        Further logs to fit with the scenario's own, each from its own start. One is a logger's file with the same
        columns, or a scenario with its own feeds: a `.yaml` file, a mapping or a loaded one.
    holdout
        The share at the end of each log that is kept back to judge the fit by.
    seed
        Decides the scenario's random draws.
    duration
        How much of each log to use, in seconds or as text. By default, the scenario's duration.
    overrides
        Values by path, as `--set` takes them, such as `{"washer.aim_c": 40}`.
    workers
        How many processes run the model, this one among them. It does not change the result. By default, a fit that
        takes more than a second gets one for each core, up to 8.
    progress
        Called for each run of the model.

    Returns
    -------
    How well the held-out part is predicted, the estimates with their intervals, the fitted scenario, and
    warnings to read before trusting it.

    Raises
    ------
    InputError
        If a path cannot be fitted, or the logs have nothing to fit to.
    RunError
        If the model cannot follow the log.

    Examples
    --------
    >>> result = calibrate("site.yaml", ["washer.bowl_ua_w_k=0..500"])
    >>> value, low, high, start = result.parameters["washer.bowl_ua_w_k"]
    """
    given = load_scenario(scenario, overrides=overrides)
    asked = free_parameters(given, [fit] if isinstance(fit, str) else fit)
    every = logs_of(given, [logs] if isinstance(logs, str | os.PathLike) else logs, holdout, duration, overrides)
    playbacks = [_playback(log, asked, seed) for log in every]
    with Runner(playbacks, workers, progress) as runner:
        before = [each.readings({}, each.dataset.end_ms) for each in playbacks]
        objective, search, best = _fitted(runner, every, asked, before)
        parameters = objective.parameters
        uncertainty = Uncertainty(objective, best, search.scales, drifting=not given.ideal)
        tags = _tag_fits(every, objective, best, uncertainty, [each for readings in before for each in readings])

    names = [_named(each.path, every, each.log) for each in parameters]
    estimates = dict(zip(names, _estimates(parameters, best.point, search.scales, uncertainty), strict=True))
    values = objective.values(np.array([each.value for each in estimates.values()]), 0)
    groups = diagnostics.correlated_groups(uncertainty)
    sums = [diagnostics.fixed_sum(group, names, best.point, uncertainty) for group in groups]
    warnings = [*diagnostics.about_tags(tags), *diagnostics.about_rails(tags, objective.rails)]
    warnings += [
        diagnostics.about_group([names[at] for at in group], fixed) for group, fixed in zip(groups, sums, strict=True)
    ]
    for at, (name, each) in enumerate(zip(names, parameters, strict=True)):
        grouped = any(at in group for group in groups)
        if at < len(asked):  # a starting state that soon fades is always loose, and harms nothing
            warnings += diagnostics.about_value(each, estimates[name], uncertainty.idle[at], grouped)
    for number, playback in enumerate(playbacks):
        fitted = load_scenario(playback.scenario, overrides=objective.values(best.point, number))
        warnings += diagnostics.about_draws(fitted, seed)
    if not best.converged:
        warnings.append("The search stopped before it had settled. Start again from the scenario that it gives.")
    return Calibration(
        parameters={name: estimates[name] for name in names[: len(asked)]},
        also_fitted={name: estimates[name] for name in names[len(asked) :]},
        combinations=sums,
        tags=tags,
        logs=[each.name for each in every],
        warnings=list(dict.fromkeys(warnings)),
        notes=_notes(every, objective, tags, names[len(asked) :]),
        scenario=load_scenario(given, overrides=values),
        seed=seed,
        split_s=every[0].dataset.split_ms / 1000,
        runs=runner.count,
    )


def _named(name: str, logs: Sequence[Log], number: int | None) -> str:
    return f"{name} ({logs[number].name})" if number else name


def _playback(log: Log, asked: Sequence[FreeParameter], seed: int) -> Playback:
    for each in asked:
        try:
            free_parameter(log.scenario, each.path)
        except InputError as error:
            raise InputError(f"--fit {each.path}: in the scenario of {log.name}, {error}") from None
        if any(each.path == logged.name for logged in log.dataset.inputs):
            raise InputError(f"--fit {each.path}: this input comes from the log. Leave it out of one or the other.")
    playback = Playback(log.scenario, log.dataset, seed, [each.unit for each in asked])
    for each in asked:
        if ".controller." in each.path and playback.scenario.units[each.unit].controller.name == MANUAL:
            raise InputError(f"--fit {each.path}: the log has all that this controller moves, so it plays no part.")
    return playback


def _fitted(
    runner: Runner, logs: Sequence[Log], asked: Sequence[FreeParameter], before: Sequence[list[Vector]]
) -> tuple[Objective, Search, Best]:
    """The fit with the starting states that are plainly off, or with all of them if that is clearly better.

    A log's first sample may agree with the model by chance, while a state that is not measured does not.
    """
    objective = Objective(runner, _with_starts(asked, logs, before))
    best = (search := Search(objective)).run()
    wider = Objective(runner, _with_starts(asked, logs, None))
    if len(wider.parameters) > len(objective.parameters) and not search.explains(best.point):
        with suppress(InputError, RunError):  # the first fit stands
            other = (again := Search(wider)).run()
            if wider.cost(other.point, best.window) < objective.cost(best.point, best.window) - CLEARLY_BETTER:
                return wider, again, other
    return objective, search, best


def _with_starts(
    asked: Sequence[FreeParameter], logs: Sequence[Log], before: Sequence[list[Vector]] | None
) -> list[FreeParameter]:
    parameters = [each._replace(log=0) if each.is_starting_state else each for each in asked]
    for number, log in enumerate(logs):
        starts = {each.path: each for each in _starting_states(log, before[number] if before else None)}
        starts |= {each.path: each for each in asked if each.is_starting_state}
        known = [each.path for each in parameters if each.log == number]
        parameters += [each._replace(log=number) for path, each in starts.items() if path not in known]
    return parameters


def _starting_states(log: Log, readings: list[Vector] | None) -> list[FreeParameter]:
    """The unknown `initial_…` parameters. With `readings`, only of units that do not start where their logs do."""
    found = {}
    for at, channel in enumerate(log.dataset.measurements):
        name = channel.name.partition(".")[0]
        noise = max(scatter(channel.values), 1e-3 * (channel.tag.high - channel.tag.low))
        if readings is None or abs(channel.values[0] - readings[at][0]) > _STARTS_APART * noise:
            for key, value in log.scenario.units[name].nominal.parameters:
                if key.startswith("initial_") and (value is None or log.borrowed):
                    with suppress(InputError):
                        found[name, key] = free_parameter(log.scenario, f"{name}.{key}")
    return list(found.values())


def _estimates(
    parameters: list[FreeParameter], point: Vector, scales: Vector, uncertainty: Uncertainty
) -> list[Estimate]:
    estimates = []
    for at, (parameter, value) in enumerate(zip(parameters, point.tolist(), strict=True)):
        margin = uncertainty.margin(np.eye(len(point))[at])
        if margin > PRIOR_WIDTH / 2 * max(scales[at], abs(value)):  # only the pull toward the start holds it
            margin = np.inf
        if uncertainty.idle[at] and parameter.start is not None:
            value = parameter.start
        value = min(max(float(f"{value:.{_DIGITS}g}"), parameter.least), parameter.most)
        low, high = max(value - margin, parameter.least), min(value + margin, parameter.most)
        estimates.append(Estimate(value, low, high, parameter.start))
    return estimates


def _tag_fits(
    logs: Sequence[Log], objective: Objective, best: Best, uncertainty: Uncertainty, before: list[Vector]
) -> dict[str, TagFit]:
    ends_ms, fits = [each.end_ms for each in objective.datasets], {}
    residuals = objective.residuals(best.point, objective.window(ends_ms)) or []
    sound = objective.without_spikes(best.point, ends_ms).used
    for at, (channel, log) in enumerate(zip(objective.channels, objective.logs, strict=True)):
        late = channel.time_ms > best.window.until_ms[log]
        fits[_named(channel.name, logs, log)] = TagFit(
            tag=channel.tag,
            time_s=channel.time_ms / 1000,
            logged=channel.values,
            model=channel.values - residuals[at],
            before=before[at],
            band=uncertainty.band(at),
            fitted=np.r_[best.window.used[at], np.zeros(late.sum(), bool)],
            held_out=late & sound[at],
            split_s=best.window.until_ms[log] / 1000,
        )
    return fits


def _notes(logs: Sequence[Log], objective: Objective, tags: Mapping[str, TagFit], also_fitted: list[str]) -> list[str]:
    notes = [f"{log.name}: {note}" if logs[1:] else note for log in logs for note in log.dataset.notes]
    if also_fitted:
        notes.append(f"Fitted too, because the log does not start where the model would: {', '.join(also_fitted)}.")
    for name, fit in tags.items():
        if spikes := int((~fit.fitted & ~fit.held_out).sum()):
            notes.append(f"{name}: left out {spikes:,} lone {'spike' if spikes == 1 else 'spikes'}.")
    if objective.ramped:
        notes.append("Inputs were taken to move between their samples, which fits better than holding them.")
    return list(dict.fromkeys([*notes, *(note for each in objective.runner.playbacks for note in _unlogged(each))]))


def _unlogged(playback: Playback) -> Iterable[str]:
    logged = {each.name for each in playback.dataset.inputs}
    for name, spec in playback.scenario.units.items():
        inputs, mover = spec.nominal.inputs.items(), spec.controller.name
        if free := [key for key, tag in inputs if tag.owner == "controller" and f"{name}.{key}" not in logged]:
            how = "are as the scenario sets them" if mover == MANUAL else f"are moved by {mover}"
            yield f"These inputs of {name} are not in the log, and {how}: {', '.join(free)}."
