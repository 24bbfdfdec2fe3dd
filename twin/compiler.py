"""Compiles kernels with Numba, and keeps the machine code in a cache that cannot go stale."""

import hashlib
import inspect
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

from twin.kernel import KERNELS

log = logging.getLogger("twin")

_Function = TypeVar("_Function", bound=Callable[..., Any])
_registered: set[Callable[..., Any]] = set()
_LONGEST_TURN_S = 300
_MODELS = Path(__file__).with_name("models")
_MODEL_IMPORT = re.compile(r"\btwin\.models(\.\w+| import (?:\([^)]*\)|.*))")


@cache
def compiled(function: _Function) -> _Function:
    """A `@kernel` function as machine code that Python can call. It compiles at the first call."""
    with _cache_for(function):
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


def entry_point(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Machine code for exactly these argument types, which skips Numba's type dispatch at every call."""
    return cast(Callable[..., Any], _entry_point(function, tuple(numba.typeof(argument) for argument in arguments)))


@cache
def _entry_point(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    with _cache_for(function) as folder:
        _announce(folder, "the engine")
        return numba.njit(cache=True, error_model="numpy")(function).compile(signature)


@cache
def callback(function: Callable[..., None], label: str, *dtypes: Any) -> Any:
    """Machine code that the engine's compiled loop calls through its `address`. Records go in by pointer."""
    signature = numba.void(*(numba.from_dtype(dtype) for dtype in dtypes))
    with _cache_for(function, repr(dtypes)) as folder:
        _announce(folder, label)
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)


@contextmanager
def taking_turns() -> Iterator[None]:
    """For processes that start together: one compiles in this block, and the others then find its work cached."""
    from filelock import FileLock, Timeout
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # Numba's own slow start needs no turn
    lock = FileLock(_cache_root() / "compiling.lock")
    with suppress(Timeout, OSError):  # without a turn it only compiles twice
        lock.acquire(timeout=_LONGEST_TURN_S)
    try:
        yield
    finally:
        lock.release()


def _announce(folder: Path, label: str) -> None:
    if label and not any(folder.rglob("*.nbi")):
        log.info("Compiling %s. This happens once, and takes some seconds.", label)


@contextmanager
def _cache_for(function: Callable[..., Any], *more: str) -> Iterator[Path]:
    for pending in set(KERNELS) - _registered:
        register_jitable(error_model="numpy")(pending)
        _registered.add(pending)
    # Numba only watches the file of the outermost function, so the folder's name covers every file that it may call.
    digest = hashlib.sha256(" ".join((numba.__version__, function.__qualname__, *more)).encode())
    for source in sorted(_with_imported_models(_sources(function))):
        digest.update(source.read_bytes())
    folder = _cache_root() / digest.hexdigest()[:20]
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield folder
    finally:
        numba.config.CACHE_DIR = before


def _sources(function: Callable[..., Any]) -> set[Path]:
    """The function's own file and, through their imports, those of its package that it can reach."""
    package = function.__module__.partition(".")[0]
    seen, waiting = set(), [inspect.getmodule(function)]
    while waiting:
        module = waiting.pop()
        if module is None or module in seen or not getattr(module, "__file__", None):
            continue
        seen.add(module)
        for value in list(vars(module).values()):
            is_record = inspect.isclass(value) and hasattr(value, "offset")
            own_module = inspect.ismodule(value) and package != "twin" and value.__name__.startswith(package)
            if is_record or own_module or (inspect.isfunction(value) and value in _registered):
                waiting.append(inspect.getmodule(value))
    return {Path(str(module.__file__)) for module in seen}


def _with_imported_models(sources: set[Path]) -> set[Path]:
    """Adds the models that these files import, since a constant does not tell where it came from."""
    found, waiting = set(), list(sources)
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            imports = _MODEL_IMPORT.findall(source.read_text(encoding="utf-8", errors="replace"))
            names = {name for statement in imports for name in re.findall(r"\w+", statement)}
            waiting += [path for path in _MODELS.glob("*.py") if path.stem in names]
    return found


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("TWIN_CACHE") or platformdirs.user_cache_dir("plant-twin"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        log.warning("Cannot write to %s, so kernels compile at every start. Set TWIN_CACHE to a folder.", root)
        return Path(tempfile.mkdtemp(prefix="plant-twin-"))
    return root
