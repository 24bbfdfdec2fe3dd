"""`mill-mpc`'s judgement of its sensors and its bus, and the alarms that tell the operator."""

import math
from statistics import median
from typing import Any, NamedTuple

from twin import Controller, Observation
from twin.controller import standing_alarms
from twin.kernel import Vector

from ...monitors import Latch, SensorMonitor
from .fallback import Fallback
from .screening import JITTERY, STILL_S
from .state import CANE, FLAP, HEIGHT_SENSOR, LOAD_SENSOR, TORQUE_SENSOR, Balance, Design, Sensors, Stand, Train

_LOOK_S = 10.0  # while nothing is in doubt
_LEARNT_S = 200.0  # a balance says little of a bias before this
_TRIM_S = 200.0  # slow, since the neighbours take a minute or two to show a change
_BACK_OFF = 0.15  # of the torque, after a trip of a mill whose torque is not known
_MOST_CUT = 0.3
_LATE_S, _LOSSY, _LOSS_MEMORY_S = 1.0, 0.05, 60.0
_WITHOUT = {
    "torque": "The flap follows the model and the neighbouring mills.",
    "height": "The height is reckoned from the flows, and the chute is run empty now and then to check it.",
    "weigher": "The set crushing rate stands in, so gaps in the feed are not foreseen.",
    "current": "The carrier's load is taken from the mill ahead.",
}


class _Mill(NamedTuple):
    """One mill's records for one look. They are not kept, since a copy of the controller would not share them."""

    number: int
    stand: Stand
    design: Design
    sensors: Sensors
    balance: Balance
    monitors: tuple[SensorMonitor, SensorMonitor, SensorMonitor]
    # Of each sensor.
    still_s: list[float]
    jitter: list[float]
    distrusted: Vector


class Supervisor:
    """Looks at the evidence of the kernels every few seconds, and tells them which readings to do without."""

    def __init__(self, owner: Controller, train: Train, stuck_s: float, bias: float) -> None:
        self._owner, self._train = owner, train
        stuck_s = max(stuck_s, 16 * owner.unit.period_s)
        self._monitors = [
            (
                SensorMonitor(f"mill{mill + 1}_torque_kn_m", stuck_s, bias=bias),
                SensorMonitor(f"mill{mill + 1}_height_m", stuck_s),
                SensorMonitor(f"carrier{mill}_current_a" if mill else "weigher_t_h", 3 * stuck_s, bias=bias),
            )
            for mill in range(len(train.stands))
        ]
        self.fallback = Fallback(owner, train)
        self._late, self._lossy = Latch(20.0, 30.0), Latch(0.0, 30.0)
        self._looked_s, self._lost_share, self._first_tripped = -_LOOK_S, 0.0, 0.0
        self.missed = 0
        """The observations lost since the last look."""
        self.due_s = 0.0
        """When it must look again, though nothing is in doubt."""

    def look(self, observation: Observation) -> None:
        since_s = observation.time_s - self._looked_s
        if 0 <= since_s < STILL_S:
            return
        dt, self._looked_s = min(max(since_s, 0.0), 2 * _LOOK_S), observation.time_s
        errors = self._torque_errors()
        stands, designs, reads, _, _, sensors, balances = self._train
        shares = (reads["torque_aim_kn_m"] / designs["torque_kn_m"]).tolist()
        unevenness = math.log(max(shares) / min(shares)) if any(errors) else 0.0
        for number, error in enumerate(errors):
            own = sensors[number]
            still_s, jitter = own.still_s.tolist(), own.jitter.tolist()
            records = stands[number], designs[number], own, balances[number]
            mill = _Mill(number, *records, self._monitors[number], still_s, jitter, own.distrusted)
            self._judge_torque(observation, mill, error, unevenness, dt)
            self._judge_height(observation, mill, dt)
            self._judge_load(observation, mill, dt)
        self._judge_bus(dt)
        distrusted = sensors["distrusted"].tolist()
        blind = any(each[TORQUE_SENSOR] or each[HEIGHT_SENSOR] for each in distrusted)
        self.fallback.look(observation, blind or self._late.on)
        self._first_tripped = observation.values.get("first_tripped", 0.0)
        self.due_s = observation.time_s + (STILL_S if any(map(any, distrusted)) else _LOOK_S)

    def _torque_errors(self) -> list[float | None]:
        """The share by which each torque reads over what two neighbours make of it. The same fibre passes all three."""
        _, designs, reads, _, _, _, balances = self._train
        settled = min(balances["learnt_s"].tolist()[1:], default=0.0) >= _LEARNT_S
        if len(designs) < 3 or not settled or any(balances["stands_in"].tolist()[1:]) or 0 in reads["running"].tolist():
            return [None] * len(designs)
        exponents, flows = designs["torque_exponent"].tolist(), [0.0]
        for imbalance in balances["imbalance"][1:].tolist():
            flows.append(flows[-1] - math.log1p(imbalance))
        starts = (min(max(mill - 1, 0), len(flows) - 3) for mill in range(len(flows)))
        return [n * (flow - median(flows[at : at + 3])) for n, flow, at in zip(exponents, flows, starts, strict=True)]

    def _judge_torque(
        self, observation: Observation, mill: _Mill, error: float | None, unevenness: float, dt: float
    ) -> None:
        stand, p, monitor = mill.stand, mill.design, mill.monitors[TORQUE_SENSOR]
        blind = mill.distrusted[TORQUE_SENSOR]
        expected, innovation = None, None if blind else error
        if mill.still_s[TORQUE_SENSOR] and observation.time_s >= stand.settled_s:
            # The flap also counts by itself: its large moves never cancel a change of cane exactly.
            expected = float(p.torque @ stand.x - stand.x[CANE] + 0.2 * p.settled_torque[FLAP] * stand.x[FLAP])
        if innovation:
            # The law of torque is less sure for a mill that works far from the others' share of the design torque.
            doubt = 0.2 * unevenness if monitor.kind is None else 0.0
            innovation = math.copysign(max(abs(innovation) - doubt, 0.0), innovation)
        self._step(observation, mill, TORQUE_SENSOR, dt, expected, 0.02, innovation)
        if blind:
            stand.x[CANE] -= (error or 0.0) * dt / _TRIM_S
            if observation.values.get("first_tripped") == mill.number + 1 != self._first_tripped:
                stand.x[CANE] += _BACK_OFF
        # Only a low reading is made good. To raise the torque on the word of a balance could trip the turbine.
        low = monitor.kind == "biased" and monitor.mean_innovation < 0
        mill.sensors.aim_cut = min(-math.expm1(monitor.mean_innovation), _MOST_CUT) if low else 0.0
        action = "The aim is lowered to match." if low else "It is still followed, so the true torque is under its aim."
        self._tell(monitor, _WITHOUT["torque"], action)

    def _judge_height(self, observation: Observation, mill: _Mill, dt: float) -> None:
        monitor = mill.monitors[HEIGHT_SENSOR]
        # Where the torque too is still, the mill is at rest or the instruments are exact.
        moving = mill.still_s[TORQUE_SENSOR] < STILL_S
        expected = float(mill.balance.height_m) if moving else None
        travel_m = max(0.05 * mill.design.depth_m, 0.1)
        self._step(observation, mill, HEIGHT_SENSOR, dt, expected, travel_m, None)
        self._tell(monitor, _WITHOUT["height"], "")
        bias_m = mill.sensors.height_bias_m
        message = bias_m and (
            f"{monitor.tag} reads about {abs(bias_m):.1f} m too {'high' if bias_m > 0 else 'low'}: it jumped, or it "
            "did not show a full chute. That is taken off the reading."
        )
        self._alarm(f"{monitor.tag}_biased", message or None)

    def _judge_load(self, observation: Observation, mill: _Mill, dt: float) -> None:
        p, sensors, balance = mill.design, mill.sensors, mill.balance
        expected = innovation = None
        # Exact instruments show a steady load as one number, whatever the mill does.
        if not sensors.feed_stands and mill.jitter[TORQUE_SENSOR] > JITTERY / 2:
            expected = float(self._train.stands[mill.number - 1].fibre if mill.number else balance.outflow)
        if not mill.number and balance.learnt_s >= _LEARNT_S and not any(mill.distrusted.tolist()):
            # It is biased only if the set rate and what the mill draws both say so.
            over_set = (sensors.reading[LOAD_SENSOR] - observation["cane_feed_t_h"]) / p.nominal_load
            innovation = float(median((0.0, over_set, balance.imbalance)))
        self._step(observation, mill, LOAD_SENSOR, dt, expected, 0.3 if mill.number else 0.05, innovation)
        action = "Its changes are still used, and the chute's height makes up for the rest."
        self._tell(mill.monitors[LOAD_SENSOR], _WITHOUT["current" if mill.number else "weigher"], action)

    def _step(
        self,
        observation: Observation,
        mill: _Mill,
        sensor: int,
        dt: float,
        expected: float | None,
        travel: float,
        innovation: float | None,
    ) -> None:
        """`expected` is None while a sound sensor may stay still. A noisy one needs no travel to be called stuck."""
        monitor = mill.monitors[sensor]
        monitor.stuck_travel = 0.0 if mill.jitter[sensor] > JITTERY else travel
        lively = expected is not None and mill.still_s[sensor] >= dt
        monitor.step(observation, lively=lively, expected=expected, innovation=innovation)
        mill.distrusted[sensor] = monitor.kind in ("dead", "stuck")

    def _tell(self, monitor: SensorMonitor, without: str, biased: str) -> None:
        if monitor.kind is None and not standing_alarms(self._owner):
            return
        for kind, action in (("dead", without), ("stuck", without), ("biased", biased)):
            if action:
                self._alarm(f"{monitor.tag}_{kind}", f"{monitor.fault} {action}" if monitor.kind == kind else None)

    def _judge_bus(self, dt: float) -> None:
        period_s = self._owner.unit.period_s
        delay_s = median(self._train.stands["delay"].tolist()) * period_s
        late = self._late.step(delay_s >= max(_LATE_S, 2 * period_s), dt)
        message = f"Commands reach the mills about {delay_s:g} s late. The plans allow for it."
        self._alarm("slow_bus", message if late else None)
        self._lost_share += (min(self.missed * period_s, dt) - self._lost_share * dt) / max(_LOSS_MEMORY_S, dt)
        lossy, self.missed = self._lossy.step(self._lost_share > _LOSSY, dt), 0
        self._alarm("lossy_bus", "The bus is losing messages. The model bridges the gaps." if lossy else None)

    def _alarm(self, name: str, message: str | None) -> None:
        if message is None:
            self._owner.clear_alarm(name)
        else:
            self._owner.raise_alarm(name, message)

    def _parts(self) -> list[SensorMonitor | Latch | Fallback]:
        return [
            *(monitor for monitors in self._monitors for monitor in monitors),
            self._late,
            self._lossy,
            self.fallback,
        ]

    def state(self) -> Any:
        own = self._looked_s, self.due_s, self._lost_share, self._first_tripped, self.missed
        return [list(own), [part.state() for part in self._parts()]]

    def restore(self, state: Any) -> None:
        (self._looked_s, self.due_s, self._lost_share, self._first_tripped, self.missed), parts = state
        for part, saved in zip(self._parts(), parts, strict=True):
            part.restore(saved)
