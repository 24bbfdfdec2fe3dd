"""Today's practice on a milling train: two separate loops on every mill."""

from dataclasses import dataclass
from typing import Annotated, Any

from twin import Controller, Observation, Setting, UnitInfo

from .pi import PI

_SETTLING_S = 4.0  # the torque reading needs this long to rise after a start
_FLAP_LEAD_DEG = 2.0  # a command stays this near to the flap, so that a slow or stuck one winds nothing up
_SPEED_LEAD_M_S = 0.15


@dataclass(slots=True)
class _Stand:
    """One mill's loops, and its tags' names, which are built once since a step comes twice a second."""

    number: int
    height_loop: PI
    torque_loop: PI
    height: str
    torque: str
    torque_aim: str
    running: str
    speed: str
    flap: str
    settled_s: float = 0.0
    backed_off: bool = False


@dataclass
class MillDecoupled(Controller):
    """Today's practice: on each mill the flap holds the torque and the speed holds the chute height, each by a PI."""

    height_gain: Annotated[float, Setting("Speed in m/s per metre of height", search=(0.01, 0.2), low=0)] = 0.05
    height_integral_s: Annotated[float, Setting("Integral time of that loop", search=(15, 600), low=0.1)] = 80.0
    torque_gain: Annotated[float, Setting("Flap in degrees per % of torque", search=(0.01, 0.4), low=0)] = 0.08
    torque_integral_s: Annotated[float, Setting("Integral time of that loop", search=(2, 60), low=0.1)] = 6.0
    back_off_deg: Annotated[float, Setting("How far a flap closes when its turbine trips", low=0, high=20)] = 1.0

    def attach(self, unit: UnitInfo) -> None:
        super().attach(unit)
        chute, rolls = unit.parameters["chute"], unit.parameters["rolls"]
        self._starved_m = chute["roll_radius_m"] + 0.05 * chute["height_m"]
        speed, flap = unit.inputs["mill1_speed_m_s"], unit.inputs["mill1_flap_deg"]
        self._limits = speed["low"], speed["high"], flap["low"], flap["high"]
        torque_gain = self.torque_gain * 100 / rolls["design_torque_kn_m"]
        names = ("height_m", "torque_kn_m", "torque_aim_kn_m", "running", "speed_m_s", "flap_deg")
        self._stands = [
            _Stand(
                number,
                PI(gain=self.height_gain, integral_s=self.height_integral_s, low=speed["low"], high=speed["high"]),
                PI(gain=torque_gain, integral_s=self.torque_integral_s, low=flap["low"], high=flap["high"]),
                *(f"mill{number}_{name}" for name in names),
            )
            for number in range(1, unit.parameters["mills"] + 1)
        ]

    def reset(self, observation: Observation) -> None:
        for stand in self._stands:
            working = observation[stand.running] >= 0.5 and observation[stand.height] > self._starved_m
            height_error = observation[stand.height] - observation["height_aim_m"]
            torque_error = observation[stand.torque_aim] - observation[stand.torque]
            stand.height_loop.track(observation.inputs[stand.speed], height_error if working else 0.0)
            stand.torque_loop.track(observation.inputs[stand.flap], torque_error if working else 0.0)
            stand.settled_s, stand.backed_off = 0.0, False

    def step(self, observation: Observation) -> dict[str, float]:
        values, applied, doubtful = observation.values, observation.inputs, observation.quality
        time_s, dt, height_aim = observation.time_s, self.unit.period_s, values["height_aim_m"]
        slowest, fastest, closed, opened = self._limits
        command: dict[str, float] = {}
        for stand in self._stands:
            if values[stand.running] < 0.5 and stand.running not in doubtful:
                command[stand.flap] = min(max(self._flap_while_stopped(stand, observation), closed), opened)
                continue
            stand.backed_off = False
            fed = True
            if stand.height not in doubtful:
                height, loop, speed = values[stand.height], stand.height_loop, applied[stand.speed]
                fed = height > self._starved_m
                loop.low = speed - _SPEED_LEAD_M_S if speed - _SPEED_LEAD_M_S > slowest else slowest
                loop.high = speed + _SPEED_LEAD_M_S if speed + _SPEED_LEAD_M_S < fastest else fastest
                # An empty chute says nothing of the speed that the cane will need, so the integral waits.
                command[stand.speed] = loop.step(height - height_aim, dt if fed else 0.0)
            if not fed:
                stand.settled_s = time_s + _SETTLING_S
            loop, flap = stand.torque_loop, applied[stand.flap]
            loop.low = flap - _FLAP_LEAD_DEG if flap - _FLAP_LEAD_DEG > closed else closed
            loop.high = flap + _FLAP_LEAD_DEG if flap + _FLAP_LEAD_DEG < opened else opened
            error = values[stand.torque_aim] - values[stand.torque]
            # Low torque from a mill that is starved or just started is no reason to open its flap.
            if stand.torque in doubtful or (error > 0.0 and time_s < stand.settled_s):
                error = 0.0
            command[stand.flap] = loop.step(error, dt)
        return command

    def _flap_while_stopped(self, stand: _Stand, observation: Observation) -> float:
        stand.settled_s = observation.time_s + _SETTLING_S
        if observation["first_tripped"] == stand.number and not stand.backed_off:
            stand.backed_off = True
            stand.torque_loop.track(observation.inputs[stand.flap] - self.back_off_deg)
        return stand.torque_loop.integral

    def state(self) -> Any:
        return [[s.height_loop.integral, s.torque_loop.integral, s.settled_s, s.backed_off] for s in self._stands]

    def restore(self, state: Any) -> None:
        for stand, saved in zip(self._stands, state, strict=True):
            stand.height_loop.integral, stand.torque_loop.integral, stand.settled_s, stand.backed_off = saved
