"""What is uncertain in a real washer, and what its programme tells outright."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from twin.kernel import Vector
from twin.shadowing import (
    Panel,
    ParameterEstimate,
    Readings,
    Shadowing,
    ShownEvent,
    StateEstimate,
    held_timer_s,
    switched_rows,
)
from twin.units.washer.equations import cycle
from twin.units.washer.equations.state import DRAIN, FILL, IDLE, LOAD_FIELDS, WASH
from twin.units.washer.events import WasherVariables


def washer_shadowing(size: float = 1.0) -> Shadowing:
    """The states and parameters that the estimator corrects, and the soft sensors of load, slug and wash.

    Spreads in kilograms and litres are those of the paper's machine, times `size`.
    """

    def temperature(field: str, spread: float, noise: float) -> StateEstimate:
        return StateEstimate(field, spread=spread, noise=noise, relative=False, high=100)

    return Shadowing(
        soft_sensors=("load_water_kg", "settled_temp_c", "slug_l"),
        uncertain=(
            StateEstimate("sump_kg", noise=2 * size, relative=False, low=0.05),
            StateEstimate("wetted", relative=False, high=1),
            StateEstimate("damp_kg", relative=False),
            ParameterEstimate("load", LOAD_FIELDS.index("water_kg"), spread=2.5 * size, memory_s=1200, relative=False),
            StateEstimate("standing_slug_l", spread=size, relative=False),
            StateEstimate("extra_slug_l", jump=0.5 * size, relative=False),
            StateEstimate("pulse_clock_s", noise=2, relative=False),
            *(temperature(field, 3, 1) for field in ("sump_c", "bowl_c", "mix_c", "probe_c", "wet_c")),
            ParameterEstimate("dry_kg", spread=0.2),
            ParameterEstimate("saturation_kg_kg", spread=0.2),
            ParameterEstimate("absorbency_kg_s", spread=0.3),
            ParameterEstimate("leak", spread=0.2, high=0.9),
            ParameterEstimate("damp_c", spread=3, relative=False, high=95),
            *(ParameterEstimate(name) for name in ("hot_kg_s", "cold_kg_s", "cold_slug_l", "bowl_kw_k", "probe_lag_s")),
            ParameterEstimate("hot_supply_c", spread=7, relative=False, high=100),
            *(ParameterEstimate(name, spread=3, relative=False, high=60) for name in ("cold_supply_c", "ambient_c")),
        ),
        follow=_follow,
        events=_events,
        in_step=("phase", "phase_s", "inlet_open"),
        ignored=("probe_error_k",),
        mend=_keep_the_water,
        mended=("load_water_kg", "sump_water_kg"),
        period_s=2,
    )


def _follow(now: WasherVariables, real: Readings, before: Readings) -> None:
    x, p = now.state, now.constants
    if "lid_open" in real:
        x.lid_s = held_timer_s(x.lid_s, real["lid_open"] >= 0.5)
    if "phase" in real and (phase := round(real["phase"])) != x.phase:
        if x.phase == FILL and phase == WASH and x.fill_s > 0:  # the real fill ended before the model's
            cycle.judge(x, p, now.inputs.aim_c)
        if phase == IDLE:
            x.phase, x.phase_s, x.start_due = DRAIN, p.drain_s, 0
        elif x.phase == IDLE and phase in (FILL, WASH):
            cycle.begin_cycle(x, p)
        elif x.phase != IDLE and phase in (FILL, WASH, DRAIN):
            x.phase, x.phase_s = phase, 0.0
    if "inlet_open" in real:
        x.inlet_open = int(real["inlet_open"] >= 0.5)


def _keep_the_water(states: Any, tags: Mapping[str, Vector]) -> None:
    """Water that came in and is not in the sump is in the load, whatever the load is now thought to be."""
    x = np.asarray(states)  # a record array is slow to give its fields
    dry_kg, damp_kg, saturation = x["dry_kg"], x["damp_kg"], x["saturation_kg_kg"]
    if not (dry_kg > 0).all():
        np.minimum(damp_kg, dry_kg * saturation, out=damp_kg)
        return
    water_kg = np.maximum(tags["load_water_kg"] + tags["sump_water_kg"] - x["sump_kg"], 0.0)
    np.maximum(saturation, 1.0001 * water_kg / dry_kg, out=saturation)
    np.minimum(damp_kg, water_kg, out=damp_kg)
    x["wetted"] = (water_kg - damp_kg) / (dry_kg * saturation - damp_kg)


def _events(times_s: Vector, panel: Panel, real: Collection[str]) -> Iterator[ShownEvent]:
    switched = switched_rows(panel, real, "lid_open")
    for (row, opened), (shut, _) in zip(switched, [*switched[1:], (-1, False)], strict=False):
        if opened:
            yield row, "open_lid", {"duration": float(times_s[shut] - times_s[row])}
