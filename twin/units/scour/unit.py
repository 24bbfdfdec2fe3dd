"""The wool scour train as a plant unit."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from twin.judging import Guard, Stress
from twin.schema import at_stage
from twin.shadowing import Shadowing
from twin.supply import COST, EFFLUENT, KJ_PER_KWH, WATER, WATER_KJ_KG_K
from twin.tags import Kpi, Profile, Tag, Total, Trend
from twin.unit import Action, Balance, Model, Unit
from twin.units.scour.equations import state as columns
from twin.units.scour.equations import step as model
from twin.units.scour.equations.effluent import liquor_cod, soil_cod
from twin.units.scour.equations.flows import route
from twin.units.scour.equations.liquor import fresh_c
from twin.units.scour.equations.state import Constants, Inputs, Outputs, State, Totals
from twin.units.scour.estimation import scour_shadowing
from twin.units.scour.events import (
    CentrifugeTrip,
    ChangeWool,
    Dump,
    HeaterFailure,
    LoadBowl,
    PumpFailure,
    RestartCentrifuge,
    RestartPumps,
    ScourVariables,
)
from twin.units.scour.judging import GUARDS, scour_stresses
from twin.units.scour.parameters import ScourParameters
from twin.units.scour.sizing import limits_passed
from twin.units.scour.tags import REGISTER_ORDER, scour_tags


class Scour(Unit[ScourParameters, State, Constants, Inputs]):
    """A train of bowls that scours grease, dirt and suint out of raw wool, with a loop that recovers the grease.

    Parameters
    ----------
    parameters
        A `ScourParameters`.

    References
    ----------
    "Use of detergent in wool scouring", section 3, equations 1, 2, 4, 5, 8 and 9. docs/models/scour.md says what we
    add.
    """

    Parameters = ScourParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = 10.0
    period_s = 60.0
    baseline = "scour-fixed"
    events: ClassVar[Mapping[str, type[Action]]] = {
        "change_wool": ChangeWool,
        "dump": Dump,
        "load_bowl": LoadBowl,
        "centrifuge_trip": CentrifugeTrip,
        "restart_centrifuge": RestartCentrifuge,
        "pump_failure": PumpFailure,
        "restart_pumps": RestartPumps,
        "heater_failure": HeaterFailure,
    }
    goal: ClassVar[Mapping[str, float]] = {"detergent_kg_t": 1, "off_spec_fraction": 100}
    kpis = (
        Kpi("detergent_kg_t", "kg/t", "Detergent, shots included, for each tonne of greasy wool", "lower"),
        Kpi("off_spec_fraction", "", "Share of the scoured wool, by weight, that was greasy or matted", "lower"),
        Kpi("greasy_fraction", "", "Share that was over the limit of residual grease", "lower"),
        Kpi("matted_fraction", "", "Share that was matted", "lower"),
        Kpi("residual_grease_pct", "%", "Mean grease left on the scoured wool", None),
        Kpi("unrinsed_pct", "%", "Suint and detergent that dry on to the scoured wool, for its clean fibre", "lower"),
        Kpi("in_condition_fraction", "", "Share of the time with 15 to 20 g/L of grease in bowl 1", "higher"),
        Kpi("water_l_kg", "L/kg", "Fresh water for each kg of scoured wool", "lower"),
        Kpi("energy_kwh_t", "kWh/t", "Heaters, hot water and power for each tonne of greasy wool", "lower"),
        Kpi("grease_recovered_pct", "%", "Grease recovered for sale, of all that was fed", "higher"),
        Kpi("effluent_m3", "m³", "Effluent", "lower"),
        Kpi(
            "effluent_cod_kg_t",
            "kg/t",
            "Chemical oxygen demand in the effluent, for each tonne of greasy wool",
            "lower",
        ),
        Kpi("clean_yield_pct", "%", "Clean fibre in the greasy wool that was fed", None),
        Kpi("wool_t", "t", "Greasy wool fed", None),
        Kpi(
            "cost", "AUD", "Detergent, water, effluent and its COD, energy, off-spec wool and lost production", "lower"
        ),
    )
    totals = (
        Total("wool_t", "t", "Greasy wool fed", "production", lambda x: x.greasy_kg / 1000),
        Total("off_spec_t", "t", "Scoured wool that was off spec", "waste", lambda x: x.off_spec_kg / 1000),
        WATER,
        Total("detergent_kg", "kg", "Detergent", "chemical", lambda x: x.entered[columns.DETERGENT]),
        Total(
            "energy_kwh",
            "kWh",
            "Heat, hot water and electricity",
            "energy",
            lambda x: x.heat_kwh + x.power_kwh + x.hot_water_kj / KJ_PER_KWH,
        ),
        EFFLUENT,
        COST,
    )

    def declare(self) -> list[Tag]:
        return scour_tags(self.parameters, self.first_inputs)

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        def steady(other_inputs: Mapping[str, float], **changes: Any) -> dict[str, float]:
            return self.with_parameters(self.parameters.model_copy(update=changes)).steady(**{**inputs, **other_inputs})

        if inputs["wool_feed_kg_h"] <= 0:
            return []
        return limits_passed(self.parameters, steady, self.inputs["detergent1_kg_h"].high)

    def trends(self) -> list[Trend]:
        def of_bowls(field: str) -> tuple[str, ...]:
            return tuple(f"bowl{number}_{field}" for number in range(1, max(self.parameters.heated_bowls, 5) + 1))

        plots = {
            "Grease and solids in the liquor": ("bowl1_total_grease_g_l", "bowl1_solids_g_l", "bowl2_total_grease_g_l"),
            "Residual grease": ("residual_grease_pct",),
            "Free detergent": of_bowls("free_detergent_g_l"),
            "Detergent doses": of_bowls("dose_kg_h"),
            "Bowl temperatures": of_bowls("temp_c"),
            "Heaters": of_bowls("heater_kw"),
            "The lot's grease and dirt": ("feed_grease_pct", "feed_dirt_pct"),
            "Draws and flowback": ("draw1_l_h", "draw2_l_h", "flowback_l_h"),
            "Fresh water": ("fresh_water_l_h",),
            "COD in the effluent": ("effluent_cod_kg_h",),
            "Matting": ("matting_index",),
            "Wool": ("greasy_wool_kg_h", "clean_wool_kg_h"),
        }
        return [Trend(title, tuple(name for name in names if name in self.tags)) for title, names in plots.items()]

    def profiles(self) -> list[Profile]:
        numbers = range(1, len(self.parameters.bowl_volumes_l) + 1)
        along = {"Grease on the wool": "wool_grease_pct", "Solids in the liquor": "solids_g_l"}
        return [
            Profile(title, tuple(f"bowl{number}_{field}" for number in numbers), tuple(map(float, numbers)), "Bowl")
            for title, field in along.items()
        ]

    def headline(self) -> list[str]:
        return ["residual_grease_pct", "bowl1_solids_g_l", "bowl1_temp_c", "greasy_wool_kg_h"]

    def guards(self) -> tuple[Guard, ...]:
        return GUARDS

    def stresses(self) -> list[Stress]:
        return scour_stresses(self.parameters)

    def shadowing(self) -> Shadowing:
        return scour_shadowing(self.parameters)

    def configure(self, constants: Constants) -> None:
        parameters = self.parameters
        if parameters.fixed_removal is None:
            constants.fixed_removal = -1.0
        constants.duty_kg_h = self.first_inputs.get("wool_feed_kg_h", self.inputs["wool_feed_kg_h"].default)
        constants.dump_untreated = parameters.recovery.dump
        constants.bowls = len(parameters.bowl_volumes_l)
        constants.volume_l[: constants.bowls] = parameters.bowl_volumes_l
        constants.heater_kw, constants.extra_heater_kw[:] = at_stage(parameters.heater_kw, 0), 0.0
        for bowl in range(parameters.heated_bowls):
            constants.extra_heater_kw[bowl] = at_stage(parameters.heater_kw, bowl) - constants.heater_kw

    def start(self, now: ScourVariables) -> None:
        x, p, u = now.state, now.constants, now.inputs
        ChangeWool(wool=self.parameters.wool, **self.parameters.lot.model_dump()).apply(now)
        x.liquor[: p.bowls, columns.TEMP] = fresh_c(x, p)
        heated = self.parameters.heated_bowls
        x.liquor[:heated, columns.TEMP] = u.aim_c[:heated]
        route(x, p, u)
        if self.parameters.start == "steady":
            from twin.compiler import compiled

            compiled(model.settle)(x, p, u, self.grid_s)
            # Nothing that flowed while it settled belongs to the run.
            for name in Totals.dtype.names or ():
                setattr(x, name, 0)

    def hot_draw_l_h(self) -> float:
        """The hot water that it draws at its first inputs, in L/h."""
        return self.initial_tags({})["fresh_water_l_h"] * self.parameters.hot_water_share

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

    def balances(self, now: ScourVariables) -> dict[str, Balance]:
        x, p = now.state, now.constants
        in_liquor, on_wool = p.volume_l @ x.liquor, x.wool.sum(axis=0)
        held = {
            "grease": (columns.GREASE, in_liquor[columns.GREASE] / 1000 + on_wool[columns.GREASE]),
            "light_grease": (
                columns.LIGHT_GREASE,
                in_liquor[columns.LIGHT_GREASE] / 1000 + on_wool[columns.LIGHT_GREASE],
            ),
            "dirt": (columns.DIRT, in_liquor[columns.DIRT] / 1000 + on_wool[columns.DIRT]),
            "detergent": (columns.DETERGENT, in_liquor[columns.DETERGENT] / 1000),
            "heat": (columns.TEMP, WATER_KJ_KG_K * in_liquor[columns.TEMP] + on_wool[columns.HEAT]),
        }
        suint_kg = float(p.volume_l @ x.suint_g_l) / 1000
        held_cod_kg = liquor_cod(p, in_liquor / 1000, suint_kg) + soil_cod(p, on_wool)
        return {
            "water": Balance(x.hot_water_l + x.cold_water_l, x.effluent_l + x.wet_wool_l, p.volume_l.sum()),
            **{name: Balance(x.entered[column], x.left[column], amount) for name, (column, amount) in held.items()},
            "suint": Balance(x.suint_entered_kg, x.suint_left_kg, suint_kg),
            "cod": Balance(
                liquor_cod(p, x.entered, x.suint_entered_kg), x.effluent_cod_kg + x.other_cod_kg, held_cod_kg
            ),
        }

    def score(self, now: ScourVariables) -> dict[str, float | None]:
        x = now.state
        grease_kg = x.entered[columns.GREASE] + x.entered[columns.LIGHT_GREASE]
        ratios = {
            "detergent_kg_t": (1000 * x.entered[columns.DETERGENT], x.greasy_kg),
            "off_spec_fraction": (x.off_spec_kg, x.fibre_kg),
            "greasy_fraction": (x.greasy_fibre_kg, x.fibre_kg),
            "matted_fraction": (x.matted_fibre_kg, x.fibre_kg),
            "residual_grease_pct": (100 * x.residual_kg, x.fibre_kg),
            "unrinsed_pct": (100 * x.dried_on_kg, x.fibre_kg),
            "in_condition_fraction": (x.in_condition_s, now.time_s),
            "water_l_kg": (x.hot_water_l + x.cold_water_l, x.fibre_kg),
            "energy_kwh_t": (1000 * (x.heat_kwh + x.power_kwh + x.hot_water_kj / KJ_PER_KWH), x.greasy_kg),
            "grease_recovered_pct": (100 * x.recovered_kg, grease_kg),
            "effluent_cod_kg_t": (1000 * x.effluent_cod_kg, x.greasy_kg),
            "clean_yield_pct": (100 * x.fed_fibre_kg, x.greasy_kg),
        }
        return {
            **{name: part / whole if whole > 1e-9 else None for name, (part, whole) in ratios.items()},
            "effluent_m3": x.effluent_l / 1000,
            "wool_t": x.greasy_kg / 1000,
            "cost": x.cost,
        }
