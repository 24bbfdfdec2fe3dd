"""Is my controller better than today's, and does it stay better on a slow bus?

python examples/is_my_controller_better.py
"""

import matplotlib.pyplot as plt

import twin
from twin.trials.workers import LocalWorkers

DELAYS_S = [0, 10, 30]
KPI = "settled_error_k"


class MyPi(twin.Controller):
    """Mixes the two supplies for the aim, and trims the mix by the probe."""

    lead_k, gain, integral_s = 2.6, 0.0135, 30

    def reset(self, observation):
        self.trim = 0.0

    def step(self, observation):
        aim_c = observation["aim_c"] + self.lead_k
        error_k = aim_c - observation["probe_temp_c"]
        wanted = (aim_c - 15) / (60 - 15) + self.gain * error_k + self.trim
        hot = min(max(wanted, 0.0), 1.0)
        if observation["phase"] != 1:  # not filling
            self.trim = 0.0
        elif hot == wanted:
            self.trim += self.gain * error_k * self.unit.period_s / self.integral_s
        return {"hot_duty": hot, "cold_duty": 1.0 - hot}


# Both controllers meet the same 20 households, with the same loads, upsets and noise.
options = {"controllers": ["washer-p", MyPi], "runs": 20, "duration": "3 h", "kpis": [KPI]}
with LocalWorkers(1) as workers:  # one process serves all three trials, and starts only once
    trials = {delay: twin.trial("washer-homes", bus_delay=delay, workers=workers, **options) for delay in DELAYS_S}

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
for delay_s, trial in trials.items():
    error, (outcome,) = trial.comparison(KPI), trial.outcomes
    lost = [guard.kpi for guard in outcome.guards if guard.state == "lost"]
    print(
        f"Delay {delay_s} s: {error.mean:.2f} K from the aim, against {error.baseline_mean:.2f} K. "
        f"Outcome: {outcome.outcome}" + (f", on {' and '.join(lost)}" if lost else "")
    )
    axes.errorbar(delay_s, error.difference, error.high - error.difference, marker="o", capsize=4, color="C0")
    axes.annotate(outcome.outcome, (delay_s, error.high), (0, 4), textcoords="offset points", ha="center")

axes.axhline(0, color="grey")
axes.margins(0.12)
axes.set(title="MyPi less washer-p, with 95 % intervals", xlabel="Delay of each command (s)")
axes.set_ylabel("Difference in settled error (K)")
figure.savefig("is_my_controller_better.png")
