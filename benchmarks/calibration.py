"""How well `calibrate` predicts, how near it comes to known parameters, and how often its bands and intervals hold.

Usage: python benchmarks/calibration.py [LOGS] [imperfect|known]. Every log has parameters and noise of its own,
and every fit starts from the defaults.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from rig.logs import MILL, MILL_INPUTS, WASHER, WASHER_INPUTS, fed, mill_run, washer_run
from rig.tanks import FED, STAND_INS, TANKS, plain_least_squares, tanks_run
from twin.calibration import calibrate

ALPHA, BETA = "mill.cane.alpha_per_m", "mill.cane.beta_kg_m3"


def wander(random, series, size, lasting_s):
    """An error that lasts from sample to sample."""
    kept = np.exp(-series["time_s"][1] / lasting_s)
    return size * lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(series["time_s"]) + 500))[500:]


def mill(path, seed, random, trouble):
    alpha, beta = random.uniform(0.016, 0.026), random.uniform(210, 290)
    series = mill_run(seed, cane={"alpha_per_m": alpha, "beta_kg_m3": beta})
    if trouble == "the height wanders by 5 cm over 30 s":
        series["mill.mill1_height_m.measured"] += wander(random, series, 0.05, 30)
    elif trouble:
        series["mill.cane_feed_t_h"] += random.normal(0, 4, len(series["time_s"]))
    fit = calibrate(fed(MILL, path, series, [*MILL_INPUTS, "mill.mill1_height_m"]), [ALPHA, BETA]).parameters
    density = 1e4 * fit[ALPHA].value + fit[BETA].value
    return {"α": (alpha, *fit[ALPHA][:3]), "β": (beta, *fit[BETA][:3]), "10⁴·α + β": (1e4 * alpha + beta, density)}


def washer(path, seed, random, trouble):
    truth = {"bowl_ua_w_k": random.uniform(50, 250), "cold_slug_l": random.uniform(2, 9)}
    series = washer_run(seed, **truth)
    if trouble:
        series["washer.probe_temp_c.measured"] += wander(random, series, 0.3, 60)
    scenario = fed(WASHER, path, series, [*WASHER_INPUTS, "washer.probe_temp_c"])
    fit = calibrate(scenario, [f"washer.{name}" for name in truth]).parameters
    return {f"`{name}`": (value, *fit[f"washer.{name}"][:3]) for name, value in truth.items()}


CASES = (
    (mill, ""),
    (mill, "the height wanders by 5 cm over 30 s"),
    (mill, "the logged feed has 4 t/h of noise"),
    (washer, ""),
    (washer, "the probe wanders by 0.3 K over 1 min"),
)


def imperfect(logs):
    """Plants whose equations differ from the model's, beside an independent plain fit."""
    print(
        "| Stand-in | Uncalibrated | Calibrated | Plain least squares | Worst ratio | In the band | Worst log "
        "| Band ± | Intervals that hold | Called structural |\n|---|" + "--:|" * 9
    )
    with tempfile.TemporaryDirectory() as folder:
        for kind in STAND_INS:
            found = []
            for seed in range(200, 200 + logs):  # the method was developed on lower seeds
                series, truth = tanks_run(kind, seed)
                scenario = fed(TANKS, Path(folder, f"{seed}.csv"), series, FED)
                result = calibrate(scenario, [f"tanks.{name}" for name in truth])
                fit, pairs = result.tags["tanks.lower_v"], zip(result.parameters.values(), truth.values(), strict=True)
                figures = [fit.errors[f"holdout_{key}"] for key in ("rmse_before", "rmse", "in_band", "band")]
                held = sum(each.low <= value <= each.high for each, value in pairs)
                found.append([*figures, plain_least_squares(series, result.split_s), held, fit.structural])
            before, ours, inside, band, plain, held, structural = np.array(found).T
            print(
                f"| {kind.capitalize()} | {np.median(before):.2g} | {np.median(ours):.2g} | {np.median(plain):.2g} "
                f"| {max(ours / plain):.2f} | {100 * inside.mean():.0f} % | {100 * inside.min():.0f} % "
                f"| {np.median(band):.2g} | {held.sum():.0f} of {3 * logs} | {structural.sum():.0f} of {logs} |",
                flush=True,
            )


def known(logs):
    """The twin's own equations, with other parameters."""
    print("| Log | Of | Median error | Worst error | Median margin | Intervals that hold |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for case, trouble in CASES:
            found = [
                case(Path(folder, f"{seed}.csv"), seed, np.random.default_rng(seed), trouble) for seed in range(logs)
            ]
            label = ", ".join(filter(None, (case.__name__.capitalize(), trouble)))
            for name in found[0]:
                truth, value, *ends = np.array([each[name] for each in found]).T
                errors, interval = 100 * abs(value / truth - 1), "|"
                if ends:
                    held = ((ends[0] <= truth) & (truth <= ends[1])).sum()
                    interval = f"{np.median(50 * (ends[1] - ends[0]) / truth):.2g} % | {held} of {logs}"
                print(
                    f"| {label} | {name} | {np.median(errors):.2g} % | {errors.max():.2g} % | {interval} |", flush=True
                )
                label = ""


if __name__ == "__main__":
    for part in (imperfect, known):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(int(sys.argv[1]) if sys.argv[1:] else 100)
            print()
