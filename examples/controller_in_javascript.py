"""Can a controller in JavaScript hold a bowl's solids through a dirty lot?

npm install --prefix examples/javascript
python examples/controller_in_javascript.py
"""

import shutil
import socket
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import twin

HERE = Path(__file__).resolve().parent / "javascript"
SCENARIO = HERE / "dirty-lot.yaml"
SOLIDS, DRAW = "scour.bowl1_solids_g_l", "scour.draw1_l_h"

if not shutil.which("node") or subprocess.call(["node", "-e", "require('mqtt')"], cwd=HERE, stderr=subprocess.DEVNULL):
    sys.exit(f"This example needs Node.js and its package mqtt. Install the package with: npm install --prefix {HERE}")

with socket.create_server(("127.0.0.1", 0)) as free:
    port = str(free.getsockname()[1])

# These are the two commands that you would type in two terminals.
controller = subprocess.Popen(["node", HERE / "solids_controller.js", f"mqtt://127.0.0.1:{port}"])
try:
    with TemporaryDirectory() as folder:
        options = ["--broker", "embedded", "--broker-port", port, "--csv", "--no-report", "--out", folder]
        command = [Path(sysconfig.get_path("scripts"), "twin"), "run", SCENARIO, *options]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(done.stderr)
        over_the_bus = np.genfromtxt(Path(folder, "series.csv"), delimiter=",", names=True, deletechars="")
finally:
    controller.terminate()
    controller.wait()

runs = {"The recipe": twin.simulate(SCENARIO, controllers={"scour": "scour-fixed"}).series, "JavaScript": over_the_bus}

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 4.6), layout="constrained")
for name, series in runs.items():
    solids_g_l, draw_m3_h = series[SOLIDS], series[DRAW] / 1000
    print(
        f"{name}: the solids peak at {solids_g_l.max():.1f} g/L, and end at {solids_g_l[-1]:.1f} g/L "
        f"with a draw of {draw_m3_h[-30:].mean():.0f} m³/h."
    )
    top.plot(series["time_s"] / 3600, solids_g_l, label=name)
    bottom.plot(series["time_s"] / 3600, draw_m3_h)

top.set(title="A lot with twice the usual dirt", ylabel="Solids in bowl 1 (g/L)")
top.legend()
bottom.set(xlabel="Time (h)", ylabel="Draw (m³/h)")
figure.savefig("controller_in_javascript.png")
