"""What can befall a unit, or be done to it."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from twin.kernel import Variables
from twin.schema import Strict
from twin.tags import Meaning

EventKind = Literal["upset", "operation", "routine", "process", "alarm", "control"]


class Action(Strict):
    """Something that can be done to a unit: the `do` of an event. Its fields are the arguments."""

    kind: ClassVar[EventKind | None] = "upset"
    """An `upset` happens to the plant, an operator does an `operation`, and a `routine` gets no mark on trends."""
    meaning: ClassVar[Meaning | None] = None
    """`trip` if it stops equipment, or `material_change` if it changes what the unit processes."""
    wording: ClassVar[str | Mapping[str, str] | None] = None
    """How people read it, like `"Mill {mill} turbine trips"`. Arguments that it leaves out are listed after it.

    A mapping gives cases, and the first that fits is taken: `{"duration=0": "Lid shut", "": "Lid opened"}`.
    """

    def check(self, unit: Any) -> None:
        """Raises `InputError` if the arguments do not fit this `Unit`, before anything runs.

        Parameters
        ----------
        unit
            The unit that the action is for, with its parameters.
        """


class Event(Action):
    """Something that can happen to a unit, such as a spill or a trip. Subclass it, and write `apply`.

    Its pydantic fields are its arguments in a scenario, and its docstring describes it to users.
    """

    @abstractmethod
    def apply(self, now: Variables[Any, Any, Any]) -> None:
        """Changes the state, keeping the balances. To refuse, raise `InputError` before changing anything.

        Parameters
        ----------
        now
            The unit's state, constants and inputs, at the time of the event.
        """


class Shorthand(Action):
    """An action that a unit type declares as a plainer way to ask for one that every unit has."""

    @abstractmethod
    def stands_for(self) -> tuple[str, dict[str, Any]]:
        """The verb and the arguments of that action.

        Returns
        -------
        A pair such as `("actuator_fault", {"input": "valve", "duration": 600})`.
        """
