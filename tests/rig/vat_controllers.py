"""Controllers for the vat, as users write them. A real `twin` loads this file, so it imports nothing of the rig."""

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


FORGETFUL, FAULTY = f"{__file__}:Forgetful", f"{__file__}:Faulty"
