"""Logs of a stand-in plant with known parameters, and scenarios that feed on them."""

import numpy as np

import twin

MILL = {
    "duration": "12 min",
    "record_every": 1,
    "units": {"mill": {"parameters": {"mills": 1}, "controller": "manual"}},
}
MILL_INPUTS = ("mill.cane_feed_t_h", "mill.mill1_speed_m_s", "mill.mill1_flap_deg")
WASHER = {"duration": "15 min", "units": {"washer": {}}}
WASHER_INPUTS = ("washer.hot_duty", "washer.cold_duty")


def mill_run(seed=0, **parameters):
    """A mill with steps in speed, flap and feed about its own steady state."""
    overrides = {f"mill.{name}": value for name, value in parameters.items()}
    inputs = twin.load_scenario(MILL, overrides=overrides).units["mill"].nominal.inputs
    speed, flap = inputs["mill1_speed_m_s"].default, inputs["mill1_flap_deg"].default
    steps = [
        {"mill1_speed_m_s": 1.03 * speed},
        {"cane_feed_t_h": 575},
        {"mill1_flap_deg": flap + 0.3},
        {"mill1_speed_m_s": 0.98 * speed},
        {"cane_feed_t_h": 540, "mill1_flap_deg": flap},
    ]
    events = [{"at": 40 + 120 * number, "do": "set", "inputs": step} for number, step in enumerate(steps)]
    return twin.simulate({**MILL, "events": events}, seed=seed, overrides=overrides).series


def washer_run(seed=0, **parameters):
    """One fill under the paper's controller."""
    return twin.simulate(
        WASHER, seed=seed, overrides={f"washer.{key}": each for key, each in parameters.items()}
    ).series


def fed(scenario, path, series, tags):
    """The scenario with a feed of these tags, from a file that is written at `path`."""
    columns = [series["time_s"], *(series.get(f"{tag}.measured", series.get(tag)) for tag in tags)]
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=",".join(["time_s", *tags]), comments="")
    return {**scenario, "feeds": [{"type": "file", "path": str(path), "tags": {tag: {"column": tag} for tag in tags}}]}
