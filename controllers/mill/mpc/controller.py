"""Model-predictive control of a milling train."""

import math
import struct
import sys
from dataclasses import dataclass
from operator import itemgetter
from typing import Annotated, Any

import numpy as np

from twin import Controller, Observation, Setting, UnitInfo
from twin.kernel import Vector
from twin.numerics.blas import one_thread
from twin.numerics.sized import Sized
from twin.units.mill import MillParameters
from twin.units.mill.steady import shut_flap_deg

from ..sizing import at_mill, for_flap_weight, for_height_weight
from .balance import restart
from .design import design_balance, design_estimate, design_feed, lag_gain, limits_of
from .feed import reset_train
from .model import kalman_gain, linear_mill
from .period import DOUBTFUL, look_ahead, make_commands
from .plan import Planner, Weights
from .screening import withhold
from .stand import flap_gain, holds_torque, runs
from .state import (
    FLAP,
    GIVEN,
    PLAN_ROWS,
    SPEED,
    STATES,
    TORQUE_AIM,
    Balance,
    Design,
    Readings,
    Sensors,
    Stand,
    Train,
    structs,
)
from .supervisor import Supervisor

_STATE_VERSION = 2
_MOST_MISSED = 20  # periods that the model bridges
_NO_TAG = ""
_PERCENT = 1e4  # the weight that makes an error of 1 % cost 1


@dataclass
class MillMpc(Controller):
    """Plans each mill's speed and flap together, within limits, from an estimate of the cane and the feed to come.

    Each period, a Kalman filter corrects a linear model of each mill by its torque and height. A quadratic programme
    then chooses the moves for the next 60 s, and the first of them sets `speed_m_s` and `flap_deg`.

    It notices a dead, stuck or biased sensor and a poor bus, raises an alarm, and goes on crushing.

    Each field is a setting, and describes itself. `height_weight` and `flap_weight` follow the size of each mill,
    unless they are given.
    """

    height_weight: Annotated[
        float, Setting("Cost of 1 m of height error, where 1 % of torque costs 1", search=(0.01, 3), low=1e-3, high=1e3)
    ] = Sized(0.05, for_height_weight)
    speed_weight: Annotated[
        float, Setting("Cost of changing speed by 1 % a second", search=(0.01, 10), low=1e-3, high=1e3)
    ] = 0.3
    flap_weight: Annotated[
        float, Setting("Cost of moving a flap by 1° a second", search=(0.3, 100), low=0.01, high=1e4)
    ] = Sized(1.0, for_flap_weight)
    cane_drift: Annotated[
        float, Setting("How fast the cane is expected to vary, in %/s² per √s", search=(0.001, 0.05), low=1e-4, high=1)
    ] = 0.005
    bagasse_drift: Annotated[
        float, Setting("The same for what cannot be foreseen of bagasse", search=(0.0003, 0.03), low=1e-4, high=1)
    ] = 0.0025
    alert_factor: Annotated[
        float, Setting("What multiplies those two while torque belies the estimate", search=(1, 10), low=1, high=100)
    ] = 3.5
    bulk_drift: Annotated[
        float, Setting("How fast the cane's bulk varies, in %/s per √s", search=(0.005, 0.3), low=1e-3, high=3)
    ] = 0.05
    bagasse_bulk_drift: Annotated[
        float, Setting("The same for what cannot be foreseen of bagasse", search=(0.003, 0.1), low=1e-3, high=3)
    ] = 0.015
    speed_lag_s: Annotated[float, Setting("Lag of the turbines' governors", low=0.01, high=60)] = 1.5
    speed_rate_m_s2: Annotated[float, Setting("Fastest change of speed", low=1e-4, high=1)] = 0.03
    flap_lag_s: Annotated[float, Setting("Lag of the flaps", low=0.01, high=60)] = 2.0
    flap_rate_deg_s: Annotated[float, Setting("Fastest move of a flap", low=1e-3, high=10)] = 0.3
    stuck_s: Annotated[float, Setting("How long a torque or height may repeat one value", low=1, high=3600)] = 8.0
    bias_pct: Annotated[float, Setting("Error of a torque or the weigher that raises an alarm", low=1, high=100)] = 6.0

    def attach(self, unit: UnitInfo) -> None:
        from twin.compiler import entry_point

        super().attach(unit)
        given = MillParameters.model_validate(unit.parameters)
        mills = range(given.mills)
        self._stands, self._designs, self._readings = (structs(kind, given.mills) for kind in (Stand, Design, Readings))
        self._driven = [sys.intern(f"mill{mill + 1}_{name}") for mill in mills for name in ("speed_m_s", "flap_deg")]
        tags = [tag for mill in mills for tag in _tags_read(mill, unit)]
        # Each tag is looked up once, into `seen`, which ends with a NaN for what is not measured.
        applied = [tag for tag in dict.fromkeys(tags) if tag in unit.inputs]
        measured = [tag for tag in dict.fromkeys(tags) if tag not in (*applied, _NO_TAG)]
        order = [*measured, *applied, _NO_TAG]
        self._measured_at = {tag: at for at, tag in enumerate(measured)}
        self._pick_measured, self._pick_applied = (itemgetter(*map(sys.intern, each)) for each in (measured, applied))
        self._seen, self._sources = np.full(len(order), math.nan), np.array([order.index(tag) for tag in tags])
        self._pack = struct.Struct(f"{len(order) - 1}d").pack_into
        with one_thread():
            self._planners = [self._design(given, mill) for mill in mills]
        carriers = np.zeros((given.mills, 2, 1 + int(max(max(p.length, *p.span_ends) for p in self._designs))))
        histories = np.zeros((given.mills, 2, max(max(2 * p.cells * p.stride, 1) for p in self._designs)))
        sensors, balances = structs(Sensors, given.mills), structs(Balance, given.mills)
        self._train = Train(self._stands, self._designs, self._readings, carriers, histories, sensors, balances)
        self._given, self._plans = np.zeros((given.mills, GIVEN)), np.zeros((given.mills, PLAN_ROWS))
        self._commands = np.zeros(2 * given.mills)
        self._supervisor = Supervisor(self, self._train, self.stuck_s, self.bias_pct / 100)
        self._time_s: float | None = None
        # They compile now, and not in a step, which has a deadline.
        self._work = (self._seen, self._sources, *self._train, self._given, self._plans)
        self._look_ahead = entry_point(look_ahead, *self._work, 0.0, 0, borrowing=True)
        commanding = self._stands, self._designs, self._plans, self._commands
        self._make_commands = entry_point(make_commands, *commanding, borrowing=True)

    def _design(self, given: MillParameters, mill: int) -> tuple[Planner, Planner]:
        """Fills in a mill's design. Returns its planner, and one that holds only the height."""
        p, period_s = self._designs[mill], self.unit.period_s
        p.period_s, model = period_s, linear_mill(given, mill, period_s)
        drift = (self.bagasse_drift if mill else self.cane_drift) / 100
        bulk_drift = (self.bagasse_bulk_drift if mill else self.bulk_drift) / 100
        gains = (kalman_gain(model, period_s, factor * drift, bulk_drift) for factor in (1.0, self.alert_factor))
        design_estimate(p, given, mill, model, *gains)
        design_feed(p, given, mill)
        design_balance(p, given, mill, model)
        for actuator, lag_s in ((SPEED, self.speed_lag_s), (FLAP, self.flap_lag_s)):
            declared = self.unit.inputs[self._driven[2 * mill + actuator]]
            p.low[actuator], p.high[actuator] = declared["low"], declared["high"]
            p.slowest[actuator] = lag_gain(p, lag_s)
        p.low[FLAP] = max(p.low[FLAP], shut_flap_deg(given, mill))  # a plan that went further would wind up
        limits = limits_of(p, given, mill, np.array([self.speed_rate_m_s2, self.flap_rate_deg_s]))
        height_weight = at_mill(self.height_weight, self.unit, mill)
        flap_weight = at_mill(self.flap_weight, self.unit, mill)
        weights = Weights(_PERCENT, height_weight, _PERCENT * self.speed_weight, flap_weight)
        planner = Planner(model, period_s, weights, limits)
        p.unconstrained_plan[:, : len(planner.free)] = planner.free.T
        return planner, Planner(model, period_s, weights._replace(torque=0.0, flap_rate=1e9), limits)

    def _read(self, observation: Observation) -> None:
        values, inputs = observation.values, observation.inputs
        self._pack(self._seen.data, 0, *self._pick_measured(values), *self._pick_applied(inputs))
        for tag in observation.quality:
            if tag in self._measured_at:
                self._seen[self._measured_at[tag]] = math.nan

    def reset(self, observation: Observation) -> None:
        train = self._train
        self._read(observation)
        self._readings.view(np.float64)[:] = self._seen[self._sources]
        train.sensors["height_bias_m"] = train.sensors["reading"] = 0.0  # it may have been mended in the meantime
        for sensors, p, read in zip(train.sensors, train.designs, train.reads, strict=True):
            withhold(sensors, p, read)
        reset_train(train.stands, train.designs, train.reads, train.carriers, train.histories)
        for mill in zip(train.balances, train.stands, train.designs, train.reads, strict=True):
            restart(*mill)
        self._supervisor.fallback.reset(observation)
        self._time_s = observation.time_s

    def step(self, observation: Observation) -> dict[str, float]:
        if self._time_s is None:
            self.reset(observation)
        time_s, supervisor = float(observation.time_s), self._supervisor
        periods, self._time_s = (time_s - (self._time_s or 0.0)) / self.unit.period_s, time_s
        missed = 0 if periods < 1.5 else min(round(periods) - 1, _MOST_MISSED)
        supervisor.missed += missed
        self._read(observation)
        found = self._look_ahead(*self._work, time_s, missed)
        if found >= DOUBTFUL or time_s >= supervisor.due_s:
            supervisor.look(observation)
        if observation.mode != "auto":
            return {}
        if supervisor.fallback.active:
            return self._fall_back(observation)
        if constrained := found % DOUBTFUL:
            with one_thread():
                for mill in range(constrained.bit_length()):
                    if constrained >> mill & 1:
                        self._plans[mill, :2] = self._constrained_moves(mill)
        self._make_commands(self._stands, self._designs, self._plans, self._commands)
        return dict(zip(self._driven, self._commands.tolist()))  # noqa: B905

    def _fall_back(self, observation: Observation) -> dict[str, float]:
        """The commands of the PI loops. The estimate follows them, so that it can take over and still times the bus."""
        command = self._supervisor.fallback.step(observation)
        newest = [command.get(name, observation.inputs[name]) for name in self._driven]
        self._stands["sent"][:, :, 0] = np.reshape(newest, (-1, 2))
        return command

    def _constrained_moves(self, mill: int) -> Vector:
        """The moves of a mill whose unconstrained plan breaks a limit, or that cannot hold its torque."""
        stand, p, read, given = self._stands[mill], self._designs[mill], self._readings[mill], self._given[mill]
        planner, height_planner = self._planners[mill]
        if holds_torque(stand, p, read):
            return planner.move(given)
        # The flap heads for where the torque would be right, and the speed looks after the chute alone.
        most = self.flap_rate_deg_s * p.period_s * flap_gain(p, read.flap_deg)
        needed = (given[TORQUE_AIM] - p.settled_torque @ given[:STATES]) / p.settled_torque[FLAP]
        given[TORQUE_AIM] += 10.0  # so high that the torque's limit is out of the way
        return np.array([height_planner.move(given)[SPEED] if runs(read) else 0.0, min(max(needed, -most), most)])

    def state(self) -> Any:
        memories, supervisor = [memory.tolist() for memory in self._memories()], self._supervisor.state()
        return {"version": _STATE_VERSION, "time_s": self._time_s, "memories": memories, "supervisor": supervisor}

    def restore(self, state: Any) -> None:
        if not isinstance(state, dict) or state["version"] != _STATE_VERSION:
            self._time_s = None  # another release's: the next step takes over from the positions, as after a reset
            return
        self._time_s = state["time_s"]
        self._supervisor.restore(state["supervisor"])
        for memory, saved in zip(self._memories(), state["memories"], strict=True):
            memory[:] = saved

    def _memories(self) -> tuple[Vector, ...]:
        stands, _, _, carriers, histories, sensors, balances = self._train
        return stands.view(np.float64), carriers, histories, sensors.view(np.float64), balances.view(np.float64)


def _tags_read(mill: int, unit: UnitInfo) -> list[str]:
    """The tag for each field of a mill's `Readings`."""
    shared = {name: name for name in ("height_aim_m", "cane_feed_t_h", "imbibition_pct")}
    shared["load"] = f"carrier{mill}_current_a" if mill else "weigher_t_h"
    shared["juice_t_h"] = "mill1_juice_t_h" if not mill and "mill1_juice_t_h" in unit.measurements else _NO_TAG
    return [shared.get(name, f"mill{mill + 1}_{name}") for name in Readings.dtype.names or ()]
