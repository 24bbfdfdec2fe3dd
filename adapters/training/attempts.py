"""Attempts, kept as one JSON file each, so that a class can share a folder with no lock."""

import csv
import logging
import tempfile
import unicodedata
import uuid
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TextIO

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from twin.errors import InputError
from twin.parsing.text import as_cell, folded, read_text
from twin.training.score import Mark

from ..state_files import keep

log = logging.getLogger("twin")

LONGEST_NAME = 80
_MOST_BYTES = 1_000_000
_COLUMNS = ("trainee", "drill", "ended", "seed", "score", "passed", "pass_mark", "hints", "backtracks", "played_by")


class Attempt(BaseModel):
    """One finished try at a drill."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: Literal[1, 2] = 2
    trainee: str
    drill: str
    edition: int = Field(1, ge=1)
    """Attempts compare only within one edition of a drill."""
    cause: str | None = None
    """What was going on, if the drill has several causes."""
    ended: AwareDatetime
    seed: int
    score: float = Field(ge=0, le=100)
    passed: bool
    pass_mark: float
    hints: int
    backtracks: int
    played_by: Literal["person", "script"]
    changes: tuple[str, ...] = ()
    """How it differed from the drill as written, such as another speed or an instructor's fault."""
    comparable: bool = True
    """False if the model answer fails too, when it meets what the instructor did."""
    objectives: tuple[Mark, ...]
    folder: str
    """The run folder, which holds the debrief."""


class AttemptStore:
    """A folder of attempts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def prepare(self) -> None:
        """Makes sure that an attempt can be kept, before anyone spends time on one."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder} ({error.strerror}). Give --attempts another.") from None

    def keep(self, attempt: Attempt, name: str | None = None) -> None:
        """An attempt that is kept twice under one `name` counts once."""
        name = name or f"{attempt.ended:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:8]}"
        keep(self.folder / f"{name}.json", attempt.version, attempt.model_dump(mode="json"))

    def read(self) -> list[Attempt]:
        """The attempts, oldest first. A file that cannot be read is named in a warning and left as it is."""
        attempts = []
        for path in sorted(self.folder.glob("[!.]*.json")):
            try:
                attempts.append(Attempt.model_validate_json(read_text(path, limit_bytes=_MOST_BYTES)))
            except InputError as error:
                log.warning("%s It is left out.", error)
            except ValidationError as error:
                newer = error.errors()[0]["loc"] == ("version",)
                log.warning("%s is left out: %s.", path, "it needs a newer release" if newer else "it is no attempt")
        return sorted(attempts, key=lambda each: each.ended)


def selected(attempts: Iterable[Attempt], trainee: str | None = None, drill: str | None = None) -> list[Attempt]:
    """Those of one trainee, of one drill, or both."""
    own = [each for each in attempts if trainee is None or folded(each.trainee) == folded(trainee)]
    return [each for each in own if drill in (None, each.drill)]


def trainee_name(text: str) -> str:
    """A name as it is kept: composed, with single spaces."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not 0 < len(name) <= LONGEST_NAME or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"A trainee's name has 1 to {LONGEST_NAME} printable characters, but is {text[:100]!r}.")
    return name


def progress(attempts: Iterable[Attempt]) -> list[dict[str, Any]]:
    """For each trainee and each edition of a drill, the scores in order and whether one has passed."""
    groups: dict[tuple[str, str, int], list[Attempt]] = defaultdict(list)
    for attempt in attempts:
        groups[folded(attempt.trainee), attempt.drill, attempt.edition].append(attempt)
    return [
        {
            "trainee": group[-1].trainee,
            "drill": drill,
            "edition": edition,
            "scores": [attempt.score for attempt in group],
            "comparable": [attempt.comparable for attempt in group],
            "best": max(attempt.score for attempt in group),
            "passed": any(attempt.passed for attempt in group),
            "last": group[-1].ended.isoformat(),
        }
        for (_, drill, edition), group in sorted(groups.items())
    ]


def write_csv(file: TextIO, attempts: Iterable[Attempt]) -> None:
    """One row for each attempt. An apostrophe goes before any text that a spreadsheet would take for a formula."""
    writer = csv.writer(file)
    writer.writerow([*_COLUMNS, "changes", "folder", "comparable", "edition", "cause"])
    for attempt in attempts:
        values = attempt.model_dump(mode="json")
        cells = [*(values[column] for column in _COLUMNS), " ".join(attempt.changes), attempt.folder]
        cells += [attempt.comparable, attempt.edition, attempt.cause or ""]
        writer.writerow(map(as_cell, cells))
