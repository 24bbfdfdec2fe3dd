"""What gateways send, known by its shape: each value with its id, its time and its quality."""

import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from ..mqtt.protocol import MAX_PAYLOAD_BYTES
from .reading import Reading, number

_TIME_KEYS = ("timestamp_ms", "timestamp", "ts", "t", "time", "Time")
_QUALITY_KEYS = ("quality", "q", "Quality")
_SIEMENS_QUALITIES = {0: "bad", 1: "uncertain", 2: "good", 3: "good"}
_LINE = re.compile(r'((?:\\.|[^\\ ])+) ((?:"(?:\\.|[^\\"])*"|\\.|[^\\ "])+)(?: (\d{1,19}))?')
_FIELD = re.compile(r'((?:\\.|[^\\=,])+)=("(?:\\.|[^\\"])*"|[^,]*)(?:,|$)')
_LONGEST_LINE = 20_000

Named = tuple[tuple[str, ...], Reading]
"""A reading, with every id that it answers to."""


def parse_payload(payload: bytes) -> Any:
    """JSON data, or else the text. A `ValueError` for a payload past the limit."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"is larger than the limit of {MAX_PAYLOAD_BYTES:,} bytes")
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def readings(body: Any, *, in_batch: bool = False) -> Iterator[Named]:
    """Every reading in a payload. One that stands alone has no id."""
    if isinstance(body, list):
        for item in body:
            yield from readings(item) if isinstance(item, dict) else ()
    elif isinstance(body, str) and "=" in body:
        yield from _line_protocol(body)
    elif not isinstance(body, dict):
        yield (), Reading(body)
    elif isinstance(items := body.get("values", body.get("vals")), list):  # Kepware; Siemens Industrial Edge
        for item in _objects(items):
            value = item.get("v", item.get("val"))
            yield (str(item.get("id")),), Reading(value, time_in(item) or time_in(body), quality_in(item))
    elif isinstance(body.get("metrics"), list) and not in_batch:  # a batch from Telegraf
        for item in _objects(body["metrics"]):
            yield from readings(item, in_batch=True)
    elif isinstance(body.get("fields"), dict):  # Telegraf
        tags = body["tags"] if isinstance(body.get("tags"), dict) else {}
        for field, value in body["fields"].items():
            yield _metric_ids(str(body.get("name")), tags.values(), field), Reading(value, time_in(body))
    elif "value" in body:  # United Manufacturing Hub, and many more
        yield (), Reading(body["value"], time_in(body), quality_in(body))
    else:  # Tasmota, and any other nest of objects
        stamp_s = time_in(body)
        yield from (((path,), Reading(value, stamp_s)) for path, value in _leaves(body, "", 0))


def time_in(body: Any) -> float | None:
    """The time that an object carries under one of the usual keys."""
    return next((stamp(body[key]) for key in _TIME_KEYS if key in body), None) if isinstance(body, dict) else None


def quality_in(body: Any) -> str:
    """The quality that an object carries under one of the usual keys."""
    if not isinstance(body, dict):
        return "good"
    if "qc" in body:
        return _SIEMENS_QUALITIES.get(int(number(body["qc"]) or 0), "bad")
    return next((quality(body[key]) for key in _QUALITY_KEYS if key in body), "good")


def stamp(value: Any) -> float | None:
    """Seconds since 1970, from ISO 8601, or from a count of seconds, milli-, micro- or nanoseconds."""
    if (count := None if isinstance(value, bool) else number(value)) is not None:
        while count > 1e11:
            count /= 1000
        return count if count > 1e8 else None  # less is an uptime in an unknown unit
    try:
        moment = datetime.fromisoformat(str(value)[:40])
        # Without a zone any fixed one will do, because only the clock's pace is used.
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        return None


def quality(value: Any) -> str:
    """From true or false, a word, or an OPC code, where 192 is good and 64 uncertain."""
    if isinstance(value, bool):
        return "good" if value else "bad"
    if isinstance(value, int | float):
        return "good" if 192 <= value < 256 or value == 1 else "uncertain" if 64 <= value < 128 else "bad"
    word = str(value).strip().lower()
    if word.isdecimal() and len(word) < 5:
        return quality(int(word))
    return "good" if word.startswith(("good", "ok", "true")) else "uncertain" if word.startswith("uncertain") else "bad"


def _objects(items: list[Any]) -> Iterator[dict[str, Any]]:
    return (item for item in items if isinstance(item, dict))


def _metric_ids(name: str, tags: Any, field: str) -> tuple[str, ...]:
    return field, f"{name}.{field}", *(f"{name}.{tag}.{field}" for tag in tags)


def _leaves(body: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in body.items():
        if isinstance(value, dict) and depth < 8:
            yield from _leaves(value, f"{prefix}{key}.", depth + 1)
        elif depth or key not in _TIME_KEYS:
            yield prefix + key, value


def _line_protocol(text: str) -> Iterator[Named]:
    for line in text.splitlines():
        if len(line) > _LONGEST_LINE or (found := _LINE.fullmatch(line.strip())) is None:
            continue
        name, *tags = (_unescaped(part) for part in re.split(r"(?<!\\),", found[1]))
        position = 0
        while position < len(found[2]) and (field := _FIELD.match(found[2], position)):
            position, value = field.end(), field[2].strip('"')
            value = {"t": "1", "f": "0"}.get(value.lower(), re.sub(r"(?<=\d)[iu]$", "", value))
            ids = _metric_ids(name, [tag.partition("=")[2] for tag in tags], _unescaped(field[1]))
            yield ids, Reading(value, stamp(found[3]))


def _unescaped(text: str) -> str:
    return re.sub(r"\\([ ,=])", r"\1", text)
