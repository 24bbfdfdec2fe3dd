"""The open-width rinser as a plant unit."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from twin.judging import Guard, Stress
from twin.shadowing import Shadowing
from twin.supply import COST, EFFLUENT, KJ_PER_KWH, POWER, WATER, WATER_KJ_KG_K
from twin.tags import Kpi, Tag, Total, Trend
from twin.unit import Action, Balance, Model, Unit
from twin.units.rinser.equations import step as model
from twin.units.rinser.equations.chemistry import NAOH_G_MOL
from twin.units.rinser.equations.state import Constants, Inputs, Outputs, State
from twin.units.rinser.estimation import rinser_shadowing
from twin.units.rinser.events import ChangeFabric, Restart, RinserVariables, SteamLoss, Stop, WornRoll
from twin.units.rinser.judging import GUARDS, rinser_stresses
from twin.units.rinser.limits import limits_passed
from twin.units.rinser.parameters import RinserParameters
from twin.units.rinser.tags import REGISTER_ORDER, rinser_tags


class Rinser(Unit[RinserParameters, State, Constants, Inputs]):
    """An open-width washer that rinses caustic soda out of mercerised cotton, counter-current.

    Parameters
    ----------
    parameters
        A `RinserParameters`.

    References
    ----------
    "A simulator is described for rinsing processes carried out on open-width washing machines", equation 6. These are
    the paper's opening words, since our copy has no title. docs/models/rinser.md says what we add.
    """

    Parameters = RinserParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = 5.0
    period_s = 15.0
    baseline = "rinser-fixed"
    events: ClassVar[Mapping[str, type[Action]]] = {
        "change_fabric": ChangeFabric,
        "stop": Stop,
        "restart": Restart,
        "steam_loss": SteamLoss,
        "worn_roll": WornRoll,
    }
    goal: ClassVar[Mapping[str, float]] = {"water_l_kg": 1, "off_spec_fraction": 100}
    kpis = (
        Kpi("water_l_kg", "L/kg", "Fresh water for each kg of fabric", "lower"),
        Kpi("off_spec_fraction", "", "Share of the fabric, by weight, that left above the pH limit", "lower"),
        Kpi("steam_kwh_t", "kWh/t", "Steam for each tonne of fabric", "lower"),
        Kpi("heat_kwh_t", "kWh/t", "Steam and the heat in the hot water, for each tonne of fabric", "lower"),
        Kpi("effluent_caustic_kg", "kg", "Total base in the effluent, as NaOH", None),
        Kpi("effluent_strength_g_l", "g/L", "Mean caustic in the effluent. Strong lye is worth recovering", "higher"),
        Kpi("fabric_t", "t", "Dry fabric rinsed", None),
        Kpi("cost", "AUD", "Water, effluent, heat, power, off-spec fabric and lost production", "lower"),
    )
    totals = (
        Total("fabric_t", "t", "Dry fabric rinsed", "production", lambda x: x.fabric_kg / 1000),
        Total("off_spec_t", "t", "Fabric that was off spec", "waste", lambda x: x.off_spec_kg / 1000),
        WATER,
        Total("heat_kwh", "kWh", "Steam and hot water", "energy", lambda x: x.heat_kwh + x.hot_water_kj / KJ_PER_KWH),
        POWER,
        EFFLUENT,
        COST,
    )

    def declare(self) -> list[Tag]:
        return rinser_tags(self.parameters, self.first_inputs)

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        def steady(other_inputs: Mapping[str, float], **changes: Any) -> dict[str, float]:
            return self.with_parameters(self.parameters.model_copy(update=changes)).steady(**{**inputs, **other_inputs})

        if inputs["speed_m_min"] <= 0:
            return []
        return limits_passed(self.parameters, steady, max(inputs["water_l_min"], self.inputs["water_l_min"].default))

    def trends(self) -> list[Trend]:
        vessels = [f"vessel{number}" for number in range(1, len(self.parameters.vessel_starts()))]
        return [
            Trend("pH of the fabric", ("exit_ph", *(f"{name}_fabric_ph" for name in vessels[-3:-1]))),
            Trend("Fresh water", ("water_l_min",)),
            Trend("Conductivity of the last vessel", (f"{vessels[-1]}_conductivity_ms_cm",)),
            Trend("Temperatures", ("water_temp_c", *(f"{name}_temp_c" for name in vessels[:5]))),
            Trend("Fabric", ("fabric_kg_h",)),
            Trend("Caustic removed", tuple(f"{name}_removal_pct" for name in vessels[:6])),
            Trend("Caustic in the effluent", ("effluent_caustic_g_l",)),
            Trend("Steam", ("steam_kw",)),
        ]

    def headline(self) -> list[str]:
        return ["exit_ph", "water_l_min", "fabric_speed_m_min", "vessel1_temp_c"]

    def guards(self) -> tuple[Guard, ...]:
        return GUARDS

    def stresses(self) -> list[Stress]:
        return rinser_stresses(self.parameters)

    def shadowing(self) -> Shadowing:
        return rinser_shadowing(self.parameters)

    def configure(self, constants: Constants) -> None:
        parameters, prices = self.parameters, self.parameters.prices
        for name in ("fixed_transfer_per_s", "fixed_distribution"):
            if getattr(parameters, name) is None:
                setattr(constants, name, -1.0)
        starts, profile = parameters.vessel_starts(), parameters.profile()
        constants.vessels, constants.profile_points = len(starts) - 1, len(profile)
        constants.vessel_start[: len(starts)], constants.profile_at[: len(profile)] = starts, profile
        constants.heated = starts[min(parameters.heated_vessels, constants.vessels)]
        lengths_m = np.array(parameters.by_compartment(parameters.compartment_fabric_m))
        volumes_l = np.array(parameters.by_compartment(parameters.compartment_volume_l))
        constants.compartment_fabric_m, constants.compartment_volume_l = lengths_m[0], volumes_l[0]
        constants.extra_fabric[: starts[-1]] = lengths_m / lengths_m[0] - 1
        constants.extra_volume[: starts[-1]] = volumes_l / volumes_l[0] - 1
        constants.extra_steam[:] = 0.0
        if parameters.vessel_steam_kw is not None:
            each_kw = np.array(parameters.by_compartment(list(parameters.vessel_steam_kw / np.diff(starts))))
            constants.heated, constants.steam_kw = starts[-1], each_kw.sum()
            constants.extra_steam[: starts[-1]] = each_kw / max(each_kw.mean(), 1e-12) - 1
        constants.water_base_mol_l = parameters.water_alkalinity_mmol_l / 1000
        constants.water_carbon_mol_l = constants.water_base_mol_l + parameters.water_co2_mmol_l / 1000
        constants.water_per_l = (prices.water_per_m3 + prices.effluent_per_m3) / 1000
        constants.duty_m_min = self.first_inputs.get("speed_m_min", self.inputs["speed_m_min"].default)

    def start(self, now: RinserVariables) -> None:
        from twin.compiler import compiled

        x, p, fabric = now.state, now.constants, self.parameters.fabric
        held = slice(p.compartments)
        lengths_m = p.compartment_fabric_m * (1 + p.extra_fabric[held])
        x.held_fabric_kg[held] = lengths_m * fabric.width_m * fabric.weight_g_m2 / 1000
        x.held_liquor_l[held] = x.held_fabric_kg[held] * fabric.pickup_l_kg
        x.held_thickness_mm[held] = fabric.thickness_mm
        x.temp_c[held] = model.water_temp_c(x, p)
        x.bath_base_mol_l[held], x.bath_carbon_mol_l[held] = p.water_base_mol_l, p.water_carbon_mol_l
        entering = ChangeFabric(fabric=fabric)
        entering.apply(now)
        if self.parameters.start == "clean":
            x.caustic_g_l = 0.0
        compiled(model.settle)(x, p, now.inputs)
        # Nothing that flowed while it settled belongs to the run.
        for name in State.dtype.names or ():
            if not State.dtype[name].shape and name != "steam_kw":
                setattr(x, name, 0)
        entering.apply(now)

    def hot_draw_l_h(self) -> float:
        """The hot water that it draws at its first inputs, in L/h."""
        water_l_min = self.first_inputs.get("water_l_min", self.inputs["water_l_min"].default)
        return 60 * water_l_min * self.parameters.hot_water_share

    def steady(self, **inputs: float) -> dict[str, float]:
        """The steady state of these inputs.

        Parameters
        ----------
        **inputs
            Inputs by name, each in the unit that its name ends in. One that is left out has its first value.

        Returns
        -------
        The true value of every tag, by name.
        """
        # These inputs are a point of operation, not a new duty, so defaults and limits stay as they are.
        self.check_inputs({name: np.asarray(value).tolist() for name, value in inputs.items()})
        settled = self.with_parameters(self.parameters.model_copy(update={"start": "steady"}))
        return settled._initial_tags({**self.first_inputs, **inputs})

    def balances(self, now: RinserVariables) -> dict[str, Balance]:
        x, p, count = now.state, now.constants, now.constants.compartments
        volume_l, liquor_l = p.compartment_volume_l * (1 + p.extra_volume[:count]), x.held_liquor_l[:count]
        capacity_kj_k = WATER_KJ_KG_K * (volume_l + liquor_l) + model.COTTON_KJ_KG_K * x.held_fabric_kg[:count]
        base_mol = volume_l * x.bath_base_mol_l[:count] + x.fabric_base_mol[:count]
        carbon_mol = volume_l * x.bath_carbon_mol_l[:count] + x.fabric_carbon_mol[:count]
        return {
            "water": Balance(x.water_in_l, x.water_out_l, (volume_l + liquor_l).sum()),
            "caustic": Balance(x.base_in_mol, x.base_out_mol, base_mol.sum()),
            "carbon": Balance(x.carbon_in_mol, x.carbon_out_mol, carbon_mol.sum()),
            "heat": Balance(x.heat_in_kj, x.heat_out_kj, (capacity_kj_k * x.temp_c[:count]).sum()),
        }

    def score(self, now: RinserVariables) -> dict[str, float | None]:
        x = now.state
        caustic_g = NAOH_G_MOL * x.effluent_base_mol
        per_kg = {
            "water_l_kg": x.hot_water_l + x.cold_water_l,
            "off_spec_fraction": x.off_spec_kg,
            "steam_kwh_t": 1000 * x.heat_kwh,
            "heat_kwh_t": 1000 * (x.heat_kwh + x.hot_water_kj / KJ_PER_KWH),
        }
        return {
            **{name: total / x.fabric_kg if x.fabric_kg > 1e-9 else None for name, total in per_kg.items()},
            "effluent_caustic_kg": caustic_g / 1000,
            "effluent_strength_g_l": caustic_g / x.effluent_l if x.effluent_l > 1e-9 else None,
            "fabric_t": x.fabric_kg / 1000,
            "cost": x.cost,
        }
