"""Very hard cane has reached the mill. What should the operator do?

python examples/what_if_hard_cane.py
"""

import matplotlib.pyplot as plt

import twin

RATE_T_H, TORQUE_KN_M = 480, 1750
SLOWER = {"mill.cane_feed_t_h": RATE_T_H}
HARDER = {f"mill.mill{number}_torque_aim_kn_m": TORQUE_KN_M for number in (1, 2, 3, 4)}
OPTIONS = {
    "Do nothing": {},
    f"Slow to {RATE_T_H} t/h": SLOWER,
    f"Raise torque to {TORQUE_KN_M} kN·m": HARDER,
    "Do both": SLOWER | HARDER,
}

plant = twin.start({"record_every": "1 s", "units": {"mill": {"controller": "mill-decoupled"}}})
plant.do("mill", "change_cane", cane={"like": "hard", "hardness": 1.8, "fibre_pct": 16}, over="2 min")
# The first sign is the flap, which closes to hold the torque.
while plant["mill.mill1_flap_deg.measured"] > 1 and plant.time_s < 600:
    plant.advance("1 s")
print(f"The operator decides {plant.time_s:.0f} s after the change of cane. From the change until 10 min after that:")

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
futures = {}
for option, inputs in OPTIONS.items():
    # A fork has the same state, controller memory and noise. So only the decision differs.
    with plant.fork() as future:
        future.set(inputs)
        future.advance("10 min")
        futures[option] = result = future.result()
    kpis, height_m = result.kpis, result.series["mill.mill1_height_m"]
    print(
        f"{option}: {kpis['mill.chokes']:.0f} chokes, {kpis['mill.trips']:.0f} trips, "
        f"{kpis['mill.throughput_t_h']:.0f} t/h, chute 1 up to {height_m.max():.1f} m"
    )
    axes.plot(result.series["time_s"] / 60, height_m, label=option)

axes.axvline(plant.time_s / 60, color="grey", linestyle=":", label="The fork")
axes.set(title="Four futures of one mill", xlabel="Time since the change of cane (min)", ylabel="Height in chute 1 (m)")
axes.set_ylim(bottom=0)
axes.legend(loc="lower left", ncols=2)
figure.savefig("what_if_hard_cane.png")
