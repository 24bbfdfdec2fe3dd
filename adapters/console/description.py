"""What does not change during a run, as one role may know it."""

from dataclasses import asdict
from typing import Any

from twin.errors import InputError
from twin.scenario import UnitSpec
from twin.scenario.actions import actions_of
from twin.scenario.catalogue import describe_unit
from twin.scenario.plc import PLC
from twin.scenario.plugins import MANUAL, REMOTE, controller_type, registered, suits, summary

from ..runs.playback import RecordedRun
from ..runs.run import Run
from .forms import describe_action
from .roles import Role

_NOT_LOADED = {
    MANUAL: "No controller: inputs stay as set.",
    REMOTE: "Someone else's process, which answers on the bus.",
    PLC: "A PLC writes the inputs, over OPC UA or Modbus.",
}


def describe_plant(run: Run, role: Role) -> dict[str, Any]:
    """The answer to `GET /api/plant`."""
    scenario = run.scenario
    # A drill's name, description and seed could give its faults away.
    own = {"name": scenario.name, "description": scenario.description, "seed": run.seed}
    rights = {"name": role.name, "instructs": role.instructs, "paces": role.paces}
    units = {name: _describe(run, spec, role) for name, spec in scenario.units.items()}
    actions = (action for unit in units.values() for action in unit["actions"].values())
    in_forms = sorted({field["unit"] for action in actions for field in action["fields"].values()} - {""})
    return {
        **(own if role.monitors else {"name": "Training", "description": "", "seed": None}),
        "replay": {"end_s": run.end_ms / 1000} if isinstance(run, RecordedRun) else None,
        "version": run.info.product_version,
        "display": {unit: asdict(shown) for unit in in_forms if (shown := scenario.site.display_of(unit))},
        "role": rights,
        "seat": rights,  # its name in release 0.1.0
        "person": role.person,
        "signed_in": role.signed_in,
        "permissions": role.permissions(),
        "units": units,
    }


def offered_controllers(run: Run, unit: str) -> dict[str, dict[str, Any]]:
    """The controllers that a request may name, with their settings. Any other name could run any file."""
    scenario, spec = run.scenario, run.scenario.units[unit]
    names = [name for name in registered("twin.controllers") if suits(name, spec.type)]
    names += [spec.nominal.baseline, MANUAL, *([REMOTE] if run.bus else []), *([PLC] if run.servers else [])]
    swaps = [event.arguments for event in scenario.events if (event.unit, event.do) == (unit, "swap_controller")]
    names += [swap["name"] for swap in swaps if isinstance(swap["name"], str)]
    return {name: {} for name in names} | {spec.controller.name: spec.controller.settings}


def _describe(run: Run, spec: UnitSpec, role: Role) -> dict[str, Any]:
    unit, described = spec.nominal, describe_unit(spec.nominal)
    tags = {name: tag for name, tag in described["tags"].items() if role.sees(unit.tags[name])}
    if isinstance(run, RecordedRun):  # it may be older than some tags
        tags = {name: tag for name, tag in tags.items() if name in run.info.units[spec.name]["tags"]}
    trends = [trend | {"tags": [name for name in trend["tags"] if name in tags]} for trend in described["trends"]]
    trends = [trend for trend in trends if trend["tags"]]
    # Where the headline has values that the role cannot see, instruments take their places.
    candidates = [*described["headline"], *(name for trend in trends for name in trend["tags"])]
    actions, usual = actions_of(unit), unit.fitted(None).tags
    return {
        "type": spec.type,
        "description": described["description"],
        "tags": tags,
        # A mimic takes its shape from the usual instruments, also from those that the site lacks.
        "unmeasured": {
            name: described["tags"][name] for name, tag in usual.items() if tag.instrument and name not in tags
        },
        "trends": trends,
        "profiles": [each for each in described["profiles"] if tags.keys() >= set(each["tags"])],
        "headline": [name for name in dict.fromkeys(candidates) if name in tags][: len(described["headline"])],
        "kpis": described["kpis"] if role.monitors else {},
        "actions": {verb: describe_action(actions[verb], unit) for verb in role.verbs(unit)},
        "controllers": _controllers(run, spec.name) if role.instructs else {},
    }


def _controllers(run: Run, unit: str) -> dict[str, dict[str, Any]]:
    described = {}
    for name, settings in offered_controllers(run, unit).items():
        try:
            known = name in registered("twin.controllers")
            description = summary(controller_type(name)) if known else _NOT_LOADED.get(name, "From the scenario.")
        except InputError:
            continue  # a plug-in that cannot be loaded is not worth offering
        described[name] = {"description": description, "settings": settings}
    return described
