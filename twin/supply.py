"""What units and the utilities exchange: hot water one way, meter readings and costs the other."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

from twin.kernel import Struct, Variables, kernel
from twin.schema import Parameters, parameter
from twin.tags import Total

WATER_KJ_KG_K = 4.2
"""The heat capacity of water. A litre of it weighs a kilogram throughout."""
KJ_PER_KWH = 3600.0


class Prices(Parameters):
    """What the plant pays, in AUD: the currency of the milling paper."""

    water_per_m3: float = parameter(2.0, "Price of water", ge=0, le=1e6)
    effluent_per_m3: float = parameter(3.0, "Price of treating effluent", ge=0, le=1e6)
    heat_per_kwh: float = parameter(0.05, "Price of heat, as steam or in hot water", ge=0, le=1e6)
    power_per_kwh: float = parameter(0.2, "Price of electricity", ge=0, le=1e6)


class Meters(Struct):
    """Totals since the start."""

    hot_water_l: float
    """Hot water drawn, in L."""
    cold_water_l: float
    """Cold water drawn, in L."""
    heat_kwh: float
    """Heat from the unit's own heaters and steam, without the heat in the hot water that it drew. In kWh."""
    power_kwh: float
    """Electricity, in kWh."""
    effluent_l: float
    """Effluent, in L."""
    cost: float
    """Everything that the unit pays for, its water and the heat in that water included."""


WATER = Total("water_m3", "m³", "Fresh water", "water", lambda x: (x.hot_water_l + x.cold_water_l) / 1000)
"""The total of a `Consumer`'s hot and cold water, to list in `Unit.totals`."""
POWER = Total("power_kwh", "kWh", "Electricity", "energy", lambda x: x.power_kwh)
"""The total of a `Consumer`'s electricity."""
EFFLUENT = Total("effluent_m3", "m³", "Effluent", "waste", lambda x: x.effluent_l / 1000)
"""The total of a `Consumer`'s effluent."""
COST = Total("cost", "AUD", "Cost, losses included", "cost", lambda x: x.cost)
"""The total of a `Consumer`'s cost."""


class Consumer(Meters):
    """The base of a state `Struct`, for a unit that the utilities serve.

    The first six fields are meters: totals since the start, to which the unit's `step` adds.
    """

    site_hot_c: float
    """The temperature of the utilities' hot water. The engine sets it after `start`. Read it with `hot_supply_c`."""
    on_site: int
    """1 if the plant has utilities, and otherwise 0."""


class Supplier(Meters):
    """The start of the utilities' state. The engine keeps its meters at the sums of the consumers'."""

    supply_c: float  # what consumers get until the next exchange


@runtime_checkable
class DrawsSteadily(Protocol):
    """A consumer whose draw of hot water is steady. One that draws in batches need not have this method."""

    def hot_draw_l_h(self) -> float:
        """The hot water that it draws at its first inputs, in L/h."""


@runtime_checkable
class Serves(Protocol):
    """A supplier that allows for the sum of its consumers' steady draws."""

    def settle(self, now: Variables[Any, Any, Any], draw_l_h: float) -> None:
        """Follows `start`, and puts the state where this draw holds it."""

    def overdrawn(self, draws_l_h: Mapping[str, float]) -> list[str]:
        """Why it cannot serve these draws, which are given by unit."""


@kernel
def hot_supply_c(state: Consumer, own_supply_c: float) -> float:
    """The temperature of a unit's hot water.

    Parameters
    ----------
    state
        The unit's state.
    own_supply_c
        The unit's own parameter, in °C.

    Returns
    -------
    The tank's temperature if the plant has utilities, or else `own_supply_c`. In °C.
    """
    return state.site_hot_c if state.on_site else own_supply_c
