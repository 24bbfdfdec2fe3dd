"""What line speed can the rinser hold, for each fabric?

python examples/highest_line_speed.py
"""

import matplotlib.pyplot as plt

from twin.design import ask

FABRICS = ["java-print", "calico", "twill", "poplin"]
FLOWS_L_MIN = [30, 45, 60, 90, 120]
USUAL_L_MIN = 60
LIMIT_PH = 9.5


def highest_speed(fabric, water_l_min):
    """A design question is solved at the steady state, so nothing is simulated."""
    answer = ask("rinser", "speed", ph=LIMIT_PH, overrides={"rinser.fabric": fabric, "rinser.water_l_min": water_l_min})
    return answer["speed_m_min"] if answer["reached"] else float("nan")


speeds = {fabric: {flow: highest_speed(fabric, flow) for flow in FLOWS_L_MIN} for fabric in FABRICS}

print(f"The highest speed that keeps the fabric at pH {LIMIT_PH} or under:")
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for fabric, by_flow in speeds.items():
    usual, doubled = by_flow[USUAL_L_MIN], by_flow[2 * USUAL_L_MIN]
    print(
        f"{fabric}: {usual:.0f} m/min with {USUAL_L_MIN} L/min of water, "
        f"and {doubled:.0f} m/min with {2 * USUAL_L_MIN} L/min ({doubled / usual - 1:.0%} more)"
    )
    axes.plot(FLOWS_L_MIN, list(by_flow.values()), marker="o", label=fabric)

axes.set(title=f"The highest speed for pH {LIMIT_PH}", xlabel="Fresh water (L/min)", ylabel="Line speed (m/min)")
axes.set_ylim(bottom=0)
axes.grid(alpha=0.3)
axes.legend(loc="lower right", ncols=2)
figure.savefig("highest_line_speed.png")
