"""Small mill scenarios, and solutions of the chute and the train that share no code with them."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import twin

SWINGS = {"variation": {"feed_pct": 4, "density_pct": 3, "fibre_pct": 3, "hardness_pct": 3}}


def scenario(parameters=None, inputs=None, events=(), duration=600, controller="manual", **more):
    unit = {"type": "mill", "parameters": parameters or {}, "inputs": inputs or {}, "controller": controller}
    return {
        "version": 1,
        "name": "mill-test",
        "duration": duration,
        "record_every": 1,
        "instruments": "ideal" if controller == "manual" else "realistic",
        "units": {"mill": unit},
        "events": [{"unit": "mill", **event} for event in events],
        **more,
    }


def run(*arguments, seed=0, **keywords):
    """The mill's KPIs and series by name, and the result. A series has a value for every second."""
    result = twin.simulate(scenario(*arguments, **keywords), seed=seed)
    kpis, series = ({k.removeprefix("mill."): v for k, v in part.items()} for part in (result.kpis, result.series))
    return kpis, series, result


def each(series, tag):
    """A row for every mill."""
    return np.array([series[name] for number in range(1, 9) if (name := f"mill{number}_{tag}") in series])


def alarms(result):
    return [(event.details["tag"], event.details["side"]) for event in result.events if event.do == "alarm"]


def column(depth, flap_deg, alpha, beta):
    """The default chute's mass and its draw per metre of roll travel, from the paper's equation 2 layer by layer."""
    exit_gap = 0.6 + 4 * (np.tan(np.radians(flap_deg)) - np.tan(np.radians(3)))

    def area(level):
        return 2.1 * (exit_gap + (0.6 - exit_gap) * level / 4)

    def layer(level, above):
        return -alpha * (above + 1e4 * area(depth)) - beta * area(level)

    mass = solve_ivp(layer, (depth, 0), [0.0], rtol=1e-9, atol=1e-9, method="DOP853").y[0, -1]
    return mass, -layer(0, mass)


def chute_heights(stretches, alpha, beta):
    """The height at the end of each stretch of (seconds, feed in t/h, speed, flap), from half full."""
    mass, heights = column(2.0, stretches[0][3], alpha, beta)[0], []

    def depth(held, flap):
        return brentq(lambda z: column(z, flap, alpha, beta)[0] - held, 0.01, 4, xtol=1e-7)

    def balance(_, held, feed, speed, flap):
        return [feed / 3.6 - speed * column(depth(held[0], flap), flap, alpha, beta)[1]]

    for seconds, *inputs in stretches:
        mass = solve_ivp(balance, (0, seconds), [mass], args=inputs, rtol=1e-6, first_step=seconds).y[0, -1]
        heights.append(0.5 + depth(mass, inputs[2]))
    return heights


def extractions(mills, water_on_fibre):
    """The default train's steady extraction after each mill, as one linear system in the brix of bagasse and juice."""
    kept = 0.14 * 1040 * (np.linspace(1.35, 1.55, mills) / np.linspace(560, 900, mills) - 1 / 1530)
    added, juice = np.zeros(mills), np.zeros(mills + 1)
    juice[0], juice[mills] = 0.86 - kept[0], 0.14 * water_on_fibre
    for mill in range(mills - 1, 0, -1):
        added[mill] = juice[mill + 1]
        juice[mill] = kept[mill - 1] + added[mill] - kept[mill]
    bagasse, pressed = np.split(np.eye(2 * mills), 2)
    rows, known = [pressed[0], bagasse[0] + pressed[0]], [1.03 * juice[0] / 0.86, 1.0]
    for mill in range(1, mills):
        returned = pressed[mill + 1] if mill + 1 < mills else 0
        fed = bagasse[mill - 1] + returned
        strength = 0.8 * fed / (kept[mill - 1] + added[mill]) + 0.2 * returned / added[mill]
        rows += [pressed[mill] - juice[mill] * strength, bagasse[mill] + pressed[mill] - fed]
        known += [0.0, 0.0]
    return 100 * (1 - np.linalg.solve(rows, known)[:mills])
