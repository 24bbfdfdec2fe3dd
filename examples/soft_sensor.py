"""No instrument measures the density of the cane. Can the twin tell me what it is?

python examples/soft_sensor.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import twin

HIDDEN = "mill.cane_density_kg_m3"
INPUTS = [f"mill.mill{number}_{name}" for number in (1, 2, 3, 4) for name in ("speed_m_s", "flap_deg")]
INSTRUMENTS = [f"mill.mill{number}_{name}" for number in (1, 2, 3, 4) for name in ("height_m", "torque_kn_m")]
MILL = {"duration": "10 min", "record_every": "1 s", "units": {"mill": {}}}

# A second twin stands in for the real plant, so that we know the truth.
changes = [{"at": "1 min", "do": "change_cane", "cane": "fibrous"}, {"at": "5 min", "do": "change_cane", "cane": "wet"}]
plant = twin.simulate(MILL | {"events": changes}, controllers={"mill": "mill-decoupled"}, seed=1)

# The shadow gets only what a logger would have. Nobody tells it of the changes of cane.
columns = {tag: {"column": tag} for tag in INPUTS} | {tag: {"column": f"{tag}.measured"} for tag in INSTRUMENTS}
with TemporaryDirectory() as folder:
    plant.to_csv(log := Path(folder, "log.csv"))
    fed = MILL | {"feeds": [{"type": "file", "path": str(log), "tags": columns}]}
    shadow = twin.simulate(fed, controllers={"mill": "manual"}).series

truth, estimate, band = plant.series[HIDDEN], shadow[f"{HIDDEN}.estimate"], 1.96 * shadow[f"{HIDDEN}.estimate_sd"]
guess = truth[0]  # what one would assume without the soft sensor
estimate_error, guess_error = (np.sqrt(np.mean((values - truth) ** 2)) for values in (estimate, guess))
in_band = np.mean(np.abs(estimate - truth) <= band)
print(f"The true density goes from {truth.min():.0f} to {truth.max():.0f} kg/m³.")
print(f"RMS error: {estimate_error:.0f} kg/m³ for the soft sensor, and {guess_error:.0f} kg/m³ for the usual density.")
print(f"The 95% band is typically ±{np.median(band):.0f} kg/m³, and holds the truth {in_band:.0%} of the time.")

minutes = shadow["time_s"] / 60
figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
axes.plot(minutes, truth, color="black", label="Truth")
axes.plot(minutes, estimate, label="Soft sensor, with its 95 % band")
axes.fill_between(minutes, estimate - band, estimate + band, alpha=0.2)
axes.axhline(guess, color="grey", linestyle="--", label="The usual density")
axes.set(title="Two changes of cane that nobody reports", xlabel="Time (min)", ylabel="Density of the cane (kg/m³)")
axes.legend()
figure.savefig("soft_sensor.png")
