"""Who is at the console, and what they may see and do. All of it is by allow-list, so what is new stays hidden."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from twin.alarms.handling import Alarms
from twin.engine.history import PlantEvent
from twin.errors import InputError, TwinError
from twin.scenario import Scenario
from twin.scenario.actions import actions_of
from twin.tags import Input, Tag
from twin.unit import AnyUnit

from ..secrets import secret

TOKEN_VARIABLE = "TWIN_CONSOLE_TOKEN"
SHORTEST_TOKEN = 12


class ForbiddenError(TwinError):
    """The role may not do this."""


class Permission(Enum):
    """What a route can ask of a role. The value completes the sentence "This role may not …"."""

    JOIN = "join a class"
    WATCH = "see the instruments"
    MONITOR = "see the plant's twins, runs and model values"
    OPERATE = "operate the plant"
    ASSIST = "look ahead, enter results or write notes"
    PACE = "change the clock"
    DIRECT = "inject faults, see upsets to come or go back"
    MANAGE = "start or stop twins and trials"
    TRAIN = "take a drill"
    TEACH = "run a class or see attempts"


_VIEWER = frozenset({Permission.JOIN, Permission.WATCH, Permission.MONITOR})
PERMISSIONS = {
    "viewer": _VIEWER,
    "operator": _VIEWER | {Permission.OPERATE, Permission.ASSIST, Permission.TRAIN},
    "engineer": frozenset(Permission),
    "instructor": frozenset(Permission) - {Permission.MANAGE},
    "trainee": frozenset({Permission.JOIN, Permission.WATCH, Permission.OPERATE, Permission.TRAIN}),
    "guest": frozenset({Permission.JOIN}),  # a stranger, on a path that is open to all
}


@dataclass(frozen=True)
class Role:
    """Who is asking, and as what: viewer, operator, engineer, instructor or trainee."""

    name: str
    token: str | None = field(repr=False)
    """Among the roles that a server is given, None lets in anyone who can reach the address."""
    instructs: bool
    """Whether it may do every action, faults included, and go back."""
    paces: bool
    """Whether it may pause the plant and change its speed."""
    person: str | None = None
    """The name of the user who has signed in. A token or a link has none."""

    @classmethod
    def named(cls, name: str, person: str | None = None, token: str | None = None) -> "Role":
        """A role with its usual permissions."""
        return cls(name, token, Permission.DIRECT in PERMISSIONS[name], Permission.PACE in PERMISSIONS[name], person)

    @property
    def who(self) -> str:
        """What the record says of whoever did something: the person, or else the role."""
        return self.person or self.name

    @property
    def signed_in(self) -> bool:
        """Whether there is a session to sign out of. A person with a token, or a seat's key, has none."""
        return self.person is not None and self.token is None

    @property
    def monitors(self) -> bool:
        """Whether it sees the model's values, and not only the panel."""
        return self.has(Permission.MONITOR)

    def has(self, permission: Permission) -> bool:
        own = {Permission.DIRECT: self.instructs, Permission.PACE: self.paces}
        return own.get(permission, permission in PERMISSIONS[self.name])

    def permissions(self) -> list[str]:
        """Their names, for a page."""
        return [each.name.lower() for each in Permission if self.has(each)]

    def require(self, permission: Permission) -> None:
        if not self.has(permission):
            raise ForbiddenError(f"The {self.name}'s role may not {permission.value}.")

    def as_trainee(self, alone: bool = False) -> "Role":
        """The same person in a drill's seat. One who trains alone sets their own pace."""
        return Role("trainee", self.token, instructs=False, paces=alone, person=self.person)

    def sees(self, tag: Tag) -> bool:
        return self.monitors or tag.instrument is not None or isinstance(tag, Input)

    def verbs(self, unit: AnyUnit) -> list[str]:
        """The unit's actions that are this role's to do."""
        operates, assists = self.has(Permission.OPERATE), self.has(Permission.ASSIST)
        return [
            verb
            for verb, action in actions_of(unit).items()
            if self.instructs or (operates and action.kind == "operation") or (assists and verb == "enter_result")
        ]

    def may(self, unit: AnyUnit, verb: str) -> bool:
        return self.instructs or (self.has(Permission.OPERATE) and verb in (*self.verbs(unit), *Alarms.verbs))


def engineer_role() -> Role:
    """The role of whoever has TWIN_CONSOLE_TOKEN, or of everyone if that is not set and there are no users."""
    return Role.named("engineer", token=_given_token())


def training_roles(alone: bool = False) -> list[Role]:
    """The instructor's role and the trainee's, or only that of a trainee who sets their own pace."""
    trainee = Role.named("trainee", token=secrets.token_urlsafe(18)).as_trainee(alone)
    instructor = Role.named("instructor", token=_given_token() or secrets.token_urlsafe(18))
    return [trainee] if alone else [instructor, trainee]


def panel_columns(scenario: Scenario) -> frozenset[str]:
    """The columns that an operator's panel has: what instruments read, and the inputs."""
    return frozenset(
        f"{name}.{tag.name}.measured" if tag.instrument else f"{name}.{tag.name}"
        for name, spec in scenario.units.items()
        for tag in spec.nominal.tags.values()
        if tag.instrument or isinstance(tag, Input)
    )


def on_panel(scenario: Scenario, event: PlantEvent) -> bool:
    """Whether the panel itself would tell an operator of an event."""
    if event.kind == "process":
        tag = scenario.units[event.unit].nominal.tags.get(event.details.get("tag", ""))
        return tag is not None and tag.instrument is not None
    return event.kind == "alarm"


def without_truth(scenario: Scenario, unit: str, alarm: Mapping[str, Any]) -> dict[str, Any]:
    """An alarm's details, less its value if that is of a tag without an instrument, and so the model's own."""
    tag = scenario.units[unit].nominal.tags.get(alarm.get("tag", ""))
    hidden = tag is not None and tag.instrument is None and not isinstance(tag, Input)
    return {**alarm, "value": None} if hidden and "value" in alarm else dict(alarm)


def _given_token() -> str | None:
    token = secret(TOKEN_VARIABLE) or None
    if token is not None and not (len(token) >= SHORTEST_TOKEN and token.isascii() and token.isprintable()):
        raise InputError(
            f"{TOKEN_VARIABLE} must be at least {SHORTEST_TOKEN} ASCII characters. "
            'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    return token
