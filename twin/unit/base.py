"""The class that every unit type extends."""

import copy
import importlib
import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from twin.compatibility import keep_old_methods
from twin.errors import choices
from twin.judging import Guard, Stress
from twin.kernel import ConstantsT, InputsT, StateT, Variables
from twin.parsing.validation import KeyFaultError
from twin.question import Question
from twin.schema import Parameters
from twin.shadowing import Shadowing
from twin.tags import Input, Kpi, Profile, RegisterOrder, Tag, Total, Trend
from twin.unit.actions import Action
from twin.unit.model import Model, fill_by_name

ParametersT = TypeVar("ParametersT", bound=Parameters)


class Balance(NamedTuple):
    """The account of one conserved quantity: totals since the start, and what is held now.

    Parameters
    ----------
    inflow, outflow
        All that has entered and left since time 0.
    held
        What the unit holds now. All three have one unit, such as kg or kJ.
    """

    inflow: float
    outflow: float
    held: float


class Unit(ABC, Generic[ParametersT, StateT, ConstantsT, InputsT]):
    """The base class of a unit type. Subclass it, set the class attributes, and write `declare` and `start`.

    An instance is a unit with its parameters. It holds no state. The first line of a subclass's docstring describes the
    type to users.

    Parameters
    ----------
    parameters
        The unit's parameters: an instance of the type's `Parameters`, already checked.
    """

    Parameters: ClassVar[type[Parameters]]
    """The class of its parameters: a subclass of `twin.schema.Parameters`."""
    model: ClassVar[Model]
    """Its equations, as a `Model`."""
    grid_s: ClassVar[float]
    """The time step of its equations, in seconds."""
    period_s: ClassVar[float]
    """The control period in seconds, unless the scenario gives another."""
    baseline: ClassVar[str] = "manual"
    """The controller that runs by default, and takes over from one that falls silent."""
    events: ClassVar[Mapping[str, type[Action]]] = {}
    """Its `Event` classes, by the name that a scenario gives as `do`."""
    kpis: ClassVar[tuple[Kpi, ...]] = ()
    """Its `Kpi` declarations. `score` gives their values."""
    totals: ClassVar[tuple[Total, ...]] = ()
    """What it makes and uses, for shift reports."""
    goal: ClassVar[Mapping[str, float]] = {}
    """Weights of the KPIs that tuning and learning improve by default. Without any, the first that has a direction."""
    register_order: ClassVar[RegisterOrder] = RegisterOrder()
    """Where its tags lie among its Modbus registers. One that has no place gets an address from its name."""
    remedies: ClassVar[tuple[str, ...]] = ()
    """Events that lift its limits. A scenario that has one for this unit gets no warning from `limits_passed`."""
    first_inputs: Mapping[str, float] = MappingProxyType({})
    """Its duty: the first values that the scenario gives to inputs. Those left to their defaults are not here."""
    fitting: "Callable[[AnyUnit], None] | None" = None
    """What the scenario's site has changed in its `tags`, `kpis` and `totals`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        keep_old_methods(cls)

    def __init__(self, parameters: ParametersT) -> None:
        self.parameters = parameters

    def with_parameters(self, parameters: ParametersT) -> Self:
        """The same unit, at the same duty, with other parameters."""
        return self._rebuilt(parameters, self.first_inputs)

    def with_first_inputs(self, inputs: Mapping[str, float]) -> Self:
        """The same unit at another duty, which its defaults, ranges and alarm limits may follow."""
        return self._rebuilt(self.parameters, inputs)

    def _rebuilt(self, parameters: ParametersT, inputs: Mapping[str, float]) -> Self:
        # The duty is there before `__init__` runs, because a plug-in's own may already read its tags.
        unit = type(self).__new__(type(self))
        unit.first_inputs = {name: float(value) for name, value in inputs.items()}
        type(self).__init__(unit, parameters)
        if self.fitting is not None:
            self.fitting(unit)
        return unit

    def fitted(self, fitting: "Callable[[AnyUnit], None] | None") -> Self:
        """The same unit with a site's changes to its declarations, in place of any that it has."""
        plain = copy.copy(self)
        plain.fitting = fitting
        return plain.with_parameters(self.parameters)

    def tag_name(self, name: str) -> str:
        """Our name for the tag that the site calls `name`. Any other name comes back as it is."""
        return next((tag.name for tag in self.tags.values() if tag.site_name == name), name)

    @abstractmethod
    def declare(self) -> list[Tag]:
        """Its tags and inputs.

        Returns
        -------
        A `Tag` for each output and an `Input` for each input, in the order of display. No name may come twice.
        """

    def limits_passed(self, inputs: Mapping[str, float]) -> list[str]:
        """Why the equipment cannot do this duty. `twin check` and the start of a run show each as a warning.

        Parameters
        ----------
        inputs
            The first value of every input, in its own unit.

        Returns
        -------
        A text for each limit that is passed: what the duty needs, the limit, and the remedy. By default, none.
        """
        return []

    def configure(self, constants: ConstantsT) -> None:
        """Works out the constants that have no parameter of their name. Called again if parameters change.

        Parameters
        ----------
        constants
            The record to fill in place. Those named after a parameter already have its value.
        """

    @abstractmethod
    def start(self, now: Variables[StateT, ConstantsT, InputsT]) -> None:
        """Fills the state at time 0. The inputs already have their first values.

        Parameters
        ----------
        now
            The unit's state, constants and inputs. The constants are filled, and the state is all zeros.
        """

    def balances(self, now: Variables[StateT, ConstantsT, InputsT]) -> dict[str, Balance]:
        """The account of water, of each solute and of heat. By default, none.

        Parameters
        ----------
        now
            The unit's state, constants and inputs.

        Returns
        -------
        A `Balance` for each conserved quantity, by name.
        """
        return {}

    def score(self, now: Variables[StateT, ConstantsT, InputsT]) -> Mapping[str, float | None]:
        """The KPIs so far, with None for one that has no meaning yet. By default, none.

        Parameters
        ----------
        now
            The unit's state, constants and inputs.

        Returns
        -------
        A value for each of `kpis` by name, in the unit that it declares.
        """
        return {}

    def sequence(self) -> list[dict[str, Any]]:
        """Events of its own, such as a batch schedule, written as in a scenario but without `unit`.

        Returns
        -------
        Entries such as `{"every": "30 min", "do": "start_cycle"}`. By default, none.
        """
        return []

    def trends(self) -> list[Trend]:
        """Its plots against time, the most important first. By default, one for each unit of measure."""
        groups: dict[str, list[str]] = {}
        for tag in self.tags.values():
            groups.setdefault(tag.unit, []).append(tag.name)
        return [Trend(self.tags[names[0]].description, tuple(names[:6])) for names in groups.values()]

    def profiles(self) -> list[Profile]:
        """Its plots against position, such as a concentration through a slab. By default, none."""
        return []

    def shadowing(self) -> Shadowing | None:
        """What the estimator may correct, and its soft sensors. By default, real data leave the model alone.

        Returns
        -------
        A `Shadowing`, or None for a unit that is not estimated.
        """
        return None

    def guards(self) -> Sequence[Guard]:
        """The KPIs that a controller must not lose: production, quality and safety. By default, none."""
        return ()

    def stresses(self) -> Sequence[Stress]:
        """The hard conditions of `twin trial --stress`, at this unit's size. By default, none."""
        return ()

    @classmethod
    def questions(cls) -> list[type[Question]]:
        """The questions that it adds to `twin design`.

        A type that lives in a package's `unit.py` has the `QUESTIONS` of `design` beside it. They load only now,
        because they need SciPy.
        """
        for package, _, module in (each.__module__.rpartition(".") for each in cls.__mro__):
            if module == "unit" and package and importlib.util.find_spec(f"{package}.design"):
                return list(getattr(importlib.import_module(f"{package}.design"), "QUESTIONS", ()))
        return []

    def headline(self) -> list[str]:
        """The names of the three or four tags that an overview shows."""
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

    def check_inputs(self, inputs: Mapping[str, Any], path: tuple[str, ...] = ()) -> None:
        """Refuses an unknown input, or a value outside its limits. `path` is where `inputs` stands in a file.

        Parameters
        ----------
        inputs
            Values by name, each in its input's unit.

        Raises
        ------
        InputError
            It names the input, and what is allowed.
        """
        for name, value in inputs.items():
            if name in self.Parameters.model_fields and name not in self.inputs:
                raise KeyFaultError("is a parameter, not an input. Move it under `parameters`.", (*path, name))
            if name not in self.inputs:
                raise KeyFaultError(f"is not an input. {choices(name, self.inputs)}", (*path, name))
            tag = self.inputs[name]
            if isinstance(value, bool) or not isinstance(value, int | float) or not tag.low <= value <= tag.high:
                allowed = f"{tag.low:g} to {tag.high:g} {tag.unit}".strip()
                raise KeyFaultError(f"must be a number from {allowed}, but is {value!r}.", (*path, name))

    def fill_constants(self, constants: ConstantsT) -> None:
        """Gives each constant the parameter of its name, and then calls `configure`. One left empty is refused.

        Parameters
        ----------
        constants
            A record of `model.constants`, which is filled in place.
        """
        fill_by_name(constants, self.model.constants, self.parameters.numbers(), self)

    def initial_tags(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """Every tag at time 0, without a plant around the unit. An input that is left out has its first value.

        Parameters
        ----------
        inputs
            Values by name, each in its input's unit.

        Returns
        -------
        The true value of each tag and input by name, in its own unit.
        """
        inputs = {name: each.item() if isinstance(each, np.generic) else each for name, each in inputs.items()}
        unit = self.at_duty({**self.first_inputs, **inputs})
        return unit._initial_tags(unit.first_inputs)

    def at_duty(self, inputs: Mapping[str, Any]) -> Self:
        """As `with_first_inputs`, for values that are not yet checked. Raises `InputError` for a wrong one."""
        # Limits may follow the duty, so the values that are sound without it come first.
        sound = {
            name: value
            for name, value in inputs.items()
            if (tag := self.inputs.get(name)) and isinstance(value, int | float) and tag.low <= value <= tag.high
        }
        self.with_first_inputs(sound).check_inputs(inputs)
        return self.with_first_inputs(inputs)

    def _initial_tags(self, inputs: Mapping[str, float]) -> dict[str, float]:
        model = self.model
        applied, outputs = (np.zeros(record.dtype.itemsize // 8) for record in (model.inputs, model.outputs))
        for name, each in self.inputs.items():
            applied[model.inputs.offset(*each.field)] = inputs.get(name, each.default)
        now: Variables[Any, Any, Any] = Variables(
            model.state.new(), model.constants.new(), model.inputs.over(applied), 0.0, 0
        )
        self.fill_constants(now.constants)
        self.start(now)
        model.observe(now.state, now.constants, now.inputs, model.outputs.over(outputs))
        return {
            name: float(
                applied[model.inputs.offset(*tag.field)]
                if name in self.inputs
                else outputs[model.outputs.offset(*tag.field)]
            )
            for name, tag in self.tags.items()
            if tag.modelled
        }


AnyUnit = Unit[Any, Any, Any, Any]

keep_old_methods(Unit)
