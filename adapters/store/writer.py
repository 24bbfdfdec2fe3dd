"""Appends a run's history to its record."""

import json
import sqlite3
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from twin.engine.history import Columns, JournalEntry, PlantEvent, Sink
from twin.errors import InputError
from twin.kernel import Vector

from .entries import Mark
from .extremes import Extremes
from .format import ADDED_TABLES, APPLICATION_ID, FORMAT_VERSION, TABLES, RunInfo, connect, writing
from .notes import MOST_NOTES, checked_text
from .wall_clock import ClockMark, stamped_marks

_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_MOST_BUFFERED = 5000
_TRIM_ROWS = 200
_BUFFERED = ("events", "kpis", "totals", "journal", "clock")


class RecordWriter(Sink):
    """Buffers in memory until `commit`, which is one transaction, so a crash leaves a whole record."""

    def __init__(
        self, path: Path, info: RunInfo, duration_ms: int, on_event: Callable[[PlantEvent], None] = lambda _: None
    ) -> None:
        """Creates the record, or opens it to go on if it is there."""
        self.path, self._on_event = path, on_event
        self._origin_ns = None if info.live else info.started_ns - duration_ms * 1_000_000 - 10**9
        self._rows: list[Vector] = []
        self._row_keys: list[tuple[int, int, int]] = []
        self._buffers: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _BUFFERED}
        self._extremes = Extremes()
        self._outage: ClockMark | None = None
        self._numbers = 0
        self.snapshot_bytes = 0
        """The size of the last snapshot."""
        with writing(path):
            if not path.exists():
                _create(path, info)
            self._database = connect(path, write=True)
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = NORMAL")
            self._upgrade(info)
        self.branch: int = self._largest("id", "branches")
        self._stamp = max(self._largest("stamp", table) for table in ("samples", "events", "kpis"))
        self._journalled = self._largest("id", "journal")

    def begin(self, columns: Columns) -> None:
        self._numbers = len(columns.numbers)
        if self._meta("columns") is None:
            self.note("columns", asdict(columns))

    def edition(self, edition: dict[str, Any], columns: Columns, units: dict[str, Any]) -> None:
        """Says which code writes from the present branch on. Earlier branches keep their own columns."""
        layout, was = json.loads(_encode(asdict(columns))), self._meta("edition")
        changes = {"edition": edition, "columns": layout, "product_version": edition["version"]}
        if self.branch and (was, self._meta("columns")) != (edition, layout):
            before = self._meta("units")
            was = was or {"version": self._meta("product_version"), "units": before}
            ended = {**self._meta("columns"), "edition": was, "until_branch": self.branch}
            changes["earlier"] = [*(self._meta("earlier") or ()), ended]
            changes["units"] = {name: own | {"tags": before[name]["tags"] | own["tags"]} for name, own in units.items()}
        with writing(self.path), self._database:
            entries = ((key, _encode(value)) for key, value in changes.items())
            self._database.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", entries)

    def clock(self, mark: ClockMark) -> None:
        """Ties plant time to wall time. In an outage no rows are kept, and events get the time that they were due."""
        if not mark.watched:
            self._end_stretch()
        self._outage = None if mark.watched else mark
        self._buffers["clock"].append((None, self.branch, *mark))

    def row(self, time_ms: int, row: Vector) -> None:
        if self._outage is not None:
            return
        self._rows.append(row)
        self._row_keys.append((self._next_stamp(time_ms), self.branch, time_ms))
        if len(self._rows) >= _MOST_BUFFERED:
            self.commit()

    def event(self, event: PlantEvent) -> None:
        time_ms = round(event.time_s * 1000)
        fields = event.unit, event.do, event.kind, _encode(event.details), event.by
        self._buffers["events"].append((self._next_stamp(time_ms), self.branch, time_ms, *fields))
        self._on_event(event)

    def journal(self, entry: JournalEntry) -> None:
        self._journalled += 1
        time_ms, rank, unit, verb, arguments, by = entry
        text = _encode_numbers(arguments) if verb == "command" else _encode(arguments)
        self._buffers["journal"].append((self._journalled, self.branch, time_ms, rank, unit, verb, text, by))

    def kpis(self, time_ms: int, kpis: dict[str, float]) -> None:
        """The KPIs so far."""
        if self._outage is None:
            self._buffers["kpis"].append((self._next_stamp(time_ms), self.branch, time_ms, _encode(kpis)))

    def totals(self, time_ms: int, totals: dict[str, float]) -> None:
        """What has been made and used so far. The model keeps count through an outage too."""
        self._buffers["totals"].append((None, self.branch, time_ms, _encode_numbers(totals)))

    def add_note(self, time_ms: int, person: str, role: str, unit: str | None, text: str) -> int:
        """Keeps what a person has written, and returns its id once it is on the disk."""
        fields = self.branch, time_ms, time.time_ns(), person, role, unit, checked_text(text)
        if self._largest("id", "notes") >= MOST_NOTES:
            raise InputError(f"This run has reached the limit of {MOST_NOTES:,} notes. Start a new run.")
        self.commit()
        with writing(self.path):
            self._database.execute("PRAGMA synchronous = FULL")
            try:
                with self._database:
                    cursor = self._database.execute("INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", fields)
            finally:
                self._database.execute("PRAGMA synchronous = NORMAL")
        return int(cursor.lastrowid or 0)

    def note(self, key: str, value: Any) -> None:
        """Sets an entry of `meta`."""
        with writing(self.path), self._database:
            self._database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, _encode(value)))

    def snapshot(self, state: dict[str, Any], label: str | None = None) -> int:
        """Keeps the plant's state at the record's present end, and returns the snapshot's id."""
        self.commit()
        fields = self.branch, state["time_ms"], self._stamp, self._journalled, label
        with writing(self.path), self._database:
            packed = zlib.compress(json.dumps(state).encode(), 1)
            self.snapshot_bytes = len(packed)
            cursor = self._database.execute("INSERT INTO snapshots VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*fields, packed))
        return int(cursor.lastrowid or 0)

    def fork(self, mark: Mark, reason: str) -> None:
        """Goes on in a new branch, whose past is the record up to `mark`."""
        self._end_stretch()
        with writing(self.path), self._database:
            fields = mark.branch, mark.time_ms, mark.stamp, mark.journal, reason
            cursor = self._database.execute("INSERT INTO branches VALUES (NULL, ?, ?, ?, ?, ?)", fields)
        self.branch = int(cursor.lastrowid or 0)

    def commit(self) -> None:
        # After a failure the same rows come again, and must not be gathered twice.
        extremes, self._extremes = self._extremes, Extremes()
        with writing(self.path), self._database:
            if self._rows:
                rows = np.array(self._rows)
                numbers = rows[:, : self._numbers].astype("<f8", copy=False)
                statuses = rows[:, self._numbers :].astype(np.uint8)
                samples = ((*key, *blobs) for key, *blobs in zip(self._row_keys, numbers, statuses, strict=True))
                self._database.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", samples)
                stretches = extremes.add(rows, self._row_keys, self._numbers)
                self._database.executemany("INSERT INTO extremes VALUES (?, ?, ?, ?, ?, ?)", stretches)
            for table, entries in self._buffers.items():
                if entries:
                    marks = ", ".join("?" * len(entries[0]))
                    self._database.executemany(f"INSERT INTO {table} VALUES ({marks})", entries)
        self._extremes = extremes
        self._rows, self._row_keys, self._buffers = [], [], {table: [] for table in self._buffers}

    def trim(self, cap_bytes: int) -> bool:
        """Drops the oldest rows and unnamed snapshots until the record fits, and says whether it dropped any.

        Rows not yet streamed stay.
        """
        dropped = False
        with writing(self.path), self._database:
            streamed = self._database.execute("SELECT min(stamp) FROM cursors").fetchone()[0]
            # The newest row stays too, so that the record always shows where the run stands.
            last = min(self._largest("stamp", "samples") - 1, self._stamp if streamed is None else streamed)
            while self._used_bytes() > cap_bytes:
                oldest = "SELECT stamp FROM samples WHERE stamp <= ? ORDER BY stamp LIMIT ?"
                if not self._database.execute(
                    f"DELETE FROM samples WHERE stamp IN ({oldest})", (last, _TRIM_ROWS)
                ).rowcount:
                    break
                dropped = True
                self._database.execute("DELETE FROM extremes WHERE stamp < (SELECT min(stamp) FROM samples)")
                self._database.execute(
                    "DELETE FROM snapshots WHERE label IS NULL AND id < (SELECT max(id) FROM snapshots)"
                    " AND stamp < (SELECT min(stamp) FROM samples)"
                )
        return dropped

    def close(self) -> None:
        # Leaving WAL mode makes the record one file, which opens on read-only media. A reader may prevent it.
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA busy_timeout = 0")
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()

    def _end_stretch(self) -> None:
        self.commit()
        self._extremes = Extremes()

    def _next_stamp(self, time_ms: int) -> int:
        wanted = time.time_ns() if self._origin_ns is None else self._origin_ns + time_ms * 1_000_000
        if self._outage is not None:
            wanted = self._outage.wall_ns_at(time_ms)
        self._stamp = max(wanted, self._stamp + 1)
        return self._stamp

    def _meta(self, key: str) -> Any:
        found = self._database.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return json.loads(found[0]) if found else None

    def _upgrade(self, info: RunInfo) -> None:
        database = self._database
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) == FORMAT_VERSION:
            return
        with database:
            database.execute("BEGIN")
            for statement in "".join(added for since, added in ADDED_TABLES.items() if since > version).split(";"):
                database.execute(statement)
            # A batch run, which a take-over makes live, has stamps from before it began.
            first = database.execute("SELECT min(stamp) FROM kpis").fetchone()[0]
            for branch in range(self._largest("id", "branches") + 1) if version == 1 else ():
                if branch or first is None or first >= info.started_ns:
                    marks = ((branch, *mark) for mark in stamped_marks(database, branch))
                    database.executemany("INSERT INTO clock VALUES (NULL, ?, ?, ?, ?, ?)", marks)
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _largest(self, column: str, table: str) -> int:
        return int(self._database.execute(f"SELECT max({column}) FROM {table}").fetchone()[0] or 0)

    def _used_bytes(self) -> int:
        pragmas = ("page_count", "freelist_count", "page_size")
        pages, free, size = (self._database.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas)
        return int((pages - free) * size)


def _encode_numbers(numbers: dict[str, float]) -> str:
    """For finite floats, which Python's own encoder takes ten times as long to write."""
    return to_json(numbers).decode()


def _create(path: Path, info: RunInfo) -> None:
    # Built aside and then renamed, so that a crash leaves a whole record or none.
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    database = sqlite3.connect(draft)
    try:
        database.executescript(
            f"PRAGMA page_size = 32768; PRAGMA synchronous = OFF; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {FORMAT_VERSION}; {TABLES} {''.join(ADDED_TABLES.values())}"
        )
        with database:
            meta = {**vars(info), "status": "running"}
            database.executemany("INSERT INTO meta VALUES (?, ?)", ((key, _encode(meta[key])) for key in meta))
            database.execute("INSERT INTO branches VALUES (0, NULL, 0, 0, 0, 'start')")
    finally:
        database.close()
    draft.replace(path)
