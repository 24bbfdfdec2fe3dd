"""The drills that can be assigned. A request names one of these, and never a file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from twin.errors import InputError, choices
from twin.parsing.document import read_document
from twin.training import Drill, load_drill, shipped_drills
from twin.training.drill import LEVELS

from ..catalogue import Catalogue


class Drills:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def load(self, name: str) -> Drill:
        files = self._catalogue.drills()
        if name not in files:
            raise InputError(f"drill: {name[:80]!r} is neither shipped nor in the folder. {choices(name, files)}")
        return load_drill(files[name])

    def summaries(self) -> list[dict[str, Any]]:
        """From easy to hard. `id` is what a request gives, and `name` is what its attempts are kept under."""
        shipped, found = set(shipped_drills().values()), []
        for name, path in self._catalogue.drills().items():
            try:
                found.append({"id": name, "shipped": path in shipped, **_summary(path, path.stat().st_mtime_ns)})
            except (InputError, OSError):
                continue  # it has just been changed or deleted
        return sorted(found, key=lambda each: LEVELS.index(each["level"]))

    def by_name(self) -> dict[str, dict[str, Any]]:
        return {each["name"]: each for each in self.summaries()}


@lru_cache(maxsize=500)
def _summary(path: Path, _changed_ns: int) -> dict[str, Any]:
    """Unchecked, so that a drill with a fault is listed, and says what is wrong when it is assigned."""
    document = read_document(path)
    name, level, edition = (document.get(key) for key in ("name", "level", "edition"))
    return {
        "name": str(name or path.stem[:100]),
        "title": str(document.get("title") or path.stem)[:200],
        "description": str(document.get("description") or "")[:500],
        "level": level if level in LEVELS else "medium",
        "edition": edition if isinstance(edition, int) else 1,
    }
