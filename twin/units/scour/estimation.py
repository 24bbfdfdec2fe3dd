"""What is uncertain in a real scour, and what is read directly from its panel."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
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
from twin.units.scour.equations import state as columns
from twin.units.scour.equations.flows import scouring
from twin.units.scour.equations.liquor import dump
from twin.units.scour.events import ChangeWool, ScourVariables
from twin.units.scour.parameters import MOST_SOIL, ScourParameters, Wool

_ONE_DUMP_S = 600.0  # a counter that moves again within this time is still counting the same dump
_TICKET = {
    "grease": "ticket_grease_pct",
    "light_grease": "ticket_light_grease_pct",
    "dirt": "ticket_dirt_pct",
    "suint": "ticket_suint_pct",
    "detergent_per_grease": "ticket_binding_pct",
}


def scour_shadowing(parameters: ScourParameters) -> Shadowing:
    """The soft sensors, state estimates and parameter estimates for a scour with these parameters."""
    count = len(parameters.bowl_volumes_l)
    bowls, dosed = s_[:count], range(1, parameters.heated_bowls + 1)
    return Shadowing(
        soft_sensors=(
            *(f"bowl{number}_free_detergent_g_l" for number in dosed),
            "bowl1_total_grease_g_l",
            "residual_grease_pct",
        ),
        uncertain=(
            # A grease and the detergent that it would bind err together.
            StateEstimate("liquor", s_[bowls, [columns.GREASE, columns.GREASE_DEMAND]], spread=0.2, noise=0.01),
            StateEstimate("liquor", s_[bowls, [columns.LIGHT_GREASE, columns.LIGHT_DEMAND]], spread=0.2, noise=0.01),
            StateEstimate("liquor", s_[bowls, columns.DIRT], spread=0.2, noise=0.02),
            StateEstimate("liquor", s_[bowls, columns.DETERGENT], spread=0.15, noise=0.01),
            StateEstimate("liquor", s_[bowls, columns.TEMP], spread=3, noise=0.5, relative=False, apart=True, high=100),
            StateEstimate("suint_g_l", bowls, spread=0.2, noise=0.01),
            StateEstimate("wool", s_[bowls, columns.FIBRE], spread=0.04),
            ParameterEstimate("grease", high=MOST_SOIL / 2),
            ParameterEstimate("light_grease", high=MOST_SOIL / 4),
            ParameterEstimate("dirt", high=MOST_SOIL / 2),
            ParameterEstimate("suint", high=MOST_SOIL / 4),
            *(ParameterEstimate(name, memory_s=7 * 86_400) for name in ("binding_factor", "detergent_transfer_units")),
            *(
                ParameterEstimate(name, memory_s=7 * 86_400)
                for name in ("micelle_g_l", "fouling_g_l", "detergent_per_dirt")
            ),
            *(
                ParameterEstimate(name, memory_s=7 * 86_400)
                for name in ("settling_per_h", "squeeze_water_l_kg", "heat_loss_kw_k")
            ),
            ParameterEstimate("hot_supply_c", spread=3, relative=False, high=100),
        ),
        carried={"wool": count},
        period_s=30,
        follow=_follow,
        events=partial(_events, parameters),
        ignored=("dump_l_h", "fresh_water_l_h", "effluent_l_h"),
    )


def _follow(now: ScourVariables, real: Readings, before: Readings) -> None:
    x, p = now.state, now.constants
    declared = {name: getattr(x, f"ticket_{name}") for name in _TICKET}
    ticket = declared | {name: min(max(real[tag] / 100, 0), 0.3) for name, tag in _TICKET.items() if tag in real}
    new_lot = "lot_number" in before and real.get("lot_number", before["lot_number"]) != before["lot_number"]
    if new_lot or any(abs(ticket[name] - declared[name]) > 1e-6 for name in _TICKET):
        ChangeWool.model_construct(wool=Wool.model_construct(None, **ticket)).apply(now)
    if "centrifuge_running" in real:
        x.tripped_s = held_timer_s(x.tripped_s, real["centrifuge_running"] < 0.5)
    for bowl in range(scouring(p)):
        pump, dumped, shots = (f"bowl{bowl + 1}_{name}" for name in ("pump_running", "dumped_l", "shots_kg"))
        if pump in real:
            x.pump_failed_s[bowl] = held_timer_s(x.pump_failed_s[bowl], real[pump] < 0.5)
        volume_l, shot_kg = (
            max(real[tag] - before[tag], 0) if tag in real and tag in before else 0 for tag in (dumped, shots)
        )
        if real.get("dump_bowl") == bowl + 1 != before.get("dump_bowl"):
            x.dump_old_l[bowl] = p.volume_l[bowl]
        if volume_l or shot_kg:
            if before.get("dump_bowl") != bowl + 1 or x.dump_old_l[bowl] < volume_l:
                x.dump_old_l[bowl] = p.volume_l[bowl]
            x.dump_shot_kg[bowl] = shot_kg
            x.dump_left_l[bowl] = min(volume_l, p.volume_l[bowl])
            dump(x, p, bowl, x.dump_left_l[bowl])


def _events(parameters: ScourParameters, times_s: Vector, panel: Panel, real: Collection[str]) -> Iterator[ShownEvent]:
    tags = {name: tag for name, tag in _TICKET.items() if tag in panel}
    for row in changed_rows(panel, real, "lot_number", *tags.values()):
        ticket = {name: round(min(max(float(panel[tag][row]) / 100, 0), 0.3), 6) for name, tag in tags.items()}
        yield row, "change_wool", {"wool": parameters.wool.model_dump() | ticket}
    lasting = {"duration": UNTIL_MENDED}
    for row, running in switched_rows(panel, real, "centrifuge_running"):
        yield (row, "restart_centrifuge", {}) if running else (row, "centrifuge_trip", lasting)
    for bowl in range(1, parameters.heated_bowls + 1):
        pump, dumped, shots = (f"bowl{bowl}_{name}" for name in ("pump_running", "dumped_l", "shots_kg"))
        for row, running in switched_rows(panel, real, pump):
            yield (row, "restart_pumps", {}) if running else (row, "pump_failure", {"bowl": bowl} | lasting)
        counted = np.array(changed_rows(panel, real, dumped, shots), int)
        for rows in filter(len, np.split(counted, np.flatnonzero(np.diff(times_s[counted]) > _ONE_DUMP_S) + 1)):
            volume_l, shot_kg = (
                float(np.maximum(np.diff(panel[tag])[rows - 1], 0).sum()) if tag in real else 0.0
                for tag in (dumped, shots)
            )
            amounts = {"volume_l": min(round(volume_l), parameters.bowl_volumes_l[bowl - 1]), "detergent_kg": shot_kg}
            if volume_l or shot_kg:
                yield (
                    int(rows[0]),
                    "dump",
                    {"bowl": bowl, "over": float(times_s[rows[-1]] - times_s[rows[0] - 1])} | amounts,
                )
