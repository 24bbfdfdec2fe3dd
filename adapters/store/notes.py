"""What people have written down during a run. A note changes no result, and no backtrack undoes it."""

import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

from twin.errors import InputError

LONGEST_NOTE = 2000
MOST_NOTES = 20_000


class Note(NamedTuple):
    id: int
    time_s: float
    """Its place on the surviving line. If a backtrack has undone its time, that is where the run went back to."""
    written_s: float
    """The plant time at which it was written."""
    by: str
    role: str
    unit: str | None
    text: str


def checked_text(text: str) -> str:
    """A note's text with plain line ends, or a refusal."""
    text = "\n".join(text.splitlines()).strip()
    if not text:
        raise InputError("text: is empty. Write the note first.")
    if len(text) > LONGEST_NOTE:
        raise InputError(f"text: has {len(text):,} characters, past the limit of {LONGEST_NOTE:,}. Write two notes.")
    return "".join(each if each >= " " or each == "\n" else " " for each in text)


def placed_notes(database: sqlite3.Connection, ends_ms: Mapping[int, int]) -> list[Note]:
    """The notes of every branch, oldest first. `ends_ms` says where each branch of the surviving line ends."""
    forks = {row[0]: row[1:] for row in database.execute("SELECT id, parent, fork_ms FROM branches")}
    notes = []
    query = "SELECT id, branch, time_ms, person, role, unit, text FROM notes ORDER BY id"
    for number, written_in, written_ms, *rest in database.execute(query):
        branch, time_ms = written_in, written_ms
        while branch not in ends_ms:
            branch, time_ms = forks[branch][0], min(time_ms, forks[branch][1])
        notes.append(Note(number, min(time_ms, ends_ms[branch]) / 1000, written_ms / 1000, *rest))
    return notes
