"""Small washer scenarios, and a second solution of the paper's equations that shares no code with the product."""

from collections import deque

import numpy as np

import twin


def scenario(duration=600, *, controller="manual", inputs=None, events=(), instruments="ideal", **parameters):
    washer = {"parameters": parameters, "inputs": inputs or {}, "controller": controller}
    timing = {"duration": duration, "record_every": 5, "instruments": instruments}
    return {**timing, "units": {"washer": washer}, "events": list(events)}


def run(*args, seed=0, **kwargs):
    """The result of `scenario(…)`, with the unit's name taken off every series and KPI."""
    result = twin.simulate(scenario(*args, **kwargs), seed=seed)
    for table in (result.series, result.kpis):
        for name in list(table):
            table[name.removeprefix("washer.")] = table.pop(name)
    return result


def alarms(result):
    return [(event.details["tag"], event.details["side"]) for event in result.events if event.do == "alarm"]


def brute_force(p, hot_duty, cold_duty, duration_s, per_second=400):
    """One fill by Euler's method in tiny steps, in which valves really pulse and the pump really chatters."""
    dt, load = 1 / per_second, p.load
    saturated = load.dry_kg * load.saturation_kg_kg
    wet_capacity = saturated + load.dry_kg * 1.5 / 4.2
    damp_capacity = load.water_kg + load.dry_kg * 1.5 / 4.2
    sump, sump_heat, slug, depth, layer_heat = 0.1, 0.1 * p.ambient_c, p.cold_slug_l, 0.0, 0.0
    bowl = mix = probe = p.ambient_c
    falling = deque([(0.0, 0.0)] * round(p.transport_delay_s * per_second))
    inlet, pulse_ticks, rows = True, 0, []
    for tick in range(duration_s * per_second + 1):
        sump_c = sump_heat / sump
        if tick % (5 * per_second) == 0:
            rows.append((sump_c, bowl, probe, sump, load.water_kg + depth * (saturated - load.water_kg)))
        inlet = sump < (5 if inlet else 4)
        into_period = (pulse_ticks + 0.5) * dt % p.pulse_period_s / p.pulse_period_s
        pulse_ticks += inlet or p.pulse_clock == "free"
        hot, cold = (into_period < duty if p.valves == "pulsed" else duty for duty in (hot_duty, cold_duty))
        hot, cold = inlet * hot * p.hot_flow_l_min / 60 * dt, inlet * cold * p.cold_flow_l_min / 60 * dt
        heat = hot * (p.cold_supply_c if slug > 0 else p.hot_supply_c) + cold * p.cold_supply_c
        slug -= hot
        falling.append((hot + cold, (hot + cold) * mix))
        mix += (heat - (hot + cold) * mix) / p.mixing_chamber_l
        arrived, arrived_heat = falling.popleft()

        pump = 0 if sump < 1.8 else min(34, 14 + 20 * (sump - 1.8) / 1.7)
        spray = min(pump, load.absorbency_kg_min) / 60 * dt
        drip = spray if depth >= 1 else spray * depth * load.height_m / load.wetting_depth_m
        drip_heat = drip * layer_heat / (depth * wet_capacity) if depth else 0.0
        deeper = (spray - drip) / (saturated - load.water_kg)
        depth += deeper
        layer_heat += spray * sump_c - drip_heat + deeper * damp_capacity * load.temp_c
        to_bowl = p.bowl_ua_w_k / 4200 * (sump_c - bowl) * dt
        bowl += to_bowl * 4.2 / (2 * p.bowl_kg)
        to_room = p.air_loss_w_k / 4200 * (sump_c - p.ambient_c) * dt
        at_inlet = {"sump": False, "sill": sump < p.sill_kg, "mixing_chamber": hot + cold > 0 or not pump}
        probe += ((mix if at_inlet[p.probe_position] else sump_c) - probe) * dt / p.probe_lag_s
        sump += arrived - spray + drip
        sump_heat += arrived_heat - spray * sump_c + drip_heat - to_bowl - to_room
    names = ("sump_temp_c", "bowl_temp_c", "probe_temp_c", "sump_water_kg", "load_water_kg")
    return dict(zip(names, np.array(rows).T, strict=True))
