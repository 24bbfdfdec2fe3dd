"""The names that a drill may use, found from the units' declarations without running anything."""

from collections.abc import Mapping

from twin.alarms.actions import ALARM_VERBS
from twin.errors import InputError, choices
from twin.scenario.actions import actions_of
from twin.unit import AnyUnit

Units = Mapping[str, AnyUnit]

ANY_ALARM = "any"


def alarm_ids(units: Units) -> list[str]:
    """Every alarm that the plant can raise."""
    limits = [
        f"{name}.{tag.name}.{alarm.side}"
        for name, unit in units.items()
        for tag in unit.tags.values()
        for alarm in tag.alarms
    ]
    return [*limits, *(f"{name}.controller" for name in units)]


def event_ids(units: Units) -> list[str]:
    """`<unit>.<verb>` of all that can be done to a unit, and of what its tags announce, such as a trip."""
    ids = []
    for name, unit in units.items():
        announced = [tag.announces for tag in unit.tags.values() if tag.announces]
        ids += [f"{name}.{verb}" for verb in dict.fromkeys([*announced, *actions_of(unit)])]
    return ids


def operator_verbs(unit: AnyUnit) -> list[str]:
    """What a trainee can do to a unit."""
    return [*(verb for verb, action in actions_of(unit).items() if action.kind == "operation"), *ALARM_VERBS]


def operator_words(units: Units) -> list[str]:
    """The actions and the inputs that a trainee has, each also with its unit's name in front."""
    own = {name: [*operator_verbs(unit), *unit.inputs] for name, unit in units.items()}
    bare = [word for words in own.values() for word in words]
    return list(dict.fromkeys([*bare, *(f"{name}.{word}" for name, words in own.items() for word in words)]))


def check_name(name: str, known: list[str], what: str) -> None:
    if name not in known:
        raise InputError(f"{name[:80]!r} is not {what}. {choices(name, known)}")
