"""Runs a recorded run again from its scenario, seed and journal, and checks every branch against the record."""

import json
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from twin.engine.clock import OUTSIDE
from twin.engine.history import OF_THE_RUN, SET_CLOCK, JournalEntry, PlantEvent, Sink
from twin.kernel import Vector
from twin.parsing.times import clock
from twin.simulation.plant import Plant

from ..folders import result_folder
from ..store import RECORD_FILE, Mark, RecordWriter, RunRecord, StampedEvent, StampedKpis, StampedRow
from ..store.reader import END
from ..store.rebuild import edition_of, recorded_scenario, replaying
from .folder import RUN_FILES, TOTALS_MS, summary_of, totals_of, write_results
from .run import new_run_id

_Entry = StampedRow | StampedEvent | StampedKpis
_CHUNK = 2000
_ROWS_AT_ONCE = 500


@dataclass
class Verdict:
    """How a replay compares with its record."""

    branches: int = 0
    rows: int = 0
    events: int = 0
    actions: int = 0
    """The journal's entries from outside, such as an operator's actions."""
    difference: str | None = None
    """The first that was found. The replay ends there."""
    summary: dict[str, Any] = field(default_factory=dict)
    """What `kpis.json` holds, from the replay of the surviving line."""


class _DifferenceError(Exception):
    pass


class _Witness(Sink):
    """What the replay of one branch has given, and the record has not yet matched."""

    def __init__(self) -> None:
        self.rows: deque[Vector] = deque(maxlen=2)
        self.unmatched: Counter[tuple[float, str, str, str]] = Counter()
        self.actions, self.acted_ms = 0, -1

    def row(self, time_ms: int, row: Vector) -> None:
        self.rows.append(row)

    def event(self, event: PlantEvent, count: int = 1) -> None:
        # Counted and not queued: the order of events at one instant may depend on when the live run was read.
        key = event.time_s, event.unit, event.do, json.dumps(event.details, sort_keys=True)
        self.unmatched[key] += count
        if not self.unmatched[key]:
            del self.unmatched[key]

    def journal(self, entry: JournalEntry) -> None:
        if entry.rank == OUTSIDE:
            self.actions, self.acted_ms = (
                self.actions + (entry.do not in ("samples", "report", SET_CLOCK)),
                entry.time_ms,
            )


class Replay:
    """It trusts no snapshot of the record: each branch starts from the replay of its parent."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self._scenario = record, recorded_scenario(record)
        self._starts: dict[int, tuple[dict[str, Any] | None, int]] = {0: (None, 0)}

    def check(self, progress: Callable[[float], None] = lambda _: None) -> Verdict:
        """Compares every row, event and KPI of every branch, to the last bit."""
        record, verdict, began = self._record, Verdict(), monotonic()
        rows, last_branch, end_ms = record.stamps()[2], record.line()[-1].branch, record.end_ms()
        for branch, entries in groupby(self._entries(), lambda entry: entry.branch):
            witness, verdict.branches = _Witness(), verdict.branches + 1
            with self._plant(Mark(branch, END, END, END), witness) as plant:
                try:
                    self._compare(plant, witness, entries, verdict, lambda: progress(verdict.rows / max(rows, 1)))
                except _DifferenceError as error:
                    verdict.difference = f"{error} (branch {branch})." if last_branch else f"{error}."
                    break
                if branch == last_branch:
                    plant.run_until(end_ms)
                    verdict.summary = summary_of(plant, record.info.run, "finished", monotonic() - began)
            verdict.actions += witness.actions
        return verdict

    def write(self, out: Path | None, csv: bool) -> Path:
        """Runs the surviving line into a run folder of its own, and returns that."""
        record, scenario, began = self._record, self._scenario, monotonic()
        folder = result_folder(out, Path("runs"), f"{scenario.name}-replay", RUN_FILES)
        info, end_ms = replace(record.info, run=new_run_id(), live=False), record.end_ms()
        writer = RecordWriter(folder / RECORD_FILE, info, end_ms)
        try:
            with Plant(scenario, info.seed, sink=writer, connect=replaying(record), journal=record.journal()) as plant:
                writer.edition(edition_of(plant.units), plant.columns, info.units)
                for time_ms in (*range(plant.time_ms, end_ms, max(scenario.record_ms, TOTALS_MS)), end_ms):
                    plant.run_until(time_ms)
                    writer.totals(time_ms, totals_of(plant))
                plant.finish()
                summary = summary_of(plant, info.run, "finished", monotonic() - began)
            writer.kpis(end_ms, summary["kpis"])
            writer.commit()
            if (kept := record.site_clock()) is not None:
                writer.note("clock_settings", kept.settings or [kept.setting(0)])
            writer.note("status", "finished")
        finally:
            writer.close()
        write_results(folder / RECORD_FILE, summary, csv=csv, report=True)
        return folder

    def _entries(self) -> Iterator[_Entry]:
        stamp, last = 0, self._record.stamps()[1]  # a run that still goes on is checked as far as it has got
        while stamp < last and (entries := self._record.since(stamp, _CHUNK)):
            yield from entries
            stamp = entries[-1].stamp

    def _plant(self, tip: Mark, sink: Sink | None) -> Plant:
        """A plant at the start of a branch, with the journal up to `tip`."""
        record = self._record
        if tip.branch not in self._starts:
            fork = record.line(tip)[-2]
            with self._plant(fork, None) as parent:
                parent.run_until(fork.time_ms)
                self._starts[tip.branch] = parent.snapshot(), fork.journal
        start, after = self._starts[tip.branch]
        journal, seed = record.journal(after, tip), record.info.seed
        return Plant(self._scenario, seed, sink=sink, connect=replaying(record), snapshot=start, journal=journal)

    def _compare(
        self, plant: Plant, witness: _Witness, entries: Iterator[_Entry], verdict: Verdict, tick: Callable[[], None]
    ) -> None:
        if plant.columns != self._record.columns:
            raise _DifferenceError("The units no longer have the tags that were recorded")
        for entry in entries:
            if isinstance(entry, StampedRow):
                _compare_row(plant, witness, entry.row)
                verdict.rows += 1
                if not verdict.rows % _ROWS_AT_ONCE:
                    tick()
            elif isinstance(entry, StampedEvent):
                if entry.event.do in OF_THE_RUN:
                    continue
                plant.run_until(round(entry.event.time_s * 1000))
                witness.event(entry.event, -1)
                verdict.events += 1
            else:
                plant.run_until(round(entry.time_s * 1000))
                # KPIs are recorded before an action at the same instant, and the replay is already past it.
                if witness.acted_ms != plant.time_ms and plant.kpis() != entry.kpis:
                    raise _DifferenceError(f"At {clock(entry.time_s)} the KPIs are not those of the record")
        for (time_s, unit, verb, _), count in sorted(witness.unmatched.items()):
            # A crash may have cut the record in the middle of its last instant.
            if count < 0 or round(time_s * 1000) < plant.time_ms:
                which = "record" if count < 0 else "replay"
                raise _DifferenceError(f"At {clock(time_s)} only the {which} has the event {verb} of {unit}")


def _compare_row(plant: Plant, witness: _Witness, recorded: Vector) -> None:
    time_s = float(recorded[0])
    plant.run_until(round(time_s * 1000))
    # The row with which a run ends lies off the grid, so the replay has not taken it.
    row = next((row for row in witness.rows if row[0] == time_s), None)
    row = plant.row() if row is None else row
    if len(wrong := np.flatnonzero((row != recorded) & ~(np.isnan(row) & np.isnan(recorded)))):
        names = [*plant.columns.numbers, *(f"the source of {name}" for name in plant.columns.statuses)]
        at = int(wrong[0])
        raise _DifferenceError(
            f"At {clock(time_s)} {names[at]} is {float(row[at])!r}, and the record has {float(recorded[at])!r}"
        )
