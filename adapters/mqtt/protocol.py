"""The bus's topics and payloads."""

import json
import re
from typing import Any

from pydantic_core import from_json, to_json

from twin.controller import Observation
from twin.errors import InputError

PROTOCOL_VERSION = 1
MAX_PAYLOAD_BYTES = 1_000_000
HEARTBEAT_S = 1.0

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=lambda value: value.tolist()).encode


def check_level(name: str, what: str) -> str:
    """A name that can be one level of a topic."""
    if not re.fullmatch(r"[\w.-]{1,60}", name):
        raise InputError(f"{name[:80]!r} cannot be {what} in a topic. Use up to 60 letters, digits, _, - and dots.")
    return name


def status_topic(plant: str) -> str:
    return f"twin/{plant}/status"


def unit_topic(plant: str, unit: str, leaf: str) -> str:
    """`leaf` is `meta`, `observation`, `command`, `request` or `event`."""
    return f"twin/{plant}/{unit}/{leaf}"


def encode(message: dict[str, Any]) -> bytes:
    return _encode(message).encode()


def encode_numbers(message: dict[str, Any]) -> bytes:
    """`encode` in a tenth of the time, for an observation or a command that holds none of a controller's own data."""
    return to_json(message)


def decode(payload: bytes) -> dict[str, Any]:
    """A payload as a JSON object, or a `ValueError` that says what it is instead."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_PAYLOAD_BYTES:,} bytes")
    try:
        message = from_json(payload)
    except ValueError:
        message = _decode_leniently(payload)
    if not isinstance(message, dict):
        raise ValueError("it is not a JSON object")
    return message


def _decode_leniently(payload: bytes) -> Any:
    """Python's slower parser also takes deep nesting and half of a surrogate pair, which `encode` may write."""
    try:
        return json.loads(payload.decode())
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON in UTF-8") from None


def observation_message(run: str, seq: int, observation: Observation) -> dict[str, Any]:
    return {
        "run": run,
        "seq": seq,
        "time_s": observation.time_s,
        "values": observation.values,
        "inputs": observation.inputs,
        "quality": observation.quality,
        "mode": observation.mode,
        "reset": observation.reset,
    }


def observation_from(message: dict[str, Any]) -> Observation:
    return Observation(
        message["time_s"], message["values"], message["inputs"], message["quality"], message["mode"], message["reset"]
    )
