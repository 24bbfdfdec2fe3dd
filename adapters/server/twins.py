"""The folder's live twins. Each is in a file before a request is answered, so a new server carries it on."""

import hashlib
import json
import logging
import re
import sqlite3
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, Self

from twin.errors import InputError, TwinError
from twin.parsing.validation import validate
from twin.scenario import Scenario
from twin.scenario.notify import variable_of
from twin.scenario.site import zone_of

from ..folders import result_folder, slug
from ..notify.delivery import in_use
from ..runs.live import parse_speed
from ..state_files import keep, recall
from ..store import RunRecord
from ..store.format import writing
from .listing import children, moment
from .refusals import NotFoundError
from .supervised_twin import SupervisedTwin, TwinFile

log = logging.getLogger("twin")

FILE_VERSION = 1
MOST_TWINS = 8
_NAME = re.compile(r"\w([\w.-]{0,58}\w)?")


@dataclass(frozen=True, kw_only=True)
class Declared:
    """The twin of `--start`."""

    name: str
    scenario: Scenario
    seed: int = 0
    speed: str | None = None
    recipe: Any = None
    """What the user wrote, as JSON data. When it changes, a new run begins."""
    options: dict[str, Any] = field(default_factory=dict)
    """Fields of `RunOptions` that are for this twin alone."""


class Twins:
    """A context manager, which is safe to use from any thread. `options` are fields of `RunOptions` for every twin."""

    def __init__(self, folder: Path, memory: Path, options: dict[str, Any], declared: Declared | None) -> None:
        self._folder, self._memory, self._options, self._declared = folder, memory / "twins", options, declared
        self._twins: dict[str, SupervisedTwin] = {}
        self._unreadable: dict[str, str] = {}
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        for path in sorted(path for path in children(self._memory) if path.suffix == ".json"):
            try:
                self._twins[path.stem] = SupervisedTwin(path.stem, validate(TwinFile, recall(path, FILE_VERSION)))
            except InputError as error:
                self._unreadable[path.stem] = str(error)
                log.warning("The twin %s cannot be carried on. %s", path.stem, error)
        if self._declared is not None and self._declared.name not in self._unreadable:
            self._declare(self._declared)
        for twin in self._twins.values():
            if twin.file.running:
                self._launch(twin)
            else:
                log.info("The twin %s was stopped by %s, and stays stopped.", twin.name, twin.file.by)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            for twin in self._twins.values():
                twin.stop()
            for twin in self._twins.values():
                twin.join()

    def views(self) -> list[dict[str, Any]]:
        views = [twin.view() | {"zone": self._zone(twin.file)} for _, twin in sorted(self._twins.copy().items())]
        broken = self._unreadable.items()
        return views + [{"name": name, "state": "unreadable", "problem": problem} for name, problem in broken]

    def named(self, name: str) -> SupervisedTwin:
        if name in self._unreadable:
            raise InputError(self._unreadable[name])
        if (twin := self._twins.get(name)) is None:
            raise NotFoundError(f"There is no twin named {name[:80]!r}. The home page lists the live ones.")
        return twin

    def main(self) -> SupervisedTwin:
        """The twin whose routes are also at the root. A script must never reach another than it means."""
        if self._declared is not None:
            return self.named(self._declared.name)
        live = [twin for twin in self._twins.copy().values() if twin.file.running]
        if len(live) == 1:
            return live[0]
        what = f"{len(live)} twins are" if live else "no twin is"
        raise NotFoundError(f"The server has no such route, and {what} live. A twin's are under /twins/NAME/api/.")

    def writing(self, run: Path) -> SupervisedTwin | None:
        """The twin that has this run folder, unless it has stopped."""
        twins = self._twins.copy().values()
        return next((each for each in twins if self._folder / each.file.run == run and each.has_process), None)

    def start(self, scenario: Scenario, name: str | None, seed: int, speed: str | None, by: str) -> str:
        """Begins a new run, and returns the twin's name. It takes the place of a stopped twin of that name."""
        with self._lock:
            name = name or slug(scenario.name)
            name = self._taken().get(name.casefold(), name)
            before = self.named(name) if name.casefold() in self._taken() else None
            if before is not None and before.has_process:
                raise InputError(f"A twin named {name} is live. Give this one another name.")
            self.require_room()
            file = self._new(name, scenario, seed, speed, by)
            self._launch(self._keep(name, file, declared=before and before.file.declared))
            return name

    def resume(self, run: Path, title: str, by: str) -> str:
        """Carries on a run of the folder, as the twin that it was or as a new one. Returns the twin's name."""
        with self._lock:
            if (twin := self.writing(run)) is not None:
                raise InputError(f"The twin {twin.name} is {'live' if twin.file.running else 'still stopping'}.")
            self.require_room()
            own = run.relative_to(self._folder).as_posix()
            known = {twin.file.run: twin for twin in self._twins.values()}.get(own)
            names = (slug(title) + (f"-{number}" if number > 1 else "") for number in count(1))
            name = known.name if known else next(each for each in names if each.casefold() not in self._taken())
            file = known.file if known else TwinFile(run=own, title=title, **_now(by))
            self._launch(self._keep(name, file, running=True, **_now(by)))
            return name

    def run_of(self, name: str) -> tuple[Path, str]:
        """A twin's run folder, and its scenario's name."""
        file = self.named(name).file
        return self._folder / file.run, file.title

    def stop(self, name: str, by: str) -> None:
        with self._lock:
            twin = self.named(name)
            if twin.file.running:
                twin.file = self._write(name, twin.file, running=False, **_now(by))
                twin.stop()
                log.info("The twin %s is stopped by %s.", name, by)

    def remove(self, name: str) -> None:
        """Takes a stopped twin off the list. Its run stays."""
        with self._lock:
            if self.named(name).has_process:
                raise InputError(f"The twin {name} has not stopped. Stop it first.")
            with writing(self._memory):
                (self._memory / f"{name}.json").unlink(missing_ok=True)
            del self._twins[name]

    def require_room(self) -> None:
        if sum(twin.has_process for twin in self._twins.copy().values()) >= MOST_TWINS:
            raise InputError(f"{MOST_TWINS} twins are live, which is the limit. Stop one first.")

    def _taken(self) -> dict[str, str]:
        """The twins' names without regard to case, since people and some file systems do not tell them apart."""
        return {name.casefold(): name for name in (*self._twins, *self._unreadable)}

    def _zone(self, file: TwinFile) -> str | None:
        try:
            return zone_of(file.scenario or _recorded_scenario(self._folder / file.run))
        except (TwinError, OSError, ValueError, sqlite3.Error):
            return None  # the twin fails on this too, and gives the reason

    def _declare(self, declared: Declared) -> None:
        name, before = declared.name, self._twins.get(declared.name)
        digest = hashlib.sha256(json.dumps([declared.recipe, declared.seed], default=str).encode()).hexdigest()[:16]
        if before is None or before.file.declared != digest:
            if before is not None:
                log.warning(
                    "--start asks for another %s than before, so a new run begins. %s stays.", name, before.file.run
                )
            self._keep(
                name, self._new(name, declared.scenario, declared.seed, declared.speed, "the server"), declared=digest
            )
        elif declared.speed not in (None, before.file.speed):
            self._keep(name, before.file, speed=declared.speed)

    def _new(self, name: str, scenario: Scenario, seed: int, speed: str | None, by: str) -> TwinFile:
        if not _NAME.fullmatch(name):
            raise InputError(f"{name[:80]!r} cannot be a twin's name. Use up to 60 letters, digits, `-` and `_`.")
        if speed is not None:
            parse_speed(speed)
        in_use(variable_of(rule.to) for rule in scenario.notify)
        run = result_folder(None, self._folder / "runs", name, ()).relative_to(self._folder).as_posix()
        return TwinFile(run=run, title=scenario.name, scenario=scenario.document, seed=seed, speed=speed, **_now(by))

    def _write(self, name: str, file: TwinFile, **changes: Any) -> TwinFile:
        file = file.model_copy(update=changes)
        keep(self._memory / f"{name}.json", FILE_VERSION, file.model_dump())
        return file

    def _keep(self, name: str, file: TwinFile, **changes: Any) -> SupervisedTwin:
        twin = self._twins[name] = SupervisedTwin(name, self._write(name, file, **changes))
        return twin

    def _launch(self, twin: SupervisedTwin) -> None:
        own = self._declared.options if self._declared and self._declared.name == twin.name else {}
        twin.start(self._folder, {"broker_port": None, "ports": []} | self._options | own)


@lru_cache(maxsize=64)
def _recorded_scenario(run: Path) -> Mapping[str, Any]:
    with RunRecord(run) as record:
        return record.info.scenario


def _now(by: str) -> dict[str, Any]:
    return {"by": by, "at": moment(time.time_ns())}
