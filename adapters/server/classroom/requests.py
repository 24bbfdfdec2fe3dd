"""The bodies of the instructor's requests."""

from typing import Any

from pydantic import Field

from twin.schema import Strict


class Chosen(Strict):
    seats: list[str] | None = Field(None, min_length=1, max_length=100)
    """By default, all."""


class Assign(Chosen):
    drill: str = Field(max_length=200)
    seed: int | None = Field(None, ge=0, le=2**32 - 1)
    same_seed: bool = False
    replace: bool = False


class Upset(Chosen):
    action: dict[str, Any]
