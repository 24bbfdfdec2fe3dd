"""The state in which a scenario starts, when that is a moment of an earlier run and not time 0."""

import base64
import json
import textwrap
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from twin.parsing.validation import KeyFaultError
from twin.schema import Strict

_MOST_BYTES = 50_000_000
_FIXED_BY_IT = ("parameters", "inputs", "plant")


class StateEntry(Strict):
    """A saved state, as `twin make-drill` writes it."""

    version: int = Field(1, ge=1, description="The format of `data`")
    data: str = Field(description="JSON, compressed with zlib, in base 64")


@dataclass(frozen=True)
class SavedState:
    """A snapshot, with what another release needs to read it."""

    snapshot: dict[str, Any]
    release: str
    layouts: dict[str, Any]
    estimated: list[str]
    """The units whose constants the estimator had corrected."""
    units: dict[str, Any]
    """What the scenario said of each unit's first values. The snapshot has taken their place."""
    fitted: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """The snapshot for today's code, once a plant has needed it."""

    @property
    def time_ms(self) -> int:
        return int(self.snapshot["time_ms"])

    def entry(self) -> dict[str, Any]:
        """What goes under the key `state`."""
        text = json.dumps({name: value for name, value in vars(self).items() if name != "fitted"})
        packed = base64.b64encode(zlib.compress(text.encode(), 9)).decode()
        return {"version": 1, "data": textwrap.fill(packed, 112) + "\n"}


def first_values(units: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The part of a scenario's `units` that a saved state takes the place of."""
    return {name: {key: unit[key] for key in _FIXED_BY_IT if unit.get(key)} for name, unit in units.items()}


def checked_state(entry: StateEntry, units: Mapping[str, Mapping[str, Any]], end_ms: int) -> SavedState:
    """The state in an entry, if it fits the scenario's units."""
    if entry.version > 1:
        raise KeyFaultError("is not a format that this release reads. Upgrade.", ("version",))
    try:
        unpacking = zlib.decompressobj()
        state = SavedState(**json.loads(unpacking.decompress(base64.b64decode(entry.data), _MOST_BYTES)))
        whole = unpacking.eof and state.snapshot["units"].keys() == state.layouts.keys() == state.units.keys()
        whole = whole and state.time_ms >= 0
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, zlib.error):
        whole = False
    if not whole:
        raise KeyFaultError("is damaged. Copy it again from the file that was made, or make that again.", ("data",))
    given = first_values(units)
    for name in sorted(given.keys() | state.units.keys()):
        if given.get(name) != state.units.get(name):
            raise KeyFaultError(
                f"was saved with other units, parameters or inputs ({name}), so the change would be lost. Undo it, "
                "and add an upset with `do: change_parameters` or `do: set`.",
                (),
            )
    if end_ms <= state.time_ms:
        raise KeyFaultError(f"is of {state.time_ms / 1000:g} s, which is past the end. Lengthen `duration`.", ())
    return state
