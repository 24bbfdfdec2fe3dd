"""The washing machine as a plant unit."""

from collections.abc import Mapping
from copy import copy
from typing import Any, ClassVar

from twin.judging import Guard, Stress
from twin.shadowing import Shadowing
from twin.supply import COST, EFFLUENT, POWER, WATER, WATER_KJ_KG_K
from twin.tags import Kpi, Tag, Total, Trend
from twin.unit import Action, Balance, Model, Unit
from twin.units.washer.equations import cycle
from twin.units.washer.equations import step as flows
from twin.units.washer.equations.laws import BOWL_KJ_KG_K
from twin.units.washer.equations.state import DREGS_KG, PROBE_POSITIONS, Constants, Inputs, Outputs, State
from twin.units.washer.estimation import washer_shadowing
from twin.units.washer.events import EVENTS, WasherVariables
from twin.units.washer.judging import GUARDS, washer_stresses
from twin.units.washer.limits import limits_passed
from twin.units.washer.parameters import WasherParameters
from twin.units.washer.tags import REGISTER_ORDER, washer_tags


class Washer(Unit[WasherParameters, State, Constants, Inputs]):
    """A washing machine that sprays its load from a small sump, and must fill to the right temperature.

    The fill follows the paper. The cycles and the heat loss to the room are our own. A controller sets `hot_duty` and
    `cold_duty`, each from 0 to 1.

    It is made from one `WasherParameters`.

    References
    ----------
    Marsh, Thredgold and Wilkins, "Determining temperature control of wash water in a laundry environment", equations 1
    to 12 and 14.
    """

    Parameters = WasherParameters
    model = Model(
        step=flows.step, observe=flows.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = 1.0
    period_s = 5.0
    baseline = "washer-p"
    events: ClassVar[Mapping[str, type[Action]]] = EVENTS
    goal: ClassVar[Mapping[str, float]] = {"settled_error_k": 1, "scalded_fraction": 5}
    kpis = (
        Kpi("in_band_fraction", "", "Share of the reachable washes that settle within the band", "higher"),
        Kpi("unreachable_fraction", "", "Share of washes that the supplies could not bring into the band", None),
        Kpi("settled_error_k", "K", "Mean distance from the aim at which reachable washes settle", "lower"),
        Kpi("hottest_spray_c", "°C", "The hottest water sprayed on a load", "lower"),
        Kpi("scalded_fraction", "", "Share of washes with spray past the scald margin", "lower"),
        Kpi("fill_time_min", "min", "Mean time of a fill", "lower"),
        Kpi("hot_water_l", "L", "Hot water used", "lower"),
        Kpi("valve_switchings", "", "Times that a valve opened or shut", "lower"),
        Kpi("washes", "", "Fills completed", None),
        Kpi("lost_washes", "", "Washes that were missed, or began short of water", "lower"),
        Kpi("cost", "AUD", "Water, effluent, heat and power, and washes that were lost or spoiled", "lower"),
    )
    totals = (
        Total("washes", "", "Washes", "production", lambda x: x.washes + x.judged),
        WATER,
        Total("hot_water_m3", "m³", "Hot water alone", "water", lambda x: x.hot_water_l / 1000),
        POWER,
        EFFLUENT,
        COST,
    )

    def declare(self) -> list[Tag]:
        return washer_tags(self.parameters)

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        return list(limits_passed(self.parameters, inputs["aim_c"]))

    def trends(self) -> list[Trend]:
        return [
            Trend("Wash temperature", ("sump_temp_c", "settled_temp_c", "aim_c", "probe_temp_c")),
            Trend("Cold water in the hot pipe", ("slug_l",)),
            Trend("Water in sump and load", ("load_water_kg", "sump_water_kg")),
            Trend("Inlet", ("mix_temp_c", "hot_inlet_temp_c", "cold_inlet_temp_c")),
            Trend("Valve duties", ("hot_duty", "cold_duty")),
        ]

    def headline(self) -> list[str]:
        return ["probe_temp_c", "settled_temp_c", "sump_water_kg", "phase"]

    def sequence(self) -> list[dict[str, Any]]:
        cycle_min = self.parameters.cycle_min
        return [{"at": 0, "do": "start_cycle"} | ({} if cycle_min is None else {"every": 60 * cycle_min})]

    def guards(self) -> tuple[Guard, ...]:
        return GUARDS

    def stresses(self) -> list[Stress]:
        return washer_stresses(self.parameters)

    def shadowing(self) -> Shadowing:
        return washer_shadowing(self.parameters.size)

    def configure(self, constants: Constants) -> None:
        p, c = self.parameters, constants
        sump, prices = p.sump, p.prices
        c.hot_kg_s, c.cold_kg_s = p.hot_flow_l_min / 60, p.cold_flow_l_min / 60
        c.slug_forming_s = 60 * p.slug_forming_min
        c.pulsed, c.free_pulse_clock = p.valves == "pulsed", p.pulse_clock == "free"
        c.probe_position = PROBE_POSITIONS.index(p.probe_position)
        c.bowl_kj_k, c.bowl_kw_k = BOWL_KJ_KG_K * p.bowl_kg, p.bowl_ua_w_k / 1000
        c.air_kw_k, c.lid_kw_k = p.air_loss_w_k / 1000, p.lid_loss_w_k / 1000
        c.overflow_kg = sump.shut_kg + sump.overflow_above_kg
        c.pump_least_kg_s, c.pump_most_kg_s = sump.pump_least_l_min / 60, sump.pump_most_l_min / 60
        c.longest_fill_s, c.wash_s, c.drain_s = 60 * p.longest_fill_min, 60 * p.wash_time_min, 60 * p.drain_time_min
        c.load[:] = p.load.as_row()
        c.water_per_l, c.effluent_per_l = prices.water_per_m3 / 1000, prices.effluent_per_m3 / 1000

    def start(self, now: WasherVariables) -> None:
        x, p = now.state, now.constants
        x.sump_kg, x.standing_slug_l = DREGS_KG, p.cold_slug_l
        x.sump_c = x.bowl_c = x.mix_c = x.probe_c = x.wet_c = x.damp_c = p.ambient_c

    def balances(self, now: WasherVariables) -> dict[str, Balance]:
        x, p = now.state, now.constants
        falling_kg, falling_kg_c = x.falling.sum(axis=0)
        water_kg = p.mixing_chamber_l + falling_kg + x.sump_kg + cycle.load_water_kg(x)
        water_kj = WATER_KJ_KG_K * (p.mixing_chamber_l * x.mix_c + falling_kg_c + x.sump_kg * x.sump_c)
        heat_kj = water_kj + cycle.load_heat_kj(x) + p.bowl_kj_k * x.bowl_c
        return {
            "water": Balance(x.water_in_kg, x.water_out_kg, water_kg),
            "heat": Balance(x.heat_in_kj, x.heat_out_kj, heat_kj),
        }

    def score(self, now: WasherVariables) -> dict[str, float | None]:
        # A wash counts from the end of its fill, so the one in the drum is tallied on a copy.
        x = copy(now.state)
        cycle.tally(x, now.constants)
        washes, reachable = x.washes, x.reachable_washes
        return {
            "in_band_fraction": x.in_band_washes / reachable if reachable else None,
            "unreachable_fraction": (washes - reachable) / washes if washes else None,
            "settled_error_k": x.total_error_k / reachable if reachable else None,
            "hottest_spray_c": x.hottest_spray_c or None,
            "scalded_fraction": x.scalded_washes / washes if washes else None,
            "fill_time_min": x.total_fill_s / 60 / washes if washes else None,
            "hot_water_l": x.hot_water_l,
            "valve_switchings": x.switchings,
            "washes": washes,
            "lost_washes": x.missed_washes + x.short_washes,
            "cost": x.cost,
        }
