"""The command that makes one run of a trial again."""

import json
import os
import shlex
import subprocess
from pathlib import Path

from twin.trials.plan import Plan


def run_command(plan: Plan, arm: int, seed: int, scenario_file: Path) -> str:
    """`twin run …` for this arm and seed, or a call in Python if the controller has no name."""
    own, unit = plan.arms[arm], plan.unit
    present = plan.scenario.units[unit].controller
    period = {} if own.period_ms == present.period_ms else {f"{unit}.controller.period": own.period_ms / 1000}
    if own.pickled:
        settings = ", ".join(f"{name}={value!r}" for name, value in own.settings.items()) or "..."
        overrides = f", overrides={period}" if period else ""
        controllers = f"{{{unit!r}: {own.name}({settings})}}"
        return f"twin.simulate({str(scenario_file)!r}, seed={seed}, controllers={controllers}{overrides})"
    words = ["twin", "run", str(scenario_file), "--seed", str(seed), "--controller", f"{unit}={own.name}"]
    for path, value in ({f"{unit}.controller.settings.{name}": v for name, v in own.settings.items()} | period).items():
        words += ["--set", f"{path}={json.dumps(value)}"]
    words += ["--broker", "BROKER_URL"] * plan.is_remote(arm)
    return shlex.join(words) if os.name == "posix" else subprocess.list2cmdline(words)
