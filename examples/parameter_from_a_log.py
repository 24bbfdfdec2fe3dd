"""How hard is our fabric to rinse? Find out from the historian's log.

python examples/parameter_from_a_log.py
"""

from pathlib import Path

import matplotlib.pyplot as plt

from twin.calibration import calibrate

# This scenario describes the machine, and says which column of the export is which tag.
SCENARIO = Path(__file__).parent / "finishing-works" / "week.yaml"
RESISTANCE = "range2.yarn_resistance_s"
PROBES = {"range2.vessel2_conductivity_ms_cm": "Box 2 (mS/cm)", "range2.exit_ph": "Leaving fabric (pH)"}

# The caustic on the fabric was a guess too. Fit it as well, or the resistance would bend to make up for it.
result = calibrate(SCENARIO, [RESISTANCE, "range2.fabric.caustic_g_l"], duration="8 h", workers=1)

fit = result.parameters[RESISTANCE]
print(f"The resistance is {fit.value:.1f} s, between {fit.low:.1f} and {fit.high:.1f}. The guess was {fit.start:g}.")
for warning in result.warnings:
    print("Warning:", warning)

print("The RMS error on the hours that the fit never saw:")
figure, panels = plt.subplots(len(PROBES), sharex=True, figsize=(7, 5), layout="constrained")
for panel, (tag, name) in zip(panels, PROBES.items(), strict=True):
    probe = result.tags[tag]
    before, after = (
        ((model - probe.logged)[probe.held_out] ** 2).mean() ** 0.5 for model in (probe.before, probe.model)
    )
    print(f"{name}: {before:.2f} with the guesses, and {after:.2f} after the fit")

    hours = probe.time_s / 3600
    panel.plot(hours, probe.logged, ".", color="black", markersize=2, label="Logged")
    panel.plot(hours, probe.before, color="grey", linestyle="--", label="With the guesses")
    panel.plot(hours, probe.model, label="Fitted")
    panel.axvspan(probe.split_s / 3600, hours[-1], color="C1", alpha=0.1, label="Held out of the fit")
    panel.set_ylabel(name)

panels[0].set_title("The model beside the log")
panels[-1].set_xlabel("Time (h)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.savefig("parameter_from_a_log.png")
