"""What a live attempt and a scripted one share: the run, and what is made of it at the end."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from twin.engine.history import JournalEntry, PlantEvent
from twin.kernel import Vector
from twin.simulation.result import named_series
from twin.training import Drill, Step, score
from twin.training.performance import Performance
from twin.training.playing import Move, Player, first_s, play

from ..runs.run import Run
from ..state_files import replace_text
from ..store import Mark, RunRecord
from ..store.format import writing
from .attempts import Attempt, AttemptStore, selected

DEBRIEF_FILE, DRILL_FILE = "debrief.html", "drill.json"


@dataclass
class AttemptRun:
    """A drill and its run, which must not be open yet: its seed picks the cause here.

    Without a `trainee`, no attempt is kept.
    """

    drill: Drill
    run: Run
    store: AttemptStore
    trainee: str | None = None
    changes: tuple[str, ...] = ()
    """How the options make it differ from the drill as written."""
    asks_name: bool = False
    """Whether `trainee` is only a guess, which the briefing may replace."""
    endings: int = 0
    """How often it has been concluded. A backtrack after the end leads to one more."""
    resumes: frozenset[int] = frozenset()
    """The record's branches that a restart began. The others are backtracks."""

    def __post_init__(self) -> None:
        self.drill = self.drill.for_seed(self.run.seed)
        self.run.scenario = self.drill.scenario
        self._withheld: list[PlantEvent] = []
        self.run.on_bus, self.run.drill = self._may_publish, self.drill.name
        if self.trainee is not None:
            self.store.prepare()

    def performance(self, actions: list[JournalEntry], injected: Sequence[JournalEntry] = ()) -> Performance:
        """The surviving line so far. Call it in the plant's thread."""
        plant = self.run.plant
        kpis = plant.kpis()
        self.run.commit()
        with RunRecord(self.run.record_path) as record:
            return recorded_performance(self.drill, record, plant.row(), kpis, actions, injected=injected)

    def conclude(
        self,
        performance: Performance,
        played_by: Literal["person", "script"],
        hints: int = 0,
        changes: Sequence[str] = (),
        injected: Sequence[JournalEntry] = (),
    ) -> Attempt:
        """Scores and keeps the attempt, and publishes what was hidden. Call it in the plant's thread."""
        run, result = self.run, score(self.drill, performance, hints)
        drill = self.drill
        comparable = not injected or score(drill, play(drill, drill.model_answer, run.seed, injected)[0]).passed
        attempt = Attempt(
            trainee=self.trainee or "",
            drill=drill.name,
            edition=drill.edition,
            cause=drill.cause.name if drill.cause else None,
            ended=datetime.now(UTC),
            seed=run.seed,
            score=result.score,
            passed=result.passed,
            pass_mark=result.pass_mark,
            hints=hints,
            backtracks=sum(branch not in self.resumes for branch in range(1, run.branch_number + 1)),
            played_by=played_by,
            changes=(*self.changes, *changes),
            comparable=comparable,
            objectives=result.objectives,
            folder=str(run.folder.resolve()),
        )
        if self.trainee is not None:
            self.store.keep(attempt, f"{run.info.run}-{self.endings + 1}")
        self.endings += 1
        while self._withheld and run.bus is not None:
            if (event := self._withheld.pop(0)) in performance.events:  # a backtrack may have undone it
                run.bus.publish_event(event)
        return attempt

    def debrief(
        self,
        attempt: Attempt,
        performance: Performance,
        injected: Sequence[JournalEntry] = (),
        refused: Sequence[Move] = (),
    ) -> str:
        """Writes the debrief and the drill into the run folder, and returns the page. Any thread may call it."""
        from .debrief import debrief_page

        history = [] if self.trainee is None else selected(self.store.read(), self.trainee, self.drill.name)
        page = debrief_page(self.drill, attempt, performance, injected, refused, history)
        with writing(folder := self.run.folder):
            replace_text(folder / DRILL_FILE, json.dumps(self.drill.document, indent=2) + "\n")
            replace_text(folder / DEBRIEF_FILE, page)
        return page

    def _may_publish(self, event: PlantEvent) -> bool:
        if event.kind != "alarm":
            self._withheld.append(event)
        return event.kind == "alarm"


def recorded_performance(
    drill: Drill,
    record: RunRecord,
    last_row: Vector,
    kpis: dict[str, float],
    actions: list[JournalEntry],
    tip: Mark | None = None,
    injected: Sequence[JournalEntry] = (),
) -> Performance:
    """A line of the record, up to a row of the plant. By default, the surviving line."""
    before = record.rows(end_ms=round(last_row[0] * 1000) - 1, tip=tip)
    # A stop leaves a row off the grid, which must not change the score.
    on_grid = (rows[np.round(rows[:, 0] * 1000) % drill.scenario.record_ms == 0] for rows in before)
    series = named_series(record.columns, np.concatenate([*on_grid, last_row[np.newaxis]]))
    events = [stamped.event for stamped in record.events(tip=tip)]
    return Performance(series, events, kpis, actions, record.info.seed, first_s(injected))


def run_script(attempt_run: AttemptRun, steps: Sequence[Step]) -> tuple[Attempt | None, list[Move]]:
    """Plays steps as fast as it goes. Returns the attempt, unless it was stopped, and the moves that were refused."""
    run, player, attempt = attempt_run.run, Player(attempt_run.drill, steps), None

    def run_until(time_ms: int) -> None:
        run.plant.run_until(run.plant.time_ms)
        while run.plant.time_ms < time_ms:
            if run.stop.is_set():
                raise KeyboardInterrupt
            run.advance(time_ms)

    with run:
        player.play(run.plant, run_until)
        performance = attempt_run.performance(player.actions)
        attempt = attempt_run.conclude(performance, "script")
    refused = [move for move in player.moves if move.refusal is not None]
    if attempt is not None:
        attempt_run.debrief(attempt, performance, refused=refused)
    return attempt, refused
