"""What an attempt in a seat must remember beside its record: `progress.json` in its run folder."""

import json
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from twin.engine.history import JournalEntry
from twin.errors import InputError

from ...state_files import keep, recall
from ...training.attempts import Attempt


class Remembered(BaseModel):
    """The content of one of the class's files."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    def write(self, path: Path) -> None:
        keep(path, 1, json.loads(self.model_dump_json()))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if there is no such file."""
        try:
            return cls.model_validate(recall(path, 1)) if path.exists() else None
        except ValidationError:
            raise InputError(f"{path} is damaged. Restore it from a backup, or delete it.") from None


PROGRESS_FILE = "progress.json"


class Ending(Remembered):
    """With the record, all that a debrief is made from."""

    attempt: Attempt
    branch: int
    last_row: list[float]
    kpis: dict[str, float]
    actions: list[JournalEntry]
    injected: list[JournalEntry]


class Progress(Remembered):
    """It is first written when the record is whole, and before anybody has seen the briefing."""

    phase: Literal["briefing", "running", "ended"] = "briefing"
    branch: int = 0
    time_ms: int = 0
    """Where the plant stood when it last answered a request, which may be between two rows."""
    hints: int = 0
    instructors: list[tuple[int, JournalEntry]] = []
    """The instructor's actions, each with its place in the journal."""
    speed: float | None = None
    slowest: float | None = None
    frozen: bool = False
    """By the instructor."""
    leaving: bool = False
    """Whether the end was asked for or reached, so that nobody may act again."""
    interrupted: bool = False
    """Whether a restart has come between its start and its end."""
    resumes: frozenset[int] = frozenset()
    endings: int = 0
    ending: Ending | None = None
