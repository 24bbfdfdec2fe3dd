"""A unit's kernels and records, and the filling of its constants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from twin.errors import InputError
from twin.kernel import Struct

_UNSET = -987_654_321


@dataclass(frozen=True, kw_only=True)
class Model:
    """A unit's two kernels, and the four structs that they work on."""

    step: Callable[..., None]
    """`step(state, constants, inputs, time_s, dt)` advances the state from `time_s` by `dt`: the grid, or less."""
    observe: Callable[..., None]
    """`observe(state, constants, inputs, outputs)` fills the outputs. It must change nothing else."""
    state: type[Struct]
    """All that the unit remembers. It changes with time."""
    constants: type[Struct]
    """What the equations take as given. It is filled from the parameters."""
    inputs: type[Struct]
    """A field for each `Input`."""
    outputs: type[Struct]
    """A field for each other `Tag`."""


class Configuring(Protocol):
    def configure(self, constants: Any) -> None: ...


def fill_by_name(constants: Any, layout: type[Struct], named: Mapping[str, Any], unit: Configuring) -> None:
    """Gives each constant the number of its name, and leaves the rest to the unit. One left empty is refused."""
    derived = []
    for name in layout._fields:
        if name in named and np.size(named[name]) <= np.size(constants[name]) and np.ndim(named[name]):
            constants[name][: len(named[name])] = named[name]
        elif name in named and not np.ndim(named[name]):
            constants[name] = named[name]
        else:
            derived.append(name)
    unit.configure(constants)
    if forgotten := _never_set([name for name in derived if not np.any(constants[name])], constants, layout, unit):
        raise InputError(
            f"{type(unit).__name__} never sets the constant {forgotten[0]}, which would run as 0. "
            "Give it a parameter of the same name, or set it in `configure`."
        )


def _never_set(zeros: list[str], filled: Any, layout: type[Struct], unit: Configuring) -> list[str]:
    # A constant that `configure` names may be meant to stay 0 for these parameters.
    methods = (vars(each)["configure"] for each in type(unit).__mro__ if "configure" in vars(each))
    codes = [method.__code__ for method in methods if hasattr(method, "__code__")]
    zeros = [name for name in zeros if not any(name in code.co_names + code.co_consts for code in codes)]
    if not zeros:
        return []
    probe: Any = layout.new()
    for name in layout._fields:
        probe[name] = _UNSET if name in zeros else filled[name]
    unit.configure(probe)
    return [name for name in zeros if np.all(probe[name] == _UNSET)]
