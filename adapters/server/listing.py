"""Finds the run folders and trial folders of the served folder, without opening them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from .refusals import NotFoundError

MOST_LISTED = 200


class Listing:
    """The folders that hold one of the files `marks`: those under `FOLDER/<kind>s`, and those in `FOLDER` itself."""

    def __init__(self, folder: Path, kind: str, marks: Sequence[str]) -> None:
        self.home = folder / f"{kind}s"
        """Where new ones go."""
        self._parents, self._kind, self._marks = (self.home, folder), kind, marks

    def written(self) -> dict[str, int]:
        """When each was last written, by name, in nanoseconds."""
        found: dict[str, int] = {}
        for parent in self._parents:
            for path in children(parent):
                if path.name not in found and (stamps := self._stamps(path)):
                    found[path.name] = max(stamps)
        return found

    def path(self, name: str) -> Path:
        """The folder of a name that a request gave."""
        if _is_listed(name) and Path(name).name == name:
            for parent in self._parents:
                if self._stamps(parent / name):
                    return parent / name
        raise NotFoundError(f"This folder has no {self._kind} named {name[:80]!r}. The home page lists what it has.")

    def _stamps(self, path: Path) -> list[int]:
        return [stamp[0] for mark in self._marks if (stamp := stamp_of(f"{path}/{mark}"))]


def newest_first(written: dict[str, int], search: str) -> list[str]:
    """The names that hold every word of a search."""
    words = search.casefold().split()
    names = [name for name in written if all(word in name.casefold() for word in words)]
    return sorted(names, key=lambda name: (written[name], name), reverse=True)


def children(parent: Path) -> Iterator[Path]:
    """What a folder holds, if it is there, less what is hidden."""
    with suppress(OSError):
        yield from (path for path in parent.iterdir() if _is_listed(path.name))


def stamp_of(path: Path | str) -> tuple[int, int] | None:
    """What changes when a file does. None if it is not there."""
    try:
        status = os.stat(path)  # noqa: PTH116 - pathlib would take most of the time of a long list
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def moment(time_ns: int) -> str:
    return datetime.fromtimestamp(time_ns // 10**9, UTC).isoformat()


def _is_listed(name: str) -> bool:
    return bool(name) and name.isprintable() and not name.startswith(".")
