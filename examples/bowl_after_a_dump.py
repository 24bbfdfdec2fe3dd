"""How long does a scouring bowl take to recover from a dump?

python examples/bowl_after_a_dump.py
"""

import matplotlib.pyplot as plt
import numpy as np

import twin

DUMP_L, DUMP_AT_MIN = 3000, 10
# For each tag: its name for a reader, its unit, and how near its usual value counts as recovered.
WATCHED = {
    "scour.bowl1_temp_c": ("Temperature", "°C", 1.0),
    "scour.bowl1_free_detergent_g_l": ("Free detergent", "g/L", 0.05),
    "scour.bowl1_total_grease_g_l": ("Grease", "g/L", 1.0),
}

# A scenario can be a plain dict. A unit starts in its steady state.
scenario = {
    "duration": "5 h",
    "record_every": "10 s",
    "units": {"scour": {"parameters": {"wool": "crossbred"}, "controller": "scour-fixed"}},
    "events": [{"at": f"{DUMP_AT_MIN} min", "do": "dump", "bowl": 1, "volume_l": DUMP_L}],
}
series = twin.simulate(scenario).series
minutes = series["time_s"] / 60 - DUMP_AT_MIN

print(f"After a dump of {DUMP_L} L from bowl 1:")
figure, panels = plt.subplots(len(WATCHED), sharex=True, figsize=(7, 5), layout="constrained")
recovery_min = {}
for panel, (tag, (name, unit, near)) in zip(panels, WATCHED.items(), strict=True):
    values, usual = series[tag], series[tag][0]
    outside = np.abs(values - usual) > near
    assert not outside[-1], f"{name} has not recovered yet. Lengthen the duration."
    recovery_min[name] = minutes[outside].max(initial=0)
    print(
        f"{name} falls from {usual:.2g} to {values.min():.2g} {unit}, "
        f"and is back within {near:g} {unit} after {recovery_min[name]:.0f} min."
    )

    panel.plot(minutes, values)
    panel.axhspan(usual - near, usual + near, color="C2", alpha=0.15)
    panel.axvline(recovery_min[name], color="grey", linestyle=":")
    panel.set_ylabel(f"{name}\n({unit})")

grease_pct = series["scour.residual_grease_pct"]
print(f"The grease left on the wool goes from {grease_pct[0]:.2f}% to {grease_pct.max():.2f}% at worst.")

panels[0].set_title(f"Bowl 1 after a dump of {DUMP_L} L")
panels[-1].set_xlabel("Time since the dump (min)")
figure.savefig("bowl_after_a_dump.png")
