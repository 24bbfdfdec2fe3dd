"""What a controller sees and does. The same class runs in-process and over MQTT."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(slots=True)
class Observation:
    """One look at a unit through its instruments. `observation["tag"]` is a measurement, set point or input."""

    time_s: float
    values: dict[str, float]
    """Measurements, set points and production rates."""
    inputs: dict[str, float] = field(default_factory=dict)
    """Every input, as applied."""
    quality: dict[str, str] = field(default_factory=dict)
    """The measurements that are not good: `uncertain`, `bad` or `stale`."""
    mode: str = "auto"
    """`auto`, or `manual` while the operator has the unit and commands are ignored."""
    reset: bool = False
    """True after a start, a handover, a return to `auto`, or a backtrack that could not restore the controller."""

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
        """Whether a measurement can be trusted."""
        return tag not in self.quality


@dataclass(frozen=True)
class UnitInfo:
    """What a controller is told of its unit. On the bus it is the `meta` message."""

    name: str
    type: str
    period_s: float
    parameters: dict[str, Any]
    """The nominal parameters: the middle of every range that the run draws from."""
    measurements: dict[str, dict[str, Any]]
    """By tag: `unit`, `description`, `low`, `high`."""
    inputs: dict[str, dict[str, Any]]
    """By tag: the same, and `owner` (`controller` or `operator`) and `default`."""


@dataclass(frozen=True)
class Setting:
    """Describes a controller's setting: `gain: Annotated[float, Setting("Duty per kelvin", search=(0, 1))] = 0.1`."""

    description: str
    search: tuple[float, float] | None = None
    """The range in which to look for the best value."""
    low: float | None = None
    high: float | None = None
    """Values outside `low` and `high` are refused."""


class Controller(ABC):
    """Subclass this and write `step`. The arguments of `__init__`, or a dataclass's fields, are its settings."""

    unit: UnitInfo

    def attach(self, unit: UnitInfo) -> None:
        """Called once, before all else. Extend it to work out what depends on the unit."""
        self.unit = unit

    @abstractmethod
    def step(self, observation: Observation) -> Mapping[str, float]:
        """New values for inputs. One that is left out keeps its value."""

    def reset(self, observation: Observation) -> None:  # noqa: B027
        """Called before `step` when `observation.reset` is true. Start from `observation.inputs` to avoid a bump."""

    def state(self) -> Any:
        """All that the controller remembers, as JSON data. With None, it is reset after a snapshot instead."""
        return None

    def restore(self, state: Any) -> None:  # noqa: B027
        """Takes back what `state` gave. It follows `attach`, and no `reset` need follow it."""
