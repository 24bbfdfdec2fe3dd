"""Keeps a long log's numbers in temporary files, so that memory does not grow with its cells.

They are read as ordinary arrays that are mapped onto the files. `release` gives back the memory of what has been read.
"""

import mmap
import tempfile
import weakref
from array import array
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError

_FILE_BYTES = 64 << 20
_MOST_IN_USE = 16  # spools. A long table has fewer, and would be slow if each look at one released the others
_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


def release() -> None:
    """Lets go of the pages that have been read. Every array stays valid. Windows does this by itself."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for each in list(_maps):
            each.madvise(mmap.MADV_DONTNEED)


class Spill:
    """The temporary files of one log. They have no names, and each goes when the last array in it does."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._map: mmap.mmap | None = None
        self._in_use: set[int] = set()

    def write(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """A copy on disk."""
        try:
            if self._file is None or self._map is None or self._file.tell() + numbers.nbytes > len(self._map):
                self.close()
                self._file = tempfile.TemporaryFile(prefix="plant-twin-")  # noqa: SIM115
                self._file.truncate(max(_FILE_BYTES, numbers.nbytes))
                _maps.add(mapped := mmap.mmap(self._file.fileno(), 0))
                self._map = mapped
            start = self._file.tell()
            # Through the file, since a full disk would end the process if it were met through the map.
            self._file.write(np.ascontiguousarray(numbers).data)
            self._file.write(bytes(-numbers.nbytes % 8))
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"is too long to hold in memory, and {tempfile.gettempdir()} cannot take it ({error.strerror}). "
                "Make room there, or set TMPDIR to another folder."
            ) from None
        return np.frombuffer(self._map, numbers.dtype, len(numbers), start)

    def keep(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """A copy on disk if the log is long enough to have others there, or else the array itself."""
        return numbers if self._map is None else self.write(numbers)

    def using(self, spool: "Spool") -> None:
        """Releases what has been read, once several spools have been."""
        self._in_use.add(id(spool))
        if len(self._in_use) > _MOST_IN_USE:
            self._in_use.clear()
            release()

    def close(self) -> None:
        """Ends the writing."""
        if self._file is not None:
            with suppress(OSError):  # a write that failed has been reported
                self._file.close()
            self._file = None


class Spool:
    """An array that grows at its end. `newest` has the numbers that have not yet gone to disk."""

    def __init__(self, spill: Spill, typecode: str) -> None:
        self._spill = spill
        self.newest: array[Any] = array(typecode)
        self._parts: list[NDArray[Any]] = []
        self._written = 0

    def __len__(self) -> int:
        return self._written + len(self.newest)

    def flush(self) -> None:
        """Moves `newest` to disk."""
        if self.newest:
            self._parts.append(self._spill.write(np.frombuffer(self.newest, self.newest.typecode)))
            self._written, self.newest = len(self), array(self.newest.typecode)

    @property
    def whole(self) -> NDArray[Any]:
        """All of it, to read or to change."""
        if not self._parts:
            return np.frombuffer(self.newest, self.newest.typecode)
        self.flush()
        if len(self._parts) > 1:
            whole, start = np.empty(len(self), self.newest.typecode), 0
            for part in self._parts:
                whole[start : (start := start + len(part))] = part
                release()  # the system maps a part's neighbours too
            self._parts = [self._spill.write(whole)]
        self._spill.using(self)
        return self._parts[0]
