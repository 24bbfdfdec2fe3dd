"""The `notify` section of a scenario: who is told of what. The addresses are secrets, and are never in it."""

import re
from typing import Literal

from pydantic import Field, field_validator

from twin.errors import InputError
from twin.parsing.document import Section, plain
from twin.parsing.validation import refusal
from twin.schema import Seconds, Strict

MAX_RULES = 20


class NotifyRule(Strict):
    """Somebody whom a live twin tells of unacknowledged alarms, of lost feeds, and that it has come back."""

    to: str = Field(description="A name. The address is in the variable TWIN_NOTIFY_<NAME>")
    priority: Literal["high", "medium", "low"] = Field("high", description="The lowest priority that is sent")
    after: Seconds = Field(0.0, le=7 * 86_400, description="How long an alarm may stay unacknowledged first")

    @field_validator("to")
    @classmethod
    def _is_a_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 _-]{0,39}", name):
            raise InputError("must be up to 40 letters from A to Z, digits, spaces, `-` or `_`, like on-call.")
        if variable_of(name).endswith("_FILE"):
            raise InputError("cannot end in `file`, because a variable that ends so names a file. Choose another name.")
        return name


def refuse_addresses(document: Section) -> None:
    """Before any other check, whose message would repeat the address."""
    if re.search("://|@", str(plain(document.get("notify")))):
        remedy = "Put a name under `to`, like on-call, and the address in the variable TWIN_NOTIFY_ON_CALL."
        raise refusal(document, ("notify",), f"An address is a secret, and must not be in the scenario. {remedy}")


def variable_of(name: str) -> str:
    """The environment variable that holds the address of a rule's `to`."""
    return "TWIN_NOTIFY_" + re.sub(r"[^A-Z0-9]", "_", name.strip().upper())
