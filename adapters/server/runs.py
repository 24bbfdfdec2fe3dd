"""The folder's runs: what each is and how it ended, and its report."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from twin.errors import InputError, TwinError
from twin.scenario.site import zone_of

from ..console.roles import ForbiddenError, Permission, Role
from ..folders import RUN_LOCK, is_locked
from ..runs.folder import KPIS_FILE, REPORT_FILE
from ..store import RECORD_FILE, RunRecord
from ..training.attempt_run import DEBRIEF_FILE
from .listing import Listing, moment, newest_first, stamp_of
from .refusals import NotFoundError
from .twins import Twins

_RECORD_FILES = RECORD_FILE, f"{RECORD_FILE}-wal"


class Runs:
    """A record is opened only if it is on the page that is asked for, and has changed since the last time."""

    def __init__(self, folder: Path, twins: Twins) -> None:
        self.listing = Listing(folder, "run", (RECORD_FILE,))
        self._twins = twins
        self._reporting = threading.Lock()

    def page(self, role: Role, search: str, offset: int, limit: int) -> dict[str, Any]:
        names, views = newest_first(self.listing.written(), search), []
        for name in names[offset : offset + limit]:
            try:
                views.append(self.view(self.listing.path(name), role))
            except NotFoundError:
                continue  # deleted just now
        return {"total": len(names), "runs": views}

    def view(self, path: Path, role: Role) -> dict[str, Any]:
        """An entry of `GET /api/runs`."""
        facts = _facts(path)
        if facts["drill"] and not role.has(Permission.TEACH):
            return {"name": path.name, "state": "private", "problem": "A drill's attempt. Only instructors open it."}
        twin, state = self._twins.writing(path), facts["state"]
        if twin is not None:
            state = "live"
        elif is_locked(path / RUN_LOCK):
            state = "elsewhere"
        elif state == "running":
            state = "interrupted"
        ended = state in ("finished", "stopped", "failed")
        return facts | {
            "name": path.name,
            "state": state,
            "problem": None if state in ("live", "elsewhere") else facts["problem"],
            "twin": twin and twin.name,
            "report": ended and any(stamp_of(path / file) for file in (REPORT_FILE, KPIS_FILE)),
            "resumable": facts["live"] and not facts["drill"] and (ended or state == "interrupted"),
        }

    def path(self, name: str, role: Role) -> Path:
        """The folder of a run that this role may open."""
        path = self.listing.path(name)
        facts = _facts(path)
        if facts["drill"] and not role.has(Permission.TEACH):
            raise ForbiddenError("This is the record of a drill's attempt. Only instructors open it.")
        if facts["state"] == "unreadable":
            raise InputError(facts["problem"])
        return path

    def report(self, name: str, role: Role) -> str:
        """A run that ended without writing its report gets one now."""
        path = self.path(name, role)
        if not self.view(path, role)["report"]:
            raise NotFoundError(f"{name} has no report, as it has not come to an end. Open it in the console.")
        if (path / REPORT_FILE).is_file():
            return (path / REPORT_FILE).read_text(encoding="utf-8", errors="replace")
        from ..reports.run_report import run_report

        with self._reporting, opened(path) as record:
            return run_report(record, json.loads((path / KPIS_FILE).read_text(encoding="utf-8")))


def record_stamp(path: Path) -> object:
    """What changes when a run's record does."""
    # Merely reading a record makes an empty log.
    return tuple(stamp for file in _RECORD_FILES if (stamp := stamp_of(path / file)) and stamp[1])


@contextmanager
def opened(path: Path) -> Iterator[RunRecord]:
    """A record, with whatever its damage may raise worded."""
    try:
        with RunRecord(path) as record:
            yield record
    except TwinError:
        raise
    except (sqlite3.Error, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name} cannot be read, as its files are damaged ({error!r:.120}).") from error


def _facts(path: Path) -> dict[str, Any]:
    try:
        facts = _recorded_facts(path, record_stamp(path))
    except InputError as error:
        facts = {"state": "unreadable", "problem": str(error), "live": False, "drill": False}
    return facts | {"drill": facts["drill"] or stamp_of(path / DEBRIEF_FILE) is not None}


@lru_cache(maxsize=4096)
def _recorded_facts(path: Path, _stamp: object) -> dict[str, Any]:
    with opened(path) as record:
        info = record.info
        return {
            "state": record.meta("status"),
            "problem": record.meta("failure"),
            "scenario": str(info.scenario["name"]),
            "seed": info.seed,
            "version": info.product_version,
            "live": info.live,
            "drill": record.meta("drill") is not None,
            "started": moment(info.started_ns),
            "zone": zone_of(info.scenario),
            "duration_s": record.end_ms() / 1000,
        }
