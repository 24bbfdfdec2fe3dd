"""`mill-mpc`'s feed-forward: what goes onto each carrier, from the weigher and from the mills on either side.

Flows are shares of the nominal. The flow of fibre is weighted by its hardness, since torque cannot part the two.
"""

import math
from collections.abc import Sequence
from typing import Any

from twin import Observation
from twin.kernel import Vector
from twin.models.mill_records import T_H
from twin.units.mill import MillParameters, steady

from .mill_mpc_carriers import Belt, Carrier
from .mill_mpc_model import nominal_feed_t_h
from .mill_mpc_stand import Stand

_STANDING_T_H = 20.0


class Feeds:
    """Follows the cane down the train."""

    def __init__(self, given: MillParameters, period_s: float, stands: Sequence[Stand]) -> None:
        self._given, self._feed_t_h = given, nominal_feed_t_h(given)
        self._stands, self._stages = stands, [mill.stage for mill in steady.steady_state(given, self._feed_t_h)]
        self._belts = [Belt(given.feed_delay_s, period_s)]
        self._belts += [Carrier(given.carriers.delay_s, period_s, given.rolls.torque_exponent) for _ in stands[1:]]
        self._tray_gain = -math.expm1(-period_s / given.juice.return_lag_s)
        self._trays = [1.0] * given.mills  # the flow of fibre from which each mill's returning juice was pressed
        self._belt_stands = False

    def reset(self, observation: Observation) -> None:
        """Takes the train to have been running as it is now, and resets the mills to match."""
        self._trays, self._belt_stands = [self._fibre_flow(stand, observation) for stand in self._stands], False
        for mill, (belt, stand) in enumerate(zip(self._belts, self._stands, strict=True)):
            belt.fill(*self._entering(mill, observation, self._trays))
            if isinstance(belt, Carrier):
                belt.note(self._load(mill, observation), self._stands[mill - 1].leaving_bulk, always=True)
            stand.reset(observation, *belt.arrivals()[:, 0].tolist())

    def advance(self, observation: Observation) -> list[Vector]:
        """Each chute's arrivals, one period on."""
        fibre = [self._fibre_flow(stand, observation) for stand in self._stands]
        self._trays = [tray + self._tray_gain * (flow - tray) for tray, flow in zip(self._trays, fibre, strict=True)]
        # The belt has no motor current to read, and an empty one weighs the same as one that stands.
        idle = observation.values["weigher_t_h"] < _STANDING_T_H or not observation.good("weigher_t_h")
        limit_m = self._given.chute.height_at(self._given.chute.resume_share if self._belt_stands else 0.98)
        self._belt_stands = idle and observation.values["mill1_height_m"] > limit_m
        arrivals = []
        for mill, belt in enumerate(self._belts):
            moves = not self._stands_still(mill, observation)
            if moves:
                belt.carry(*self._entering(mill, observation, fibre))
                if isinstance(belt, Carrier):
                    belt.note(self._load(mill, observation), self._stands[mill - 1].leaving_bulk)
            arrivals.append(belt.arrivals())
            if not moves:
                arrivals[mill][0] = 0.0
        return arrivals

    def _fibre_flow(self, stand: Stand, observation: Observation) -> float:
        """What leaves a mill, from its speed and the compaction that its torque shows."""
        if not stand.runs(observation):
            return 0.0
        rolls, speed = self._given.rolls, observation.inputs[stand.speed.tag]
        drag = 1 - rolls.speed_share + rolls.speed_share * speed / rolls.design_speed_m_s
        return speed / stand.model.speed_m_s * math.pow(stand.load(observation) / drag, 1 / rolls.torque_exponent)

    def _entering(self, mill: int, observation: Observation, fibre: Sequence[float]) -> tuple[float, float]:
        """The flow onto a mill's carrier, and the torque that its wetness makes likely."""
        if mill == 0:
            tag = "weigher_t_h" if observation.good("weigher_t_h") else "cane_feed_t_h"
            return observation.values[tag] / self._feed_t_h, 0.0
        given, stage, flow = self._given, self._stages[mill], max(fibre[mill - 1], 1e-3)
        if mill == given.mills - 1:
            offered = observation.values["imbibition_pct"] / steady.IMBIBITION_PCT
        else:
            offered = self._trays[mill + 1] / flow
        bagasse, soaked = stage.feed - stage.added, (1 + given.juice.soak_kg_kg) * given.cane.fibre_pct / 100
        wetness = min(bagasse + offered * stage.added, max(soaked, bagasse)) / stage.feed
        return flow * wetness, -given.rolls.torque_exponent * math.log(wetness)

    def _load(self, mill: int, observation: Observation) -> float | None:
        """A carrier's load by its motor current, if that can tell."""
        carriers, tag = self._given.carriers, f"carrier{mill}_current_a"
        nominal_a = self._feed_t_h / T_H * self._stages[mill].feed * carriers.delay_s / carriers.load_kg_a
        if nominal_a < 10 or not observation.good(tag) or self._stands_still(mill, observation):
            return None
        return (observation.values[tag] - carriers.idle_current_a) / nominal_a

    def _stands_still(self, mill: int, observation: Observation) -> bool:
        """Whether a full chute has stopped its carrier."""
        if mill:
            tag = f"carrier{mill}_current_a"
            return observation.values[tag] < 0.5 * self._given.carriers.idle_current_a and observation.good(tag)
        return self._belt_stands

    def state(self) -> Any:
        return [list(self._trays), self._belt_stands, [belt.state() for belt in self._belts]]

    def restore(self, state: Any) -> None:
        self._trays, self._belt_stands = list(state[0]), state[1]
        for belt, saved in zip(self._belts, state[2], strict=True):
            belt.restore(saved)
