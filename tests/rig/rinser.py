"""Small rinser scenarios, and two solutions of the rinser's transients that share no code with it."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import twin


def scenario(parameters=None, inputs=None, events=(), duration=3600, controller="manual", **more):
    unit = {"type": "rinser", "parameters": parameters or {}, "inputs": inputs or {}, "controller": controller}
    return {
        "version": 1,
        "name": "rinser-test",
        "duration": duration,
        "record_every": 30,
        "instruments": "ideal",
        "units": {"rinser": unit},
        "events": [{"unit": "rinser", **event} for event in events],
        **more,
    }


def run(*arguments, seed=0, **keywords):
    """The result, and the rinser's series by tag."""
    result = twin.simulate(scenario(*arguments, **keywords), seed=seed)
    return result, {name.removeprefix("rinser."): values for name, values in result.series.items()}


def _species(ph):
    """The shares of free CO₂ and the charge on the carbon, at 25 °C."""
    weights = np.array([1.0, 10 ** (ph - 6.352), 10 ** (2 * ph - 6.352 - 10.329)])
    return weights[0] / weights.sum(), (weights[1] + 2 * weights[2]) / weights.sum()


def ph_by_bracketing(base, carbon):
    return brentq(lambda ph: 10 ** (ph - 13.995) - 10**-ph + carbon * _species(ph)[1] - base, 0, 16, xtol=1e-12)


def integrated(count, schedule, times):
    """The default rinser's equations without uptake from the air, by an adaptive stiff solver.

    `schedule` lists (from this time on, changes to the conditions). Returns the temperatures, the baths' caustic in
    g/L, and the exit's caustic and pH at `times`.
    """
    now = {"water": 60, "speed": 40, "kg_m": 0.24, "pickup": 0.8, "mm": 0.25, "steam": 250}
    heated = np.arange(count) < 2 * count // 3

    def upstream(first, values):
        return np.concatenate([[first], values[:-1]])

    def laws(state):
        kg, liquor, mm, heat, *solutes = state.reshape(8, count)
        wet = 1.3 * kg + 4.2 * liquor
        temp, rate = heat / (4.2 * 150 + wet), now["speed"] / 60 / 9
        m, d = 2 - (temp - 20) / 65, np.exp(2100 * (1 / 293.15 - 1 / (273.15 + temp)))
        n = 1 / (m * mm / 0.25 * (14 * mm / 0.25 / d + 2.6 / np.sqrt(d * max(rate, 1 / 600))))
        share = n / rate / np.expm1(n / rate) if rate else 0.0
        pairs = [(solutes[0] / liquor, solutes[1]), (solutes[2] / liquor, solutes[3])]
        return temp, wet, rate, m, n, [(c, y, m * y + share * (c - m * y)) for c, y in pairs]

    def slopes(_, state):
        kg, liquor, mm = state.reshape(8, count)[:3]
        temp, wet, rate, m, n, solutes = laws(state)
        water, kg_in = now["water"] / 60, 9 * now["kg_m"]
        liquor_in = kg_in * now["pickup"]
        heat = rate * (upstream((1.3 * kg_in + 4.2 * liquor_in) * 30, wet * temp) - wet * temp)
        heat += 4.2 * water * (np.append(temp[1:], 68) - temp) - 0.3 / count * (temp - 25)
        heat += heated * now["steam"] / heated.sum() * np.clip((75 - temp) / 4, 0, 1)
        rows = [
            rate * (upstream(new, held) - held) for new, held in ((kg_in, kg), (liquor_in, liquor), (now["mm"], mm))
        ]
        rows.append(heat)
        for (c, y, leaving), entering in zip(solutes, (5.5, 0.0), strict=True):
            moved = n * liquor * (c - m * y)
            rows.append(rate * (upstream(liquor_in * entering, liquor * leaving) - liquor * leaving) - moved)
            rows.append((water * (np.append(y[1:], 0.002) - y) + moved) / 150)
        return np.concatenate(rows)

    def solve(state, start, end):
        return solve_ivp(slopes, (start, end), state, method="LSODA", rtol=1e-8, atol=1e-11, dense_output=True).sol

    state = solve(np.repeat([2.16, 1.728, 0.25, 45_000, 0, 0, 0, 0], count), 0, 1e5)(1e5)
    rows, ends = [], [start for start, _ in schedule[1:]] + [times[-1] + 1]
    for (start, changes), end in zip(schedule, ends, strict=True):
        now.update(changes)
        solution = solve(state, start, end)
        for time in times[(times >= start) & (times < end)]:
            temp, *_, ((_, bath, base), (_, _, carbon)) = laws(solution(time))
            rows.append((temp, 40 * bath, 40 * base[-1], ph_by_bracketing(base[-1], carbon[-1])))
        state = solution(end)
    return [np.array(column) for column in zip(*rows, strict=True)]


def parcels(count, n, m, volume_l, water_l_min, speed_at, duration_s):
    """True plug flow: calico as 9 m of small parcels in each clean bath, moved on one place at a time.

    Returns the times, and the caustic in g/L in the effluent and on the leaving fabric.
    """
    places = 40
    parcel_l = 9 / places * 0.24 * 0.8
    fabric, bath, time, rows = np.zeros((count, places)), np.zeros(count), 0.0, []
    while time < duration_s:
        speed = speed_at(time)
        dt = 9 / places / (speed / 60) if speed else 0.25
        if speed:
            fabric = np.append(220.0, fabric.ravel()[:-1]).reshape(count, places)
        moved = (fabric - m * bath[:, None]) * -np.expm1(-n * dt)
        fabric -= moved
        bath += (parcel_l * moved.sum(axis=1) + water_l_min / 60 * dt * (np.append(bath[1:], 0) - bath)) / volume_l
        time += dt
        rows.append((time, bath[0], fabric[-1, -1]))
    return np.array(rows).T
