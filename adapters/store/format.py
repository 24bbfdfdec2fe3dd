"""The record's tables and format version."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from twin.errors import InputError, RunError

RECORD_FILE = "run.db"
FORMAT_VERSION = 3
APPLICATION_ID = 0x5457494E  # "TWIN"

# A stamp is nanoseconds of UTC, and rises strictly across samples, events and kpis together.
TABLES = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE branches (
    id INTEGER PRIMARY KEY, parent INTEGER, fork_ms INTEGER NOT NULL,
    fork_stamp INTEGER NOT NULL, fork_journal INTEGER NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE samples (
    stamp INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    numbers BLOB NOT NULL, statuses BLOB NOT NULL
);
CREATE INDEX samples_by_time ON samples (branch, time_ms);
CREATE TABLE events (
    stamp INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    unit TEXT NOT NULL, verb TEXT NOT NULL, kind TEXT NOT NULL, details TEXT NOT NULL
);
CREATE TABLE kpis (stamp INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL, kpis TEXT NOT NULL);
CREATE TABLE journal (
    id INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    rank INTEGER NOT NULL, unit TEXT NOT NULL, verb TEXT NOT NULL, arguments TEXT NOT NULL
);
CREATE TABLE snapshots (
    id INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    stamp INTEGER NOT NULL, journal INTEGER NOT NULL, label TEXT, state BLOB NOT NULL
);
CREATE TABLE cursors (target TEXT PRIMARY KEY, stamp INTEGER NOT NULL);
"""
# What each later format adds. An older record is read as it is, and gets these when it is resumed.
ADDED_TABLES = {
    2: """
CREATE TABLE clock (
    id INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    wall_ns INTEGER NOT NULL, speed REAL NOT NULL, watched INTEGER NOT NULL
);
""",
    3: """
CREATE TABLE totals (id INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL, totals TEXT NOT NULL);
CREATE INDEX totals_by_time ON totals (branch, time_ms);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL, wall_ns INTEGER NOT NULL,
    person TEXT NOT NULL, role TEXT NOT NULL, unit TEXT, text TEXT NOT NULL
);
CREATE TABLE extremes (
    stamp INTEGER PRIMARY KEY, branch INTEGER NOT NULL, time_ms INTEGER NOT NULL, first_ms INTEGER NOT NULL,
    numbers BLOB NOT NULL, statuses BLOB NOT NULL
);
CREATE INDEX extremes_by_time ON extremes (branch, time_ms);
ALTER TABLE events ADD COLUMN who TEXT;
ALTER TABLE journal ADD COLUMN who TEXT;
""",
}


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """What a record says of its run."""

    run: str
    plant: str
    seed: int
    product_version: str
    started_ns: int
    live: bool
    """Stamps are wall-clock time if so, and else plant time that ends at the start."""
    transport: str
    """`bus` if controllers were reached over MQTT, so that the journal has every command, else `local`."""
    scenario: dict[str, Any]
    units: dict[str, dict[str, Any]]
    """`twin.catalogue.catalogue` of the scenario."""


def file_uri(path: PurePath) -> str:
    """SQLite refuses a URI with a host, so the host of a Windows network drive goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else "file:////" + uri.removeprefix("file://")


def connect(path: Path, *, write: bool) -> sqlite3.Connection:
    """Opens an existing record, or refuses it clearly."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give a run folder, such as one under runs/.")
    address = f"{file_uri(path.resolve())}?mode={'rw' if write else 'ro'}"
    database = None
    try:
        database = sqlite3.connect(address, uri=True, timeout=30, check_same_thread=False)
        application, version = (database.execute(f"PRAGMA {key}").fetchone()[0] for key in _IDENTITY)
    except sqlite3.Error as error:
        application, version = None, error
    if database is not None and application == APPLICATION_ID and version in range(1, FORMAT_VERSION + 1):
        return database
    if database is not None:
        database.close()
    if application == APPLICATION_ID:
        raise InputError(f"{path} has format {version}. This release reads up to {FORMAT_VERSION}. Upgrade Plant Twin.")
    why = f" ({version})" if application is None else ""
    raise InputError(f"{path} cannot be opened as a run record{why}. Give the folder that `twin run` or `up` made.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Words a failure to write."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise RunError(
            f"Cannot write {path}: {error}. Free some disk space, or give --out on another disk. "
            "What was recorded before this is intact."
        ) from None


_IDENTITY = ("application_id", "user_version")
