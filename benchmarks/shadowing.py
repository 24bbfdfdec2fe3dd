"""Prints how well the soft sensors follow a stand-in plant: `python benchmarks/shadowing.py [UNIT …]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from stand_in import PLANS, accuracy, logged_plant

SEEDS = range(100, 106)  # the declarations were tuned on seeds under 100

print("| Soft sensor | RMS error | Uncorrected | Ratio | In the 95 % band |\n|---|--:|--:|--:|--:|")
for unit in sys.argv[1:] or PLANS:
    with tempfile.TemporaryDirectory() as folder:
        runs = [accuracy(*logged_plant(unit, seed, Path(folder))) for seed in SEEDS]
    for tag in runs[0]:
        square, uncorrected, coverage = np.mean([run[tag] for run in runs], axis=0)
        figures = (
            f"{square**0.5:.2g} | {uncorrected**0.5:.2g} | {(square / uncorrected) ** 0.5:.2f} | {100 * coverage:.0f} %"
        )
        print(f"| `{tag}` | {figures} |", flush=True)
