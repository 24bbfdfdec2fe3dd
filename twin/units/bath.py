"""The bath washer as a plant unit. It uses only what a plug-in can, and the rest of the product does not name it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from twin.models import bath as model
from twin.models.bath import PROFILE_POINTS, Constants, Inputs, State
from twin.schema import Parameters, parameter
from twin.shadowing import Property, Shadowing, Stock
from twin.tags import Instrument, Kpi, Profile, Tag, Trend
from twin.unit import Book, Event, EventKind, Live, Model, Unit

if TYPE_CHECKING:
    from twin.design import Question

Running = Live[State, Constants, Inputs]

MOST_M3 = 1e6
_PROFILE = tuple(f"free{point}_kg_m3" for point in range(PROFILE_POINTS))


class BathPrices(Parameters):
    """The paper's prices. It gives them in euros, and the plant counts them as AUD."""

    water_per_m3: float = parameter(2.0, "Price of washing liquid, with its disposal (K_V)", "paper", ge=0, le=1e6)
    power_per_kwh: float = parameter(0.5, "Price of electricity (K_E)", "paper", ge=0, le=1e6)


class BathParameters(Parameters):
    solid_m3: float = parameter(1.0, "Volume of the solid (V)", "paper", ge=1e-9, le=MOST_M3)
    bath_m3: float = parameter(3.0, "Volume of washing liquid in a bath (V0)", "paper", ge=1e-9, le=MOST_M3)
    thickness_mm: float = parameter(4.0, "Full thickness of the slab (2b)", "paper", ge=0.001, le=10_000)
    porosity: float = parameter(0.5, "Share of the solid that is pores (ε)", "paper", ge=0.001, le=1)
    sorption: float = parameter(5.0, "Bound over free content when dilute (A)", "paper", ge=0, le=1e5)
    saturation_m3_kg: float = parameter(
        0.0, "Langmuir's constant (B). With 0, sorption is linear", "paper", ge=0, le=1e4
    )
    diffusivity_m2_s: float = parameter(1e-8, "Effective diffusion coefficient (D)", "paper", ge=1e-16, le=1e-3)
    initial_kg_m3: float = parameter(10.0, "Free content of the solid at the start (c_p)", "paper", ge=1e-9, le=1e4)
    target_degree: float = parameter(0.35, "Washing degree at which the batch is done (y0)", "paper", ge=1e-9, le=1)
    motor_kw: float = parameter(10.0, "Power of the drive (P)", "paper", ge=0, le=1e5)
    prices: BathPrices = parameter(BathPrices, "Prices", "paper")

    @property
    def total_kg_m3(self) -> float:
        """Free plus bound content at the start: the paper's c_s."""
        return model.total_content(self.initial_kg_m3, self.sorption, self.saturation_m3_kg)


class ChangeBath(Event):
    """Drain the bath and fill it anew."""

    kind: ClassVar[EventKind] = "operation"
    volume_m3: float | None = Field(None, ge=1e-9, le=MOST_M3, description="The new bath. By default, `bath_m3`")
    concentration_kg_m3: float = Field(0.0, ge=0, le=1e4, description="What the new liquid holds, if it is reused")

    def apply(self, live: Running) -> None:
        model.fill(live.state, live.constants, self.volume_m3 or live.constants.bath_m3, self.concentration_kg_m3)


class Bath(Unit[BathParameters, State, Constants, Inputs]):
    """A stirred bath that washes a bound component out of slabs, such as lime out of hides."""

    Parameters = BathParameters
    model = Model(
        step=model.step, observe=model.observe, state=State, constants=Constants, inputs=Inputs, outputs=model.Outputs
    )
    grid_s = 5.0
    period_s = 10.0
    events: ClassVar[Mapping[str, type[Event]]] = {"change_bath": ChangeBath}
    kpis = (
        Kpi("washing_degree", "", "Share of the component that has left the solid", "higher"),
        Kpi("cost", "AUD", "Cost of washing liquid and electricity", "lower"),
        Kpi("water_m3", "m³", "Washing liquid used", "lower"),
        Kpi("time_to_target_s", "s", "Time at which the target degree was reached", "lower"),
        Kpi("cost_to_target", "AUD", "Cost up to that time", "lower"),
    )

    def declare(self) -> list[Tag]:
        p = self.parameters
        richest = p.initial_kg_m3 / p.porosity
        analyser = Instrument(noise=0.002 * richest, lag_s=5, drift=0.002 * richest)
        most_cost = model.washing_cost(5 * p.bath_m3, 14_400, p.motor_kw, **dict(p.prices))
        depths = ["at the surface", *(f"{10 * point} % of the way in" for point in range(1, 10)), "in the middle"]
        return [
            Tag("washing_degree", "", "Washing degree", 0, 1),
            Tag("reachable_degree", "", "Washing degree at which this bath is spent", 0, 1),
            Tag("washed", "", "Whether the target is reached", 0, 1, states=("washing", "washed"), announces="washed"),
            Tag("bath_kg_m3", "kg/m³", "Concentration in the bath", 0, richest, instrument=analyser),
            Tag("solid_kg_m3", "kg/m³", "Mean content of the solid, free and bound", 0, p.total_kg_m3),
            Tag("bath_volume_m3", "m³", "Liquid in the bath", 0, 2 * p.bath_m3, instrument=Instrument()),
            Tag("cost", "AUD", "Cost so far", 0, max(most_cost, 1)),
            *(
                Tag(name, "kg/m³", f"Free content {depth}", 0, p.initial_kg_m3, at=("profile", point))
                for point, (name, depth) in enumerate(zip(_PROFILE, depths, strict=True))
            ),
        ]

    def trends(self) -> list[Trend]:
        return [
            Trend("Washing degree", ("washing_degree", "reachable_degree")),
            Trend("Bath and solid", ("bath_kg_m3", "solid_kg_m3")),
            Trend("Free content from surface to middle", _PROFILE[::2]),
            Trend("Cost", ("cost",)),
        ]

    def headline(self) -> list[str]:
        return ["washing_degree", "reachable_degree", "bath_kg_m3", "cost"]

    def profiles(self) -> list[Profile]:
        spacing_mm = self.parameters.thickness_mm / 2 / (PROFILE_POINTS - 1)
        depths = tuple(round(point * spacing_mm, 9) for point in range(PROFILE_POINTS))
        return [Profile("Free content through the slab", _PROFILE, depths, "Depth below the surface (mm)")]

    @classmethod
    def questions(cls) -> list[type[Question]]:
        from twin.design.bath import QUESTIONS

        return QUESTIONS

    def shadowing(self) -> Shadowing:
        uncertain = Stock("content", spread=0.15, noise=0.02), Property("rate_per_s", spread=0.3)
        return Shadowing(soft_sensors=("solid_kg_m3",), uncertain=uncertain)

    def configure(self, constants: Constants) -> None:
        p = self.parameters
        for name, value in (*p, *p.prices):
            if name in (Constants.dtype.names or ()):
                setattr(constants, name, value)
        constants.rate_per_s = p.diffusivity_m2_s / (p.thickness_mm / 2000) ** 2

    def start(self, live: Running) -> None:
        live.state.initial_kg_m3 = live.state.content[1:] = self.parameters.total_kg_m3
        model.fill(live.state, live.constants, self.parameters.bath_m3, 0.0)
        live.state.first_bath_l = live.state.cold_water_l

    def books(self, live: Running) -> dict[str, Book]:
        x = live.state
        held_kg = live.constants.solid_m3 * model.solid_content(x) + x.bath_m3 * x.content[0]
        return {
            "water": Book(x.cold_water_l - x.first_bath_l, x.effluent_l, 1000 * x.bath_m3),
            "component": Book(x.brought_kg, x.drained_kg, held_kg),
        }

    def score(self, live: Running) -> dict[str, float | None]:
        x = live.state
        return {
            "washing_degree": model.washing_degree(x),
            "cost": x.cost,
            "water_m3": x.cold_water_l / 1000,
            "time_to_target_s": x.target_s or None,
            "cost_to_target": x.target_cost if x.target_s else None,
        }
