"""Reads a range of a Modbus device's registers once, and guesses what they hold."""

import re
from typing import Any
from urllib.parse import urlsplit

from twin.errors import InputError

from ..modbus import BIT_TABLES, MOST_REGISTERS, OF_THE_BLOCK, Device, ModbusFeed, ModbusTag, RefusalError, Table
from .inventory import MOST_POINTS, Inventory, Point

_ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
_PLAUSIBLE = (1e-4, 1e7)  # few whole numbers look like a float of this size


def inspect_device(
    url: str, *, device: int = 1, table: str | None = None, registers: str = "0-99", timeout: float = 10.0
) -> Inventory:
    """What a range of addresses holds, in one table or else in all four."""
    keys, (first, last) = {"type": "modbus", **_host_and_port(url), "device": device}, _range(registers)
    probe = {"table": table or "input", "address": last, "type": None if table in BIT_TABLES else "uint16"}
    feed = ModbusFeed.model_validate({**keys, "timeout": timeout, "tags": {"last": probe}})
    feed.need_library()
    tables: list[Table] = [feed.tags["last"].table] if table else ["input", "holding", "coil", "discrete"]
    inventory = Inventory()
    with feed.connected() as connection:
        for name in tables:
            try:
                words = _read(connection, name, first, last + 1)
            except RefusalError as error:
                inventory.notes.append(f"{name}: {error}.")
                continue
            inventory.points += _points(name, words, keys)
            zeros = sum(not word for word in words.values())
            found = (
                f"{len(words)} can be read, and {zeros or 'none'} of them hold 0"
                if words
                else "the device refuses them all"
            )
            inventory.notes.append(f"{name} {first} to {last}: {found}.")
    inventory.notes.append("Addresses count from 0. Those that hold 0 are left out. --registers gives another range.")
    inventory.notes.append("A device tells neither type, order nor scale. These are guesses: check its manual.")
    return inventory


def _host_and_port(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        if parts.hostname and not (parts.username or parts.path.strip("/") or parts.query):
            return {"host": parts.hostname, "port": parts.port or 502}
    except ValueError:
        pass
    raise InputError("Write the address like modbus://192.168.0.10:502. The rest goes in --device and --registers.")


def _range(text: str) -> tuple[int, int]:
    if found := re.fullmatch(r"\s*([0-9]{1,5})\s*(?:(?:-|:|\.\.)\s*([0-9]{1,5})\s*)?", text):
        first, last = int(found[1]), int(found[2] or found[1])
        if first <= last < min(first + MOST_POINTS, 65536):
            return first, last
    raise InputError(f"--registers must be like 0-99, with at most {MOST_POINTS:,} addresses up to 65535.")


def _read(device: Device, table: Table, start: int, end: int) -> dict[int, int]:
    """By address, without those that the device refuses."""
    if end - start <= MOST_REGISTERS:
        try:
            return dict(enumerate(device.read(table, start, end), start))
        except RefusalError as error:
            if error.code not in OF_THE_BLOCK:
                raise
    if end - start == 1:
        return {}
    middle = (start + end) // 2
    middle += middle % 2 if middle + 1 < end else 0  # a float at an even address stays whole
    return _read(device, table, start, middle) | _read(device, table, middle, end)


def _floats(words: dict[int, int], order: str) -> dict[int, float]:
    tag = ModbusTag.model_validate({"table": "input", "address": 0, "type": "float32", "order": order})
    pairs = {at: tag.decode([words[at], words[at + 1]]) for at in words if at % 2 == 0 and at + 1 in words}
    return {at: value for at, value in pairs.items() if _PLAUSIBLE[0] < abs(value) < _PLAUSIBLE[1]}


def _points(table: Table, words: dict[int, int], feed: dict[str, Any]) -> list[Point]:
    # One device has one order, and those with swapped bytes are rare.
    order = max(_ORDERS, key=lambda each: len(_floats(words, each)) * (1 if each in _ORDERS[:2] else 0.6))
    floats, points = _floats(words, order), []
    for address, word in words.items():
        keys: dict[str, Any] = {"table": table, "address": address}
        if address in floats:
            keys |= {"type": "float32", "order": order}
            value, remark = floats[address], f"float32 {order}, from {word} and {words[address + 1]}"
        elif not word or address - 1 in floats:
            continue
        elif table in BIT_TABLES:
            value, remark = 1.0, ""
        else:
            keys["type"] = "int16"
            value, remark = word - 65536 * (word >> 15), f"int16, or {word} as uint16" if word >> 15 else "int16"
        points.append(Point(f"{table} {address}", value, "good", feed, keys, remark=remark))
    return points
