"""Reads one entry of `objectives`."""

from collections.abc import Mapping
from typing import Any

from twin.errors import InputError
from twin.parsing.validation import KeyFaultError, validate
from twin.scenario.names import site_names, with_our_names
from twin.training.names import Units
from twin.training.objectives import Avoid, Budget, Keep, Objective, Respond
from twin.training.restraint import Restraint

KINDS: dict[str, type[Objective]] = {
    "keep": Keep,
    "respond_to": Respond,
    "avoid": Avoid,
    "budget": Budget,
    "allow": Restraint,
}


def checked_objective(given: Mapping[str, Any], units: Units, end_s: float, version: int = 1) -> Objective:
    """The objective that an entry describes, in a drill of this format's version."""
    keys = [key for key in KINDS if key in given]
    if len(keys) != 1:
        raise InputError(f"needs exactly one of {', '.join(KINDS)}, but has {' and '.join(keys) or 'none'}.")
    given = with_our_names(given, ("keep", "only_while", "respond_to", "avoid", "after"), units)
    if isinstance(responses := given.get("with"), str | list):
        inputs = {name: full.partition(".")[2] for name, full in site_names(units).items()}
        words = [responses] if isinstance(responses, str) else responses
        given = {**given, "with": [inputs.get(each, each) if isinstance(each, str) else each for each in words]}
    objective = validate(KINDS[keys[0]], {"essential": version > 1, **given})
    if version > 1 and not objective.essential:
        problem = "in version 2, to earn nothing on any objective fails. Remove the key, and widen `zero_at`."
        raise KeyFaultError(problem, ("essential",))
    objective.check(units, end_s)
    return objective
