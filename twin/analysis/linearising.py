"""The open-loop linear model of a unit about one moment, checked against the plant."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from twin.analysis.figures import figures_of, has_settled
from twin.analysis.model import Check, LinearModel
from twin.analysis.realisation import StateSpace, realise, yardsticks
from twin.analysis.signals import Signals, chosen_signals
from twin.analysis.step_tests import StepTests
from twin.errors import InputError
from twin.kernel import Vector
from twin.numerics.blas import one_thread
from twin.parsing.times import clock
from twin.scenario.load import ScenarioSource
from twin.scenario.plugins import MANUAL
from twin.simulation.simulation import ControllerChoices, Simulation, plant_ms, start
from twin.unit import AnyUnit

TOLERANCE = 0.05
FEWEST_SAMPLES, MOST_SAMPLES = 4, 100_000
LONGEST_HORIZON_MS = 14 * 86_400_000

_TRIED_SAMPLES = (1024, 4096, 16_384)
_ROUGH_FIT = 0.02  # for a plant that changes with time: a closer fit would only mimic the changes
_BEFORE_TURN = 0.9  # a step moves the turn too, and the responses must end before it
_DRIFT = 0.02  # of an output's range


def linearise(
    scenario: ScenarioSource | Simulation = "plant",
    unit: str | None = None,
    *,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    at: str | float | None = None,
    dt: str | float | None = None,
    horizon: str | float | None = None,
    seed: int | None = None,
    controllers: ControllerChoices | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] | None = None,
) -> LinearModel:
    """The open-loop linear model of a unit about one moment, from step tests on copies of the plant.

    Parameters
    ----------
    scenario
        As for `simulate`. Or a `Simulation`, which is taken as it is now, and left as it is.
    unit
        The unit's name, where the scenario and the tags' names leave a choice.
    inputs
        The inputs. By default, those of the unit's controller.
    outputs
        Tags, or `<tag>.measured` to include the instrument's lag. By default, those that sum the unit up.
    at
        The plant time to run to first, with the scenario's controllers and events. By default, 0.
    dt
        The time between samples. By default the control period, or the period of a pulsed input.
    horizon
        How long each step test lasts. By default until the responses settle, or until a trip or a step of a batch.
    seed, controllers, overrides
        As for `simulate`.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    The model. If it fails its checks against the plant, `trusted` is False and a warning is logged.

    Raises
    ------
    InputError
        If a name or a time is wrong.
    RunError
        If the plant fails.

    Examples
    --------
    >>> model = linearise("rinser-shift", inputs=["water_l_min"], outputs=["exit_ph"])
    >>> model.dt_s
    15.0
    """
    if not isinstance(scenario, Simulation):
        origin = start(scenario, seed=seed or 0, controllers=controllers, overrides=overrides)
    elif seed is not None or controllers or overrides:
        raise InputError("A simulation has its seed, controllers and overrides already. Give them to `twin.start`.")
    else:
        origin = scenario.fork()
    with origin:
        engine = origin.engine
        signals = chosen_signals(engine.scenario, unit, inputs, outputs)
        declared = engine.units[signals.unit].unit
        grid_ms = round(declared.grid_s * 1000)
        dt_ms = _sample_ms(dt, declared, signals, engine.scenario.units[signals.unit].controller.period_ms)
        samples = None if horizon is None else _samples(plant_ms(horizon, "--horizon"), dt_ms)
        at_ms = engine.time_ms if at is None else plant_ms(at, "--at")
        if at_ms < engine.time_ms:
            raise InputError(f"`at` is before the simulation's present time, {origin.time_s:g} s. Use an earlier fork.")
        origin.run_until(math.ceil(at_ms / grid_ms) * grid_ms)
        with one_thread():
            model = _identified(origin, signals, dt_ms, samples, progress or (lambda _: None))
    for warning in model.warnings:
        logging.getLogger("twin").warning("Linear model not to be trusted. %s", warning)
    return model


def _sample_ms(dt: str | float | None, unit: AnyUnit, signals: Signals, period_ms: int) -> int:
    grid_ms = round(unit.grid_s * 1000)
    if dt is None:
        # Within a pulse, a duty moves only the moment of one edge. It acts as a flow only from pulse to pulse.
        pulse_ms = max(round(1000 * unit.inputs[name].pulse_s) for name in signals.inputs.values())
        return math.ceil(min(max(period_ms, pulse_ms), LONGEST_HORIZON_MS / 100) / grid_ms) * grid_ms
    dt_ms = plant_ms(dt, "--dt")
    if not 0 < dt_ms <= LONGEST_HORIZON_MS / FEWEST_SAMPLES or dt_ms % grid_ms:
        raise InputError(
            f"--dt {dt}: must be a whole number of the unit's steps of {unit.grid_s:g} s, and at most "
            f"{LONGEST_HORIZON_MS / FEWEST_SAMPLES / 3.6e6:g} h."
        )
    return dt_ms


def _samples(horizon_ms: int, dt_ms: int) -> int:
    if not FEWEST_SAMPLES <= horizon_ms // dt_ms <= MOST_SAMPLES or horizon_ms > LONGEST_HORIZON_MS:
        raise InputError(
            f"--horizon must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,} samples of {dt_ms / 1000:g} s, and at most "
            f"{LONGEST_HORIZON_MS // 86_400_000} d. Change it, or --dt."
        )
    return horizon_ms // dt_ms


def _measured(tests: StepTests, dt_ms: int, samples: int | None) -> tuple[Vector, Vector]:
    """The plant left alone and its sensitivities, for as long as was asked, or else as long as they tell anything."""
    if samples is not None:
        alone = tests.left_alone(samples, stop_at_turn=False)
        return alone, tests.sensitivities(alone)
    for most in _TRIED_SAMPLES:
        alone = tests.left_alone(min(most, LONGEST_HORIZON_MS // dt_ms), stop_at_turn=True)
        if tests.turn:
            before = int(_BEFORE_TURN * (tests.turn[0] - 1))
            alone = alone[: before + 1] if before >= FEWEST_SAMPLES else tests.left_alone(FEWEST_SAMPLES, False)
        responses = tests.sensitivities(alone)
        scales = yardsticks(responses, tests.sizes)
        if responses.any() and has_settled(responses, scales).all():
            moving = np.flatnonzero((np.abs(responses - responses[-1]) > 1e-3 * scales).any(axis=(1, 2)))
            end = max(32, int(1.6 * moving.max(initial=0)) + 2)
            return alone[:end], responses[:end]
        if tests.turn or not _worth_waiting(responses, scales):
            break
    return alone, responses


def _worth_waiting(responses: Vector, scales: Vector) -> bool:
    """Not if what has yet to settle only ramps, runs away or wanders."""
    tail = responses[2 * len(responses) // 3 :]
    smooth = np.abs(np.diff(tail, axis=0)).sum(axis=0) < 3 * np.ptp(tail, axis=0)
    earlier, later = np.abs(np.diff(tail[:: (len(tail) - 1) // 2 or 1][[0, 1, -1]], axis=0))
    slowing = smooth & (np.abs(later - earlier) > 1e-3 * later) & (np.abs(tail[-1]) < 100 * np.abs(tail[0]))
    return not responses.any() or bool((slowing & ~has_settled(responses, scales)).any())


def _local(tests: StepTests, alone: Vector, responses: Vector, dt_s: float) -> tuple[int, StateSpace] | None:
    """The model of the longest start of the responses for which it predicts a 1 % step, and the samples of that."""
    last, most = len(alone) - 1, max(16, 6 * max(responses.shape[1:]))  # more states would mimic random swings
    while last >= FEWEST_SAMPLES:
        model = realise(responses[: last + 1], tests.sizes, False, _ROUGH_FIT)
        checks = (_check(tests, model, alone[: last + 1], share, 0, dt_s) for share in (0.01, -0.01))
        if len(model.A) <= most and all(each.errors.max() <= TOLERANCE for each in checks):
            return last, model
        last = max(last // 2, FEWEST_SAMPLES) if last > FEWEST_SAMPLES else 0
    return None


def _identified(
    origin: Simulation, signals: Signals, dt_ms: int, samples: int | None, progress: Callable[[float], None]
) -> LinearModel:
    declared, dt_s = origin.engine.units[signals.unit].unit, dt_ms / 1000
    tests = StepTests(origin, signals.unit, list(signals.inputs.values()), list(signals.outputs.values()), dt_ms)
    alone, responses = _measured(tests, dt_ms, samples)
    progress(0.3)
    last = whole = len(alone) - 1
    settled = bool(has_settled(responses, yardsticks(responses, tests.sizes)).all())
    matrices = realise(responses, tests.sizes, settled)
    if samples is None and not settled and _check(tests, matrices, alone, 0.01, 0, dt_s).errors.max() > TOLERANCE:
        last, matrices = _local(tests, alone, responses, dt_s) or (last, matrices)
    alone, responses = alone[: last + 1], responses[: last + 1]
    scales, checks = yardsticks(responses, tests.sizes), {}
    steps = {"up": 0.01, "down": -0.01, "later": 0.01, "large_up": 0.1, "large_down": -0.1}
    for name, share in steps.items():
        checks[name] = _check(tests, matrices, alone, share, (last // 4) | 1 if name == "later" else 0, dt_s)
        progress(0.4 + 0.6 * len(checks) / len(steps))
    model = LinearModel(
        **matrices._asdict(),
        dt_s=dt_s,
        inputs=list(signals.inputs),
        outputs=list(signals.outputs),
        scenario=origin.engine.scenario.name,
        unit=signals.unit,
        seed=int(origin.engine.seed),
        time_s=origin.time_s,
        input_values=tests.values,
        output_values=alone[0],
        input_tags=[declared.tags[name] for name in signals.inputs.values()],
        output_tags=[declared.tags[name.removesuffix(".measured")] for name in signals.outputs.values()],
        horizon_s=last * dt_s,
        figures=[
            [figures_of(responses[:, row, column], scale, dt_s) for column, scale in enumerate(each)]
            for row, each in enumerate(scales)
        ],
        checks=checks,
        warnings=[],
        notes=[],
    )
    if last < whole:
        model.warnings.append(
            f"It holds only for the first {clock(model.horizon_s)} after a step. Then the plant switches, swings or "
            "leaves this operating point. Choose a steadier moment with --at, or calm the plant with --set."
        )
    model.warnings.extend(_warnings(model, tests, responses))
    model.notes.extend(_overwritten(origin, signals.unit))
    model.notes.extend(_notes(model, tests, alone))
    return model


def _check(tests: StepTests, model: StateSpace, alone: Vector, share: float, wait: int, dt_s: float) -> Check:
    found, predicted = tests.responses(alone, share, wait), model.step_response(len(alone) - 1 - wait)
    # Where the plant does not respond at all, what the model predicts is wholly wrong.
    own = yardsticks(found, tests.sizes)
    scales = np.where(np.isfinite(own), own, yardsticks(predicted, tests.sizes))
    return Check(share, wait * dt_s, found, np.abs(predicted - found).max(axis=0) / scales)


def _worst(model: LinearModel, *names: str) -> tuple[float, str]:
    errors = np.max([model.checks[name].errors for name in names], axis=0)
    row, column = np.unravel_index(errors.argmax(), errors.shape)
    error = float(errors[row, column])
    size = f"{100 * error:.0f} %" if error <= 1 else "more than 100 %"
    return error, f"it misses the response of {model.outputs[row]} to {model.inputs[column]} by {size}"


def _warnings(model: LinearModel, tests: StepTests, responses: Vector) -> Iterator[str]:
    if not responses.any():
        yield "No output responds to any input at this moment. Choose other tags, or another moment with --at."
    (error, now), (later_error, later) = _worst(model, "up", "down"), _worst(model, "later")
    if error > TOLERANCE:
        yield f"For a step of 1 %, {now}. The plant bends, switches or swings at this moment."
    if later_error > max(TOLERANCE, 1.5 * error):
        wait = clock(model.checks["later"].wait_s)
        yield f"The plant's response changes with time: for the same step {wait} later, {later}."
    elif later_error > TOLERANCE >= error:
        yield f"For a step of 1 % a little later, {later}."
    if tests.turn and tests.turn[0] * model.dt_s <= model.horizon_s:
        yield f"With its inputs held, the unit meets `{tests.turn[1]}` within {clock(tests.turn[0] * model.dt_s)}."
    for name, tag in zip(model.outputs, model.output_tags, strict=True):
        if name.endswith(".measured") and tag.instrument and (period_s := tag.instrument.period_s) > model.dt_s:
            yield f"{name} is sampled only every {period_s:g} s. Give that as --dt, or leave out `.measured`."


def _overwritten(origin: Simulation, unit: str) -> Iterator[str]:
    """The controller acts at time 0, so a starting input that the user gave need not be the operating point."""
    spec, running = origin.engine.scenario.units[unit], origin.engine.units[unit]
    if origin.time_s or spec.controller.name == MANUAL:
        return
    for name, first in spec.drawn(origin.engine.seed)[1].items():
        now = running.block.numbers[running.wiring.commanded(name)]
        given = name in spec.inputs | spec.untold_inputs
        if given and running.unit.inputs[name].owner == "controller" and not math.isclose(now, first, rel_tol=0.01):
            yield (
                f"The scenario starts {name} at {first:g}, but the model is for {now:g}. The controller sets this "
                f"input at time 0. To keep your value, add --controller {unit}=manual."
            )


def _notes(model: LinearModel, tests: StepTests, alone: Vector) -> Iterator[str]:
    if tests.turn and tests.turn[0] * model.dt_s > model.horizon_s:
        when = clock(tests.turn[0] * model.dt_s)
        yield f"With its inputs held, the unit meets `{tests.turn[1]}` after {when}. The model ends before that."
    drifts = [
        f"{name} by {drift:.3g} {tag.unit}".rstrip()
        for name, tag, drift in zip(model.outputs, model.output_tags, np.ptp(alone, axis=0), strict=True)
        if drift > _DRIFT * (tag.high - tag.low)
    ]
    if drifts:
        yield (
            f"This moment is not steady. With the inputs held, these move by themselves: {', '.join(drifts)}. "
            "The model gives the change from that course."
        )
    if any(each.shape == "unsettled" for row in model.figures for each in row):
        yield f"Not every response settles in {clock(model.horizon_s)}. Beyond that time the model is not checked."
    if (large := _worst(model, "large_up", "large_down"))[0] > TOLERANCE:
        yield f"It is for small changes: for a step of 10 %, {large[1]}."
