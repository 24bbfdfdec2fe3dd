"""Who suffers when a wash-down takes the shared hot water?

python examples/shared_hot_water.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import twin

SCENARIO = Path(__file__).with_suffix(".yaml")
# For each tag: its name for a reader, its unit, and the limit that it should not pass.
WATCHED = {
    "utilities.tank_temp_c": ("Tank", "°C", 55),
    "scour.residual_grease_pct": ("Grease on wool", "%", 0.6),
    "rinser.exit_ph": ("Fabric", "pH", 9.5),
    "washer.settled_temp_c": ("Wash", "°C", 43),
}
SPOILED = {
    "scour.off_spec_fraction": "Off-spec wool",
    "rinser.off_spec_fraction": "Off-spec fabric",
    "washer.unreachable_fraction": "Washes that cannot reach their aim",
}

short = twin.simulate(SCENARIO)
# The same plant and the same noise, without the wash-down.
usual = twin.simulate({"extends": str(SCENARIO), "drop": ["events"]})

figure, panels = plt.subplots(len(WATCHED), sharex=True, figsize=(7, 6), layout="constrained")
for panel, (tag, (name, unit, limit)) in zip(panels, WATCHED.items(), strict=True):
    # A wash has its temperature once the fill is over.
    counts = short.series["washer.washing"] * usual.series["washer.washing"] if tag.startswith("washer") else 1
    before, after = (np.where(counts, run.series[tag], np.nan) for run in (usual, short))
    worst, digits = np.nanargmax(np.abs(after - before)), 2 if limit < 1 else 1
    print(f"{name} ({unit}): {after[worst]:.{digits}f} at worst, usually {before[worst]:.{digits}f}, limit {limit}")

    panel.plot(usual.series["time_s"] / 60, before, color="grey", label="Usual")
    panel.plot(short.series["time_s"] / 60, after, color="C3", label="With the wash-down")
    panel.axhline(limit, color="black", linestyle=":", label="Limit")
    panel.set_ylabel(f"{name}\n({unit})")

for kpi, name in SPOILED.items():
    print(f"{name}: {short.kpis[kpi]:.0%}, usually {usual.kpis[kpi]:.0%}")

panels[0].set_title("One hot-water tank for three units")
panels[0].legend(loc="lower right")
panels[-1].set_xlabel("Time (min)")
figure.savefig("shared_hot_water.png")
