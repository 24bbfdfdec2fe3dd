"""Folders for results. An earlier result is never written over."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from twin.errors import InputError

from .state_files import replacing
from .store.format import writing

RUN_LOCK, TRIAL_LOCK = "run.lock", "trial.lock"
_PROBED_S = 0.25  # `is_locked` holds a lock for a moment
_PROBING = threading.Lock()  # or two threads that ask at once would find each other


def slug(name: str) -> str:
    """A name that is safe in a path, a topic and a tag: letters, digits, `_`, `-` and inner dots."""
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:60] or "plant"


def result_folder(out: Path | None, parent: Path, name: str, taken_by: Iterable[str]) -> Path:
    """`out`, unless it holds one of the files `taken_by`; without it, a new folder under `parent`."""
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            for file in taken_by:
                if (out / file).exists():
                    raise InputError(f"{out} already holds {file}, and is left as it is. Give --out a new folder.")
            return out
        parent.mkdir(parents=True, exist_ok=True)
        stem = f"{slug(name)}-{datetime.now():%Y%m%d-%H%M%S}"
        for number in count(1):
            folder = parent / (stem if number == 1 else f"{stem}-{number}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            return folder
    except OSError as error:
        raise InputError(f"Cannot make the folder {out or parent} ({error.strerror}). Give --out another.") from None
    raise AssertionError("count() does not end")


def write_whole(path: Path, own: Path, write: Callable[[Path], object]) -> None:
    """Has a file written aside and then put in its place. Only a run's `own` file is ever replaced."""
    if path.exists() and path.resolve() != own.resolve():
        raise InputError(f"{path} exists, and is left as it is. Give --out a new name.")
    try:
        with replacing(path) as draft:
            write(draft)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Give --out another place.") from None


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Holds a folder by this file in it, or refuses. The lock goes with the process, however that ends."""
    lock = FileLock(path)
    with writing(path.parent):
        try:
            lock.acquire(timeout=_PROBED_S)
        except Timeout:
            raise InputError(refusal) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()


def is_locked(path: Path) -> bool:
    """Whether a process holds a folder by this file. One that crashed leaves the file, and holds nothing."""
    try:
        if path.exists():
            with _PROBING, FileLock(path, blocking=False):
                pass
    except Timeout:
        return True
    except OSError:
        pass  # nobody writes to a folder where no lock can be had
    return False
