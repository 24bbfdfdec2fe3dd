"""An attempt in a seat. Before it answers, all that it knows is on the disk."""

import os
from concurrent.futures import Future
from typing import Any

from twin.engine.history import JournalEntry
from twin.errors import InputError
from twin.parsing.text import folded
from twin.training.objectives import Budget
from twin.training.performance import Performance

from ...store.format import writing
from ...training.attempt_run import DEBRIEF_FILE, AttemptRun
from ...training.attempts import Attempt
from ...training.live_attempt import LiveAttempt
from .debriefs import Debriefs
from .progress import PROGRESS_FILE, Ending, Progress
from .turns import Turns

_INTERRUPTED = "Carried on after a restart of the server."


class SeatedAttempt(LiveAttempt):
    """Make it in the plant's thread, with its run open."""

    def __init__(self, attempt_run: AttemptRun, progress: Progress, debriefs: Debriefs, turns: Turns) -> None:
        super().__init__(attempt_run, progress.speed)
        self.phase, self._hints, self._instructors = progress.phase, progress.hints, list(progress.instructors)
        self._slowest = progress.slowest or self._slowest
        self.frozen = progress.frozen
        """By the instructor, who alone can let it go on."""
        self.awaits_trainee = progress.phase == "running"
        """After a restart the plant waits until the trainee is back, and says so."""
        self.progress = progress
        """As it was last written."""
        self._leaving, self._ending = progress.leaving, progress.ending
        self._debriefs, self._turns = debriefs, turns
        attempt_run.endings, attempt_run.resumes = progress.endings, progress.resumes
        attempt_run.changes += (_INTERRUPTED,) if progress.interrupted else ()
        # A crash may have come between an instructor's action and the note of it.
        own = folded(attempt_run.trainee or "")
        others = [each for each in enumerate(self._outside()) if each[1].by and folded(each[1].by) != own]
        self._instructors += [each for each in others if each not in self._instructors]
        self.trainee_did.update((each.time_ms / 1000, each.unit, each.do) for each in self._journal()[0])

    @property
    def hints(self) -> int:
        return self._hints

    @property
    def state(self) -> str:
        """As the class page words it."""
        if self.phase != "running":
            return self.phase
        return "ending" if self._leaving else "frozen" if self.twin.paused else "running"

    @property
    def waits_for(self) -> str | None:
        """Who can set the plant going, if it is held."""
        return "instructor" if self.frozen else "trainee" if self.awaits_trainee else None

    def view(self, instructs: bool) -> dict[str, Any]:
        return super().view(instructs) | {"in_class": True, "waits_for": self.waits_for}

    def start(self, trainee: str | None = None) -> None:
        """Ends the briefing, or the wait after a restart. A frozen plant stays frozen."""
        if self.phase == "briefing" or self.awaits_trainee:
            self.phase, self.awaits_trainee = "running", False
            self.twin.set_paused(self.frozen)

    def freeze(self, frozen: bool) -> None:
        """It also holds a trainee who has yet to start. Letting go starts nobody who is not there."""
        if self.phase != "ended":
            self.frozen = frozen
            self.twin.set_paused(frozen or self._waits)

    def leave(self) -> None:
        """Like `end`, but what is left runs after this has returned."""
        self.must_be_running()
        self._leaving = True

    def end(self) -> None:
        if self.phase != "ended":
            if not self._leaving:
                self.leave()
            self.remember()
            self._watch()

    def must_be_running(self) -> None:
        super().must_be_running()
        if self._leaving:
            raise InputError("The drill has ended.")

    def points_left(self) -> float:
        """What has not been lost so far. A budget can be judged only at the end, so it counts in full."""
        so_far = self.score_so_far()
        marks = zip(self.drill.objectives, so_far.objectives, strict=True)
        left = sum(mark.points if isinstance(objective, Budget) else mark.earned for objective, mark in marks)
        return round(max(0.0, left - so_far.hint_cost), 1)

    def debrief(self) -> str:
        if self.phase != "ended":
            return super().debrief()
        return self._debriefs.page(self.attempt_run.run.folder)

    def remember(self) -> None:
        """Puts the record and the progress on the disk, past a power cut."""
        run = self.attempt_run.run
        run.commit()
        # SQLite leaves its log to the system's cache, and holds no lock on it that closing ours would drop.
        with writing(run.folder), run.record_path.with_name(f"{run.record_path.name}-wal").open("r+b") as log:
            os.fsync(log.fileno())
        known = {
            "phase": self.phase,
            "branch": run.branch_number,
            "time_ms": run.plant.time_ms,
            "hints": self._hints,
            "instructors": list(self._instructors),
            "speed": self.twin.speed,
            "slowest": self._slowest,
            "frozen": self.frozen,
            "leaving": self._leaving,
            "endings": self.attempt_run.endings,
            "ending": self._ending,
        }
        progress = self.progress.model_copy(update=known)
        progress.write(run.folder / PROGRESS_FILE)
        self.progress = progress

    def notice(self) -> None:
        """Follows the clock, which the instructor can also work from the seat's console."""
        if not self.twin.paused:
            self.frozen = self.awaits_trainee = False
        elif not self._waits and self.phase == "running":
            self.frozen = True

    @property
    def _waits(self) -> bool:
        return self.phase == "briefing" or self.awaits_trainee

    def _watch(self) -> None:
        run = self.attempt_run.run
        if self.phase != "ended" and (self._leaving or run.plant.time_ms >= self.drill.scenario.duration_ms):
            self._leaving = True
            self.remember()
            with self._turns.take():
                self._run_out()
                super()._watch()
        else:
            super()._watch()
        self.notice()
        has_stepped = self.twin.paused and not self.twin.stepping and run.plant.time_ms != self.progress.time_ms
        if has_stepped or self.phase != self.progress.phase:
            self.remember()

    def _order_debrief(self, attempt: Attempt, performance: Performance, injected: list[JournalEntry]) -> Future[str]:
        run = self.attempt_run.run
        self._ending = Ending(
            attempt=attempt,
            branch=run.branch_number,
            last_row=run.plant.row().tolist(),
            kpis=performance.kpis,
            actions=performance.actions,
            injected=injected,
        )
        with writing(run.folder):
            (run.folder / DEBRIEF_FILE).unlink(missing_ok=True)  # that of an earlier end
        page = self._debriefs.order(run.folder, self._ending)
        self._page, self.attempt, self.phase = page, attempt, "ended"
        self._leaving = self.frozen = self.awaits_trainee = False
        self.remember()
        return page
