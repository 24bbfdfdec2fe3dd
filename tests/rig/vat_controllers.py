"""Controllers for the vat, as users write them. A real `twin` loads this file, so it imports nothing of the rig."""

import time
from pathlib import Path

from twin import Controller


class Forgetful(Controller):
    """It has a memory that the inputs do not show, and no way to save it."""

    def reset(self, observation):
        self.error_sum = 0.0

    def step(self, observation):
        error = observation["aim"] - observation["level"]
        self.error_sum += error
        return {"valve": min(2.0, max(0.0, 0.1 + 0.002 * error + 0.0002 * self.error_sum))}


class Faulty(Controller):
    def step(self, observation):
        return {"valve": 1 / (30 - observation.time_s) ** 2}


class Hanging(Controller):
    """From 30 s on it waits until a file is there."""

    def __init__(self, until: str = ""):
        self.until = Path(until)

    def step(self, observation):
        deadline = time.monotonic() + 120
        while observation.time_s >= 30 and not self.until.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        return {}


FORGETFUL, FAULTY, HANGING = (f"{__file__}:{name}" for name in ("Forgetful", "Faulty", "Hanging"))
