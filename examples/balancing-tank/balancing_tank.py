"""A unit type of one's own: a stirred tank that evens out a plant's effluent before the sewer.

It drains through a fixed opening, so the outflow is the volume held over a residence time.
"""

import math

from twin.kernel import Struct, kernel
from twin.schema import Parameters, parameter
from twin.tags import Input, Instrument, Kpi, Tag
from twin.unit import Balance, Model, Unit


class State(Struct):
    held_l: float
    received_l: float
    drained_l: float
    fullest_l: float


class Constants(Struct):
    residence_min: float


class Inputs(Struct):
    inflow_l_h: float


class Outputs(Struct):
    outflow_l_h: float


@kernel
def step(state, constants, inputs, time_s, dt):
    # The exact solution for a constant inflow, so the step is stable for any tank.
    received_l = inputs.inflow_l_h * dt / 3600
    steady_l = inputs.inflow_l_h * constants.residence_min / 60
    rise_l = (state.held_l - steady_l) * math.expm1(-dt / (60 * constants.residence_min))
    state.held_l += rise_l
    state.received_l += received_l
    state.drained_l += received_l - rise_l
    state.fullest_l = max(state.fullest_l, state.held_l)


@kernel
def observe(state, constants, inputs, outputs):
    outputs.outflow_l_h = 60 * state.held_l / constants.residence_min


class TankParameters(Parameters):
    residence_min: float = parameter(30.0, "The volume held, over the outflow", ge=0.1, le=1440)


class BalancingTank(Unit):
    """A tank that evens out a flow."""

    Parameters = TankParameters
    model = Model(step=step, observe=observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs)
    grid_s = 10.0
    period_s = 60.0
    kpis = (Kpi("fullest_m3", "m³", "The most that the tank held", "lower"),)

    def declare(self):
        return [
            Input("inflow_l_h", "L/h", "Effluent into the tank", 0, 1e6, default=0.0, owner="operator"),
            Tag("outflow_l_h", "L/h", "Flow to the sewer", 0, 1e5, instrument=Instrument(noise=30)),
        ]

    def start(self, now):
        now.state.held_l = now.state.fullest_l = now.inputs.inflow_l_h * self.parameters.residence_min / 60

    def balances(self, now):
        return {"water": Balance(now.state.received_l, now.state.drained_l, now.state.held_l)}

    def score(self, now):
        return {"fullest_m3": now.state.fullest_l / 1000}
