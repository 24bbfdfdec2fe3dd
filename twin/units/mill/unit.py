"""The milling train as a plant unit."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from twin.judging import Guard, Stress
from twin.numerics.conveyor import preload, slot_length
from twin.shadowing import Shadowing
from twin.supply import COST, WATER
from twin.tags import Kpi, Tag, Total, Trend
from twin.unit import Balance, Model, Unit
from twin.units.mill import limits, steady, tags
from twin.units.mill.equations import chute, rolls
from twin.units.mill.equations import step as model
from twin.units.mill.equations.state import BRIX, FEED_SWING, FIBRE, MASS, SLOTS, T_H, Constants, Inputs, Outputs, State
from twin.units.mill.estimation import mill_shadowing
from twin.units.mill.events import EVENTS, MillVariables, cane_columns
from twin.units.mill.judging import GUARDS, mill_stresses
from twin.units.mill.parameters import MillParameters
from twin.units.mill.tags import REGISTER_ORDER


class Mill(Unit[MillParameters, State, Constants, Inputs]):
    """A sugar-cane milling train: mills with buffer chutes, flaps and turbines, and compound imbibition.

    The chutes follow the paper. Torque, extraction and the interlocks are our own model. A controller sets each mill's
    speed in m/s and its flap angle in degrees.

    It is made from one `MillParameters`.

    References
    ----------
    Ozkocak, Fu and Goodwin, "A nonlinear modelling approach to the sugar cane crushing process", equations 1 to 11.
    """

    Parameters = MillParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = 0.5
    period_s = 0.5
    baseline = "mill-decoupled"
    events = EVENTS
    goal: ClassVar[Mapping[str, float]] = {"torque_deviation_pct": 1, "extraction_pct": 1}
    kpis = (
        Kpi("extraction_pct", "%", "Brix in the juice, of all that left the train", "higher"),
        Kpi("torque_deviation_pct", "%", "RMS of torque about its aim, over all mills and through stops", "lower"),
        Kpi("throughput_t_h", "t/h", "Cane crushed by the first mill", "higher"),
        Kpi("trips", "", "Turbine trips", "lower"),
        Kpi("chokes", "", "Times that a full chute stopped its carrier", "lower"),
        Kpi("bagasse_moisture_pct", "%", "Moisture of the final bagasse", "lower"),
        Kpi("sugar_lost_t_h", "t/h", "Brix that left in the bagasse", "lower"),
        Kpi("water_m3", "m³", "Imbibition water", "lower"),
        Kpi("energy_kwh", "kWh", "Work done by the rolls", "lower"),
        Kpi("cost", "AUD", "Water, energy, sugar lost in bagasse and cane not crushed", "lower"),
    )
    totals = (
        Total("cane_t", "t", "Cane crushed", "production", lambda x: x.crushed_kg / 1000),
        Total("sugar_lost_t", "t", "Brix lost in the bagasse", "waste", lambda x: x.bagasse_brix_kg / 1000),
        WATER,
        Total("energy_kwh", "kWh", "Work done by the rolls", "energy", lambda x: x.power_kwh),
        COST,
    )

    def declare(self) -> list[Tag]:
        return tags.declare(self.parameters, self.first_inputs)

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        return limits.limits_passed(self.parameters, inputs)

    def trends(self) -> list[Trend]:
        def each(name: str) -> tuple[str, ...]:
            return tuple(f"mill{number + 1}_{name}" for number in range(self.parameters.mills))

        return [
            Trend("Torque", each("torque_kn_m")),
            Trend("Chute height", each("height_m")),
            Trend("Extraction", ("extraction_pct",)),
            Trend("Flaps", each("flap_deg")),
            Trend("Roll speed", each("speed_m_s")),
            Trend("Cane, water and bagasse", ("weigher_t_h", "imbibition_t_h", "bagasse_t_h")),
            Trend("Cane density", ("cane_density_kg_m3", "mill1_density_kg_m3")),
        ]

    def headline(self) -> list[str]:
        return ["extraction_pct", "weigher_t_h", "mill1_torque_kn_m", "mill1_height_m"]

    def guards(self) -> tuple[Guard, ...]:
        return GUARDS

    def stresses(self) -> list[Stress]:
        return mill_stresses(self.parameters)

    def shadowing(self) -> Shadowing:
        return mill_shadowing(self.parameters)

    def configure(self, constants: Constants) -> None:
        given, p = self.parameters, constants
        p.cane[:] = cane_columns(given.cane)
        for mill, setting in enumerate(steady.settings(given)):
            p.design_compaction[mill], p.opening_m[mill], p.reabsorption[mill] = setting
            p.delay_s[mill], p.idle_current_a[mill], p.load_kg_a[mill] = given.carrier_to(mill)
            p.slot_s[mill] = slot_length(p.delay_s[mill], self.grid_s, SLOTS)
            p.resume_depth_m[mill] = given.build(mill).resume_share * p.height_m[mill]
            p.trip_torque_kn_m[mill] = limits.trip_torque_kn_m(given, mill)
        p.restart_after_s = given.restart_after_s or 1e100
        p.juice_kg_m3, p.soak = given.juice.density_kg_m3, given.juice.soak_kg_kg
        swings = given.variation
        p.swing_size[:] = np.array([swings.feed_pct, swings.density_pct, swings.fibre_pct, swings.hardness_pct]) / 100
        p.swing_period_s[:] = swings.cane_period_s
        p.swing_period_s[FEED_SWING] = swings.feed_period_s
        p.water_per_kg, p.sugar_per_kg = given.prices.water_per_m3 / 1000, given.prices.sugar_per_t / 1000
        p.uncrushed_per_kg = given.prices.uncrushed_per_t / 1000

    def start(self, now: MillVariables) -> None:
        x, p, u = now.state, now.constants, now.inputs
        given = steady.at_height_aim(self.parameters, self.first_inputs)
        x.cane[:] = x.next_cane[:] = x.configured_cane[:] = p.cane
        x.key = now.key
        cane_kg_s = u.cane_feed_t_h / T_H
        train = steady.steady_state(given, u.cane_feed_t_h, u.imbibition_pct, u.torque_aim_kn_m[: p.mills].tolist())
        for mill, stage in enumerate(each.stage for each in train):
            alpha, beta = steady.chute_law(given, mill)
            fibre, brix, added, added_brix = (
                amount / stage.feed for amount in (p.cane[FIBRE], stage.feed_brix, stage.added, stage.added_brix)
            )
            x.mix[mill] = fibre, brix, alpha, beta, given.cane.hardness, added, added_brix
            x.inflow_kg_s[mill] = cane_kg_s * stage.feed
            preload(x.carriers[mill], p.delay_s[mill], p.slot_s[mill], x.inflow_kg_s[mill] * np.append(x.mix[mill], 1))
            x.carrier_kg[mill] = x.inflow_kg_s[mill] * p.delay_s[mill]
            if mill >= 2:
                x.tray_kg[mill] = cane_kg_s * stage.juice * p.return_lag_s
                x.tray_brix_kg[mill] = cane_kg_s * stage.juice_brix * p.return_lag_s
            shape, depth = model.shape_at(p, u.flap_deg[mill], mill), steady.starting_depth(given, mill)
            x.depth_m[mill], x.chute_kg[mill] = depth, chute.held_mass(depth, shape, alpha, beta)[0]
            density = chute.exit_density(x.chute_kg[mill], depth, shape, alpha, beta)
            x.compaction[mill] = rolls.compaction(fibre * density, shape.exit_gap_m, p.opening_m[mill])

    def balances(self, now: MillVariables) -> dict[str, Balance]:
        x = now.state
        carried, in_chutes = np.einsum("ijk->k", x.carriers), x.chute_kg @ x.mix
        fibre = Balance(x.fibre_in_kg, x.bagasse_fibre_kg, carried[FIBRE] + in_chutes[FIBRE])
        brix = Balance(
            x.brix_in_kg, x.juice_brix_kg + x.bagasse_brix_kg, carried[BRIX] + in_chutes[BRIX] + x.tray_brix_kg.sum()
        )
        mass = Balance(
            x.cane_in_kg + x.cold_water_l, x.juice_kg + x.bagasse_kg, carried[MASS] + x.chute_kg.sum() + x.tray_kg.sum()
        )
        water = Balance(*(whole - part - solute for whole, part, solute in zip(mass, fibre, brix, strict=True)))
        return {"water": water, "brix": brix, "fibre": fibre}

    def score(self, now: MillVariables) -> dict[str, float | None]:
        x, time_s = now.state, now.time_s
        brix_out = x.juice_brix_kg + x.bagasse_brix_kg
        water_out = x.bagasse_kg - x.bagasse_fibre_kg - x.bagasse_brix_kg
        mill_s = time_s * self.parameters.mills
        return {
            "extraction_pct": 100 * x.juice_brix_kg / brix_out if brix_out > 0 else None,
            "torque_deviation_pct": 100 * math.sqrt(max(x.torque_error_s, 0) / mill_s) if time_s else None,
            "throughput_t_h": T_H * x.crushed_kg / time_s if time_s else None,
            "trips": x.trips,
            "chokes": x.chokes,
            "bagasse_moisture_pct": 100 * water_out / x.bagasse_kg if x.bagasse_kg > 0 else None,
            "sugar_lost_t_h": T_H * x.bagasse_brix_kg / time_s if time_s else None,
            "water_m3": x.cold_water_l / 1000,
            "energy_kwh": x.power_kwh,
            "cost": x.cost,
        }
