"""Every tag of a unit in a steady state, without a plant around it."""

from collections.abc import Mapping

import numpy as np

from twin.actions import check_inputs
from twin.tags import Tag
from twin.unit import AnyUnit, Live


def steady_tags(unit: AnyUnit, inputs: Mapping[str, float]) -> dict[str, float]:
    """For a unit whose parameter `start` can be `steady`. An input that is left out has its default."""
    check_inputs(unit, {name: each.item() if isinstance(each, np.generic) else each for name, each in inputs.items()})
    model = unit.model
    applied, outputs = (np.zeros(record.dtype.itemsize // 8) for record in (model.inputs, model.outputs))
    for name, tag in unit.inputs.items():
        applied[model.inputs.offset(*_field(tag))] = inputs.get(name, tag.default)
    live = Live(model.state.new(), model.constants.new(), model.inputs.over(applied), 0.0, 0)
    unit.configure(live.constants)
    type(unit)(unit.parameters.model_copy(update={"start": "steady"})).start(live)
    model.observe(live.state, live.constants, live.inputs, model.outputs.over(outputs))

    def value(tag: Tag) -> float:
        record, memory = (model.inputs, applied) if tag.name in unit.inputs else (model.outputs, outputs)
        return float(memory[record.offset(*_field(tag))])

    return {name: value(tag) for name, tag in unit.tags.items()}


def _field(tag: Tag) -> tuple[str, int]:
    return tag.at or (tag.name, 0)
