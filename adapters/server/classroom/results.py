"""Who has passed what, from the attempts that `twin attempts` reads."""

import csv
import hashlib
import io
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from twin.parsing.text import as_cell, folded

from ...training.attempts import Attempt, progress

_MOST_LISTED = 200
_SHOWN = {
    "trainee",
    "drill",
    "edition",
    "ended",
    "score",
    "passed",
    "pass_mark",
    "hints",
    "comparable",
    "played_by",
    "changes",
}


def attempt_id(attempt: Attempt) -> str:
    return hashlib.sha256(f"{attempt.folder} {attempt.ended.isoformat()}".encode()).hexdigest()[:16]


def listed(attempts: Sequence[Attempt], drills: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The newest attempts first, with nothing that would help at the next."""
    shown = [
        each.model_dump(mode="json", include=_SHOWN)
        | {"id": attempt_id(each), "title": drills.get(each.drill, {}).get("title", each.drill)}
        for each in reversed(attempts[-_MOST_LISTED:])
    ]
    return {"attempts": shown, "left_out": len(attempts) - len(shown)}


def run_folder(attempt: Attempt, seats: Path) -> Path:
    """A seat's run is found also when the served folder has been moved."""
    own = seats / PurePath(attempt.folder).name
    return own if own.is_dir() else Path(attempt.folder)


def passes(
    attempts: Sequence[Attempt], names: Sequence[str], drills: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """A row for each trainee who has an attempt or is among `names`, and a column for each drill that was tried.

    An edition other than the present one has a column of its own.
    """
    rows: dict[str, dict[str, Any]] = {folded(name): {"trainee": name, "drills": {}} for name in names}
    present = {each.drill: each.edition for each in sorted(attempts, key=lambda each: each.edition)}
    present |= {name: drill["edition"] for name, drill in drills.items()}
    for line in progress(attempts):
        row = rows.setdefault(folded(line["trainee"]), {"trainee": line["trainee"], "drills": {}})
        column = line["drill"] + f" (edition {line['edition']})" * (line["edition"] != present[line["drill"]])
        row["drills"][column] = {
            "passed": line["passed"],
            "best": line["best"],
            "attempts": len(line["scores"]),
            "comparable": line["passed"] or any(line["comparable"]),  # else they never had a fair chance
        }
    columns = {column for row in rows.values() for column in row["drills"]}
    return {"drills": sorted(columns), "trainees": [rows[key] for key in sorted(rows)]}


def passes_csv(table: Mapping[str, Any]) -> str:
    """Three columns for each drill. They are empty where it was not tried."""
    text, facts = io.StringIO(), ("passed", "best", "attempts")
    rows = [["trainee", *(f"{drill} {fact}" for drill in table["drills"] for fact in facts)]]
    for row in table["trainees"]:
        cells = (row["drills"].get(drill, {}).get(fact, "") for drill in table["drills"] for fact in facts)
        rows.append([row["trainee"], *cells])
    csv.writer(text).writerows(map(as_cell, row) for row in rows)
    return text.getvalue()
