"""`mill-mpc`'s feed-forward: what lies on the belt and the carriers, and will fall into each chute."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from twin import Observation, UnitInfo
from twin.kernel import Vector
from twin.models.mill_records import T_H
from twin.units.mill import MillParameters, steady

from .mill_mpc_plan import horizon
from .mill_mpc_stand import Stand

_STANDING_T_H = 20.0


class Feeds:
    """A row for each period of travel on each carrier: its flow as a share of the nominal, and the torque to expect.

    The weigher gives the belt's rows. A carrier's rows are worked out from the mills on either side of it, and scaled
    so that they add up to the load that its motor current shows.
    """

    def __init__(self, unit: UnitInfo, stands: Sequence[Stand], carry_over: float) -> None:
        given = self._given = MillParameters.model_validate(unit.parameters)
        self._stands, self._carry_over, self._steps = stands, carry_over, horizon(unit.period_s)
        self._stages = [mill.stage for mill in steady.steady_state(given)]
        delays_s = [given.feed_delay_s] + [given.carriers.delay_s] * (given.mills - 1)
        self._lengths = [max(round(delay_s / unit.period_s), 1) for delay_s in delays_s]
        self._rows = np.zeros((given.mills, max(self._steps, *self._lengths), 2))
        self._tray_gain = -math.expm1(-unit.period_s / given.juice.return_lag_s)
        self._trays = [1.0] * given.mills  # the fibre flow that each mill's returning juice was pressed from

    def reset(self, observation: Observation) -> None:
        self._trays = [self._fibre_flow(mill, observation) for mill in range(len(self._stands))]
        for mill, stand in enumerate(self._stands):
            self._rows[mill] = flow, torque = self._entering(mill, observation, self._trays)
            stand.reset(observation, flow * self._scale(mill, observation), torque)

    def advance(self, observation: Observation) -> Iterator[tuple[tuple[float, float], Vector]]:
        """For each mill in turn, the row that has just arrived and those to come."""
        fibre = [self._fibre_flow(mill, observation) for mill in range(len(self._stands))]
        self._trays = [tray + self._tray_gain * (flow - tray) for tray, flow in zip(self._trays, fibre, strict=True)]
        for mill, rows in enumerate(self._rows):
            flow, torque = rows[0].tolist()
            scale = 1.0
            if self._stands_still(mill, observation):
                flow = 0.0
            else:
                rows[:-1] = rows[1:]
                rows[self._lengths[mill] - 1 :] = self._entering(mill, observation, fibre)
                scale = self._scale(mill, observation)
            yield (flow * scale, torque), rows[: self._steps] * (scale, 1.0)

    def _fibre_flow(self, mill: int, observation: Observation) -> float:
        """The fibre that leaves a mill, from its speed and the compaction that its torque shows."""
        stand, rolls, tag = self._stands[mill], self._given.rolls, f"mill{mill + 1}_torque_kn_m"
        if not stand.runs(observation):
            return 0.0
        speed = observation.inputs[stand.speed.tag]
        torque = observation.values[tag if observation.good(tag) else f"mill{mill + 1}_torque_aim_kn_m"]
        drag = 1 - rolls.speed_share + rolls.speed_share * speed / stand.model.speed_m_s
        packing = math.pow(max(torque, 0.0) / (rolls.design_torque_kn_m * drag), 1 / rolls.torque_exponent)
        return speed / stand.model.speed_m_s * packing

    def _entering(self, mill: int, observation: Observation, fibre: Sequence[float]) -> tuple[float, float]:
        """The row for what goes onto a mill's carrier now."""
        if mill == 0:
            tag = "weigher_t_h" if observation.good("weigher_t_h") else "cane_feed_t_h"
            return observation.values[tag] / steady.FEED_T_H, 0.0
        stage, flow = self._stages[mill], max(fibre[mill - 1], 1e-3)
        if mill == len(self._stands) - 1:
            offered = observation.values["imbibition_pct"] / steady.IMBIBITION_PCT
        else:
            offered = self._trays[mill + 1] / flow
        bagasse, share = stage.feed - stage.added, self._given.cane.fibre_pct / 100
        wetted = min(bagasse + offered * stage.added, max((1 + self._given.juice.soak_kg_kg) * share, bagasse))
        wet = -self._given.rolls.torque_exponent * math.log(wetted / stage.feed)
        return flow * wetted / stage.feed, wet + self._carry_over * self._stands[mill - 1].cane()

    def _stands_still(self, mill: int, observation: Observation) -> bool:
        """Whether a full chute has stopped this carrier."""
        if mill:
            tag = f"carrier{mill}_current_a"
            return observation.good(tag) and observation.values[tag] < 0.5 * self._given.carriers.idle_current_a
        chute = self._given.chute
        return (
            observation.values["weigher_t_h"] < _STANDING_T_H
            and observation.good("weigher_t_h")
            and observation.values["mill1_height_m"] > chute.height_at(chute.resume_share)
        )

    def _scale(self, mill: int, observation: Observation) -> float:
        """The load that a carrier's current shows, over the load of its rows."""
        carriers, tag = self._given.carriers, f"carrier{mill}_current_a"
        if mill == 0 or not observation.good(tag):
            return 1.0
        nominal_kg = steady.FEED_T_H / T_H * self._stages[mill].feed * carriers.delay_s
        expected_kg = nominal_kg * float(self._rows[mill, : self._lengths[mill], 0].sum()) / self._lengths[mill]
        shown_kg = (observation.values[tag] - carriers.idle_current_a) * carriers.load_kg_a
        doubt_kg = carriers.load_kg_a  # an ampere's worth, so that an empty carrier's noise scales nothing
        return min(max((shown_kg + doubt_kg) / (expected_kg + doubt_kg), 0.5), 2.0)

    def state(self) -> Any:
        return [self._rows.tolist(), list(self._trays)]

    def restore(self, state: Any) -> None:
        self._rows[:], self._trays[:] = state
