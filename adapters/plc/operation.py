"""A SCADA client's writes as an operator's actions."""

from collections.abc import Mapping
from typing import Any

from twin.engine.core import Engine
from twin.errors import InputError
from twin.scenario.actions import checked_action

from .panel import RefusedWriteError, as_float32, unacknowledged
from .points import ACKNOWLEDGE, AUTO, Point


def actions_for(plant: Engine, values: Mapping[Point, float]) -> list[tuple[str, str, dict[str, Any]]]:
    """The unit, verb and arguments of each action, all checked, for writes to one unit.

    Many clients write every value again and again. What changes nothing is no action, and must not cost points.
    """
    unit = next(iter(values)).unit
    running = plant.units[unit]
    commanded = {tag: float(running.block.numbers[running.wiring.commanded(tag)]) for tag in running.unit.inputs}
    inputs = {point.tag.name: value for point, value in values.items() if point.tag.name in commanded}
    inputs = {tag: value for tag, value in inputs.items() if as_float32(value) != as_float32(commanded[tag])}
    modes = {"auto" if value else "manual" for point, value in values.items() if point.tag is AUTO}
    actions: list[tuple[str, str, dict[str, Any]]] = [
        (unit, "set_mode", {"mode": mode}) for mode in modes - {plant.loops[unit].mode}
    ]
    actions += [(unit, "set", {"inputs": inputs})] if inputs else []
    try:
        for _, verb, arguments in actions:
            checked_action(running.unit, verb, arguments)
    except InputError as error:
        raise RefusedWriteError("bad value", str(error)) from None
    if any(value for point, value in values.items() if point.tag is ACKNOWLEDGE) and unacknowledged(plant, unit):
        actions.append((unit, "acknowledge", {}))
    return actions
