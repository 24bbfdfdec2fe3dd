"""The bath washer as a plant unit. It uses only what a plug-in can, and the rest of the product does not name it."""

from collections.abc import Mapping
from typing import ClassVar

from twin.judging import Guard
from twin.shadowing import Shadowing
from twin.supply import COST, EFFLUENT, POWER, WATER
from twin.tags import Kpi, Profile, Tag, Trend
from twin.unit import Action, Balance, Model, Unit
from twin.units.bath.equations import step as model
from twin.units.bath.equations.state import PROFILE_POINTS, Constants, Inputs, Outputs, State
from twin.units.bath.estimation import bath_shadowing
from twin.units.bath.events import BathVariables, ChangeBath
from twin.units.bath.limits import limits_passed
from twin.units.bath.parameters import BathParameters
from twin.units.bath.tags import PROFILE, REGISTER_ORDER, bath_tags


class Bath(Unit[BathParameters, State, Constants, Inputs]):
    """A stirred bath that washes a bound component out of slabs, such as lime out of hides.

    The slab is solved by finite volumes, so sorption may be linear or follow Langmuir's isotherm. It has no inputs.

    It is made from one `BathParameters`.

    References
    ----------
    Janáčová, Charvátová, Kolomazník, Vašek, Mokrejš and Drga, "Computer simulation of washing processes", equations 1
    and 6 to 11.
    """

    Parameters = BathParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=Outputs
    )
    register_order = REGISTER_ORDER
    grid_s = 5.0
    period_s = 10.0
    events: ClassVar[Mapping[str, type[Action]]] = {"change_bath": ChangeBath}
    remedies = ("change_bath",)
    kpis = (
        Kpi("washing_degree", "", "Share of the component that has left the solid", "higher"),
        Kpi("cost", "AUD", "Cost of washing liquid and electricity", "lower"),
        Kpi("water_m3", "m³", "Washing liquid used", "lower"),
        Kpi("time_to_target_s", "s", "Time at which the target degree was reached", "lower"),
        Kpi("cost_to_target", "AUD", "Cost up to that time", "lower"),
    )
    totals = (WATER, POWER, EFFLUENT, COST)

    def declare(self) -> list[Tag]:
        return bath_tags(self.parameters)

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        return limits_passed(self.parameters)

    def trends(self) -> list[Trend]:
        return [
            Trend("Washing degree", ("washing_degree", "reachable_degree")),
            Trend("Bath and solid", ("bath_kg_m3", "solid_kg_m3")),
            Trend("Free content from surface to middle", PROFILE[::2]),
            Trend("Cost", ("cost",)),
        ]

    def headline(self) -> list[str]:
        return ["washing_degree", "reachable_degree", "bath_kg_m3", "cost"]

    def profiles(self) -> list[Profile]:
        spacing_mm = self.parameters.thickness_mm / 2 / (PROFILE_POINTS - 1)
        depths = tuple(round(point * spacing_mm, 9) for point in range(PROFILE_POINTS))
        return [Profile("Free content through the slab", PROFILE, depths, "Depth below the surface (mm)")]

    def guards(self) -> tuple[Guard, ...]:
        # The cost is the paper's, and has no price for a poor wash.
        return (Guard("washing_degree", share=0.01),)

    def shadowing(self) -> Shadowing:
        return bath_shadowing()

    def configure(self, constants: Constants) -> None:
        p = self.parameters
        constants.rate_per_s = p.diffusivity_m2_s / (p.thickness_mm / 2000) ** 2

    def start(self, now: BathVariables) -> None:
        now.state.initial_kg_m3 = now.state.content[1:] = self.parameters.total_kg_m3
        model.fill(now.state, now.constants, self.parameters.bath_m3, 0.0)
        now.state.first_bath_l = now.state.cold_water_l

    def balances(self, now: BathVariables) -> dict[str, Balance]:
        x = now.state
        held_kg = now.constants.solid_m3 * model.solid_content(x) + x.bath_m3 * x.content[0]
        return {
            "water": Balance(x.cold_water_l - x.first_bath_l, x.effluent_l, 1000 * x.bath_m3),
            "component": Balance(x.brought_kg, x.drained_kg, held_kg),
        }

    def score(self, now: BathVariables) -> dict[str, float | None]:
        x = now.state
        return {
            "washing_degree": model.washing_degree(x),
            "cost": x.cost,
            "water_m3": x.cold_water_l / 1000,
            "time_to_target_s": x.target_s or None,
            "cost_to_target": x.target_cost if x.target_s else None,
        }
