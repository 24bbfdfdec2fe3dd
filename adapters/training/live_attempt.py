"""A drill with a person at the console: the briefing, the hints, the end and the debrief."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from typing import Any, Literal

from twin.engine.clock import OUTSIDE
from twin.engine.history import JournalEntry
from twin.errors import InputError
from twin.training import Score, score
from twin.training.names import operator_verbs
from twin.training.performance import Performance
from twin.training.score import weights

from ..plc.operation import actions_for
from ..plc.panel import RefusedWriteError
from ..plc.points import Point
from ..runs.live import LiveTwin
from ..store import RunRecord
from .attempt_run import AttemptRun
from .attempts import Attempt, trainee_name


class LiveAttempt:
    """Serve `twin` as any live twin. It waits at the briefing, and again at the drill's end.

    `view` and `debrief` may be called from any thread. All else is for the plant's, through `twin.call`.
    """

    def __init__(
        self, attempt_run: AttemptRun, speed: float | None = None, on_end: Callable[[Attempt], None] = lambda _: None
    ) -> None:
        self.attempt_run, self.drill = attempt_run, attempt_run.drill
        self.twin = LiveTwin(attempt_run.run, speed or self.drill.speed)
        self.twin.paused, self.twin.wait_at_ms = True, self.drill.scenario.duration_ms
        self.twin.watchers.append(self._watch)
        self.twin.reports_shifts = False  # they would name the upsets while the drill goes on
        self.phase: Literal["briefing", "running", "ended"] = "briefing"
        self.attempt: Attempt | None = None
        """The newest that has ended."""
        self.trainee_did: set[tuple[float, str, str]] = set()
        """The time, unit and verb of each action, at the console or from SCADA."""
        if (servers := attempt_run.run.servers) is not None:
            servers.panel.operate = lambda values: self.twin.call(lambda: self._operate(values))
        self._on_end = on_end
        self._hints = 0
        self._instructors: list[tuple[int, JournalEntry]] = []
        self._slowest = self.drill.speed
        self._writer = ThreadPoolExecutor(1, "debrief")
        self._page: Future[str] | None = None

    def view(self, instructs: bool) -> dict[str, Any]:
        """What a role may know of the attempt, as JSON data. The trainee's gives no upset away."""
        drill, attempt = self.drill, self.attempt if self.phase == "ended" else None
        shown = drill.hints if instructs else drill.hints[: self._hints]
        view = {
            "phase": self.phase,
            "title": drill.title,
            "level": drill.level,
            "briefing": drill.briefing,
            "trainee": self.attempt_run.trainee,
            "asks_name": self.attempt_run.asks_name,
            "start_s": drill.start_s,
            "duration_s": drill.duration_s,
            "speed": drill.speed,
            "pass_mark": drill.pass_mark,
            "objectives": [
                {"title": objective.title, "points": points, "essential": objective.essential}
                for objective, points in zip(drill.objectives, weights(drill), strict=True)
            ],
            "hints": [{"text": hint.text, "cost": hint.cost, "taken": n < self._hints} for n, hint in enumerate(shown)],
            "next_hint_cost": next((hint.cost for hint in drill.hints[self._hints :]), None),
            "result": attempt and {"score": attempt.score, "passed": attempt.passed},
        }
        hidden: dict[str, Any] = {"name": drill.name, "description": drill.description, "lesson": drill.lesson}
        return view | (hidden | {"cause": drill.cause.name if drill.cause else None} if instructs else {})

    def start(self, trainee: str | None = None) -> None:
        """Ends the briefing and sets the plant going. A name that the command gave stands."""
        if self.phase != "briefing":
            return
        if trainee is not None and self.attempt_run.asks_name:
            self.attempt_run.trainee = trainee_name(trainee)
        self.phase = "running"
        self.twin.set_paused(False)

    def hint(self) -> None:
        """Takes the next hint, which `view` then shows. A backtrack does not give its cost back."""
        self.must_be_running()
        if self._hints == len(self.drill.hints):
            raise InputError("There are no more hints.")
        self._hints += 1

    def end(self) -> None:
        """Runs what is left with nobody at the controls, so that leaving early gains nothing, and scores it."""
        if self.phase == "ended":
            return
        self.must_be_running()
        self._run_out()
        self._watch()

    def must_be_running(self) -> None:
        """Call it before a trainee's action."""
        if self.phase != "running":
            raise InputError("The drill has ended." if self.phase == "ended" else "Start the drill first.")

    def instructor_did(self, unit: str, verb: str) -> None:
        """Call it after an instructor's action. An operator's action is otherwise put down to the trainee."""
        # By its place in the journal, because in a frozen plant both roles act at the same time.
        places = [each for each in enumerate(self._outside()) if (each[1].unit, each[1].do) == (unit, verb)]
        self._instructors += places[-1:]

    def standing(self) -> list[dict[str, Any]]:
        """Each objective's `title`, `rule`, `result`, `earned` and `points` so far. For instructors only."""
        return [asdict(mark) for mark in self.score_so_far().objectives]

    def score_so_far(self) -> Score:
        """The score if the drill ended here."""
        return score(self.drill, self.attempt_run.performance(*self._journal()), self._hints)

    def debrief(self) -> str:
        """The page, which is one file with no script. Just after the end, this waits for it to be made."""
        if self.phase != "ended" or self._page is None:
            raise InputError("The debrief comes when the drill has ended.")
        return self._page.result()

    def close(self) -> None:
        """Waits until the debrief is in the run folder."""
        self._writer.shutdown()
        if self._page is not None:
            self._page.result()

    def _operate(self, values: Mapping[Point, float]) -> None:
        """A SCADA client's writes, which are the trainee's actions."""
        run = self.attempt_run.run
        try:
            self.must_be_running()
        except InputError as error:
            raise RefusedWriteError("not now", str(error)) from None
        for unit, verb, arguments in actions_for(run.plant, values):
            run.plant.act(unit, verb, arguments, by="SCADA")
            self.trainee_did.add((run.plant.time_ms / 1000, unit, verb))
            run.commit()
        if run.servers is not None:
            run.servers.panel.show(run.plant)

    def _run_out(self) -> None:
        run, end_ms = self.attempt_run.run, self.drill.scenario.duration_ms
        while run.plant.time_ms < end_ms and not run.stop.is_set():
            run.advance(end_ms)

    def _watch(self) -> None:
        time_ms = self.attempt_run.run.plant.time_ms
        if time_ms >= self.drill.scenario.duration_ms:
            if self.phase != "ended":
                self._conclude()
        elif self.phase == "ended" or time_ms > self.drill.scenario.start_ms or not self.twin.paused:
            self.phase = "running"  # the instructor has gone back, or has started the clock
            self._slowest = min(self._slowest, self.twin.speed)

    def _conclude(self) -> None:
        self.twin.set_paused(True)
        actions, injected = self._journal()
        changes = [f"Slowed to speed {self._slowest:g}."] if self._slowest < self.drill.speed else []
        changes += [f"Actions by the instructor: {len(injected)}."] if injected else []
        performance = self.attempt_run.performance(actions, injected)
        self.attempt = self.attempt_run.conclude(performance, "person", self._hints, changes, injected)
        self._page = self._order_debrief(self.attempt, performance, injected)
        self.phase = "ended"
        self._on_end(self.attempt)

    def _order_debrief(self, attempt: Attempt, performance: Performance, injected: list[JournalEntry]) -> Future[str]:
        return self._writer.submit(self.attempt_run.debrief, attempt, performance, injected)

    def _journal(self) -> tuple[list[JournalEntry], list[JournalEntry]]:
        """The trainee's actions on the surviving line, and the instructor's."""
        verbs = {name: operator_verbs(spec.nominal) for name, spec in self.drill.scenario.units.items()}
        trainees: list[JournalEntry] = []
        instructors: list[JournalEntry] = []
        for place, entry in enumerate(self._outside()):
            own = entry.do in verbs[entry.unit] and (place, entry) not in self._instructors
            (trainees if own else instructors).append(entry)
        return trainees, instructors

    def _outside(self) -> list[JournalEntry]:
        run = self.attempt_run.run
        run.commit()
        with RunRecord(run.record_path) as record:
            return [each for each in record.journal() if each.rank == OUTSIDE and each.do not in ("report", "command")]
