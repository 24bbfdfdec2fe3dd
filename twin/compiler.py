"""Compiles kernels with Numba, and keeps the machine code in a cache that cannot go stale."""

import gc
import hashlib
import inspect
import itertools
import logging
import os
import secrets
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core.bytecode import FunctionIdentity
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import infer_global

from twin.cache import cache_folder
from twin.kernel import KERNELS

log = logging.getLogger("twin")

_Function = TypeVar("_Function", bound=Callable[..., Any])
_LONGEST_TURN_S = 300
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_announced: set[str] = set()
_settings = threading.RLock()  # Numba's cache folder is one setting for all threads

# Numba tells the compiled versions of a function apart by counters, which start alike in every process. So versions for
# two structs, cached by two processes, could get one name, and a third process would run the first for both.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


@cache
def compiled(function: _Function) -> _Function:
    """A `@kernel` function as machine code that Python can call. It compiles at the first call."""
    with _compiling_into(_folder_of(function)):
        return cast(_Function, numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def entry_point(function: Callable[..., Any], *arguments: Any, borrowing: bool = False) -> Callable[..., Any]:
    """Machine code for exactly these argument types, which skips Numba's type dispatch at every call.

    With `borrowing`, a call does not count references to the arrays that it is given, which is most of its cost. The
    function must then neither make nor return an array.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    return cast(Callable[..., Any], _entry_point(function, signature, borrowing))


@cache
def _entry_point(function: Callable[..., Any], signature: tuple[Any, ...], borrowing: bool) -> Any:
    with _compiling_into(_folder_of(function, borrowing=borrowing), "the engine"):
        options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": not borrowing}
        return numba.njit(cache=True, **options)(function).compile(signature)


@cache
def callback(function: Callable[..., None], label: str, *dtypes: Any) -> Any:
    """Machine code that the engine's compiled loop calls through its `address`. Records go in by pointer."""
    signature = numba.void(*(numba.from_dtype(dtype) for dtype in dtypes))
    with _compiling_into(_folder_of(function, dtypes), label):
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)


def is_cached(function: Callable[..., Any], *dtypes: Any, borrowing: bool = False) -> bool:
    """Whether the cache has machine code for a function. Give the `dtypes` of a `callback`."""
    return _holds_code(_folder_of(function, dtypes, borrowing))


def size_of(function: Callable[..., Any]) -> int:
    """The bytes of code and constants that a kernel can reach, which the time to compile it roughly follows."""
    return sum(map(len, _reachable(function, frozenset(), set())))


def announce(*labels: str) -> None:
    """Says what is about to be compiled, unless that has been said."""
    if new := [label for label in labels if label not in _announced]:
        _announced.update(new)
        listed = " and ".join(filter(None, (", ".join(new[:-1]), new[-1])))
        log.info("Compiling %s. This happens once, and takes some seconds.", listed)


def start_numba() -> None:
    """Numba's own slow start, which otherwise comes with the first kernel that is compiled or loaded."""
    cpu_target.target_context.refresh()


@contextmanager
def taking_turns(waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
    """For processes that start together: one compiles in this block, and the others then find its work cached.

    `waiting` is called a few times a second until it is our turn, and may raise.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(cache_folder() / "compiling.lock")
    with suppress(OSError):  # without a turn it only compiles twice
        for attempt in range(4 * _LONGEST_TURN_S):
            try:
                lock.acquire(timeout=0.25)
                break
            except Timeout:
                if not attempt:
                    log.info("Another twin is compiling, and this one waits for its turn.")
                waiting()
    try:
        yield
    finally:
        lock.release()


class _Subroutine(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels call it. It compiles once for each signature, and has no wrapper for Python or C.

    Numba's `register_jitable` compiles a function again for each kind of caller, and `njit` for each constant argument.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        # These would otherwise be inherited from whichever caller comes first.
        own = {"error_model": "numpy", "fastmath": False, "_nrt": True}
        super().__init__(function, locals={}, targetoptions={"nopython": True, **wrappers, **own})

    def get_call_template(self, args: Sequence[Any], kws: Mapping[str, Any]) -> Any:
        plain = numba.types.unliteral
        general = tuple(map(plain, args)), {name: plain(kind) for name, kind in kws.items()}
        try:
            return super().get_call_template(*general)
        except TypingError:  # it may need the constant itself, such as a field's name
            if general == (tuple(args), dict(kws)):
                raise
            return super().get_call_template(args, kws)


_subroutines: dict[Callable[..., Any], _Subroutine] = {}


@contextmanager
def _compiling_into(folder: Path, label: str = "") -> Iterator[None]:
    if label and not _holds_code(folder):
        announce(label)
    with _settings:
        for function in set(KERNELS) - _subroutines.keys():
            _subroutines[function] = _Subroutine(function)
            infer_global(function, numba.types.Dispatcher(_subroutines[function]))
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        # Numba makes millions of objects, and at Python's usual rate a tenth of its time goes to looking for garbage.
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = before
            gc.set_threshold(*thresholds)


def _holds_code(folder: Path) -> bool:
    return any(folder.rglob("*.nbc"))


def _folder_of(function: Callable[..., Any], dtypes: tuple[Any, ...] = (), borrowing: bool = False) -> Path:
    return cache_folder() / _digest(function, dtypes, borrowing)


@cache
def _digest(function: Callable[..., Any], dtypes: tuple[Any, ...], borrowing: bool) -> str:
    # Numba only watches the file of the outermost function, so the folder's name covers all that it can reach.
    digest = hashlib.sha256(b"\0".join(_reachable(function, frozenset(), set())))
    tools = numba.__version__, np.__version__, sys.implementation.cache_tag, llvmlite.binding.get_host_cpu_name()
    # A plug-in's file can be loaded under two names, and Numba's cache imports the name that it was made under.
    digest.update(repr((tools, function.__module__, function.__qualname__, dtypes, borrowing)).encode())
    # Numba would compile again for another place or text of the file, and `is_cached` must know that.
    digest.update(os.fsencode(function.__code__.co_filename))
    with suppress(OSError):  # as in a notebook
        digest.update(Path(function.__code__.co_filename).read_bytes())
    return digest.hexdigest()[:20]


def _reachable(value: Any, names: frozenset[str], seen: set[Any]) -> Iterator[bytes]:
    """All that Numba would freeze into the machine code for `value`: code and constants, wherever they came from.

    `names` are those that the calling code uses, which is how it picks from a module or a class.
    """
    value = getattr(value, "py_func", None) or getattr(value, "_defn", None) or value  # Numba's own wrappers
    if inspect.isfunction(value) or inspect.ismodule(value) or inspect.isclass(value):
        home = value.__name__ if inspect.ismodule(value) else value.__module__ or ""
        mark = value if inspect.isfunction(value) else (value, names)
        if _is_library(home) or mark in seen:
            yield getattr(value, "__qualname__", home).encode()
            return
        seen.add(mark)
    parts: list[Any] = []
    if inspect.isfunction(value):
        names = frozenset(_names_in(value.__code__))
        parts = [value.__code__, value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
        parts += [value.__globals__[name] for name in sorted(names & value.__globals__.keys())]
    elif inspect.iscode(value):
        parts = [value.co_code, value.co_names, value.co_consts]
    elif inspect.ismodule(value) or inspect.isclass(value):
        wanted = sorted(names | {"_fields", "_field_defaults", "_member_map_"})
        parts = [getattr(value, name) for name in wanted if hasattr(value, name)]
    elif isinstance(value, np.ndarray | np.generic):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, tuple | list | dict):
        yield repr((len(value), getattr(value, "_fields", None))).encode()
        parts = list(value.items() if isinstance(value, dict) else value)
    else:
        yield repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value).encode()
    for part in parts:
        yield from _reachable(part, names, seen)


def _is_library(module: str) -> bool:
    """Whether it only changes with an upgrade. A user's own `signal.py` or `numbers.py` does not count."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    package = module.partition(".")[0]
    standard = package in sys.stdlib_module_names and (not file or file.startswith(sys.base_prefix))
    return standard or package in ("numpy", "numba", "llvmlite", "scipy")


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)
