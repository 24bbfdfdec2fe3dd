"""Four mills and their eight PI loops, in the engine and as an ODE that `solve_ivp` takes from command to command."""

from collections.abc import Iterator
from unittest import mock

import numpy as np
from scipy.integrate import solve_ivp
from timing import Line, seconds, side_by_side

import twin
from twin.compiler import entry_point
from twin.controllers.mill.decoupled import MillDecoupled
from twin.kernel import Vector, kernel
from twin.scenario.catalogue import unit_info
from twin.simulation.plant import Plant
from twin.units.mill import Mill
from twin.units.mill.equations import chute, rolls
from twin.units.mill.equations.state import ADDED, ADDED_BRIX, ALPHA, BETA, BRIX, FIBRE, T_H, Constants
from twin.units.mill.equations.step import pressing_of, shape_at

MILLS, PERIOD_S, DURATION_S, STEP_AT_S, STEP_T_H = 4, 0.5, 600, 60, 600.0
GRIDS_S = (0.5, 0.25, 0.125, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005)  # the mill's own, and finer ones
ROW = 10  # of each mill: five masses in its chute, its compaction, its tray's two, and what its two sensors read
# An ODE has no dead time, so neither side has any.
SCENARIO = {
    "duration": DURATION_S,
    "instruments": "ideal",
    "units": {
        "mill": {
            "type": "mill",
            "parameters": {"feed_delay_s": 0, "carriers": {"delay_s": 0}},
            "controller": {"name": "mill-decoupled", "period": PERIOD_S},
        }
    },
    "events": [{"at": STEP_AT_S, "unit": "mill", "do": "set", "inputs": {"cane_feed_t_h": STEP_T_H}}],
}


@kernel
def slopes(_: float, y: Vector, p: Constants, lags_s: Vector, guess: Vector, given: Vector) -> Vector:
    """`given` is the feed, the imbibition, and each mill's speed and flap."""
    dy, pressing = np.empty(len(y)), pressing_of(p)
    arriving = given[0], given[0] * p.cane[FIBRE], given[0] * p.cane[BRIX], 0.0, 0.0
    for mill in range(MILLS):
        at, speed, shape = ROW * mill, given[2 + 2 * mill], shape_at(p, given[3 + 2 * mill], mill)
        held, fibre, brix, added, added_brix, compaction, tray, tray_brix, height, torque = y[at : at + ROW]
        guess[mill] = depth = chute.depth_of(held, shape, p.cane[ALPHA], p.cane[BETA], guess[mill])[0]
        density = chute.exit_density(held, depth, shape, p.cane[ALPHA], p.cane[BETA])
        share = chute.outflow(density, speed, shape) / held
        leaving = share * held, share * fibre, share * brix, share * added, share * added_brix
        juice, juice_brix = rolls.press(*leaving, compaction, p.reabsorption[mill], mill == 0, pressing)
        entering = rolls.compaction(density * fibre / held, shape.exit_gap_m, p.opening_m[mill])
        packing, pace = compaction / p.design_compaction[mill], speed / p.design_speed_m_s[mill]
        ratio = rolls.torque_ratio(packing, pace, 1.0, p.torque_exponent[mill], p.speed_share[mill])
        for part in range(5):
            dy[at + part] = arriving[part] - leaving[part]
        dy[at + 5] = (entering - compaction) / p.feeder_lag_s[mill]
        dy[at + 6] = (mill >= 2) * juice - tray / p.return_lag_s
        dy[at + 7] = (mill >= 2) * juice_brix - tray_brix / p.return_lag_s
        dy[at + 8] = (p.roll_radius_m[mill] + depth - height) / lags_s[0]
        dy[at + 9] = (p.design_torque_kn_m[mill] * ratio - torque) / lags_s[1]
        offered, offered_brix = given[1] * leaving[1], 0.0
        if mill + 2 < MILLS:
            offered, offered_brix = y[at + 2 * ROW + 6] / p.return_lag_s, y[at + 2 * ROW + 7] / p.return_lag_s
        soaked = rolls.soaked_share(offered, leaving[0] - juice, leaving[1], p.soak)
        wet, wet_brix = soaked * offered, soaked * offered_brix
        arriving = leaving[0] - juice + wet, leaving[1], leaving[2] - juice_brix + wet_brix, wet, wet_brix
    return dy


class Train:
    """The ODE, which is compiled as the engine's step is, so that only the two solvers differ."""

    def __init__(self) -> None:
        scenario = twin.load_scenario(SCENARIO)
        self.info = unit_info(scenario.units["mill"])
        with Plant(scenario) as plant:
            running = plant.units["mill"]
            self.first = running.observe(0, "auto", True)
            now = running.variables(running.block, 0)
        x, tags = now.state, running.unit.tags
        lags_s = np.array([tags[f"mill1_{name}"].instrument.lag_s for name in ("height_m", "torque_kn_m")], float)
        self.given = np.zeros(2 + 2 * MILLS)
        self.arguments = now.constants, lags_s, x.depth_m.copy(), self.given
        self.slopes = entry_point(slopes, 0.0, self.given, *self.arguments)
        self.start = np.ravel(
            [
                [
                    *x.chute_kg[mill] * np.append(1, x.mix[mill, [FIBRE, BRIX, ADDED, ADDED_BRIX]]),
                    *(x.compaction[mill], x.tray_kg[mill], x.tray_brix_kg[mill]),
                    *(self.first[f"mill{mill + 1}_{name}"] for name in ("height_m", "torque_kn_m")),
                ]
                for mill in range(MILLS)
            ]
        )

    def run(self, method: str, rtol: float) -> Vector:
        """The heights that the sensors read, every 5 s."""
        controller, y, heights = MillDecoupled(), self.start, []
        values, inputs = dict(self.first.values), dict(self.first.inputs)
        controller.attach(self.info)
        controller.reset(self.first)
        measured = [f"mill{n}_{name}" for n in range(1, MILLS + 1) for name in ("height_m", "torque_kn_m")]
        driven = [f"mill{n}_{name}" for n in range(1, MILLS + 1) for name in ("speed_m_s", "flap_deg")]
        options = {"args": self.arguments, "rtol": rtol, "atol": rtol, "first_step": PERIOD_S}
        for tick in range(round(DURATION_S / PERIOD_S) + 1):
            time_s, read = tick * PERIOD_S, y.reshape(MILLS, ROW)[:, -2:].ravel().tolist()
            values.update(zip(measured, read, strict=True))
            if time_s % 5 == 0:
                heights.append(read[::2])
            inputs |= controller.step(twin.Observation(time_s, values, inputs))
            feed_t_h = STEP_T_H if time_s >= STEP_AT_S else inputs["cane_feed_t_h"]
            self.given[:] = feed_t_h / T_H, inputs["imbibition_pct"] / 100, *map(inputs.get, driven)
            y = solve_ivp(self.slopes, (0, PERIOD_S), y, method, **options).y[:, -1].copy()
        return np.array(heights)


def engine_heights(grid_s: float) -> Vector:
    with mock.patch.object(Mill, "grid_s", grid_s):
        series = twin.simulate(SCENARIO).series
    return np.column_stack([series[f"mill.mill{number}_height_m.measured"] for number in range(1, MILLS + 1)])


def engine_s(grid_s: float) -> float:
    with mock.patch.object(Mill, "grid_s", grid_s), Plant(twin.load_scenario(SCENARIO)) as plant:
        return seconds(lambda: plant.run_until(1000 * DURATION_S))


def beside_solve_ivp() -> Iterator[Line]:
    train = Train()
    exact = train.run("RK45", 1e-10)

    def error_mm(heights: Vector) -> float:
        return 1000 * abs(heights - exact).max()

    # One step of the lowest order for each period is the least that solve_ivp can do. It cannot be made less exact,
    # so the engine is made as exact as it.
    theirs_mm, own_mm = error_mm(train.run("RK23", 1.0)), error_mm(engine_heights(GRIDS_S[0]))
    grid_s, ours_mm = next((each, mm) for each in GRIDS_S if (mm := error_mm(engine_heights(each))) <= theirs_mm)
    timers = lambda: engine_s(grid_s), lambda: engine_s(GRIDS_S[0]), lambda: seconds(lambda: train.run("RK23", 1.0))
    ours_us, own_us, theirs_us = (1e6 * PERIOD_S / DURATION_S * each for each in side_by_side(*timers))
    yield Line(
        "Four mills and their loops, beside `solve_ivp` at equal accuracy, per 0.5 s",
        f"{ours_us:.0f} µs and {ours_mm:.2g} mm on a grid of {grid_s:g} s, beside {theirs_us:.0f} µs and "
        f"{theirs_mm:.2g} mm. On the mill's own grid, {own_us:.1f} µs and {own_mm:.2g} mm",
        f"{theirs_us / ours_us:.1f} times faster",
        "faster",
        theirs_us > ours_us,
    )
