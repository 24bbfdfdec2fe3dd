"""Moves numbers between a unit's block and the dicts that its controller works with.

In Python, to build an observation of fifty numbers costs more than the unit's whole step. So these two loops are
compiled, and reach the dicts through Python's C API. Objects go by address, and compiled code holds the GIL.
"""

import sys
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numba.types import ExternalFunction, float64, intc, intp, void
from numpy.typing import NDArray

from twin import compiler
from twin.kernel import Struct, Vector, kernel

_new_float = ExternalFunction("PyFloat_FromDouble", intp(float64))
_float_value = ExternalFunction("PyFloat_AsDouble", float64(intp))
_is_instance = ExternalFunction("PyObject_IsInstance", intc(intp, intp))
_release = ExternalFunction("Py_DecRef", void(intp))
_get_item = ExternalFunction("PyDict_GetItem", intp(intp, intp))  # borrowed, and 0 if there is none
_set_item = ExternalFunction("PyDict_SetItem", intc(intp, intp, intp))


class _Entry(Struct):
    mapping: int  # the address of the dict
    name: int  # the address of the key
    place: int  # where the number is in the block
    bits: int  # of the number that the dict holds. As floats, 0.0 and -0.0 would be equal


class _Slot(Struct):
    name: int  # the address of the key
    place: int  # where the commanded value is in the block
    low: float
    high: float


@kernel
def refresh(numbers: Vector, bits: NDArray[np.int64], entries: Sequence[_Entry]) -> None:
    """Sets each entry whose number has changed. `bits` is the same memory as `numbers`."""
    for index in range(len(entries)):
        entry = entries[index]
        if entry.bits != bits[entry.place]:
            value = _new_float(numbers[entry.place])
            if not value:
                raise MemoryError
            _set_item(entry.mapping, entry.name, value)  # the key is there already, so this cannot fail
            _release(value)
            entry.bits = bits[entry.place]


@kernel
def write_floats(numbers: Vector, slots: Sequence[_Slot], float_type: int, command: int) -> int:
    """Writes each value of a dict that is a float within its slot's limits, and counts them."""
    written = 0
    for index in range(len(slots)):
        slot = slots[index]
        value = _get_item(command, slot.name)
        if value and _is_instance(value, float_type) == 1:
            number = _float_value(value)
            if slot.low <= number <= slot.high:
                numbers[slot.place] = number
                written += 1
    return written


class Mirror:
    """One dict in `dicts` for each of `places`, which says where in `numbers` each name's value lies.

    The dicts are as of the last `refresh()`. Hand out only copies: compiled code holds the addresses of their keys.
    """

    def __init__(self, numbers: Vector, *places: Mapping[str, int]) -> None:
        # Interned names let a controller's look-ups match by identity.
        self.dicts = tuple(dict.fromkeys(map(sys.intern, names), 0.0) for names in places)
        entries = [
            (id(mapping), id(name), wanted[name], 0)
            for mapping, wanted in zip(self.dicts, places, strict=True)
            for name in mapping
        ]
        bound = numbers, numbers.view(np.int64), np.array(entries, _Entry.dtype)
        self.refresh = partial(compiler.entry_point(refresh, *bound, borrowing=True), *bound)


class Slots:
    """Where a controller's commands go in `numbers`. `by_name` has each input's place, and its low and high limit."""

    def __init__(self, numbers: Vector, by_name: Mapping[str, tuple[int, float, float]]) -> None:
        self.by_name = {sys.intern(name): slot for name, slot in by_name.items()}
        bound = numbers, np.array([(id(name), *slot) for name, slot in self.by_name.items()], _Slot.dtype), id(float)
        self._write = partial(compiler.entry_point(write_floats, *bound, 0, borrowing=True), *bound)

    def take(self, command: Mapping[str, float]) -> bool:
        """Writes the usual command, a dict of floats within their limits. False if any of it needs a closer look."""
        return type(command) is dict and self._write(id(command)) == len(command)
