"""Model-predictive control of a milling train."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from twin import Controller, Observation, Setting, UnitInfo
from twin.units.mill import MillParameters

from .mill_mpc_feed import Feeds
from .mill_mpc_model import kalman_gain, linear_mill
from .mill_mpc_plan import Weights
from .mill_mpc_stand import Actuator, Stand

_PERCENT = 1e4  # the weight that makes an error of 1 % cost 1


@dataclass
class MillMpc(Controller):
    """Plans each mill's speed and flap together, within limits, from an estimate of the cane and the feed to come."""

    height_weight: Annotated[
        float, Setting("Cost of 1 m of height error, where 1 % of torque costs 1", search=(0.01, 3), low=1e-3, high=1e3)
    ] = 0.05
    speed_weight: Annotated[
        float, Setting("Cost of changing speed by 1 % a second", search=(0.01, 10), low=1e-3, high=1e3)
    ] = 0.3
    flap_weight: Annotated[
        float, Setting("Cost of moving a flap by 1° a second", search=(0.3, 100), low=0.01, high=1e4)
    ] = 1.0
    cane_drift: Annotated[
        float, Setting("How fast the cane is expected to vary, in %/s² per √s", search=(0.001, 0.05), low=1e-4, high=1)
    ] = 0.007
    bulk_drift: Annotated[
        float, Setting("The same for the feed's bulk, in %/s per √s", search=(0.005, 0.3), low=1e-3, high=3)
    ] = 0.05
    bagasse_drift: Annotated[
        float, Setting("The same for what cannot be foreseen of bagasse", search=(0.0003, 0.03), low=1e-4, high=1)
    ] = 0.002
    alert_drift: Annotated[
        float, Setting("The same while torque belies the estimate", search=(0.005, 0.2), low=1e-4, high=1)
    ] = 0.006
    speed_lag_s: Annotated[float, Setting("Lag of the turbines' governors", low=0.01, high=60)] = 1.5
    speed_rate_m_s2: Annotated[float, Setting("Fastest change of speed", low=1e-4, high=1)] = 0.03
    flap_lag_s: Annotated[float, Setting("Lag of the flaps", low=0.01, high=60)] = 2.0
    flap_rate_deg_s: Annotated[float, Setting("Fastest move of a flap", low=1e-3, high=10)] = 0.3

    def attach(self, unit: UnitInfo) -> None:
        super().attach(unit)
        weights = Weights(_PERCENT, self.height_weight, _PERCENT * self.speed_weight, self.flap_weight)
        given = MillParameters.model_validate(unit.parameters)
        self._stands = []
        for number in range(1, given.mills + 1):
            model = linear_mill(given, number - 1, unit.period_s)
            drifts = self.cane_drift if number == 1 else self.bagasse_drift, self.alert_drift
            gains = [kalman_gain(model, unit.period_s, drift / 100, self.bulk_drift / 100) for drift in drifts]
            actuators = [
                self._actuator(f"mill{number}_speed_m_s", self.speed_lag_s, self.speed_rate_m_s2),
                self._actuator(f"mill{number}_flap_deg", self.flap_lag_s, self.flap_rate_deg_s),
            ]
            self._stands.append(Stand(unit, number, model, gains, weights, actuators))
        self._feeds = Feeds(given, unit.period_s, self._stands)

    def _actuator(self, tag: str, lag_s: float, rate_per_s: float) -> Actuator:
        limits = self.unit.inputs[tag]
        return Actuator(tag, limits["low"], limits["high"], rate_per_s, -math.expm1(-self.unit.period_s / lag_s))

    def reset(self, observation: Observation) -> None:
        self._feeds.reset(observation)

    def step(self, observation: Observation) -> dict[str, float]:
        command: dict[str, float] = {}
        for stand, arrivals in zip(self._stands, self._feeds.advance(observation), strict=True):
            stand.estimate(observation, *arrivals[:, 0].tolist())
            if observation.mode == "auto":
                command |= stand.command(observation, arrivals[:, 1:])
        return command

    def state(self) -> Any:
        return {"mills": [stand.state() for stand in self._stands], "feeds": self._feeds.state()}

    def restore(self, state: Any) -> None:
        self._feeds.restore(state["feeds"])
        for stand, saved in zip(self._stands, state["mills"], strict=True):
            stand.restore(saved)
