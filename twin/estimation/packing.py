"""The estimator's arrays as JSON data, for snapshots."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray


def packed(array: NDArray[Any]) -> dict[str, Any]:
    stored = array.astype(array.dtype.newbyteorder("<"))
    data = zlib.compress(stored.tobytes("F"), 1)  # by column, since members share most of their numbers
    return {"shape": array.shape, "type": stored.dtype.str, "data": base64.b64encode(data).decode()}


def unpacked(saved: Mapping[str, Any]) -> NDArray[Any]:
    numbers = np.frombuffer(zlib.decompress(base64.b64decode(saved["data"])), saved["type"])
    return np.array(numbers.reshape(saved["shape"], order="F"), order="C")


class Remembering:
    """Something whose whole memory is the arrays that it names."""

    REMEMBERED: ClassVar[tuple[str, ...]]

    def snapshot(self) -> dict[str, Any]:
        return {name: packed(getattr(self, name)) for name in self.REMEMBERED}

    def restore(self, saved: Mapping[str, Any]) -> None:
        for name in self.REMEMBERED:
            getattr(self, name)[...] = unpacked(saved[name])
