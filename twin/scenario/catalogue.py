"""A scenario's units described as JSON data, for controllers, the record, reports and dashboards."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from twin.controller import UnitInfo
from twin.parsing.draws import nominal
from twin.scenario.model import Scenario, UnitSpec
from twin.scenario.plugins import summary
from twin.scenario.wording import describe_events, display_of
from twin.tags import Input, Kpi, Tag, Total, Trend
from twin.unit import AnyUnit

COMMON_KPIS = (
    Kpi(
        "actuator_travel_per_h", "spans/h", "Movement of the controller's inputs, each as a share of its span", "lower"
    ),
    Kpi("outside_limits_fraction", "", "Share of the time with a true value past an alarm limit", "lower"),
    Kpi("alarms_per_10_min", "", "Alarms raised in an average ten minutes, shelved ones included", "lower"),
    Kpi("alarm_floods", "", "Ten-minute spans with over ten alarms in the plant, some of them this unit's", "lower"),
)


def unit_info(spec: UnitSpec) -> UnitInfo:
    """What a unit's controller knows of it."""
    unit, first = spec.nominal, nominal(spec.inputs)

    def basics(tag: Tag) -> dict[str, Any]:
        known = {"unit": tag.unit, "description": tag.description, "low": float(tag.low), "high": float(tag.high)}
        return known | ({"name": tag.site_name} if tag.site_name else {})

    return UnitInfo(
        name=spec.name,
        type=spec.type,
        period_s=spec.controller.period_ms / 1000,
        parameters=unit.parameters.model_dump(mode="json", by_alias=True),
        measurements={name: basics(tag) for name, tag in unit.tags.items() if tag.instrument},
        inputs={
            name: {**basics(tag), "owner": tag.owner, "default": float(first.get(name, tag.default))}
            for name, tag in unit.inputs.items()
        },
    )


def describe_unit(unit: AnyUnit) -> dict[str, Any]:
    """A unit's `description`, `tags`, `kpis`, `totals`, `trends`, `profiles`, `headline` and `events`."""
    trends = list(unit.trends())
    plotted = {name for trend in trends for name in trend.tags}
    added = [tag for tag in unit.tags.values() if not tag.modelled and tag.name not in plotted]
    trends += [Trend(tag.description, (tag.name,)) for tag in added]
    return {
        "description": summary(type(unit)),
        "tags": {name: _describe_tag(tag) for name, tag in unit.tags.items()},
        "kpis": {kpi.name: asdict(kpi) for kpi in (*unit.kpis, *COMMON_KPIS)},
        "totals": {each.name: _describe_total(each) for each in unit.totals},
        "trends": [{"title": trend.title, "tags": list(trend.tags)} for trend in trends],
        "profiles": [
            {"title": each.title, "tags": list(each.tags), "positions": list(each.positions), "axis": each.axis}
            for each in unit.profiles()
        ],
        "headline": unit.headline(),
        "events": describe_events(unit),
    }


def catalogue(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """`describe_unit` for every unit by name, with its `type` and `controller`."""
    return {
        name: {"type": spec.type, "controller": spec.controller.name, **describe_unit(spec.nominal)}
        for name, spec in scenario.units.items()
    }


def as_shown(tag: Mapping[str, Any]) -> dict[str, Any]:
    """A catalogue's tag with its unit of measure, range, normal band and alarm limits as people read them."""
    if not tag.get("display"):
        return dict(tag)
    display = display_of(tag)
    return {
        **tag,
        "unit": display.unit,
        "display": None,
        "low": display.shown(tag["low"]),
        "high": display.shown(tag["high"]),
        "normal": tag["normal"] and [display.shown(end) for end in tag["normal"]],
        "alarms": [alarm | {"limit": display.shown(alarm["limit"])} for alarm in tag["alarms"]],
    }


def titled(tag: Mapping[str, Any]) -> str:
    """A catalogue's tag by its description, after the site's name for it."""
    return ": ".join(filter(None, (tag.get("site_name"), tag["description"])))


def _describe_total(total: Total) -> dict[str, Any]:
    display = asdict(total.display) if total.display else None
    return {"unit": total.unit, "description": total.description, "kind": total.kind, "display": display}


def _describe_tag(tag: Tag) -> dict[str, Any]:
    return {
        "site_name": tag.site_name,
        "display": asdict(tag.display) if tag.display else None,
        "modelled": tag.modelled,
        "driven_by": tag.driven_by if isinstance(tag, Input) else None,
        "unit": tag.unit,
        "description": tag.description,
        "low": tag.low,
        "high": tag.high,
        "normal": list(tag.normal) if tag.normal else None,
        "states": list(tag.states),
        "instrument": asdict(tag.instrument) if tag.instrument else None,
        "owner": tag.owner if isinstance(tag, Input) else None,
        "alarms": [{**asdict(alarm), "side": alarm.side, "limit": alarm.limit} for alarm in tag.alarms],
    }
