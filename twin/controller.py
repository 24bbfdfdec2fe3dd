"""What a controller sees and does. The same class runs in-process and over MQTT."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from twin.parsing.text import printable

MAX_ALARMS = 20
MAX_ALARM_CHARACTERS = 300


@dataclass(slots=True)
class Observation:
    """One look at a unit through its instruments. `observation["tag"]` is a measurement, set point or input.

    Attributes
    ----------
    time_s
        Plant time since the start, in seconds.
    values
        Measurements, set points and production rates, each in its tag's unit.
    inputs
        Every input, as applied.
    quality
        The measurements that are not good: `uncertain`, `bad` or `stale`.
    mode
        `auto`, or `manual` while the operator has the unit and commands are ignored.
    reset
        True after a start, a handover, a return to `auto`, or a backtrack that could not restore the controller.
    """

    time_s: float
    values: dict[str, float]
    inputs: dict[str, float] = field(default_factory=dict)
    quality: dict[str, str] = field(default_factory=dict)
    mode: str = "auto"
    reset: bool = False

    def __getitem__(self, tag: str) -> float:
        try:
            return self.values[tag]
        except KeyError:
            if tag in self.inputs:
                return self.inputs[tag]
        raise KeyError(f"{tag} is not measured on this unit. It has: {', '.join({**self.values, **self.inputs})}")

    def __contains__(self, tag: str) -> bool:
        return tag in self.values or tag in self.inputs

    def good(self, tag: str) -> bool:
        """Whether a measurement can be trusted.

        Parameters
        ----------
        tag
            The measurement's name.

        Returns
        -------
        False if it is uncertain, bad or stale.
        """
        return tag not in self.quality


@dataclass(frozen=True)
class UnitInfo:
    """What a controller is told of its unit. On the bus it is the `meta` message.

    Attributes
    ----------
    name
        The unit's name in the scenario.
    type
        Its type, such as `washer`.
    period_s
        The plant time between two steps of the controller, in seconds.
    parameters
        The nominal parameters: the middle of every range that the run draws from.
    measurements
        By tag: `unit`, `description`, `low`, `high`.
    inputs
        By tag: the same, and `owner` (`controller` or `operator`) and `default`.
    """

    name: str
    type: str
    period_s: float
    parameters: dict[str, Any]
    measurements: dict[str, dict[str, Any]]
    inputs: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Setting:
    """Describes a controller's setting: `gain: Annotated[float, Setting("Duty per kelvin", search=(0, 1))] = 0.1`.

    Attributes
    ----------
    description
        What it does, with its unit of measure.
    search
        The range in which `twin tune` looks for the best value.
    low
        Lower values are refused.
    high
        Higher values are refused.
    """

    description: str
    search: tuple[float, float] | None = None
    low: float | None = None
    high: float | None = None


class Controller(ABC):
    """Subclass this and write `step`. The arguments of `__init__`, or a dataclass's fields, are its settings.

    Attributes
    ----------
    unit
        What `attach` was given.

    Examples
    --------
    >>> class HalfCold(Controller):
    ...     def step(self, observation):
    ...         return {"cold_duty": 0.5}
    """

    unit: UnitInfo

    def attach(self, unit: UnitInfo) -> None:
        """Called once, before all else. Extend it to work out what depends on the unit.

        Parameters
        ----------
        unit
            The unit's nominal parameters, its tags and the control period.
        """
        self.unit = unit

    def needs(self) -> Iterable[str]:
        """The measurements that it cannot do without. It follows `attach`.

        `twin check` finds those that the first step reads by itself. List any that are read only later.

        Returns
        -------
        Names of the unit's tags. By default, none.
        """
        return ()

    @abstractmethod
    def step(self, observation: Observation) -> Mapping[str, float]:
        """Decides what to do. It is called once in each control period.

        Parameters
        ----------
        observation
            What the instruments show now.

        Returns
        -------
        New values by input, each in the input's own unit. One that is left out keeps its value.
        """

    def reset(self, observation: Observation) -> None:  # noqa: B027
        """Called before `step` when `observation.reset` is true. Start from `observation.inputs` to avoid a bump.

        Parameters
        ----------
        observation
            The one that `step` gets next.
        """

    def raise_alarm(self, name: str, message: str) -> None:
        """Tells the operator that something is wrong. The alarm stands until `clear_alarm`, also through snapshots.

        Parameters
        ----------
        name
            Up to 60 letters, digits, `_` and `-`, such as `probe_stuck`. Its id is `<unit>.controller.<name>`.
        message
            Why, and what the controller does about it. To raise an alarm that stands already changes nothing.

        Raises
        ------
        ValueError
            If the name is not of that form, or 20 other alarms stand.
        """
        standing = standing_alarms(self)
        if name not in standing:
            standing.update(checked_alarms({**standing, name: message}))

    def clear_alarm(self, name: str) -> None:
        """Takes an alarm back to normal, if it stands.

        Parameters
        ----------
        name
            As given to `raise_alarm`.
        """
        standing_alarms(self).pop(name, None)

    def state(self) -> Any:
        """All that the controller remembers, as JSON data. With None, it is reset after a snapshot instead."""
        return None

    def restore(self, state: Any) -> None:  # noqa: B027
        """Takes back what `state` gave. It follows `attach`, and no `reset` need follow it.

        Parameters
        ----------
        state
            The JSON data from a snapshot.
        """


def standing_alarms(controller: Controller) -> dict[str, str]:
    """The messages of a controller's alarms by name. They are kept beside its fields, as it need not call our init."""
    alarms: dict[str, str] = vars(controller).setdefault("_standing_alarms", {})
    return alarms


def checked_alarms(alarms: object) -> dict[str, str]:
    """Messages by name, each as one line of limited length, or a `ValueError` that says what is wrong."""
    if not isinstance(alarms, dict) or len(alarms) > MAX_ALARMS:
        raise ValueError(f"alarms are messages by name, and at most {MAX_ALARMS} may stand")
    for name, message in alarms.items():
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", name):
            raise ValueError(f"{name!r:.80} cannot name an alarm. Use up to 60 letters, digits, _ and -")
        if not isinstance(message, str) or not message.strip():
            raise ValueError(f"the alarm {name} needs a text that says why")
    lines = {name: printable(text[:MAX_ALARM_CHARACTERS]) for name, text in alarms.items()}
    return {name: " ".join(line.split()) for name, line in lines.items()}
