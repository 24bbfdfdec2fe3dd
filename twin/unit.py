"""What a unit type declares. A plug-in subclasses `Unit` and registers it under the entry point `twin.units`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from twin.kernel import Record
from twin.schema import Parameters, Strict
from twin.tags import Input, Kpi, Profile, Tag, Trend

if TYPE_CHECKING:
    from twin.design import Question
    from twin.engine.plant import Plant
    from twin.shadowing import Shadowing

ParametersT = TypeVar("ParametersT", bound=Parameters)
StateT = TypeVar("StateT", bound=Record)
ConstantsT = TypeVar("ConstantsT", bound=Record)
InputsT = TypeVar("InputsT", bound=Record)

EventKind = Literal["upset", "operation", "routine", "process", "alarm", "control"]


@dataclass(frozen=True, kw_only=True)
class Model:
    """A unit's kernels and the records that they work on."""

    step: Callable[..., None]
    """`step(state, constants, inputs, time_s, dt)` advances the state from `time_s` by `dt`: the grid, or less."""
    observe: Callable[..., None]
    """`observe(state, constants, inputs, outputs)` fills the outputs. It must change nothing else."""
    state: type[Record]
    constants: type[Record]
    inputs: type[Record]
    outputs: type[Record]


class Book(NamedTuple):
    """The account of one conserved quantity: totals since the start, and what is held now."""

    inflow: float
    outflow: float
    held: float


@dataclass(frozen=True)
class Live(Generic[StateT, ConstantsT, InputsT]):
    """A running unit at one instant. Only `state` may be changed."""

    state: StateT
    constants: ConstantsT
    inputs: InputsT
    time_s: float
    key: int
    """Random bits of the seed and the unit's name, for `twin.models.noise`."""


class Action(Strict):
    """Something that can be done to a unit: the `do` of an event. Its fields are the arguments."""

    kind: ClassVar[EventKind | None] = "upset"
    """`upset` befalls the plant, `operation` is an operator's to do, `routine` is not worth a mark on a trend."""

    def check(self, unit: Any) -> None:
        """Raises `InputError` if the arguments do not fit this `Unit`, before anything runs."""

    @abstractmethod
    def perform(self, plant: Plant, unit: str) -> None:
        """Does it."""


class Event(Action):
    """An action that a unit type declares. Its docstring describes it to users."""

    @abstractmethod
    def apply(self, live: Live[Any, Any, Any]) -> None:
        """Changes the state, keeping the books. To refuse, raise `InputError` before changing anything."""

    def perform(self, plant: Plant, unit: str) -> None:
        plant.units[unit].change(plant.time_ms, self.apply)


class Unit(ABC, Generic[ParametersT, StateT, ConstantsT, InputsT]):
    """A unit type with its parameters. It holds no state, and its docstring's first line describes it to users."""

    Parameters: ClassVar[type[Parameters]]
    model: ClassVar[Model]
    grid_s: ClassVar[float]
    """The step of its kernel."""
    period_s: ClassVar[float]
    """The control period, unless the scenario gives another."""
    baseline: ClassVar[str] = "manual"
    """The controller that runs by default, and takes over from one that falls silent."""
    events: ClassVar[Mapping[str, type[Event]]] = {}
    kpis: ClassVar[tuple[Kpi, ...]] = ()
    goal: ClassVar[Mapping[str, float]] = {}
    """Weights of the KPIs that tuning and learning improve by default. Without any, the first that has a direction."""

    def __init__(self, parameters: ParametersT) -> None:
        self.parameters = parameters

    @abstractmethod
    def declare(self) -> list[Tag]:
        """Its tags and inputs."""

    @abstractmethod
    def configure(self, constants: ConstantsT) -> None:
        """Fills the kernel's constants from the parameters. Called again if parameters change in mid-run."""

    @abstractmethod
    def start(self, live: Live[StateT, ConstantsT, InputsT]) -> None:
        """Fills the state at time 0. The inputs already have their first values."""

    @abstractmethod
    def books(self, live: Live[StateT, ConstantsT, InputsT]) -> dict[str, Book]:
        """The account of water, of each solute and of heat."""

    @abstractmethod
    def score(self, live: Live[StateT, ConstantsT, InputsT]) -> Mapping[str, float | None]:
        """The KPIs so far, with None for one that has no meaning yet."""

    def sequence(self) -> list[dict[str, Any]]:
        """Events of its own, such as a batch schedule, written as in a scenario but without `unit`."""
        return []

    def trends(self) -> list[Trend]:
        """The plots that tell its story, the most telling first. By default, one for each unit of measure."""
        groups: dict[str, list[str]] = {}
        for tag in self.tags.values():
            groups.setdefault(tag.unit, []).append(tag.name)
        return [Trend(self.tags[names[0]].description, tuple(names[:6])) for names in groups.values()]

    def profiles(self) -> list[Profile]:
        """What it has to show against position, such as a concentration through a slab. By default, nothing."""
        return []

    def shadowing(self) -> Shadowing | None:
        """What the estimator may correct, and its soft sensors. By default, real data leave the model alone."""
        return None

    @classmethod
    def questions(cls) -> list[type[Question]]:
        """The questions that it adds to `twin design`. Import them here, so that only that command loads them."""
        return []

    def headline(self) -> list[str]:
        """The three or four tags that sum it up."""
        return [trend.tags[0] for trend in self.trends()[:4]]

    @cached_property
    def tags(self) -> dict[str, Tag]:
        """Its tags and inputs by name."""
        declared = self.declare()
        tags = {tag.name: tag for tag in declared}
        if len(tags) < len(declared):
            raise TypeError(f"{type(self).__name__} declares a tag twice.")
        return tags

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """Its inputs by name."""
        return {name: tag for name, tag in self.tags.items() if isinstance(tag, Input)}


AnyUnit = Unit[Any, Any, Any, Any]
