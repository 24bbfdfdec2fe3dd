"""A recorded run, played like a live one. It can be scrubbed, and taken over from any point in a copy of the record."""

import json
import sqlite3
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from twin.errors import InputError
from twin.parsing.times import clock
from twin.simulation.plant import Plant

from ..folders import result_folder
from ..store import RECORD_FILE, RunInfo, RunRecord
from ..store.format import connect, writing
from ..store.rebuild import Rebuilt, is_current, recorded_scenario, replaying, state_at
from .folder import RUN_FILES
from .live import LiveTwin
from .run import Run, RunOptions, new_run_id
from .stored import StoredPlant

_CHECKPOINTS = 50


class RecordedRun(Run):
    """A run that meets its record's journal again, and writes nothing. One that other code made is only read."""

    def __init__(self, record: RunRecord, stop: threading.Event | None = None) -> None:
        super().__init__(recorded_scenario(record), record.info.seed, RunOptions(), stop=stop)
        self.record, self.info, self.end_ms = record, record.info, record.end_ms()
        self.record_path, self.folder = record.path, record.path.parent
        self.stored = not is_current(record, self.scenario)
        """Whether it shows the stored rows."""
        self._starts: dict[int, Callable[[], tuple[dict[str, Any] | None, int]]] = {-1: lambda: (None, 0)}
        """By time, a way to a snapshot and the last journal entry in it."""
        for point in () if self.stored else record.saved_points():
            self._starts[point.mark.time_ms] = partial(self._saved, point.id, point.mark.journal)
        self.plant = self._plant_from(-1)

    @property
    def branch_number(self) -> int:
        return 0

    def seek(self, time_ms: int) -> None:
        """Goes to any time of the surviving line."""
        start_ms = max(each for each in self._starts if each <= time_ms)
        if not start_ms <= self.plant.time_ms <= time_ms:
            self.plant.close()
            self.plant = self._plant_from(start_ms)
        # A batch run has no snapshots, so some are kept on the way.
        stride_ms = max(60_000, self.end_ms // _CHECKPOINTS)
        while not self.stored and self.plant.time_ms + stride_ms < time_ms:
            self.plant.run_until(self.plant.time_ms + stride_ms)
            kept = self.plant.snapshot(), self.record.mark_at(self.plant.time_ms).journal
            self._starts[self.plant.time_ms] = partial(tuple, kept)  # type: ignore[assignment]
        self.plant.run_until(time_ms)

    def tend(self) -> None:
        """There is neither a bus nor a writer to see to."""

    def commit(self) -> None:
        """The record is already whole."""

    def _record_kpis(self) -> None:
        """They are in the record."""

    def record_totals(self) -> None:
        """So are they."""

    def _saved(self, snapshot: int, journal: int) -> tuple[dict[str, Any], int]:
        return self.record.snapshot(snapshot), journal

    def _plant_from(self, start_ms: int) -> Plant:
        if self.stored:
            stored = StoredPlant(self.record, self.scenario)
            stored.run_until(0)
            return stored
        (start, after), record = self._starts[start_ms](), self.record
        connect = replaying(record, following=True)
        plant = Plant(self.scenario, self.seed, connect=connect, snapshot=start, journal=record.journal(after))
        plant.run_until(plant.time_ms)
        return plant


class Playback(LiveTwin):
    """A context manager. It begins paused at time 0, and after `take_over` it is a live twin like any other."""

    def __init__(self, recorded: RecordedRun, options: RunOptions, speed: float) -> None:
        """`options` are for the run that a take-over starts."""
        super().__init__(recorded, speed, recorded.end_ms)
        self.paused = True
        self.recorded: RecordedRun | None = recorded
        """None once it has been taken over."""
        self._options, self._stack = options, ExitStack()
        self._stack.callback(lambda: recorded.plant.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> bool | None:
        return self._stack.__exit__(*error)

    def serve(self) -> None:
        try:
            while self.recorded is not None and not self.run.stop.is_set():
                wait_s = self._advance()
                if self.run.plant.time_ms >= self.recorded.end_ms:
                    self.set_paused(True)
                self._take_requests(wait_s)
            if self.recorded is None:
                super().serve()
        finally:
            self._end()

    def seek(self, time_ms: int) -> None:
        recorded = self._still_recorded()
        if time_ms > recorded.end_ms:
            raise InputError(f"The record ends at {recorded.end_ms / 1000:g} s ({clock(recorded.end_ms / 1000)}).")
        recorded.seek(time_ms)
        self.set_paused(self.paused)

    def take_over(self, parent: Path = Path("runs")) -> None:
        """Goes on live from the present point, paused, in a new folder. The original stays as it is."""
        recorded = self._still_recorded()
        record = recorded.record
        folder = result_folder(self._options.out, parent, f"{recorded.scenario.name}-takeover", RUN_FILES)
        info = replace(record.info, run=new_run_id(), live=True)
        # The same transport as before, because that says which commands the journal has.
        options = replace(self._options, out=folder, broker="embedded" if info.transport == "bus" else None)
        run = Run(recorded.scenario, info.seed, options, live=True, stop=recorded.stop)
        time_ms = recorded.plant.time_ms
        if recorded.stored:
            run.resuming(info, state_at(record, time_ms, recorded.scenario))
        else:
            run.resuming(info, Rebuilt(recorded.plant.snapshot(), record.mark_at(time_ms), []))
        _copy(record.path, folder / RECORD_FILE, info)
        try:
            self._stack.enter_context(run)
        except BaseException:
            (folder / RECORD_FILE).unlink()
            raise
        self.run, self.recorded, self.until_ms = run, None, None
        self.set_paused(True)

    def _still_recorded(self) -> RecordedRun:
        if self.recorded is None:
            raise InputError("The replay has been taken over, and is now a live run. Backtrack to go back in it.")
        return self.recorded

    def _hold_for_feeds(self) -> None:
        if self.recorded is None:
            super()._hold_for_feeds()


def _copy(source: Path, target: Path, info: RunInfo) -> None:
    """A record as that of another run, which has not been streamed anywhere."""
    with writing(target), closing(connect(source, write=False)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
        with copy:
            copy.execute("DELETE FROM cursors")
            changes = [(json.dumps(info.run), "run"), (json.dumps(info.live), "live")]
            copy.executemany("UPDATE meta SET value = ? WHERE key = ?", changes)
