"""Makes a snapshot that another release or another edition of a plug-in took into one that this code can restore.

Everything is matched by name. What is new starts as it would at time 0, and what is gone is named in a note.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.engine.core import Engine
from twin.engine.driver import START
from twin.engine.running import RunningUnit
from twin.errors import InputError
from twin.feeds.switchboard import Switchboard
from twin.parsing.validation import validate
from twin.scenario import Scenario

Layout = Mapping[str, Any]
"""Of one unit's block: the `shapes` of its fields by part, and the names of the rows of each table."""

# What a table remembers. Its other fields are wiring and declarations, which are made anew.
_REMEMBERED = {
    "sensors": "lagged sample_number pending pending_ms simulated fault fault_size fault_since_ms fault_until_ms "
    "fed real_value feed_quality",
    "actuators": "commanded previous travel fault fault_until_ms fed real_value feed_quality",
    "limit_checks": "since_ms active",
}
_RECORDS = ("state", "constants", "inputs")
_MOST_NAMED = 8

_FIRST_PARTS = {"clock": "header", "watches": "limit_checks"}
"""The parts of a block that had other names in release 0.1.0."""
# Release 0.1.0 stored no shapes. Only those of more than one axis matter, and then not their first length.
_FIRST_SHAPES = {
    "mill": {"mix": (8, 7), "swing_ends": (4, 2), "carriers": (8, 96, 8)},
    "rinser": {"work": (4, 500)},
    "scour": {"liquor": (16, 7), "wool": (16, 9), "released": (16, 7), "before": (16, 7), "gained": (16, 7)},
    "washer": {"falling": (64, 2)},
}


def layout_of(unit: RunningUnit) -> dict[str, Any]:
    """What it takes to read the unit's part of a snapshot without the code that wrote it."""
    wiring, kinds = unit.wiring, {part: unit.block.parts[part].dtype for part in _RECORDS}
    return {
        "shapes": {part: {name: list(kind[name].shape) for name in kind.names or ()} for part, kind in kinds.items()},
        "sensors": list(wiring.measured),
        "actuators": list(wiring.actuated),
        "limit_checks": [f"{tag.name}.{alarm.side if alarm else ''}" for tag, alarm in wiring.watched],
    }


def first_layout(unit_type: str, tags: Mapping[str, Mapping[str, Any]], announcing: list[str]) -> dict[str, Any]:
    """The layout in release 0.1.0, from a record's catalogue and the tags that announce events."""
    return {
        "shapes": {"state": _FIRST_SHAPES.get(unit_type, {})},
        "sensors": [name for name, tag in tags.items() if tag["instrument"]],
        "actuators": [name for name, tag in tags.items() if tag["owner"]],
        "limit_checks": [f"{name}.{alarm['side']}" for name, tag in tags.items() for alarm in tag["alarms"]]
        + [f"{name}." for name in announcing if name in tags],
    }


def carry_over(
    scenario: Scenario,
    seed: int,
    saved: Mapping[str, Any],
    layouts: Mapping[str, Layout],
    learnt: Collection[str] = (),
    **options: Any,
) -> tuple[dict[str, Any], list[str]]:
    """The snapshot for today's code, and a sentence on each thing that was not carried over.

    The `learnt` units keep what an estimator made of their constants, though it has gone. `options` are for the
    `Engine`, whose controllers are never stepped.
    """
    notes: list[str] = []
    feeds = [Switchboard(scenario)] if scenario.feeds else []
    with Engine(scenario, seed, extensions=feeds, **options) as fresh:
        attachments = dict(saved["attachments"])
        estimated = attachments.get("estimator") or {}
        if "version" in estimated:
            # Without their layout, the estimator does not trust its old members, and starts again.
            kept = {name: each | {"layout": None} for name, each in estimated["units"].items()}
            attachments["estimator"] = estimated | {"units": kept}
            estimated = {name: each for name, each in kept.items() if "filter" in each}
        units = {}
        for name, running in fresh.units.items():
            corrected = name in estimated or name in learnt
            lost = _carry_unit(running, saved["units"][name], layouts[name], saved["time_ms"], corrected)
            notes += [f"{name}: {each}" for each in lost]
            units[name] = running.snapshot()
        loops = {name: {**saved["loops"][name], "controller": None, "stand_in": None} for name in units}
        for name, loop in loops.items():
            # Release 0.1.0 kept only the alarm, which nothing would ever clear.
            alarm = saved["attachments"].get("alarms", {}).get("standing", {}).get(f"{name}.controller", {})
            loop.setdefault("handed_over", alarm.get("active", False) and not loop["lost_until_ms"])
        if "alarms" in attachments:
            attachments["alarms"], gone = _declared_alarms(fresh, attachments["alarms"])
            notes += [f"These alarms no longer exist: {_listed(gone)}."] if gone else []
    if controlled := [name for name, loop in saved["loops"].items() if loop["name"] != "manual"]:
        notes.append(f"The controllers of {_listed(controlled)} start afresh from the inputs as they were.")
    if estimated:
        notes.append(f"The estimator of {_listed(list(estimated))} keeps its best estimate, and widens its bands anew.")
    return {**saved, "units": units, "loops": loops, "attachments": attachments}, notes


def _carry_unit(
    unit: RunningUnit, saved: Mapping[str, Any], layout: Layout, time_ms: int, estimated: bool
) -> list[str]:
    block, notes = unit.block, []
    old = {_FIRST_PARTS.get(part, part): fields for part, fields in saved["block"].items()}
    # A tank that starts settled has had a correction already.
    opening = {
        name: each.held - unit.corrections[name] for name, each in unit.unit.balances(unit.variables(block, 0)).items()
    }
    try:
        parameters = validate(unit.unit.Parameters, saved["parameters"])
    except InputError as error:
        notes.append(f"its parameters are the scenario's again, because the saved ones no longer fit ({error})")
    else:
        unit.restore(unit.snapshot() | {"parameters": parameters.model_dump(mode="json", by_alias=True)})
        unit.unit.fill_constants(unit.variables(block, 0).constants)

    declared = unit.unit.shadowing() if estimated else None
    fields = [each.field for each in declared.uncertain] if declared else []
    learnt = {name for field in fields for name in ([field] if isinstance(field, str) else field)}
    new, gone = [], []
    for part in _RECORDS:
        names, shapes = block.parts[part].dtype.names or (), layout["shapes"].get(part, {})
        for name in names if part != "constants" else learnt.intersection(names):
            fitted = name in old[part] and _overlay(block.parts[part][name], old[part][name], shapes.get(name))
            new += [name] if not fitted and part != "constants" else []
        gone += [name for name in old[part] if name not in names and part != "constants"]
    notes += [f"these are new or have another shape, and start as at time 0: {_listed(new)}."] if new else []
    notes += [f"these are no longer in the model: {_listed(gone)}."] if gone else []

    header, now = block.parts["header"], layout_of(unit)
    for name in ("time_ms", "outside_ms"):
        header[name] = (old["header"][name] or [0])[0]
    _carry_table(unit, "actuators", old, layout, now)
    # Every instrument takes a first reading, which the old ones then exchange for what they remember.
    unit.driver_for(block)(int(header["time_ms"][0]), START)
    for name, value in (("since_ms", -1), ("active", 0), ("changed", 0)):
        block.parts["limit_checks"][name] = value
    for table in ("sensors", "limit_checks"):
        _carry_table(unit, table, old, layout, now)
    sensors = block.parts["sensors"]
    block.parts["readings"][: len(sensors)] = np.where(sensors["fed"], sensors["real_value"], sensors["simulated"])
    for sensor in sensors[sensors["delay_ms"] > sensors["period_ms"]]:
        # Its samples under way are lost, so it repeats its last reading until new ones are due.
        block.numbers[sensor["queue"] :][: sensor["delay_ms"] // sensor["period_ms"] + 2] = sensor["simulated"]

    # The old model's accounts are closed here, so that the balances judge only the new one.
    for name, (inflow, outflow, held) in unit.unit.balances(unit.variables(block, time_ms)).items():
        kept, needed = saved["corrections"].get(name, 0.0), float(held + outflow - inflow - opening[name])
        unit.corrections[name] = kept if abs(needed - kept) <= 1e-9 * (abs(inflow) + abs(held)) else needed
    return notes


def _carry_table(unit: RunningUnit, table: str, old: Mapping[str, Any], before: Layout, now: Layout) -> None:
    rows = unit.block.parts[table]
    for field in _REMEMBERED[table].split():
        if field in old[table] and field in (rows.dtype.names or ()):
            values = dict(zip(before[table], old[table][field], strict=False))
            for index, name in enumerate(now[table]):
                if name in before[table]:
                    rows[field][index] = values.get(name, 0)


def _overlay(field: NDArray[Any], values: list[Any], shape: list[int] | None) -> bool:
    """Puts saved values, which lack their trailing zeros, where they were. False if they do not fit."""
    wanted = field.shape[1:]
    if shape is None:
        shape = [max(len(values), *wanted)] if len(wanted) == 1 else list(wanted)
    if len(values) > np.prod(shape) or len(shape) not in (0, len(wanted)):
        return False
    old = np.zeros(shape, field.dtype)
    old.flat[: len(values)] = values
    common = tuple(slice(min(pair)) for pair in zip(shape, wanted, strict=False))
    if np.count_nonzero(old[common]) < np.count_nonzero(old):
        return False
    field[(slice(1), *common)] = old[common]
    return True


def _declared_alarms(plant: Engine, saved: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The alarms' state without those of limits that are no longer declared, and the ids of those."""
    limits = {f"{name}.{check}" for name, unit in plant.units.items() for check in layout_of(unit)["limit_checks"]}
    gone = [name for name, each in saved["standing"].items() if each["side"] in ("high", "low") and name not in limits]
    return {**saved, "standing": {name: each for name, each in saved["standing"].items() if name not in gone}}, gone


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
