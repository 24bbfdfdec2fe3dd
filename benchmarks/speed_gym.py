"""One step of the washer's Gymnasium environment, beside PC-Gym's and do-mpc's. The models differ."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from timing import Line, seconds, side_by_side

STEPS = 2000


def washer(steps: int = 7200) -> Callable[[], float]:
    from twin.gym import PlantEnv

    # Four whole washes, so that filling has its usual share.
    scenario = {"extends": "washer-homes", "units": {"washer": {"controller": {"name": "manual", "period": "1 s"}}}}
    return _stepper(PlantEnv(scenario), np.array([0.6, -0.4], np.float32), steps)


def pc_gym(cached: bool) -> Callable[[], float]:
    import pcgym

    env = pcgym.make_env(
        {
            "model": "cstr",
            "N": STEPS + 1,
            "tsim": 0.25 * STEPS,
            "SP": {"Ca": [0.87] * (STEPS + 1)},
            "x0": np.array([0.8, 330.0, 0.87]),
            "o_space": {"low": np.array([0.7, 300.0, 0.8]), "high": np.array([1.0, 350.0, 0.9])},
            "a_space": {"low": np.array([295.0]), "high": np.array([302.0])},
        }
    )

    def cache_integrator() -> None:
        built = env.int_eng.discretise_model(env.int_eng.casadi_model_func, env.dt)
        env.int_eng.discretise_model = lambda *_: built

    return _stepper(env, np.array([0.0]), STEPS, cache_integrator if cached else lambda: None)


def do_mpc_simulator() -> Callable[[], float]:
    import do_mpc

    model = do_mpc.model.Model("continuous")
    temps, heat = model.set_variable("_x", "temps", (6, 1)), model.set_variable("_u", "heat")
    chain = np.eye(6, k=-1) - np.eye(6)
    model.set_rhs("temps", chain @ temps / 30 + np.eye(6, 1) * heat)
    model.setup()
    simulator = do_mpc.simulator.Simulator(model)
    simulator.set_param(t_step=1.0)
    simulator.setup()

    def timer() -> float:
        simulator.reset_history()
        return seconds(lambda: [simulator.make_step(np.ones((1, 1))) for _ in range(STEPS // 4)]) / (STEPS // 4)

    return timer


def beside_peers() -> Iterator[Line]:
    with warnings.catch_warnings(action="ignore"):
        times_s = side_by_side(washer(), pc_gym(False), pc_gym(True), do_mpc_simulator())
    ours, plain, cached, simulator = (1e6 * each for each in times_s)
    ratio = min(plain, cached, simulator) / ours
    yield Line(
        "A 1 s Gymnasium step of the washer, beside other models in other tools",
        f"{ours:.1f} µs; PC-Gym's `cstr` {plain:.0f} µs, or {cached:.0f} µs with its integrator cached; "
        f"do-mpc on six states {simulator:.0f} µs",
        f"{ratio:.0f} times faster than the best",
        "at least 5; toward 10",
        ratio >= 5,
    )


def _stepper(env, action, steps: int, after_reset: Callable[[], None] = lambda: None) -> Callable[[], float]:
    def episode() -> None:
        for _ in range(steps):
            env.step(action)

    def timer() -> float:
        env.reset(seed=0)
        after_reset()
        return seconds(episode) / steps

    return timer
