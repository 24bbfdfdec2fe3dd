"""What a unit's equations are written with: plain functions over structs with named fields.

Nothing here imports Numba. A `@kernel` function stays an ordinary Python function, so declarations load quickly and
design calculations call the same equations that the engine compiles.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from twin.compatibility import keep_old_names

Vector = NDArray[np.float64]
"""The type of a NumPy array of floats. In a `Struct`, write `name: Vector = vector(n)`."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

KERNELS: list[Callable[..., Any]] = []


def kernel(function: _Function) -> _Function:
    """Marks a function as one that compiled code may call.

    Parameters
    ----------
    function
        It must keep to Numba's subset of Python.

    Returns
    -------
    The same function, which Python can still call.
    """
    KERNELS.append(function)
    return function


def vector(*shape: int) -> Vector:
    """Declares a struct's field as an array.

    Parameters
    ----------
    *shape
        Its fixed length along each axis.

    Returns
    -------
    Zeros of this shape, as the field's default.
    """
    return np.zeros(shape)


class _Record(np.record):  # type: ignore[misc]
    """NumPy's record, for subclasses whose fields are properties. Its own look-up of a field is ten times slower."""

    __getattribute__, __getitem__ = np.void.__getattribute__, np.void.__getitem__  # type: ignore[assignment]

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in (self.dtype.fields or ()):
            raise AttributeError(f"'record' object has no attribute {name!r}")
        self[name] = value


class Struct:
    """A memory layout, declared by annotations: `float`, `int`, or `Vector = vector(n)`. Every field starts at zero.

    Kernels, and Python too, get a NumPy record with these fields in place of an instance.

    Raises
    ------
    TypeError
        If a subclass has a field of another type, or with a name that NumPy's records use.

    Examples
    --------
    >>> class Tank(Struct):
    ...     level_m: float
    ...     layers_c: Vector = vector(4)
    >>> Tank.new().layers_c.shape
    (4,)
    """

    dtype: ClassVar[np.dtype[np.void]] = np.dtype([])
    _fields: ClassVar[tuple[str, ...]] = ()
    _record: ClassVar[type[np.record]]
    _record_dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields: list[Any] = [(name, cls.dtype[name]) for name in cls.dtype.names or ()]
        for name, kind in inspect.get_annotations(cls, eval_str=True).items():
            if hasattr(np.record, name):
                raise TypeError(f"{cls.__name__}.{name} would be hidden by NumPy's own `{name}`. Give it another name.")
            if kind in (float, int):
                fields.append((name, np.float64 if kind is float else np.int64))
            elif isinstance(getattr(cls, name, None), np.ndarray):
                fields.append((name, np.float64, getattr(cls, name).shape))
            else:
                raise TypeError(f"{cls.__name__}.{name} must be a float, an int or `Vector = vector(n)`.")
        cls._fields = tuple(name for name, *_ in fields if name != "unused")
        cls.dtype = np.dtype(fields or [("unused", np.float64)], align=True)
        home = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}._record"}  # where pickle finds it
        cls._record = type("record", (_Record,), home | {name: property(itemgetter(name)) for name in cls._fields})
        cls._record_dtype = np.dtype((cls._record, cls.dtype))

    @classmethod
    def new(cls) -> Self:
        """A struct of zeros with memory of its own."""
        return cls.over(np.zeros(cls.dtype.itemsize // 8))

    @classmethod
    def over(cls, memory: Vector) -> Self:
        """A struct that reads and writes `memory`."""
        return cast(Self, memory.view(cls._record_dtype)[0])

    @classmethod
    def offset(cls, field: str, index: int = 0) -> int:
        """Where a field lies in the struct's memory.

        Parameters
        ----------
        field
            The field's name.
        index
            The element, if the field is an array.

        Returns
        -------
        The position, counted in numbers of 8 bytes.

        Raises
        ------
        TypeError
            If there is no such field or element.
        """
        fields: Any = cls.dtype.fields
        if field not in fields or not 0 <= index < fields[field][0].itemsize // 8:
            raise TypeError(f"{cls.__module__}.{cls.__name__} has no field {field!r} with an element {index}.")
        return int(fields[field][1]) // 8 + index


StateT = TypeVar("StateT", bound=Struct)
ConstantsT = TypeVar("ConstantsT", bound=Struct)
InputsT = TypeVar("InputsT", bound=Struct)


@dataclass(frozen=True)
class Variables(Generic[StateT, ConstantsT, InputsT]):
    """A running unit's variables at one instant. Only `state` may be changed.

    Attributes
    ----------
    state
        What the kernel moves.
    constants
        What it takes as given.
    inputs
        The inputs, as applied.
    time_s
        Plant time, in seconds.
    key
        Random bits of the seed and the unit's name, for `twin.numerics.noise`.
    """

    state: StateT
    constants: ConstantsT
    inputs: InputsT
    time_s: float
    key: int


keep_old_names(globals())
