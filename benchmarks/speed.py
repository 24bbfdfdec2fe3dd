"""Prints the speed table: `make bench`, or `python benchmarks/speed.py [PART …]`. Run it on an idle machine."""

import os
import platform
import sys
from collections.abc import Callable, Iterator

os.environ.setdefault("OMP_NUM_THREADS", "1")

import speed_bus
import speed_calibration
import speed_gym
import speed_mpc
import speed_ode
import speed_plant
import speed_plc
import speed_shadow
import speed_start
from timing import Line

PARTS: dict[str, Callable[[], Iterator[Line]]] = {
    "plant": speed_plant.shift,
    "shadow": speed_shadow.beside_the_plant,
    "log": speed_shadow.long_log,
    "mpc": speed_mpc.beside_pi_loops,
    "calibration": speed_calibration.two_cores,
    "ode": speed_ode.beside_solve_ivp,
    "gym": speed_gym.beside_peers,
    "bus": speed_bus.lock_step,
    "plc": speed_plc.serving,
    "trial": speed_plant.workers,
    "scale": speed_plant.scale,
    "start": speed_plant.start,
    "first": speed_start.first_start,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, {os.cpu_count()} cores\n")
    print("| Work | Measured | Result | Target | Met |\n|---|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for *cells, met in PARTS[part]():
            print(f"| {' | '.join(cells)} | {'yes' if met else 'no'} |", flush=True)
