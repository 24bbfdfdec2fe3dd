"""One mill under `mill-mpc`: its estimate and its two actuators."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin import Observation, UnitInfo
from twin.kernel import Vector

from .mill_mpc_model import (
    BULK,
    BULK_SLOPE,
    CANE,
    CANE_CURVE,
    CANE_SLOPE,
    FILL,
    FLAP,
    FORESEEN,
    HEIGHT_READ,
    PACKING,
    SPEED,
    STATES,
    TORQUE_READ,
    MillModel,
)
from .mill_mpc_plan import Limits, Planner, Weights

_STARVED, _LOW, _HIGH = 0.05, 0.2, 0.8  # shares of the chute
_TRICKLE = 0.3  # an inflow under this share says little of its bulk
_MOST_FORESEEN = 0.3  # a larger change of torque than this is more likely a fault of the forecast
_SETTLING_S = 14.0  # compaction and the torque reading need this long after a start
_STUCK_S, _STUCK_DEG = 3.0, 0.02
_SURPRISE, _SURPRISE_S = 0.004, 3.0  # a mean torque error that noise seldom gives in this time
_MEMORY = 0.95


@dataclass(slots=True)
class Actuator:
    """Turns a move into the command that makes it in one period, for a first-order lag that it learns."""

    tag: str
    low: float
    high: float
    rate_per_s: float
    slowest: float
    """The least share of the way to its command that it is believed to go in a period."""
    position: float = 0.0
    asked: float = 0.0
    answered: float = 0.0
    """The sums of move × demand and of demand², whose ratio is the share that it really goes."""
    demanded: float = 0.0
    ignored: int = 0
    """Periods in which it was asked to move, since it last did."""

    def follow(self, position: float) -> None:
        if position != self.position:
            self.answered = _MEMORY * self.answered + (position - self.position) * self.asked
            self.demanded = _MEMORY * self.demanded + self.asked**2
            self.ignored = 0
        elif abs(self.asked) > _STUCK_DEG:
            self.ignored += 1
        self.position, self.asked = position, 0.0

    def command(self, move: float) -> float:
        share = min(max(self.answered / self.demanded, self.slowest), 1.0) if self.demanded > 1e-18 else 1.0
        command = min(max(self.position + move / share, self.low), self.high)
        self.asked = command - self.position
        return command


class Stand:
    """Estimates one mill's state from its instruments, and moves its speed and flap."""

    def __init__(
        self,
        unit: UnitInfo,
        number: int,
        model: MillModel,
        gains: list[Vector],
        weights: Weights,
        actuators: list[Actuator],
    ) -> None:
        self.model, self.x = model, np.zeros(STATES)
        self.speed, self.flap = actuators
        self.torque_seen = self.height_seen = False
        self.settled_s = 0.0
        self.surprise = self.leaving_bulk = 0.0
        (self._calm_gain, self._alert_gain), self._period_s = gains, unit.period_s
        self._surprise_gain, self._mixing_gain = (
            -math.expm1(-unit.period_s / lag_s) for lag_s in (_SURPRISE_S, model.residence_s)
        )
        self._torque, self._aim, self._height, self._running = (
            f"mill{number}_{name}" for name in ("torque_kn_m", "torque_aim_kn_m", "height_m", "running")
        )
        self._design_kn_m: float = unit.parameters["rolls"]["design_torque_kn_m"]
        chute_m = unit.parameters["chute"]["height_m"]
        self._starved = (_STARVED - 0.5) * chute_m
        scale, nominal = np.array([model.speed_m_s, 1.0]), np.array([model.speed_m_s, model.flap_deg])
        low, high, rate = np.array([(each.low, each.high, each.rate_per_s) for each in actuators]).T
        heights = (_LOW - 0.5) * chute_m, (_HIGH - 0.5) * chute_m
        limits = Limits((low - nominal) / scale, (high - nominal) / scale, rate / scale, *heights)
        self._planner = Planner(model, unit.period_s, weights, limits)
        self._height_planner = Planner(model, unit.period_s, weights._replace(torque=0.0, flap_rate=1e9), limits)

    def runs(self, observation: Observation) -> bool:
        return observation.values[self._running] >= 0.5 or self._running in observation.quality

    def load(self, observation: Observation) -> float:
        """The torque over the design's. The aim stands in for a doubtful reading."""
        tag = self._aim if self._torque in observation.quality else self._torque
        return max(observation.values[tag] / self._design_kn_m, 0.0)

    def reset(self, observation: Observation, inflow: float, foreseen: float) -> None:
        """Takes the mill to be steady where it is, and at its aims for as long as no reading says otherwise."""
        x, model = self.x, self.model
        for actuator in (self.speed, self.flap):
            actuator.position, actuator.asked, actuator.ignored = observation.inputs[actuator.tag], 0.0, 0
        x[:] = 0.0
        x[FORESEEN] = foreseen
        x[SPEED], x[FLAP] = self.speed.position / model.speed_m_s - 1, self.flap.position - model.flap_deg
        torque_aim, height = self._aims(observation)
        if observation.good(self._height):
            height = observation[self._height] - model.height_m
        x[FILL], x[HEIGHT_READ] = height - model.height @ x, height
        x[PACKING] = (model.settled_torque - model.torque) @ x
        x[CANE], x[TORQUE_READ] = torque_aim - model.torque @ x, torque_aim
        if inflow > 0.1 and self.runs(observation):
            x[BULK] = min(max((1 + x[SPEED]) * (1 + model.bite @ x) / inflow - 1, -0.4), 0.4)
        self.torque_seen = self.height_seen = False
        self.settled_s, self.surprise, self.leaving_bulk = 0.0, 0.0, float(x[BULK])

    def estimate(self, observation: Observation, inflow: float, foreseen: float) -> None:
        """Brings the state over the period just ended, in which this arrived, and corrects it by the readings."""
        model, values, runs = self.model, observation.values, self.runs(observation)
        self.speed.follow(observation.inputs[self.speed.tag])
        self.flap.follow(observation.inputs[self.flap.tag])
        x = self.x
        x[SPEED], x[FLAP] = self.speed.position / model.speed_m_s - 1, self.flap.position - model.flap_deg
        x = self.x = model.step @ x + model.arrival @ self._linear_arrivals(inflow, foreseen, runs)

        height, height_seen = values[self._height] - model.height_m, self._height not in observation.quality
        height_error = height - float(x[HEIGHT_READ]) if height_seen else 0.0
        starved = x[HEIGHT_READ] + height_error < self._starved
        if starved or inflow < _TRICKLE or not (height_seen and self.height_seen):
            # The error is no news of the bulk: the balance does not hold, or it built up while nobody looked.
            x[[FILL, HEIGHT_READ]] += height_error * (self._surprise_gain if self.height_seen else 1.0)
            x[BULK_SLOPE] = height_error = 0.0
        if starved or not runs:
            self.settled_s = observation.time_s + _SETTLING_S

        torque_error = math.log(max(self.load(observation), 0.01)) - float(x[TORQUE_READ])
        # Low torque from a mill that is starved or just started says nothing of the cane.
        torque_seen = self._torque not in observation.quality and (
            observation.time_s >= self.settled_s or torque_error > 0.05
        )
        if not torque_seen:
            x[CANE_SLOPE] = x[CANE_CURVE] = torque_error = 0.0
        elif not self.torque_seen:
            x[[CANE, TORQUE_READ]] += torque_error
            torque_error = 0.0
        self.surprise += self._surprise_gain * (torque_error - self.surprise)
        x += (self._alert_gain if abs(self.surprise) > _SURPRISE else self._calm_gain) @ (torque_error, height_error)
        x[BULK] = bulk = min(max(float(x[BULK]), -0.8), 2.0)
        self.leaving_bulk += self._mixing_gain * (bulk - self.leaving_bulk)
        self.torque_seen, self.height_seen = torque_seen, height_seen

    def command(self, observation: Observation, coming: Vector) -> dict[str, float]:
        """The next command, given the inflows to come and their foreseen torques."""
        model, aims, runs = self.model, self._aims(observation), self.runs(observation)
        given = np.concatenate((self.x, (*aims, 1.0), *self._linear_arrivals(coming[0], coming[1], True)))
        if runs and self.flap.ignored * self._period_s < _STUCK_S:
            speed_move, flap_move = self._planner.move(given).tolist()
        else:
            # The flap heads for where the torque would be right, and the speed looks after the chute alone.
            speed_move = 0.0
            if runs:
                given[STATES] += 10.0  # a torque aim so high that its limit is out of the way
                speed_move = float(self._height_planner.move(given)[0])
            most = self.flap.rate_per_s * self._period_s
            needed = float(aims[0] - model.settled_torque @ self.x) / float(model.settled_torque[FLAP])
            flap_move = min(max(needed, -most), most)
        return {
            self.speed.tag: self.speed.command(speed_move * model.speed_m_s),
            self.flap.tag: self.flap.command(flap_move),
        }

    def _aims(self, observation: Observation) -> tuple[float, float]:
        values = observation.values
        return math.log(values[self._aim] / self._design_kn_m), values["height_aim_m"] - self.model.height_m

    def _linear_arrivals(self, inflow: Any, foreseen: Any, runs: bool) -> tuple[Any, Any]:
        """The arrivals, as numbers or arrays, with which the linear model gives the true products.

        The chute fills by inflow × bulk − speed × bite, and its cane changes only as fast as new cane comes.
        """
        x = self.x.tolist()
        speed, bite = x[SPEED], float(self.model.bite @ self.x)
        change = np.maximum(np.minimum(foreseen - x[FORESEEN], _MOST_FORESEEN), -_MOST_FORESEEN)
        balance = speed + bite - x[BULK] - runs * (1 + speed) * (1 + bite)
        return inflow * (1 + x[BULK]) + balance, inflow * change + x[FORESEEN]

    def state(self) -> Any:
        actuators = [[a.position, a.asked, a.answered, a.demanded, a.ignored] for a in (self.speed, self.flap)]
        return [
            self.x.tolist(),
            actuators,
            self.torque_seen,
            self.height_seen,
            self.settled_s,
            self.surprise,
            self.leaving_bulk,
        ]

    def restore(self, state: Any) -> None:
        self.x[:], actuators, self.torque_seen, self.height_seen, *numbers = state
        self.settled_s, self.surprise, self.leaving_bulk = numbers
        for a, saved in zip((self.speed, self.flap), actuators, strict=True):
            a.position, a.asked, a.answered, a.demanded, a.ignored = saved
