"""The utilities as a plant unit."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from twin.models import utilities as model
from twin.models.site import WATER_KJ_KG_K
from twin.models.utilities import GRID_S, Constants, Inputs, State
from twin.schema import Parameters, Seconds, parameter
from twin.shadowing import Shadowing, Stock
from twin.tags import Alarm, Input, Instrument, Kpi, Tag, Trend
from twin.unit import Book, Event, Live, Model, Unit

Running = Live[State, Constants, Inputs]


class UtilitiesParameters(Parameters):
    tank_l: float = parameter(12_000.0, "Volume of the hot-water tank", ge=100, le=1e7)
    heater_kw: float = parameter(1000.0, "Full power of its heater", ge=0, le=1e6)
    band_k: float = parameter(2.0, "How far under the aim the thermostat asks for full power", ge=0.1, le=50)
    loss_kw_k: float = parameter(0.05, "Heat loss to the room", ge=0, le=100)
    mains_c: float = parameter(15.0, "Temperature of the water that refills the tank", ge=0, le=45)
    ambient_c: float = parameter(20.0, "Temperature of the room", ge=0, le=50)
    shortage_k: float = parameter(5.0, "How far under the aim counts as a shortage", gt=0, le=50)


class HeaterFault(Event):
    """The tank's heater loses part or all of its power for a while."""

    share: float = Field(0.3, ge=0, le=1, description="The share of full power that is left")
    duration: Seconds = Field(1800.0, description="How long it lasts. 0 ends a fault")

    def apply(self, live: Running) -> None:
        live.state.heater_share, live.state.derated_s = self.share, self.duration


class OutsideDraw(Event):
    """Someone else on the site, such as a wash-down, draws hot water."""

    flow_l_min: float = Field(200.0, ge=0, le=100_000)
    duration: Seconds = Field(900.0, description="How long it lasts. 0 ends a draw")

    def apply(self, live: Running) -> None:
        live.state.outside_l_s, live.state.outside_s = self.flow_l_min / 60, self.duration


class Utilities(Unit[UtilitiesParameters, State, Constants, Inputs]):
    """One hot-water tank that serves the plant, and the meters for water, energy, effluent and cost."""

    Parameters = UtilitiesParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=model.Outputs
    )
    grid_s = GRID_S
    period_s = 10.0
    events: ClassVar[Mapping[str, type[Event]]] = {"heater_fault": HeaterFault, "outside_draw": OutsideDraw}
    kpis = (
        Kpi("water_m3", "m³", "Water used by the whole plant", "lower"),
        Kpi("energy_kwh", "kWh", "Heat and power used by the whole plant", "lower"),
        Kpi("effluent_m3", "m³", "Effluent of the whole plant", "lower"),
        Kpi("cost", "AUD", "The sum of the units' costs", "lower"),
        Kpi("shortage_fraction", "", "Share of the time with the tank well under its aim", "lower"),
    )

    def declare(self) -> list[Tag]:
        cold_tank = Alarm(
            below=55,
            priority="medium",
            deadband=2,
            delay_s=60,
            cause="More hot water is drawn than the heater can replace, or the heater has lost power.",
            consequence="The scour and the rinser cool, and washes settle under their aim.",
            action="Cut the largest draw of hot water, and put off dumps until the tank recovers.",
        )
        thermometer = Instrument(noise=0.05, lag_s=10, drift=0.1, resolution=0.1)
        power = self.parameters.heater_kw
        return [
            Tag(
                "tank_temp_c",
                "°C",
                "Hot-water temperature",
                0,
                100,
                instrument=thermometer,
                normal=(60, 72),
                alarms=(cold_tank,),
            ),
            Tag("heater_kw", "kW", "Power of the tank's heater", 0, max(power, 1), instrument=Instrument(resolution=1)),
            Tag("hot_draw_l_h", "L/h", "Hot water drawn", 0, 60_000, instrument=Instrument(noise=30, resolution=10)),
            Tag("water_m3", "m³", "Water used so far", 0, 2000, instrument=Instrument()),
            Tag("energy_kwh", "kWh", "Energy used so far", 0, 50_000, instrument=Instrument()),
            Tag("effluent_m3", "m³", "Effluent so far", 0, 500, instrument=Instrument()),
            Input("tank_aim_c", "°C", "Aim of the tank's thermostat", 5, 95, default=68, owner="operator"),
        ]

    def trends(self) -> list[Trend]:
        return [
            Trend("Hot-water tank", ("tank_temp_c", "tank_aim_c")),
            Trend("Hot water drawn", ("hot_draw_l_h",)),
            Trend("Heater", ("heater_kw",)),
            Trend("Water and effluent", ("water_m3", "effluent_m3")),
        ]

    def shadowing(self) -> Shadowing:
        tank = Stock("tank_c", spread=5, noise=5, relative=False, high=100)
        return Shadowing(soft_sensors=("tank_temp_c",), uncertain=(tank,), ignored=("hot_draw_l_h",))

    def configure(self, constants: Constants) -> None:
        for name, value in self.parameters:
            setattr(constants, name, value)

    def start(self, live: Running) -> None:
        live.state.tank_c = live.state.supply_c = live.inputs.tank_aim_c

    def books(self, live: Running) -> dict[str, Book]:
        x = live.state
        held_kj = WATER_KJ_KG_K * live.constants.tank_l * x.tank_c
        return {"heat": Book(x.heater_kj + x.mains_kj, x.supplied_kj + x.loss_kj, held_kj)}

    def score(self, live: Running) -> dict[str, float | None]:
        x = live.state
        return {
            "water_m3": model.water_m3(x),
            "energy_kwh": model.energy_kwh(x),
            "effluent_m3": x.effluent_l / 1000,
            "cost": x.cost,
            "shortage_fraction": x.short_s / live.time_s if live.time_s else None,
        }
