"""The machine code of a running unit: the driver, and the unit's own `step` and `observe`."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from twin import compiler
from twin.engine import driver
from twin.engine.layout import Actuator, Header, LimitCheck, Sensor
from twin.unit import AnyUnit, Model

_FLOAT = np.dtype(np.float64)


@cache
def compiled_driver() -> Callable[..., int]:
    """`driver.advance`, which does not check its arguments."""
    tables = (np.empty(0, table.dtype) for table in (Header, Sensor, Actuator, LimitCheck))
    return compiler.entry_point(driver.advance, 0, 0, np.empty(0), *tables, 0, 0, borrowing=True)


def kernel_addresses(unit: AnyUnit) -> tuple[int, int]:
    """Where a unit's compiled `step` and `observe` are."""
    (step, *of_step), (observe, *of_observe) = _callbacks(unit.model)
    return compiler.callback(step, label_of(unit), *of_step).address, compiler.callback(
        observe, "", *of_observe
    ).address


def is_cached(unit: AnyUnit) -> bool:
    """Whether `kernel_addresses` has nothing to compile."""
    return all(compiler.is_cached(*callback) for callback in _callbacks(unit.model))


def label_of(unit: AnyUnit) -> str:
    """What people are told is being compiled."""
    return f"the {type(unit).__name__.lower()} model"


def _callbacks(model: Model) -> list[tuple[Any, ...]]:
    records = model.state.dtype, model.constants.dtype, model.inputs.dtype
    return [(model.step, *records, _FLOAT, _FLOAT), (model.observe, *records, model.outputs.dtype)]
