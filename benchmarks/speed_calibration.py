"""One calibration on two cores, beside one."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from speed_shadow import fed
from timing import Line, seconds, side_by_side

import twin
from twin.calibration import calibrate

FIT = ["mill.cane.alpha_per_m", "mill.cane.beta_kg_m3", "mill.rolls.torque_exponent"]
TRUTH = {"cane": {"alpha_per_m": 0.023, "beta_kg_m3": 225}, "rolls": {"torque_exponent": 1.6}}
FEEDS_T_H = (575, 530, 590, 550)


def two_cores() -> Iterator[Line]:
    events = [
        {"at": f"{10 * turn + 5} min", "every": "40 min", "do": "set", "inputs": {"cane_feed_t_h": feed_t_h}}
        for turn, feed_t_h in enumerate(FEEDS_T_H)
    ]
    real = {"duration": "8 h", "record_every": 2, "units": {"mill": {"parameters": TRUTH}}, "events": events}
    with tempfile.TemporaryDirectory() as folder:
        scenario = twin.load_scenario(fed(real, Path(folder) / "log.csv") | {"units": {"mill": {}}, "events": []})
        results, first_s = {}, {}

        def fit_s(workers: int) -> float:
            began = time.process_time()
            wall_s = seconds(
                lambda: results.update({workers: calibrate(scenario, FIT, workers=workers)}), time.perf_counter
            )
            first_s[workers] = time.process_time() - began
            return wall_s

        one_s, two_s = side_by_side(lambda: fit_s(1), lambda: fit_s(2), rounds=3)
    yield Line(
        "Calibration of three parameters to a mill's shift, two workers beside one",
        f"{two_s:.1f} s beside {one_s:.1f} s of wall time, for {results[1].runs} runs. The first process computes for "
        f"{first_s[2]:.1f} s beside {first_s[1]:.1f} s",
        f"{one_s / two_s:.2f} times",
        "at least 1.6, with the same result",
        one_s >= 1.6 * two_s and results[1].as_data() == results[2].as_data(),
    )
