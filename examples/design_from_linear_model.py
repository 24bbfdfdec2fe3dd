"""Which PI settings hold the rinser's exit pH? Design them from a linear model, with python-control.

pip install ".[workbench]"
python examples/design_from_linear_model.py
"""

import control
import matplotlib.pyplot as plt
import numpy as np

import twin

SCENARIO = "rinser-shift"
AIM_PH = 8.8
LEAST_L_MIN, MOST_L_MIN = 30.0, 150.0
# Low, because the plant's gain is several times higher on other fabrics and nearer the limit of pH.
MOST_SENSITIVITY = 1.15


def design(model):
    """The discrete PI with the highest gain that keeps the peak of the sensitivity function low, and that peak."""
    plant, lag_s = model.to_control(), model.time_constants_s[0, 0]
    frequencies = np.geomspace(0.01 / lag_s, 0.99 * np.pi / model.dt_s, 200)
    shape = control.c2d(control.tf([lag_s, 1], [lag_s, 0]), model.dt_s) * (1 / control.dcgain(plant))
    loop = control.frequency_response(plant * shape, frequencies).complex
    peaks = {gain: np.abs(1 / (1 + gain * loop)).max() for gain in np.geomspace(0.1, 20, 60)}
    gain = max(gain for gain, peak in peaks.items() if peak <= MOST_SENSITIVITY)
    assert np.abs(control.feedback(plant * shape * gain).poles()).max() < 1, "the loop is not stable"
    return shape * gain, peaks[gain]


class DesignedPi(twin.Controller):
    """Runs the PI (b0 z + b1) / (z - 1). Each move starts from the last command, so a limit winds nothing up."""

    def __init__(self, b0, b1):
        self.b0, self.b1 = b0, b1

    def reset(self, observation):
        self.flow, self.error = observation.inputs["water_l_min"], AIM_PH - observation["exit_ph"]

    def step(self, observation):
        if observation.good("exit_ph") and observation["running"] > 0.5:
            error = AIM_PH - observation["exit_ph"]
            self.flow = min(max(self.flow + self.b0 * error + self.b1 * self.error, LEAST_L_MIN), MOST_L_MIN)
            self.error = error
        return {"water_l_min": self.flow}


def main(runs=20, workers=None):
    model = twin.linearise(SCENARIO, inputs=["water_l_min"], outputs=["exit_ph.measured"])
    if not model.trusted:
        raise SystemExit(" ".join(model.warnings))
    print("The linear model:", model.verdict)
    pi, peak = design(model)
    designed = DesignedPi(*map(float, pi.num[0][0] / pi.den[0][0][0]))
    integral_s = designed.b0 * model.dt_s / (designed.b0 + designed.b1)
    print(f"Gain {designed.b0:.1f} L/min per pH, integral time {integral_s / 60:.0f} min, peak sensitivity {peak:.2f}")
    result = twin.trial(SCENARIO, controllers=["rinser-fixed", designed], runs=runs, workers=workers)
    water = result.comparison("water_l_kg")
    print(
        f"Water over {runs} shifts: {water.mean:.2f} L/kg, against {water.baseline_mean:.2f} L/kg with the fixed flow"
    )
    for outcome in result.outcomes:
        print(f"Outcome: {outcome.outcome}\nReason: {outcome.reason}")
    return model, designed, result


def plot(designed):
    """One shift of the full model under each controller."""
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 4.6), layout="constrained")
    for name, controller in {"Fixed flow": "rinser-fixed", "Designed PI": designed}.items():
        series = twin.simulate(SCENARIO, controllers={"rinser": controller}).series
        top.plot(series["time_s"] / 3600, series["rinser.exit_ph"], label=name)
        bottom.plot(series["time_s"] / 3600, series["rinser.water_l_min"])
    top.axhline(AIM_PH, color="grey", linestyle=":", label="Aim")
    top.set(title="A shift with changes of fabric and speed", ylabel="Leaving fabric (pH)")
    top.legend(ncols=3)
    bottom.set(xlabel="Time (h)", ylabel="Fresh water (L/min)")
    figure.savefig("design_from_linear_model.png")


if __name__ == "__main__":
    model, designed, result = main()
    plot(designed)
