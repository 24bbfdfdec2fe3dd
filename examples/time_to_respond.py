"""A turbine trips. How long does the operator have before the whole train stops?

python examples/time_to_respond.py
"""

import matplotlib.pyplot as plt

import twin

MILLS = (1, 2, 3, 4)
TRIP_S = 20


def after_a_trip(mill):
    """Nobody restarts the turbine."""
    scenario = {
        "duration": "5 min",
        "record_every": "1 s",
        "units": {"mill": {"controller": "mill-decoupled"}},
        "events": [{"at": TRIP_S, "do": "turbine_trip", "mill": mill}],
    }
    return twin.simulate(scenario).series


def first_s(series, condition):
    """The time from the trip until a condition first holds."""
    return series["time_s"][condition][0] - TRIP_S


runs = {mill: after_a_trip(mill) for mill in MILLS}
belt_stops_s = {}
for mill, series in runs.items():
    full_s = first_s(series, series[f"mill.mill{mill}_chute_full"] > 0.5)
    belt_stops_s[mill] = first_s(series, series["mill.mill1_chute_full"] > 0.5)
    print(
        f"Mill {mill} trips: its chute is full after {full_s:.0f} s. The belt stops after {belt_stops_s[mill]:.0f} s."
    )

last = runs[MILLS[-1]]
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for mill in MILLS:
    axes.plot(last["time_s"] - TRIP_S, last[f"mill.mill{mill}_height_m"], label=f"Chute {mill}")
axes.axvline(belt_stops_s[MILLS[-1]], color="grey", linestyle=":", label="The belt stops")
axes.set(title="The last mill trips", xlabel="Time since the trip (s)", ylabel="Height in the chute (m)")
axes.set_xlim(-TRIP_S, 2 * belt_stops_s[MILLS[-1]])
axes.legend(loc="lower right")
figure.savefig("time_to_respond.png")
