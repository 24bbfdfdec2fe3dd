"""The run of a seat: new, or as it stood when the server stopped."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.controller import Observation, UnitInfo
from twin.engine.link import Link, LocalLink
from twin.scenario import Scenario
from twin.scenario.plugins import is_built_in
from twin.simulation.plant import Plant

from ...runs.folder import clear_false_start
from ...runs.run import Run, RunOptions
from ...store import Mark, RunRecord
from ...store.rebuild import is_current, state_at
from .progress import PROGRESS_FILE, Progress


class _RemindedLink(LocalLink):
    """A user's controller, which may have no `state`. It gets its memory back by seeing the attempt again."""

    following = True

    def exchange(self, observation: Observation) -> Mapping[str, float]:
        command = super().exchange(observation)
        return {} if self.following else command

    def alarms(self) -> Mapping[str, str] | None:
        return None if self.following else super().alarms()

    def restore(self, state: Any) -> bool:
        return True


class SeatRun(Run):
    """A live run with no bus and no report: the debrief takes its place."""

    def __init__(self, scenario: Scenario, seed: int, folder: Path, stop: threading.Event) -> None:
        options = RunOptions(out=folder, report=False, plant_id="training")
        super().__init__(scenario, seed, options, live=True, stop=stop)
        self._folder = folder
        self._reminded: dict[tuple[str, str], _RemindedLink] = {}

    def carry_on(self, progress: Progress | None) -> Progress:
        """Call it before the run is entered. Returns the progress from which it goes on."""
        if progress is None:  # nobody has seen it, and a crash may have left half a record
            clear_false_start(self._folder)
            return Progress()
        with RunRecord(self._folder) as record:
            branch = record.line()[-1].branch
            end_ms = max(record.end_ms(), progress.time_ms if branch == progress.branch else 0)
            start = state_at(record, end_ms, self.scenario)
            theirs = any(not is_built_in(spec.controller.name) for spec in self.scenario.units.values())
            if theirs and is_current(record, self.scenario):
                self._remind(record, start.mark)
            self.resuming(record.info, start, record.stamps()[1])
        # Written before the branch is made, or another crash would pass it off as a backtrack.
        changes = {"resumes": progress.resumes | {branch + 1}, "interrupted": progress.phase != "briefing"}
        progress = progress.model_copy(update=changes)
        progress.write(self._folder / PROGRESS_FILE)
        return progress

    def _remind(self, record: RunRecord, until: Mark) -> None:
        def connect(unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
            return (LocalLink if is_built_in(name) else _RemindedLink)(unit, name, settings)

        with Plant(self.scenario, self.seed, connect=connect, journal=record.journal(0, until)) as plant:
            plant.run_until(until.time_ms)
            for unit, loop in plant.loops.items():
                if isinstance(loop.link, _RemindedLink):
                    loop.link.following = False
                    self._reminded[unit, loop.name] = loop.link

    def _connect(self, unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
        return self._reminded.pop((unit.name, name), None) or super()._connect(unit, name, settings)
