"""The plant of a recorded run at one moment, as a scenario that needs nothing outside itself."""

import copy
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import twin
from twin.engine.running import RunningUnit
from twin.scenario import Scenario, load_scenario
from twin.scenario.plugins import MANUAL, is_built_in
from twin.scenario.site_clock import SiteClock
from twin.scenario.state import SavedState, first_values
from twin.simulation.carry_over import layout_of
from twin.simulation.look_ahead import undisturbed

# A list of what is kept, so that a new key with an address or a secret stays out.
_KEPT = ("version", "record_every", "instruments", "site", "units", "connections")
_OF_REAL_DATA = ("feed", "frozen", "disagree")


class Start(NamedTuple):
    scenario: dict[str, Any]
    state: SavedState
    notes: list[str]


def is_portable(controller: str) -> bool:
    """Whether every installation has it."""
    return controller == MANUAL or is_built_in(controller)


def needs_real_data(scenario: Scenario, unit: str, column: str) -> bool:
    """Whether a column has a value only while a feed gives one."""
    return not scenario.units[unit].nominal.tags[column.removesuffix(".measured")].modelled


def start_of(scenario: Scenario, seed: int, snapshot: dict[str, Any], clock: SiteClock | None) -> Start:
    """Without feeds, the estimator, the events that are set by the clock, and controllers from elsewhere."""
    snapshot, notes = copy.deepcopy(snapshot), _without_values(scenario)
    document = {key: value for key, value in scenario.document.items() if key in _KEPT} | {"estimator": "off"}
    if clock and clock.settings:
        # A live feed has set the clock since the scenario's start: after compiling, and after each pause or stop.
        origin = datetime.fromtimestamp(round(clock.setting(snapshot["time_ms"] / 1000).offset_s), clock.zone)
        document["site"] = document.get("site", {}) | {"start": origin.isoformat(" ")}
    standing = snapshot["attachments"]["alarms"]["standing"]
    for name, loop in snapshot["loops"].items():
        if not is_portable(loop["name"]):
            notes.append(_replace_controller(scenario, name, loop, standing))
        chosen = {"name": loop["name"], "period": scenario.units[name].controller.period_ms / 1000}
        document["units"][name]["controller"] = chosen | ({"settings": loop["settings"]} if loop["settings"] else {})
    if connections := document.pop("connections", None):
        pairs = zip(connections, scenario.connections, strict=True)
        document["connections"] = [
            given for given, each in pairs if not needs_real_data(scenario, each.unit, each.column)
        ]
    filters = (snapshot["attachments"].pop("estimator", None) or {}).get("units", {})
    estimated = [name for name, each in filters.items() if "filter" in each]
    estimated += scenario.state.estimated if scenario.state else []
    sources = {stream: each for stream, each in snapshot["sources"].items() if stream.startswith("sequence ")}
    if scenario.feeds:
        with undisturbed(replace(scenario, state=None), seed, snapshot, recording=False) as cut_off:
            snapshot = cut_off.engine.snapshot()
    alarms = snapshot["attachments"]["alarms"]
    alarms["standing"] = {
        name: each
        for name, each in alarms["standing"].items()
        if each["side"] not in _OF_REAL_DATA
        and not (each["tag"] and needs_real_data(scenario, each["unit"], each["tag"]))
    }
    snapshot |= {"sources": sources, "event_counts": {}}
    portable = load_scenario(document)
    layouts = {
        name: layout_of(RunningUnit(spec, seed, portable.ideal, lambda _: None))
        for name, spec in portable.units.items()
    }
    return Start(
        document, SavedState(snapshot, twin.__version__, layouts, estimated, first_values(document["units"])), notes
    )


def _without_values(scenario: Scenario) -> list[str]:
    """An added tag's alarm may be the very incident that the drill was meant to repeat."""
    added = [
        tag.site_name or f"{name}.{tag.name}"
        for name, spec in scenario.units.items()
        for tag in spec.nominal.tags.values()
        if not tag.modelled
    ]
    if not added:
        return []
    return [f"These tags are not in the model, so they have no value and no alarm in the drill: {', '.join(added)}."]


def _replace_controller(scenario: Scenario, unit: str, loop: dict[str, Any], standing: dict[str, Any]) -> str:
    baseline = scenario.units[unit].nominal.baseline
    baseline = baseline if is_portable(baseline) else MANUAL
    loop.update(name=baseline, settings={}, controller=None, stand_in=None, reset=True)
    loop.update(handed_over=False, misses=0, alarms={})
    for name in [name for name, each in standing.items() if (each["unit"], each["side"]) == (unit, "controller")]:
        if not loop["lost_until_ms"] or standing[name].get("name"):
            del standing[name]
    return (
        f"The controller of {unit} is not part of Plant Twin, so `{baseline}` stands in for it. To use your own, "
        "name it under the unit's `controller`."
    )
