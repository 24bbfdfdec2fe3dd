"""The folder's trials. One that the server starts is in a file first, so that a new server carries it on."""

import json
import logging
import threading
import time
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from twin.children import Child, Supervisor
from twin.errors import InputError, RunError
from twin.parsing.validation import validate
from twin.schema import Strict
from twin.trials.result import RESULT_VERSION

from ..folders import TRIAL_LOCK, is_locked, result_folder
from ..state_files import keep, recall
from ..trials.findings import alarm_notes, headline, ranking
from ..trials.folder import LOGBOOK_FILE, REPORT_FILE
from ..trials.stored import SUMMARY_FILE, read_trial
from .listing import Listing, children, moment, newest_first, stamp_of
from .refusals import NotFoundError

log = logging.getLogger("twin")

FILE_VERSION = 1
MOST_TRIALS = 2
_RESTARTS = 2


class TrialFile(Strict):
    """`server/trials/NAME.json`."""

    title: str
    """The scenario's name."""
    arguments: dict[str, Any]
    """Those of `twin.trial`."""
    state: Literal["running", "finished", "cancelled", "failed"] = "running"
    problem: str | None = None
    by: str
    at: str
    """Who last started or cancelled it, and when."""
    earlier: list[dict[str, str]] = Field(default_factory=list)
    """The starts and cancellations before that, each with `do`, `by` and `at`."""


class Trials:
    """A context manager, which is safe to use from any thread."""

    def __init__(self, folder: Path, memory: Path) -> None:
        self._memory = memory / "trials"
        self._listing = Listing(folder, "trial", (LOGBOOK_FILE, SUMMARY_FILE))
        self._files: dict[str, TrialFile] = {}
        self._supervisors: dict[str, Supervisor] = {}
        self._progress: dict[str, float] = {}
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        for path in sorted(path for path in children(self._memory) if path.suffix == ".json"):
            try:
                self._files[path.stem] = validate(TrialFile, recall(path, FILE_VERSION))
            except InputError as error:
                log.warning("The trial %s cannot be carried on. %s", path.stem, error)
        for name, file in self._files.items():
            if file.state == "running" and (self._listing.home / name).is_dir():
                log.info("The trial %s carries on.", name)
                self._launch(name)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            supervisors, self._supervisors = self._supervisors, {}
        for supervisor in supervisors.values():
            supervisor.stop()

    def page(self, search: str, offset: int, limit: int) -> dict[str, Any]:
        # One that is starting, or could not, has only its empty folder.
        own = {name: stamp[0] for name in self._files.copy() if (stamp := stamp_of(self._listing.home / name))}
        running = dict.fromkeys(self._supervisors.copy(), 2**63)
        names, views = newest_first(own | self._listing.written() | running, search), []
        for name in names[offset : offset + limit]:
            with suppress(NotFoundError):
                views.append(self.view(name))
        return {"total": len(names), "trials": views}

    def path(self, name: str) -> Path:
        own = self._listing.home / name
        return own if name in self._supervisors or (name in self._files and own.is_dir()) else self._listing.path(name)

    def view(self, name: str) -> dict[str, Any]:
        """An entry of `GET /api/trials`."""
        path, file = self.path(name), self._files.get(name)
        written = stamp_of(path / SUMMARY_FILE)
        view: dict[str, Any] = {"name": name, "state": "interrupted", "problem": None, "outcomes": [], "by": None}
        view["at"] = moment((written or stamp_of(path) or (0, 0))[0])
        if file is not None:
            asked = file.arguments
            view |= {"scenario": file.title, "unit": asked["unit"], "runs": asked["runs"], "by": file.by, "at": file.at}
            view |= {"controllers": [arm["label"] for arm in asked["controllers"]], "problem": file.problem}
            view["earlier"] = file.earlier
            view |= {"state": file.state} if file.state in ("cancelled", "failed") else {}
        if name in self._supervisors:
            view |= {"state": "running", "progress": self._progress.get(name)}
        elif is_locked(path / TRIAL_LOCK):
            view["state"] = "elsewhere"
        elif written:
            view |= _summary(path, written)
        return view | {
            "report": view["state"] == "finished" and stamp_of(path / REPORT_FILE) is not None,
            "resumable": file is not None and view["state"] in ("cancelled", "failed", "interrupted"),
        }

    def outcome(self, name: str) -> dict[str, Any]:
        """The entry, with what a finished trial comes to in sentences."""
        view, path = self.view(name), self.path(name)
        if view["state"] != "finished":
            return view | {"findings": []}
        return view | _findings(path, stamp_of(path / SUMMARY_FILE))

    def start(self, title: str, arguments: dict[str, Any], by: str) -> str:
        """Returns the trial's name."""
        with self._lock:
            self._require_room()
            name = result_folder(None, self._listing.home, title, ()).name
            self._keep(name, TrialFile(title=title, arguments=arguments, by=by, at=moment(time.time_ns())))
            self._launch(name)
            return name

    def resume(self, name: str, by: str) -> None:
        with self._lock:
            if not self.view(name)["resumable"]:
                raise InputError(f"{name} cannot be resumed. Only a trial that this server began and did not end can.")
            self._require_room()
            self._keep(name, self._files[name], state="running", problem=None, **self._done_by(name, by))
            self._launch(name)

    def cancel(self, name: str, by: str) -> None:
        """Its runs so far are kept."""
        with self._lock:
            self.path(name)
            if name not in self._supervisors:
                raise InputError(f"This server is not running {name}, so there is nothing to cancel.")
            self._keep(name, self._files[name], state="cancelled", **self._done_by(name, by))
            supervisor = self._supervisors.pop(name)
        supervisor.stop()

    def _done_by(self, name: str, by: str) -> dict[str, Any]:
        file = self._files[name]
        last = {"do": "cancelled" if file.state == "cancelled" else "started", "by": file.by, "at": file.at}
        return {"by": by, "at": moment(time.time_ns()), "earlier": [*file.earlier, last]}

    def _require_room(self) -> None:
        if len(self._supervisors) >= MOST_TRIALS:
            raise InputError(f"{MOST_TRIALS} trials are running, which is the limit. Wait for one, or cancel it.")

    def _keep(self, name: str, file: TrialFile, **changes: Any) -> None:
        file = file.model_copy(update=changes)
        keep(self._memory / f"{name}.json", FILE_VERSION, file.model_dump())
        self._files[name] = file

    def _launch(self, name: str) -> None:
        deaths: list[str] = []

        def died(_: int, why: str) -> None:
            deaths.append(why)
            if len(deaths) > _RESTARTS:
                self._hear(name, {"ended": "failed", "problem": f"Its process {why}"})

        out = self._listing.home / name
        orders = {"out": str(out), "arguments": self._files[name].arguments}
        with self._lock:
            self._progress.pop(name, None)  # that of a run before a cancellation
            child, hear = Child(f"{__package__}.trial_process", orders), partial(self._hear, name)
            self._supervisors[name] = Supervisor(
                f"The trial {name}", child, hear, restarts=_RESTARTS, may_end=True, on_death=died
            )

    def _hear(self, name: str, message: dict[str, Any]) -> None:
        with self._lock:
            supervisor = self._supervisors.get(name)
            if supervisor is None or supervisor.thread is not threading.current_thread():
                return  # we are stopping it, which is no failure
            if "progress" in message:
                self._progress[name] = message["progress"]
                return
            supervisor.wind_up(0)
            try:
                self._keep(name, self._files[name], state=message["ended"], problem=message["problem"])
            except RunError as error:
                log.warning("%s", error)
            del self._supervisors[name]


@lru_cache(maxsize=4096)
def _summary(path: Path, _stamp: object) -> dict[str, Any]:
    try:
        summary = json.loads((path / SUMMARY_FILE).read_text(encoding="utf-8"))
        if summary["version"] != RESULT_VERSION:
            return {"state": "unreadable", "problem": "A newer release wrote it. Upgrade Plant Twin."}
        return {
            "state": "finished",
            "problem": None,
            **{key: summary[key] for key in ("scenario", "unit", "runs")},
            "controllers": [each["controller"] for each in summary["controllers"]],
            "outcomes": [{key: each[key] for key in ("controller", "outcome")} for each in summary.get("outcomes", ())],
        }
    except (OSError, ValueError, LookupError, TypeError) as error:
        return {"state": "unreadable", "problem": f"Its {SUMMARY_FILE} is damaged ({error!r:.100})."}


@lru_cache(maxsize=64)
def _findings(path: Path, stamp: object) -> dict[str, Any]:
    try:
        result = read_trial(path)
    except InputError as error:
        return {"findings": [], "problem": str(error)}
    found = [headline(result, arm) for arm in range(1, len(result.controllers))]
    found += [(note, "mixed") for note in (ranking(result), *alarm_notes(result)) if note]
    found += [(f"Seed {each.seed}: {each.message}", "bad") for each in result.failed_runs[:3]]
    if not _summary(path, stamp)["outcomes"]:
        found.append(("Release 0.1.0 made these runs. They are judged here by today's goal and guards.", "mixed"))
    return {"findings": [{"text": text, "tone": tone} for text, tone in found]}
