"""What `twin train` and `twin attempts` choose and print."""

from __future__ import annotations

import getpass
import secrets
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from twin.errors import InputError, choices
from twin.parsing.times import clock
from twin.training import Drill, Step, load_actions

from ...options import Serving
from ...output import messages, print_json, print_table, results

if TYPE_CHECKING:
    from ....training.attempt_run import AttemptRun
    from ....training.attempts import Attempt, AttemptStore

_NEW_SEEDS = 100_000
_SHOWN_SCORES = 8


def chosen_steps(drill: Drill, actions: str) -> tuple[Step, ...]:
    named = {"none": (), "model": drill.model_answer}
    if drill.recorded_answer is not None:
        named["recorded"] = drill.recorded_answer
    if actions in named:
        return named[actions]
    try:
        path = Path(actions).expanduser()
        found = path.is_file()
    except (OSError, RuntimeError):
        found = False
    if not found:
        raise InputError(f"--actions {actions[:200]}: is no file. {choices(actions, named)} Or give a file of actions.")
    return load_actions(path, drill.scenario)


def chosen_seed(seed: int | None, live: bool) -> int:
    """A person gets new upsets each time, and a script the same ones."""
    return seed if seed is not None else secrets.randbelow(_NEW_SEEDS) if live else 0


def chosen_trainee(name: str | None, live: bool) -> str | None:
    from ....training.attempts import trainee_name

    if name is None and live:
        try:
            name = getpass.getuser()
        except (KeyError, OSError, ImportError):  # a container's user may have no name
            name = "trainee"
    return None if name is None else trainee_name(name)


def at_console(attempt_run: AttemptRun, speed: str | None, alone: bool, serving: Serving) -> Attempt | None:
    """Serves the drill until it is stopped, and returns the last attempt that ended."""
    from ....runs.live import parse_speed
    from ....training.live_attempt import LiveAttempt
    from ...serving import serve_drill

    def on_end(attempt: Attempt) -> None:
        messages.print(f"{_verdict(attempt)} The debrief is in the console. Ctrl-C closes it.")

    with closing(LiveAttempt(attempt_run, None if speed is None else parse_speed(speed), on_end)) as live_attempt:
        serve_drill(live_attempt, alone, serving)
    return live_attempt.attempt


def scripted(attempt_run: AttemptRun, steps: Sequence[Step]) -> Attempt | None:
    from ....training.attempt_run import run_script

    attempt, refused = run_script(attempt_run, steps)
    reasons = {(move.action.do, move.refusal): move.action.time_ms for move in reversed(refused)}
    for (verb, reason), time_ms in reversed(reasons.items()):
        messages.print(f"Warning: {verb} was refused at {clock(time_ms / 1000)}: {reason}", style="yellow")
    return attempt


def print_attempt(attempt_run: AttemptRun, attempt: Attempt | None, as_json: bool) -> None:
    from ....training.attempt_run import DEBRIEF_FILE

    if attempt is None:
        messages.print(
            f"The drill was stopped before its end, so no attempt is kept. The run is in {attempt_run.run.folder}."
        )
        if as_json:
            print_json({"drill": attempt_run.drill.name, "finished": False, "score": 0.0, "passed": False})
        return
    debrief = attempt_run.run.folder / DEBRIEF_FILE
    if as_json:
        print_json(attempt.model_dump(mode="json") | {"finished": True, "debrief": str(debrief.resolve())})
        return
    note = "" if all(mark.essential for mark in attempt.objectives) else " (essential)"
    rows = [
        [f"{mark.earned:.1f} of {mark.points:.3g}", mark.result, mark.title + note * mark.essential]
        for mark in attempt.objectives
    ]
    print_table(["Points", "Result", "Objective"], rows, right=[0])
    results.print(f"\n{_verdict(attempt)}", style="bold")
    if attempt.cause is not None:
        results.print(f"Cause: {attempt.cause}.")
    results.print(f"Debrief: {debrief}")


def chosen_attempts(store: AttemptStore, trainee: str | None, drill: str | None) -> list[Attempt]:
    from ....training.attempts import selected

    every = store.read()
    if not every:
        messages.print(f"{store.folder} holds no attempts. `twin train DRILL` adds one, or give --attempts DIR.")
    elif not selected(every, trainee):
        raise InputError(f"{trainee!r} has no attempts. {choices(trainee, sorted({each.trainee for each in every}))}")
    elif not selected(every, drill=drill):
        raise InputError(f"Nobody has tried {drill!r}. {choices(drill, sorted({each.drill for each in every}))}")
    return selected(every, trainee, drill)


def export_attempts(attempts: Sequence[Attempt], path: Path) -> None:
    from ....training.attempts import write_csv

    try:
        # With a byte-order mark, or Excel garbles accented names.
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            write_csv(file, attempts)
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is. Give --csv a new file.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Give --csv another file.") from None
    messages.print(f"Wrote {path}")


def print_attempts(attempts: Sequence[Attempt], *, each: bool, as_json: bool) -> None:
    """Each attempt, or one line for each trainee and drill."""
    from ....training.attempts import progress

    if as_json:
        print_json([attempt.model_dump(mode="json") for attempt in attempts])
    elif each and attempts:
        rows = [
            [
                f"{a.ended.astimezone():%Y-%m-%d %H:%M}",
                a.drill,
                str(a.edition),
                f"{a.score:.1f}",
                _yes(a.passed) + ("" if a.comparable else " *"),
                str(a.hints),
                a.played_by,
                a.folder,
            ]
            for a in attempts
        ]
        print_table(["Ended", "Drill", "Edition", "Score", "Passed", "Hints", "By", "Run"], rows, right=[2, 3, 5])
    elif attempts:
        rows = [
            [
                *(
                    line["trainee"],
                    line["drill"],
                    str(line["edition"]),
                    str(len(line["scores"])),
                    f"{line['best']:.1f}",
                    _yes(line["passed"]),
                ),
                ", ".join(
                    f"{score:g}{'' if comparable else ' *'}"
                    for score, comparable in list(zip(line["scores"], line["comparable"], strict=True))[-_SHOWN_SCORES:]
                ),
            ]
            for line in progress(attempts)
        ]
        print_table(
            ["Trainee", "Drill", "Edition", "Attempts", "Best", "Passed", "Latest scores"], rows, right=[2, 3, 4]
        )
    if not as_json and not all(attempt.comparable for attempt in attempts):
        results.print("* Not comparable: with what the instructor did, the model answer fails too.")


def _yes(true: bool) -> str:
    return "yes" if true else "no"


def _verdict(attempt: Attempt) -> str:
    missed = any(mark.essential and not mark.earned for mark in attempt.objectives)
    outcome = (
        "passed"
        if attempt.passed
        else "not passed" + (". An objective that earned nothing has halved it" if missed else "")
    )
    return f"Score {attempt.score:g} against a pass mark of {attempt.pass_mark:g}: {outcome}."
