"""First objectives for a drill from a run. They are set so that what was done then just passes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.alarms.handling import PRIORITIES
from twin.scenario.wording import label
from twin.supply import Serves
from twin.tags import Tag
from twin.training import Drill
from twin.training.objectives import Keep, span
from twin.training.performance import Performance

_MOST_BANDS = 6
_MOST_TRENDS = 3  # of each kind
_ACKNOWLEDGE_WALL_S = 20
_SLACK = 1.1
_LEAST_GRACE = 0.03  # of the drill
_HOPELESS = 0.8  # of the drill, outside a band


def acknowledging(speed: float) -> dict[str, Any]:
    within_s = _rounded_up(_ACKNOWLEDGE_WALL_S * speed)
    title = f"Acknowledge each alarm within {span(within_s)}"
    return {"title": title, "respond_to": "any", "within": span(within_s), "zero_at": span(4 * within_s), "points": 10}


def objectives_for(
    drill: Drill, recorded: Performance, idle: Performance, kpis: dict[str, float]
) -> list[dict[str, Any]]:
    """Alarm limits to keep, and each unit's cost, which puts a price on waste and on stopping. `kpis` are the first."""
    bands = sorted(_bands(drill, recorded, idle), key=lambda each: each[0])[:_MOST_BANDS]
    return [*(objective for _, objective in bands), *_costs(drill, recorded, idle, kpis), acknowledging(drill.speed)]


def trends_for(drill: Drill, recorded: Performance, idle: Performance) -> list[str]:
    """The readings that raised an alarm, and the inputs that were set."""
    alarms = [event for event in (*recorded.events, *idle.events) if event.raises_alarm and "tag" in event.details]
    read = [name for event in alarms if (name := f"{event.unit}.{event.details['tag']}.measured") in idle.series]
    moved = [
        f"{each.unit}.{name}" for each in recorded.actions if each.do == "set" for name in each.arguments["inputs"]
    ]
    return [name for names in (read, moved) for name in list(dict.fromkeys(names))[:_MOST_TRENDS]]


def _bands(
    drill: Drill, recorded: Performance, idle: Performance
) -> Iterator[tuple[tuple[float, ...], dict[str, Any]]]:
    for name, unit in drill.units.items():
        for tag in (tag for tag in unit.tags.values() if tag.alarms and tag.modelled):
            rule: dict[str, Any] = {"keep": f"{name}.{tag.name}"}
            rule |= {"above" if alarm.side == "low" else "below": alarm.limit for alarm in tag.alarms}
            if gate := next((alarm.only_while for alarm in tag.alarms if alarm.only_while), None):
                rule["only_while"] = f"{name}.{gate}"
            band = Keep.model_validate(rule | {"title": "any"})
            then_s, idle_s = band.outside_s(recorded), band.outside_s(idle)
            priority = min(PRIORITIES.index(alarm.priority) for alarm in tag.alarms)
            grace_s = _rounded_up(_SLACK * then_s + _LEAST_GRACE * drill.duration_s)
            if grace_s < _HOPELESS * drill.duration_s and (then_s or idle_s or priority < len(PRIORITIES) - 1):
                zero_s = max(2 * grace_s, 0.25 * drill.duration_s)
                zero_s = min(zero_s, 0.9 * idle_s) if idle_s > 1.5 * grace_s else zero_s
                limits = {"grace": span(grace_s), "zero_at": span(_rounded_up(zero_s)), "points": 20 if idle_s else 10}
                title = _title(tag, band, name if len(drill.units) > 1 else "")
                yield (then_s - idle_s, -idle_s, priority), {"title": title} | rule | limits


def _title(tag: Tag, band: Keep, unit: str) -> str:
    words = f"{unit} {tag.site_name or label(tag.name, tag.unit)}".strip()
    if tag.states or (not tag.unit and 0.5 in (band.above, band.below)):
        return f"Keep the alarm on “{words}” clear"
    edges = ((word, edge) for word, edge in (("above", band.above), ("under", band.below)) if edge is not None)
    limits = " and ".join(f"{word} {tag.seen.shown(edge):.4g}" for word, edge in edges)
    return f"Keep {words} {limits} {'' if tag.unit == 'pH' else tag.seen.unit}".strip()


def _costs(drill: Drill, recorded: Performance, idle: Performance, kpis: dict[str, float]) -> Iterator[dict[str, Any]]:
    for name, unit in drill.units.items():
        first = kpis.get(kpi := f"{name}.cost", 0.0)
        then, unattended = (each.kpis.get(kpi, first) - first for each in (recorded, idle))
        if then > 0 and not isinstance(unit, Serves):  # a supplier's is the sum of the others'
            most, zero_at = _SLACK * then, min(1.6 * then, 0.95 * unattended if unattended > 1.3 * then else np.inf)
            rule = {"budget": kpi, "less": float(f"{first:.12g}"), "at_most": _short(most), "zero_at": _short(zero_at)}
            yield (
                {"title": f"Keep down the {name}'s cost of waste, off-spec and lost production"} | rule | {"points": 20}
            )


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _rounded_up(seconds: float) -> int:
    step = 60 if seconds > 120 else 5
    return math.ceil(seconds / step) * step
