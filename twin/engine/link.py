"""The one interface to a controller, whether it is in this process or across a network."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from twin.controller import Controller, Observation, UnitInfo, standing_alarms
from twin.errors import ControllerError, InputError, choices
from twin.scenario.needs import lack_error
from twin.scenario.plugins import REMOTE, blame, checked_settings, controller_type, is_built_in


class Link(ABC):
    """A way to a controller."""

    name: str
    outside = True
    """Whether its commands are outside inputs, which the journal must keep."""
    compute_s = 0.0
    """The wall time that its steps have taken."""

    @abstractmethod
    def exchange(self, observation: Observation) -> Mapping[str, float] | None:
        """The command for this observation, or None if the controller missed its deadline."""

    def offer(self, observation: Observation) -> Mapping[str, float] | None:
        """Like `exchange`, for a controller that has fallen silent and is not worth waiting for."""
        return self.exchange(observation)

    def alarms(self) -> Mapping[str, str] | None:
        """The messages of the controller's standing alarms by name, as of its last answer. None if it has no say."""
        return None

    def restore_alarms(self, alarms: Mapping[str, str]) -> None:  # noqa: B027
        """Follows a `restore` that succeeded."""

    def state(self) -> Any:
        """The controller's memory as JSON data, or None if it cannot be had."""
        return None

    def restore(self, state: Any) -> bool:
        """Gives the controller its memory back. False if it must be reset instead."""
        return False

    def close(self) -> None:  # noqa: B027
        """Lets go of the controller."""


Connect = Callable[[UnitInfo, str, Mapping[str, Any]], Link]
"""Makes the link to a unit's controller, given the controller's name and settings."""


class SilentLink(Link):
    """Stands where a controller would be, and moves nothing."""

    outside = False

    def __init__(self, name: str) -> None:
        self.name = name

    def exchange(self, observation: Observation) -> Mapping[str, float]:
        return {}


class LocalLink(Link):
    """A controller in this process."""

    def __init__(self, unit: UnitInfo, name: str, settings: Mapping[str, Any], given: Controller | None = None) -> None:
        if name == REMOTE:
            raise InputError(f"The controller of {unit.name} is `remote`, which needs a bus. Give --broker.")
        self.name, self.outside, self._unit = name, given is not None or not is_built_in(name), unit.name
        if given is None:
            kind = controller_type(name)
            arguments = checked_settings(kind, settings)
            given = self._guarded("as it started", lambda: kind(**arguments))
        self._controller: Controller = given
        self._alarms = standing_alarms(given)
        self._controller.unit = unit  # in case its own `attach` does not call ours
        self._guarded("as it started", lambda: self._controller.attach(unit))
        needs = self._guarded("in needs()", lambda: list(getattr(self._controller, "needs", tuple)()))
        if lacking := [tag for tag in needs if tag not in unit.measurements and tag not in unit.inputs]:
            raise InputError(f"{unit.name}: {lack_error(name, lacking)}")

    def exchange(self, observation: Observation) -> Mapping[str, float]:
        began = time.perf_counter()
        try:
            if observation.reset:
                self._controller.reset(observation)
            command = self._controller.step(observation)
        except (Exception, SystemExit) as error:
            raise self._failure(f"at {observation.time_s:g} s", error) from error
        self.compute_s += time.perf_counter() - began
        return {} if command is None else command

    def alarms(self) -> Mapping[str, str] | None:
        return self._alarms

    def restore_alarms(self, alarms: Mapping[str, str]) -> None:
        self._alarms.update(alarms)

    def state(self) -> Any:
        return self._guarded("in state()", self._controller.state)

    @property
    def restores(self) -> bool:
        """Whether the controller can take its memory back."""
        return type(self._controller).restore is not Controller.restore

    def restore(self, state: Any) -> bool:
        if state is None or not self.restores:
            return False
        self._guarded("in restore()", lambda: self._controller.restore(state))
        return True

    def _guarded(self, when: str, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except (Exception, SystemExit) as error:
            raise self._failure(when, error) from error

    def _failure(self, when: str, error: BaseException) -> ControllerError:
        return ControllerError(f"The controller {self.name} of {self._unit} failed {when}. {blame(error)}")


def command_fault(unit: UnitInfo, command: object) -> str | None:
    """Why a command cannot be applied, or None if it can. A value out of range is no fault: it is clamped."""
    # `dict` comes first because the abstract class is slow to ask, and this runs twice for every command on the bus.
    if not isinstance(command, (dict, Mapping)):
        return f"{repr(command)[:60]} is not a mapping of inputs to numbers. Its inputs are: {', '.join(_own(unit))}."
    for name, value in command.items():
        if name not in unit.inputs:
            return f"{str(name)[:60]!r} is not an input. {choices(name, _own(unit))}"
        if unit.inputs[name]["owner"] != "controller":
            own = ", ".join(_own(unit))
            return f"{name} belongs to the operator, and a controller cannot set it. Its inputs are: {own}."
        if not _is_finite(value):
            return f"{name} is {repr(value)[:60]}. It must be a finite number."
    return None


def _own(unit: UnitInfo) -> list[str]:
    return [name for name, tag in unit.inputs.items() if tag["owner"] == "controller"]


def _is_finite(value: Any) -> bool:
    try:
        return (isinstance(value, (float, Real)) or hasattr(value, "dtype")) and math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        return False
