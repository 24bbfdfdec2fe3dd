"""What `mill-mpc` costs, beside the PI loops that it replaces."""

from collections.abc import Iterator

from timing import Line, seconds

import twin
from twin.simulation.plant import Plant

ROUNDS = 5


def shift_s(controller: str) -> tuple[float, float]:
    """The time in the controller's steps, as a trial reports it, and that of the whole shift."""
    with Plant(twin.load_scenario("mill-shift", controllers={"mill": controller})) as plant:
        whole_s = seconds(lambda: plant.run_until(plant.scenario.duration_ms))
        return plant.loops["mill"].link.compute_s, whole_s


def beside_pi_loops() -> Iterator[Line]:
    rounds = [(*shift_s("mill-mpc"), *shift_s("mill-decoupled")) for _ in range(ROUNDS)]
    mpc_s, mpc_whole_s, loops_s, loops_whole_s = map(min, zip(*rounds, strict=True))
    yield Line(
        "`mill-mpc`'s own time in a shift, beside `mill-decoupled`'s",
        f"{mpc_s:.2f} s beside {loops_s:.3f} s of wall time. The whole shift takes {mpc_whole_s:.2f} s beside "
        f"{loops_whole_s:.2f} s, or {mpc_whole_s / loops_whole_s:.1f} times",
        f"{mpc_s / loops_s:.1f} times",
        "at most 6; toward 3",
        mpc_s <= 6 * loops_s,
    )
