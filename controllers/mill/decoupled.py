"""Today's practice on a milling train: two separate loops on every mill."""

import sys
from dataclasses import dataclass, field
from typing import Annotated, Any

from twin import Controller, Observation, Setting, UnitInfo
from twin.numerics.sized import Sized
from twin.units.mill import MillParameters

from ..pi import PI
from .sizing import at_mill, for_height_gain, for_height_integral, for_torque_gain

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
    starved_m: float
    law: tuple[float, ...]
    """The gain and offset of its height aim, then each loop's gain and its integral gain for one period."""
    has_torque: bool
    """Whether the site measures its torque. If not, its flap is held."""
    settled_s: float = field(default=0.0, init=False)
    backed_off: bool = field(default=False, init=False)

    def errors(self, observation: Observation) -> tuple[float, float]:
        """The height over its aim, and the torque under its aim."""
        height_aim = self.law[0] * observation["height_aim_m"] + self.law[1]
        torque_error = observation[self.torque_aim] - observation[self.torque] if self.has_torque else 0.0
        return observation[self.height] - height_aim, torque_error


@dataclass
class MillDecoupled(Controller):
    """Today's practice: on each mill the flap holds the torque and the speed holds the chute height, each by a PI.

    .. math:: speed = PI(height − aim),  flap = PI(aim − torque)

    It sets every mill's `speed_m_s` and `flap_deg`. Low torque from a starved or stopped mill does not open the flap.

    Each field is a setting, and describes itself. The gains and the height loop's integral time follow the size of each
    mill, unless they are given.
    """

    height_gain: Annotated[float, Setting("Speed in m/s per metre of height", search=(0.01, 0.2), low=0)] = Sized(
        0.065, for_height_gain
    )
    height_integral_s: Annotated[float, Setting("Integral time of that loop", search=(15, 600), low=0.1)] = Sized(
        200.0, for_height_integral
    )
    torque_gain: Annotated[float, Setting("Flap in degrees per % of torque", search=(0.01, 0.4), low=0)] = Sized(
        0.125, for_torque_gain
    )
    torque_integral_s: Annotated[float, Setting("Integral time of that loop", search=(2, 60), low=0.1)] = 2.5
    back_off_deg: Annotated[float, Setting("How far a flap closes when its turbine trips", low=0, high=20)] = 1.0

    def attach(self, unit: UnitInfo) -> None:
        super().attach(unit)
        given = MillParameters.model_validate(unit.parameters)
        speed, flap = unit.inputs["mill1_speed_m_s"], unit.inputs["mill1_flap_deg"]
        self._limits = speed["low"], speed["high"], flap["low"], flap["high"]
        self._stands = [self._stand(given, mill) for mill in range(given.mills)]

    def _stand(self, given: MillParameters, mill: int) -> _Stand:
        period_s, (slowest, fastest, closed, opened) = self.unit.period_s, self._limits
        settings = self.height_gain, self.height_integral_s, self.torque_gain
        speed_gain, speed_s, per_pct = (at_mill(setting, self.unit, mill) for setting in settings)
        # The torque loop has little margin, so it eases off when a longer period than 0.5 s adds to its delay.
        flap_gain = per_pct * 100 / given.build(mill).design_torque_kn_m * min(1.5 / (1 + period_s), 1.0)
        gains = speed_gain, speed_gain * period_s / speed_s, flap_gain, flap_gain * period_s / self.torque_integral_s
        names = ("height_m", "torque_kn_m", "torque_aim_kn_m", "running", "speed_m_s", "flap_deg")
        height, torque, torque_aim, running, speed, flap = (sys.intern(f"mill{mill + 1}_{name}") for name in names)
        return _Stand(
            mill + 1,
            PI(gain=speed_gain, integral_s=speed_s, low=slowest, high=fastest),
            PI(gain=flap_gain, integral_s=self.torque_integral_s, low=closed, high=opened),
            *(height, torque, torque_aim, running, speed, flap),
            starved_m=given.chute.height_at(0.05, mill),
            law=(*given.chute.aim_line(mill), *gains),
            has_torque=torque in self.unit.measurements,
        )

    def reset(self, observation: Observation) -> None:
        for stand in self._stands:
            working = observation[stand.running] >= 0.5 and observation[stand.height] > stand.starved_m
            height_error, torque_error = stand.errors(observation) if working else (0.0, 0.0)
            stand.height_loop.track(observation.inputs[stand.speed], height_error)
            stand.torque_loop.track(observation.inputs[stand.flap], torque_error)
            stand.settled_s, stand.backed_off = 0.0, False

    def step(self, observation: Observation) -> dict[str, float]:
        values, applied, time_s = observation.values, observation.inputs, observation.time_s
        height_aim, all_good = values["height_aim_m"], not observation.quality
        slowest, fastest, closed, opened = self._limits
        command: dict[str, float] = {}
        for stand in self._stands:
            # A mill in normal running gets the bare PI law, written out: this is the most often run code of a plant.
            aim_gain, aim_offset, speed_gain, speed_reset, flap_gain, flap_reset = stand.law
            height = values[stand.height]
            height_error = height - (aim_gain * height_aim + aim_offset)
            torque_error = values[stand.torque_aim] - values[stand.torque] if stand.has_torque else 0.0
            speed_integral = stand.height_loop.integral + speed_reset * height_error
            flap_integral = stand.torque_loop.integral + flap_reset * torque_error
            speed, flap = speed_integral + speed_gain * height_error, flap_integral + flap_gain * torque_error
            if (
                all_good
                and values[stand.running] >= 0.5
                and height > stand.starved_m
                and time_s >= stand.settled_s
                and slowest < speed < fastest
                and closed < flap < opened
                and -_SPEED_LEAD_M_S < speed - applied[stand.speed] < _SPEED_LEAD_M_S
                and -_FLAP_LEAD_DEG < flap - applied[stand.flap] < _FLAP_LEAD_DEG
            ):
                stand.height_loop.integral, stand.torque_loop.integral = speed_integral, flap_integral
                command[stand.speed], command[stand.flap] = speed, flap
            else:
                command |= self._step_with_care(stand, observation)
        return command

    def _step_with_care(self, stand: _Stand, observation: Observation) -> dict[str, float]:
        """The same law for a mill that is stopped, starved, at a limit or badly measured."""
        slowest, fastest, closed, opened = self._limits
        if observation[stand.running] < 0.5 and observation.good(stand.running):
            return {stand.flap: min(max(self._flap_while_stopped(stand, observation), closed), opened)}
        stand.backed_off, dt, command = False, self.unit.period_s, {}
        height_error, error = stand.errors(observation)
        if observation.good(stand.height):
            height, loop, speed = observation[stand.height], stand.height_loop, observation.inputs[stand.speed]
            loop.low, loop.high = max(speed - _SPEED_LEAD_M_S, slowest), min(speed + _SPEED_LEAD_M_S, fastest)
            # An empty chute says nothing of the speed that the cane will need, so the integral waits.
            starved = height <= stand.starved_m
            # Slowing a starved mill packs what arrives harder, as the dry bagasse after a long gap shows.
            loaded = starved and error < 0.0
            command[stand.speed] = loop.step(0.0 if loaded else height_error, 0.0 if starved else dt)
            if starved:
                stand.settled_s = observation.time_s + _SETTLING_S
        loop, flap = stand.torque_loop, observation.inputs[stand.flap]
        loop.low, loop.high = max(flap - _FLAP_LEAD_DEG, closed), min(flap + _FLAP_LEAD_DEG, opened)
        # Low torque from a mill that is starved or just started is no reason to open its flap.
        if not observation.good(stand.torque) or (error > 0.0 and observation.time_s < stand.settled_s):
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
