"""What a unit type declares. A plug-in subclasses `Unit` and registers it under the entry point `twin.units`."""

from twin.compatibility import keep_old_names
from twin.kernel import Variables
from twin.unit.actions import Action, Event, EventKind, Shorthand
from twin.unit.base import AnyUnit, Balance, Unit
from twin.unit.model import Model

__all__ = ["Action", "AnyUnit", "Balance", "Event", "EventKind", "Model", "Shorthand", "Unit", "Variables"]

keep_old_names(globals())
