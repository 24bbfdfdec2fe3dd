"""What is uncertain in a real rinser, and what is read directly from its panel."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import pairwise

from numpy import s_

from twin.kernel import Vector
from twin.shadowing import (
    UNTIL_MENDED,
    Panel,
    ParameterEstimate,
    Readings,
    Shadowing,
    ShownEvent,
    StateEstimate,
    changed_rows,
    held_timer_s,
    switched_rows,
)
from twin.units.rinser.events import ChangeFabric, RinserVariables
from twin.units.rinser.parameters import Fabric, RinserParameters

_SOLUTES = ("bath_base_mol_l", "bath_carbon_mol_l", "fabric_base_mol", "fabric_carbon_mol")
_TICKET = ("width_m", "weight_g_m2", "thickness_mm", "pickup_l_kg")


def rinser_shadowing(parameters: RinserParameters) -> Shadowing:
    """The soft sensors, state estimates and parameter estimates for a rinser with these parameters."""
    each, starts = s_[: parameters.compartments], parameters.vessel_starts()
    after_first_vessel = max(index for index in parameters.profile() if index < starts[1]) + 1
    return Shadowing(
        soft_sensors=(f"fabric{after_first_vessel}_caustic_g_l", "exit_caustic_g_l", "effluent_caustic_g_l"),
        uncertain=(
            StateEstimate("temp_c", each, spread=2, noise=1, relative=False, high=100),
            # Base and carbon err together, or the pH would swing by whole units between members.
            *(StateEstimate(_SOLUTES, s_[first:last], spread=0.2, noise=0.05) for first, last in pairwise(starts)),
            ParameterEstimate("caustic_g_l", memory_s=8 * 3600, high=800),
            *(ParameterEstimate(name) for name in ("yarn_resistance_s", "film_resistance_s", "compartment_volume_l")),
            *(ParameterEstimate(name) for name in ("co2_uptake_per_s", "heat_loss_kw_k")),
            ParameterEstimate(("water_base_mol_l", "water_carbon_mol_l")),
            ParameterEstimate("hot_supply_c", spread=3, relative=False, high=100),
        ),
        period_s=10,
        follow=_follow,
        events=partial(_events, parameters.fabric),
    )


def _follow(now: RinserVariables, real: Readings, before: Readings) -> None:
    x = now.state
    declared = {name: getattr(x, name) for name in (*_TICKET, "caustic_g_l")}
    ticket = {name: real[f"fabric_{name}"] for name in _TICKET if real.get(f"fabric_{name}", 0) > 0}
    if any(abs(value - declared[name]) > 1e-6 for name, value in ticket.items()):
        ChangeFabric.model_construct(fabric=Fabric.model_construct(**declared | ticket)).apply(now)
    if "running" in real and now.inputs.speed_m_min > 0:
        x.stopped_s = held_timer_s(x.stopped_s, real["running"] < 0.5)


def _events(first: Fabric, _: Vector, panel: Panel, real: Collection[str]) -> Iterator[ShownEvent]:
    tags = {name: f"fabric_{name}" for name in _TICKET if f"fabric_{name}" in panel}
    for row in changed_rows(panel, real, *tags.values()):
        ticket = {name: float(panel[tag][row]) for name, tag in tags.items() if panel[tag][row] > 0}
        yield row, "change_fabric", {"fabric": first.model_dump() | ticket}
    for row, running in switched_rows(panel, real, "running"):
        yield (row, "restart", {}) if running else (row, "stop", {"duration": UNTIL_MENDED})
