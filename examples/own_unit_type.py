"""How large a balancing tank keeps the scour's dumps within the sewer's limit?

python examples/own_unit_type.py
"""

from pathlib import Path

import matplotlib.pyplot as plt

import twin

SCENARIO = Path(__file__).parent / "balancing-tank" / "effluent.yaml"
LIMIT_M3_H = 15
RESIDENCES_MIN = [10, 20, 30, 40, 60]

# Our own type's parameters, tags and KPIs work like those of a shipped one.
runs = {minutes: twin.simulate(SCENARIO, overrides={"tank.residence_min": minutes}) for minutes in RESIDENCES_MIN}
outflows = {minutes: run.series["tank.outflow_l_h"] / 1000 for minutes, run in runs.items()}
enough = min(minutes for minutes, outflow in outflows.items() if outflow.max() <= LIMIT_M3_H)

series = runs[enough].series
hours, effluent = series["time_s"] / 3600, series["scour.effluent_l_h"] / 1000
print(f"The scour drains {effluent[0]:.1f} m³/h, and {effluent.max():.0f} m³/h during a dump.")
for minutes, run in runs.items():
    volume_m3, peak = run.kpis["tank.fullest_m3"], outflows[minutes].max()
    print(f"Residence time {minutes} min: the tank holds up to {volume_m3:.1f} m³, and passes up to {peak:.1f} m³/h.")
print(f"The least of these that keeps to {LIMIT_M3_H} m³/h is {enough} min.")

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
axes.plot(hours, effluent, color="grey", linewidth=1, label="No tank")
for minutes in sorted({RESIDENCES_MIN[0], enough}):
    axes.plot(hours, outflows[minutes], label=f"Residence time {minutes} min")
axes.axhline(LIMIT_M3_H, color="C3", linestyle="--", label="The sewer's limit")
axes.set(title="The first dump of bowl 1", xlabel="Time (h)", ylabel="Flow to the sewer (m³/h)")
axes.set(xlim=(0, 2), ylim=(0, None))
axes.legend(loc="upper right")
figure.savefig("own_unit_type.png")
