"""The utilities as a plant unit."""

import math
from collections.abc import Mapping
from typing import ClassVar

from twin.judging import Guard
from twin.shadowing import Shadowing
from twin.supply import COST, EFFLUENT, WATER_KJ_KG_K
from twin.tags import Kpi, Tag, Total, Trend
from twin.unit import Action, Balance, Model, Unit
from twin.units.utilities.equations import step as model
from twin.units.utilities.equations.state import Constants, Inputs, Outputs, State
from twin.units.utilities.equations.step import GRID_S, energy_kwh, water_m3
from twin.units.utilities.estimation import utilities_shadowing
from twin.units.utilities.events import HeaterFault, OutsideDraw, UtilitiesVariables
from twin.units.utilities.parameters import UtilitiesParameters
from twin.units.utilities.tags import AIM_C, REGISTER_ORDER, utilities_tags


class Utilities(Unit[UtilitiesParameters, State, Constants, Inputs]):
    """One hot-water tank that serves the plant, and the meters for water, energy, effluent and cost.

    The model is our own. Its one input is `tank_aim_c`, the aim of the thermostat.

    It is made from one `UtilitiesParameters`.
    """

    Parameters = UtilitiesParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = GRID_S
    period_s = 10.0
    events: ClassVar[Mapping[str, type[Action]]] = {"heater_fault": HeaterFault, "outside_draw": OutsideDraw}
    kpis = (
        Kpi("water_m3", "m³", "Water used by the whole plant", "lower"),
        Kpi("energy_kwh", "kWh", "Heat and power used by the whole plant", "lower"),
        Kpi("effluent_m3", "m³", "Effluent of the whole plant", "lower"),
        Kpi("cost", "AUD", "The sum of the units' costs", "lower"),
        Kpi("shortage_fraction", "", "Share of the time with the tank well under its aim", "lower"),
    )
    totals = (
        Total("water_m3", "m³", "Water of the whole plant", "water", water_m3),
        Total("energy_kwh", "kWh", "Heat and power of the whole plant", "energy", energy_kwh),
        EFFLUENT,
        COST,
    )

    def declare(self) -> list[Tag]:
        return utilities_tags(self.parameters, self.first_inputs.get("tank_aim_c", AIM_C))

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        p, aim_c = self.parameters, inputs["tank_aim_c"]
        loss_kw = p.loss_kw_k * (aim_c - p.ambient_c)
        if loss_kw > p.heater_kw:
            need = f"At {aim_c:g} °C the tank loses {loss_kw:.3g} kW to the room, and `heater_kw` is {p.heater_kw:g}."
            return [f"{need} Raise that, or lower `tank_aim_c`."]
        if aim_c < p.mains_c:
            return [
                f"The aim is {aim_c:g} °C, `mains_c` is {p.mains_c:g}, and the tank cannot cool. Raise `tank_aim_c`."
            ]
        return []

    def overdrawn(self, draws_l_h: Mapping[str, float]) -> list[str]:
        """Why the heater cannot hold the aim against these steady draws, which are given by unit."""
        p, aim_c = self.parameters, self.first_inputs.get("tank_aim_c", AIM_C)
        draw_kw_k = WATER_KJ_KG_K * sum(draws_l_h.values()) / 3600
        need_kw = draw_kw_k * (aim_c - p.mains_c) + p.loss_kw_k * (aim_c - p.ambient_c)
        if need_kw <= p.heater_kw:
            return []
        draws = " and ".join(f"{name} draws {draw_l_h:,.0f} L/h" for name, draw_l_h in draws_l_h.items() if draw_l_h)
        falls_c = (p.heater_kw + draw_kw_k * p.mains_c + p.loss_kw_k * p.ambient_c) / (draw_kw_k + p.loss_kw_k)
        return [
            f"At {aim_c:g} °C it needs {need_kw:,.0f} kW, as {draws}. `heater_kw` is {p.heater_kw:g}, so the tank "
            f"falls to {falls_c:.1f} °C. Raise that, or cut a draw."
        ]

    def guards(self) -> tuple[Guard, ...]:
        return (Guard("shortage_fraction", 0.01),)

    def trends(self) -> list[Trend]:
        return [
            Trend("Hot-water tank", ("tank_temp_c", "tank_aim_c")),
            Trend("Hot water drawn", ("hot_draw_l_h",)),
            Trend("Heater", ("heater_kw",)),
            Trend("Water and effluent", ("water_m3", "effluent_m3")),
        ]

    def shadowing(self) -> Shadowing:
        return utilities_shadowing()

    def start(self, now: UtilitiesVariables) -> None:
        now.state.tank_c = now.state.supply_c = now.inputs.tank_aim_c

    def settle(self, now: UtilitiesVariables, draw_l_h: float) -> None:
        """Starts at the fixed point of a step with this draw. A tank whose heater cannot hold it starts at its aim."""
        x, p, aim_c = now.state, self.parameters, now.inputs.tank_aim_c
        capacity = WATER_KJ_KG_K * p.tank_l
        drawn = draw_l_h / 3600 * GRID_S / p.tank_l
        heated, lost = (-math.expm1(-kw_k * GRID_S / capacity) for kw_k in (p.heater_kw / p.band_k, p.loss_kw_k))
        if p.start == "aim" or not 0 < drawn < 0.9 or not heated:
            return
        left = 1 - heated - lost
        tank_c = (left * drawn * p.mains_c + heated * aim_c + lost * p.ambient_c) / (1 - left * (1 - drawn))
        heater_kw = capacity * heated * (aim_c - tank_c + drawn * (tank_c - p.mains_c)) / GRID_S
        if 0 <= heater_kw <= p.heater_kw:
            x.tank_c = x.supply_c = tank_c
            x.heater_kw, x.draw_l_h = heater_kw, draw_l_h

    def balances(self, now: UtilitiesVariables) -> dict[str, Balance]:
        x = now.state
        held_kj = WATER_KJ_KG_K * now.constants.tank_l * x.tank_c
        return {"heat": Balance(x.heater_kj + x.mains_kj, x.supplied_kj + x.loss_kj, held_kj)}

    def score(self, now: UtilitiesVariables) -> dict[str, float | None]:
        x = now.state
        return {
            "water_m3": model.water_m3(x),
            "energy_kwh": model.energy_kwh(x),
            "effluent_m3": x.effluent_l / 1000,
            "cost": x.cost,
            "shortage_fraction": x.short_s / now.time_s if now.time_s else None,
        }
