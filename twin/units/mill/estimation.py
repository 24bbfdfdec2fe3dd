"""What is uncertain in a real milling train, and what its panel tells outright."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy import s_

from twin.kernel import Vector, kernel
from twin.shadowing import Panel, ParameterEstimate, Readings, Shadowing, ShownEvent, StateEstimate, switched_rows
from twin.units.mill.equations import step as model
from twin.units.mill.equations.state import ADDED, ADDED_BRIX, ALPHA, BETA, BRIX, FIBRE, HARDNESS, MASS, SLOTS, State
from twin.units.mill.events import MillVariables
from twin.units.mill.parameters import MillParameters

_CANE_MEMORY_S = 900.0
_MEMORY_S = 4 * 3600.0  # short for a machine, so that what a change of cane has thrown off can recover
_GAP_SHARE = 0.7  # of the weigher's usual reading
_WEIGHED_S = 120.0  # after this a reading gives way to the set rate, as it must in a look-ahead


def mill_shadowing(parameters: MillParameters) -> Shadowing:
    """The states and parameters that the estimator corrects, and the soft sensor of the cane's density."""
    each = s_[: parameters.mills]
    return Shadowing(
        soft_sensors=("cane_density_kg_m3",),
        uncertain=(
            StateEstimate("chute_kg", each, spread=0.2, noise=0.1, apart=True),
            StateEstimate("compaction", each, spread=0.05, apart=True),
            StateEstimate("mix", s_[:1, [ALPHA, BETA]], spread=0.15, noise=0.05, apart=True),
            StateEstimate("mix", s_[1 : parameters.mills, [ALPHA, BETA]], spread=0.2, noise=0.05),
            StateEstimate("mix", s_[each, FIBRE], spread=0.05, noise=0.02, high=0.9),
            StateEstimate("mix", s_[each, HARDNESS], spread=0.1, noise=0.05),
            StateEstimate("mix", s_[each, [BRIX, ADDED, ADDED_BRIX]], high=1),
            ParameterEstimate("cane", [ALPHA, BETA], apart=True, memory_s=_CANE_MEMORY_S),
            ParameterEstimate("cane", FIBRE, spread=0.06, memory_s=_CANE_MEMORY_S, high=0.4),
            ParameterEstimate("cane", HARDNESS, spread=0.1, memory_s=_CANE_MEMORY_S),
            ParameterEstimate("bagasse_density_ratio", memory_s=_MEMORY_S),
            *(ParameterEstimate(name, each, memory_s=_MEMORY_S) for name in ("torque_exponent", "load_kg_a")),
            ParameterEstimate("feeder_lag_s", each),
            ParameterEstimate("speed_share", each, high=0.5),
            ParameterEstimate("return_lag_s", low=0.5),
            ParameterEstimate("reabsorption", each, spread=0.03, apart=True, memory_s=_MEMORY_S, low=1),
        ),
        carried=dict.fromkeys(("carriers", "carrier_kg", "tray_kg", "tray_brix_kg"), parameters.mills),
        period_s=2,
        follow=_follow,
        events=_events,
        in_step=("tripped", "tripped_s", "full", "gap_s", "gap_share"),
        ignored=("weigher_t_h",),
        mend=partial(_mend, parameters.mills),
    )


def _mend(mills: int, states: Any, tags: Mapping[str, Vector]) -> None:
    from twin.compiler import compiled

    compiled(_keep_parts_within_wholes)(states, mills)


@kernel
def _keep_parts_within_wholes(states: Sequence[State], mills: int) -> None:
    """Amounts are corrected one by one, so the parts may outgrow the whole. The kernel would drop that excess."""
    for member in range(len(states)):
        x = states[member]
        for mill in range(mills):
            carrier, total_kg = x.carriers[mill], 0.0
            for slot in range(SLOTS):
                carrier[slot, MASS] = max(carrier[slot, MASS], carrier[slot, FIBRE] + carrier[slot, BRIX])
                total_kg += carrier[slot, MASS]
            # The kernel keeps this as a running sum, so a difference would stay in the motor's current for ever.
            x.carrier_kg[mill] = total_kg
            x.mix[mill, BRIX] = min(x.mix[mill, BRIX], 1 - x.mix[mill, FIBRE])
            x.tray_brix_kg[mill] = min(x.tray_brix_kg[mill], x.tray_kg[mill])


def _follow(now: MillVariables, real: Readings, before: Readings) -> None:
    x, p = now.state, now.constants
    p.swing_size[:] = 0.0  # the real cane has swings of its own
    if "weigher_t_h" in real and now.inputs.cane_feed_t_h > 0 and x.full[0] < 0.5:
        x.gap_s, x.gap_share = _WEIGHED_S, max(real["weigher_t_h"], 0) / now.inputs.cane_feed_t_h
    elif "weigher_t_h" in before:
        x.gap_s = 0.0
    if "first_tripped" in real:
        first = round(real["first_tripped"]) - 1
        if first < 0:
            x.tripped[:] = 0.0
        elif first < p.mills and not x.tripped[first]:
            model.trip(x, first)


def _events(times_s: Vector, panel: Panel, real: Collection[str]) -> Iterator[ShownEvent]:
    for row, trips in switched_rows(panel, real, "first_tripped"):
        yield (row, "turbine_trip", {"mill": round(panel["first_tripped"][row])}) if trips else (row, "restart", {})
    if "weigher_t_h" in real and (usual_t_h := float(np.median(panel["weigher_t_h"]))) > 0:
        share = np.maximum(panel["weigher_t_h"] / usual_t_h, 0)
        thin, tripped = share < _GAP_SHARE, panel.get("first_tripped", 0 * share) >= 0.5
        for first, after in np.flatnonzero(np.diff(thin, prepend=False, append=False)).reshape(-1, 2):
            if tripped[first:after].any():
                continue  # a belt that stands for a trip is a consequence, which the model finds for itself
            lasted_s = float(times_s[min(after, len(thin) - 1)] - times_s[first])
            yield int(first), "feed_gap", {"duration": lasted_s, "share": round(float(share[first:after].mean()), 2)}
