"""Modbus addresses. Each follows from the names of its own unit and tag, so nothing else in a scenario can move it.

Where two would meet, the scenario is refused: to move one aside would give a PLC's register another meaning.
"""

import csv
import re
import zlib
from collections.abc import Mapping
from typing import Any, TextIO, cast

from twin.errors import InputError
from twin.parsing.text import as_cell
from twin.scenario import Scenario
from twin.scenario.site_tags import Fitting
from twin.tags import RegisterOrder

from .points import ACKNOWLEDGE, AUTO, ECHO, SEQUENCE, TIME, TRACK, UNACKNOWLEDGED, Point, points_of

BLOCK = 1000
WHOLE_SLOTS, STAGE_SLOTS = 60, 26
_NAMED_BLOCKS = {"washer": 3000, "scour": 4000, "rinser": 5000, "mill": 6000, "bath": 7000, "utilities": 8000}
_OTHER_BLOCKS = range(9000, 49_000, BLOCK)
_OTHER_TAGS = range(50_000, 65_534, 2)
# The echo lies just before the inputs, so that one request can write both.
_LOOP = {SEQUENCE.name: 14, TIME.name: 16, TRACK.name: 18, AUTO.name: 16, ECHO.name: 18}
_LOOP |= {UNACKNOWLEDGED.name: 12, ACKNOWLEDGE.name: 14}
_FIRST_TAG = 20


def addresses_of(scenario: Scenario, points: Mapping[str, list[Point]]) -> dict[Point, int]:
    """The first of each point's two registers."""
    addresses: dict[Point, int] = {}
    taken: dict[tuple[str, int], Point] = {}
    for name, spec in scenario.units.items():
        given = (scenario.document["units"][name] or {}).get("register")
        block = _block(name) if given is None else int(given)
        entries = cast(Fitting, spec.nominal.fitting).entries if spec.nominal.fitting else {}
        fixed = {tag: entry.address for tag, entry in entries.items() if entry.address is not None}
        for tag in fixed.keys() - {point.tag.name for point in points[name]}:
            raise InputError(f"{name}.{tag} has a `register` but no instrument, so it is not served. Give it one.")
        # The loop's points first: where those meet, the whole blocks do.
        for point in sorted(points[name], key=lambda point: point.tag.name not in _LOOP):
            address = addresses[point] = fixed.get(point.tag.name, _address(point, spec.nominal.register_order, block))
            for register in (address, address + 1):
                if (other := taken.setdefault((point.table, register), point)) is not point:
                    raise InputError(_clash(other, point, register))
    return addresses


def register_list(scenario: Scenario, described: bool = False) -> list[dict[str, Any]]:
    """What `twin list registers` prints."""
    entries = []
    for point, address in addresses_of(scenario, points_of(scenario)).items():
        tag = point.tag
        entry = {"name": point.name, "table": point.table, "address": address, "type": "float32", "unit": tag.unit}
        more = {"site_name": tag.site_name or "", "low": tag.low, "high": tag.high, "description": tag.description}
        entries.append(entry | {"writable": point.for_plc} | (more if described else {}))
    return sorted(entries, key=lambda entry: (entry["table"] == "holding", entry["address"]))


def write_csv(file: TextIO, scenario: Scenario) -> None:
    """The list for import. An apostrophe goes before any text that a spreadsheet would take for a formula."""
    entries, writer = register_list(scenario, described=True), csv.writer(file, lineterminator="\n")
    writer.writerow(entries[0])
    for entry in entries:
        writer.writerow(str(each).lower() if isinstance(each, bool) else as_cell(each) for each in entry.values())


def offset_of(order: RegisterOrder, tag: str) -> int | None:
    """Where a tag lies in its unit's block, if it has a place there."""
    if tag in _LOOP:
        return _LOOP[tag]
    whole, stage = order.whole.split(), order.stage.split()
    if tag in whole:
        return _FIRST_TAG + 2 * whole.index(tag)
    parts = re.fullmatch(r"(\D+)([1-9]\d*)(.*)", tag)
    if parts is None or (pattern := f"{parts[1]}#{parts[3]}") not in stage:
        return None
    offset = _FIRST_TAG + 2 * (WHOLE_SLOTS + STAGE_SLOTS * (int(parts[2]) - 1) + stage.index(pattern))
    return offset if offset < BLOCK else None


def _block(unit: str) -> int:
    if unit in _NAMED_BLOCKS:
        return _NAMED_BLOCKS[unit]
    return _scattered(unit, _OTHER_BLOCKS)


def _address(point: Point, order: RegisterOrder, block: int) -> int:
    offset = offset_of(order, point.tag.name)
    return _scattered(point.name, _OTHER_TAGS) if offset is None else block + offset


def _scattered(name: str, places: range) -> int:
    """Names that differ only in their last number get neighbouring places, so washer2 and washer3 never meet."""
    parts = re.fullmatch(r"(.*?)(\d*)(\D*)", name)
    assert parts is not None
    return places[(zlib.crc32(f"{parts[1]}#{parts[3]}".encode()) + int(parts[2] or 0)) % len(places)]


def _clash(first: Point, second: Point, register: int) -> str:
    if first.tag is second.tag and first.tag.name in _LOOP:
        return (
            f"The units {first.unit} and {second.unit} would share the Modbus registers around {register}. "
            "Give the one that no PLC uses yet a `register` of its own, such as 0, 1000 or 2000."
        )
    return (
        f"{first.name} and {second.name} would share the {first.table} register {register}. A value takes two. "
        "Give the one that no PLC uses yet another `register`, from 0 to 2998."
    )
