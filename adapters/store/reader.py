"""Reads a record, also while its run goes on."""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from twin.engine.history import JournalEntry, PlantEvent
from twin.errors import InputError, choices
from twin.kernel import Vector
from twin.scenario import load_scenario
from twin.scenario.site_clock import SiteClock
from twin.scenario.wording import Wording

from .entries import Mark, SavedPoint, StampedEvent, StampedKpis, StampedRow
from .extremes import filled, kept_stretches
from .format import RECORD_FILE, RunInfo, connect, writing
from .layouts import Layouts, thinned, with_gaps
from .notes import Note, placed_notes
from .time_of_day import first_clock, live_tags, real_spans, set_by_wall
from .wall_clock import ClockMark, WallClock, stamped_marks

END = 2**62
_CHUNK = 2000


class RunRecord:
    """A record opened to read, from one thread at a time. Unless said otherwise, it follows the surviving line."""

    def __init__(self, run: str | os.PathLike[str]) -> None:
        """`run` is a run folder, or the `run.db` in it."""
        self.path = Path(run) if Path(run).is_file() else Path(run, RECORD_FILE)
        self._database = connect(self.path, write=False)
        self.info = RunInfo(**{field.name: self.meta(field.name) for field in fields(RunInfo)})
        self._wordings = {name: Wording(unit["tags"], unit.get("events", {})) for name, unit in self.info.units.items()}
        self._layouts = Layouts(self.meta("columns"), self.meta("earlier") or ())
        self.columns = self._layouts.columns

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def unchanging(self) -> Iterator[None]:
        """Within this, all reads see the record as it was at the first of them."""
        with self._database:
            self._database.execute("BEGIN")
            yield

    def meta(self, key: str) -> Any:
        """An entry of `meta`, or None. `status` is `running`, `finished`, `stopped` or `failed`."""
        found = self._database.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return json.loads(found[0]) if found else None

    def edition(self, branch: int) -> dict[str, Any]:
        """The code that wrote a branch: its `version`, and its units' `layouts` or, in format 1, their catalogue."""
        earlier = [each["edition"] for each in self.meta("earlier") or () if branch < each["until_branch"]]
        first = {"version": self.info.product_version, "units": self.info.units}
        return dict(earlier[0] if earlier else self.meta("edition") or first)

    def wall_clock(self) -> WallClock:
        """The time of day of the surviving line, and its outages."""
        has_marks = self._format() > 1
        query = "SELECT time_ms, wall_ns, speed, watched FROM clock WHERE branch = ? AND time_ms <= ? ORDER BY id"
        marks: list[ClockMark] = []
        for part in self.line():
            if has_marks:
                marks += [ClockMark(*row) for row in self._database.execute(query, part[:2])]
            elif self.info.live:
                marks += [mark for mark in stamped_marks(self._database, part.branch) if mark.time_ms <= part.time_ms]
        return WallClock(marks, (self.span_ms() or (0, 0))[1] / 1000)

    def site_clock(self) -> SiteClock | None:
        """The time of day on the surviving line, or None for a run that has no `site`, `daily` event or live feed."""
        live, copied = live_tags(self.info.scenario) if self.info.live else {}, self.meta("clock_settings")
        daily = any("daily" in event for event in self.info.scenario.get("events", ()))
        if not (live or copied or daily or "site" in self.info.scenario):
            return None
        clock = first_clock(self.info, copied or ())
        if not live:
            return clock
        return set_by_wall(clock, self.wall_clock(), real_spans(live, self.events_of("verb", "switch_source")))

    def line(self, tip: Mark | None = None) -> list[Mark]:
        """Where each branch of a line ends, oldest first. By default, the line that leads to the newest branch."""
        forks = {row[0]: Mark(*row[1:5]) for row in self._database.execute("SELECT * FROM branches")}
        line = [tip or Mark(max(forks), END, END, END)]
        while line[-1].branch:
            line.append(forks[line[-1].branch])
        return line[::-1]

    def rows(self, start_ms: int = 0, end_ms: int = END, tip: Mark | None = None) -> Iterator[Vector]:
        """The rows in this span of time, in chunks, laid out as `columns`."""
        for part in self.line(tip):
            yield from self._rows(part, start_ms, end_ms)

    def row_before(self, time_ms: int) -> Vector | None:
        """The last row up to this time, if there is one."""
        query = "SELECT numbers, statuses FROM samples WHERE branch = ? AND time_ms <= ? AND +stamp <= ?"
        for part in reversed(self.line()):
            found = self._database.execute(f"{query} ORDER BY time_ms DESC LIMIT 1", (part.branch, time_ms, part.stamp))
            for sample in found:
                return np.asarray(self._layouts.unpacked(part.branch, [sample])[0])
        return None

    def dropped_until_s(self) -> float | None:
        """The time of the first row that is left, if `--cap` has dropped those before it."""
        first_ms = (self.span_ms() or (0, 0))[0]
        if first_ms and self.info.scenario.get("state"):
            scenario = load_scenario(self.info.scenario, recorded=True)
            return first_ms / 1000 if first_ms > scenario.start_ms + scenario.record_ms else None
        return first_ms / 1000 or None

    def span_ms(self) -> tuple[int, int] | None:
        """The times of the first and the last row, if there is one."""
        ends = [
            found[0]
            for part in self.line()
            for order in ("ASC", "DESC")
            for found in self._database.execute(
                f"SELECT time_ms FROM samples WHERE branch = ? AND +stamp <= ? ORDER BY time_ms {order} LIMIT 1",
                (part.branch, part.stamp),
            )
        ]
        return (min(ends), max(ends)) if ends else None

    def envelope(
        self, names: Sequence[str], start_ms: int = 0, end_ms: int = END, buckets: int = 600
    ) -> tuple[Vector, dict[str, Vector]]:
        """Times and series thinned for a plot, keeping the least and the greatest value of every stretch.

        Beside the columns there is `<unit>.<tag>.real`, which is 1 while a tag's value came from a feed.
        An outage, and a column that was not yet recorded, are NaN.
        """
        known = [*self.columns.numbers, *(f"{name}.real" for name in self.columns.statuses)]
        for name in names:
            if name not in known:
                raise InputError(f"{name[:80]!r} is not in the record. {choices(name, known)}")
        picked = np.array([0, *map(known.index, names)])
        statuses = picked >= len(self.columns.numbers)
        first_ms, last_ms = self.span_ms() or (0, 0)
        width_s = max(min(end_ms, last_ms) - max(start_ms, first_ms), 1) / 1000 / buckets
        chunks = (chunk[:, picked] for chunk in self._outline(max(start_ms, first_ms), end_ms, width_s))
        gaps = [start for start, _ in self.wall_clock().outages if start_ms <= round(start * 1000) + 1 <= end_ms]
        # Split first, or a stretch that holds a short outage would be drawn across it.
        pieces = (each for chunk in chunks for each in np.split(chunk, np.searchsorted(chunk[:, 0], gaps, "right")))
        parts = [thinned(np.where(statuses, piece % 2, piece), width_s) for piece in pieces if len(piece)]
        rows = with_gaps(np.concatenate(parts) if parts else np.zeros((0, len(picked))), gaps)
        return rows[:, 0], {name: rows[:, place] for place, name in enumerate(names, 1)}

    def events(
        self,
        after_stamp: int = 0,
        tip: Mark | None = None,
        end_ms: int = END,
        last: int = END,
        without: Sequence[str] = (),
    ) -> list[StampedEvent]:
        """The events after a stamp and up to a time, oldest first, or only the `last` so many of them.

        Those with a verb in `without` are left out.
        """
        query = (
            "SELECT * FROM events WHERE branch = ? AND stamp > ? AND stamp <= ? AND time_ms <= ?"
            f" AND verb NOT IN ({', '.join('?' * len(without))}) ORDER BY stamp DESC LIMIT ?"
        )
        found: list[tuple[Any, ...]] = []
        for part in reversed(self.line(tip)):
            found += self._database.execute(
                query, (part.branch, after_stamp, part.stamp, end_ms, *without, last - len(found))
            )
        return [self._event(row) for row in reversed(found)]

    def events_of(self, field: Literal["verb", "kind"], value: str, end_ms: int = END) -> list[PlantEvent]:
        """The events of one verb or kind up to a time, oldest first."""
        return self._events_where(f"{field} = ? AND time_ms <= ?", value, end_ms)

    def events_between(self, start_ms: int, end_ms: int) -> list[PlantEvent]:
        """The events in a span of time, both ends included, oldest first."""
        return self._events_where("time_ms BETWEEN ? AND ?", start_ms, end_ms)

    def notes(self) -> list[Note]:
        """What people have written, oldest first."""
        ends_ms = {part.branch: part.time_ms for part in self.line()}
        return placed_notes(self._database, ends_ms) if self._format() > 2 else []

    def readings(self, table: Literal["totals", "kpis"], time_ms: int) -> list[tuple[int, dict[str, float]]]:
        """The totals or KPIs with their times: the last up to a time and the first after it, where there is one."""
        query = f"SELECT time_ms, {table} FROM {table} WHERE branch = ?1 AND time_ms <= ?2 AND time_ms"
        found = [
            reading
            for part in (self.line() if table == "kpis" or self._format() > 2 else ())
            for side in ("<= ?3 ORDER BY time_ms DESC, rowid DESC", "> ?3 ORDER BY time_ms")
            for reading in self._database.execute(f"{query} {side} LIMIT 1", (part.branch, part.time_ms, time_ms))
        ]
        before, after = ([each for each in found if (each[0] > time_ms) == later] for later in (False, True))
        return [(read_ms, json.loads(values)) for read_ms, values in (*before[-1:], *after[:1])]

    def kpis(self, end_ms: int = END) -> dict[str, float]:
        """The newest KPIs up to a time."""
        query = "SELECT kpis FROM kpis WHERE branch = ? AND stamp <= ? AND time_ms <= ? ORDER BY stamp DESC LIMIT 1"
        for part in reversed(self.line()):
            for (kpis,) in self._database.execute(query, (part.branch, part.stamp, end_ms)):
                return dict(json.loads(kpis))
        return {}

    def journal(self, after: int = 0, tip: Mark | None = None) -> Iterator[JournalEntry]:
        """The outside inputs that follow the entry numbered `after`."""
        query = "SELECT * FROM journal WHERE branch = ? AND id > ? AND id <= ? ORDER BY id"
        for part in self.line(tip):
            for _, _, time_ms, rank, unit, verb, arguments, *who in self._database.execute(
                query, (part.branch, after, part.journal)
            ):
                yield JournalEntry(time_ms, rank, unit, verb, json.loads(arguments), *who)

    def mark_at(self, time_ms: int) -> Mark:
        """The point of the surviving line at which all of this instant has happened."""
        line = self.line()
        part = next(part for part in line if part.time_ms > time_ms or part is line[-1])

        def last(column: str, table: str, most: int) -> int:
            query = f"SELECT {column} FROM {table} WHERE branch = ? AND +time_ms <= ? AND {column} <= ? ORDER BY 1 DESC"
            found = self._database.execute(f"{query} LIMIT 1", (part.branch, time_ms, most)).fetchone()
            return int(found[0]) if found else 0

        before = line[line.index(part) - 1] if part.branch else Mark(0, 0, 0, 0)
        stamp = max(before.stamp, *(last("stamp", table, part.stamp) for table in ("samples", "events", "kpis")))
        return Mark(part.branch, time_ms, stamp, max(before.journal, last("id", "journal", part.journal)))

    def end_ms(self) -> int:
        """The last plant time that the surviving line knows of."""
        *before, tip = self.line()
        times = [before[-1].time_ms if before else 0]
        for table in ("samples", "events", "kpis", "journal", *(("totals", "notes") if self._format() > 2 else ())):
            query = f"SELECT time_ms FROM {table} WHERE +branch = ? ORDER BY rowid DESC LIMIT 1"
            times += [found[0] for found in self._database.execute(query, (tip.branch,))]
        return max(times)

    def saved_points(self, surviving: bool = True) -> list[SavedPoint]:
        """The snapshots, oldest first: those on the surviving line, or all."""
        ends = {part.branch: part for part in self.line()}
        query = "SELECT id, label, branch, time_ms, stamp, journal FROM snapshots ORDER BY id"
        points = [SavedPoint(row[0], row[1], Mark(*row[2:])) for row in self._database.execute(query)]

        def on_line(mark: Mark) -> bool:
            return mark.branch in ends and all(own <= most for own, most in zip(mark, ends[mark.branch], strict=True))

        return [point for point in points if not surviving or on_line(point.mark)]

    def snapshot(self, number: int) -> dict[str, Any]:
        """The plant's state in a snapshot."""
        found = self._database.execute("SELECT state FROM snapshots WHERE id = ?", (number,)).fetchone()
        if found is None:
            raise InputError(f"The record has no snapshot {number}. List them, and pick one that is there.")
        return dict(json.loads(zlib.decompress(found[0])))

    def since(self, stamp: int, limit: int) -> list[StampedRow | StampedEvent | StampedKpis]:
        """The next entries of every branch after a stamp, in order."""
        query = "SELECT * FROM {} WHERE stamp > ? ORDER BY stamp LIMIT ?"
        # One transaction, or a commit between two of the queries would leave a gap behind the caller's cursor.
        with self.unchanging():
            samples, events, kpis = (
                self._database.execute(query.format(table), (stamp, limit)).fetchall()
                for table in ("samples", "events", "kpis")
            )
        by_branch = groupby(samples, lambda sample: sample[1])
        rows = [row for branch, own in by_branch for row in self._layouts.unpacked(branch, [each[3:] for each in own])]
        entries: list[StampedRow | StampedEvent | StampedKpis] = [
            *(StampedRow(sample[0], sample[1], row) for sample, row in zip(samples, rows, strict=True)),
            *map(self._event, events),
            *(StampedKpis(row[0], row[1], row[2] / 1000, json.loads(row[3])) for row in kpis),
        ]
        return sorted(entries, key=lambda entry: entry.stamp)[:limit]

    def stamps(self) -> tuple[int, int, int]:
        """The first stamp, the last, and the number of rows, over every branch."""
        ends = [
            self._database.execute(f"SELECT {end}(stamp) FROM {table}").fetchone()[0]
            for table in ("samples", "events", "kpis")
            for end in ("min", "max")
        ]
        known = [stamp for stamp in ends if stamp is not None] or [0]
        return min(known), max(known), self._database.execute("SELECT count(*) FROM samples").fetchone()[0]

    def cursor(self, target: str) -> int:
        """The last stamp that has reached a target."""
        found = self._database.execute("SELECT stamp FROM cursors WHERE target = ?", (target,)).fetchone()
        return int(found[0]) if found else 0

    def cursors(self) -> list[str]:
        """The targets that it has been sent to, the furthest first."""
        return [row[0] for row in self._database.execute("SELECT target FROM cursors ORDER BY stamp DESC")]

    def move_cursor(self, target: str, stamp: int) -> None:
        """Notes how far a target has got. A capped record keeps the rows past every cursor."""
        with writing(self.path), closing(connect(self.path, write=True)) as database, database:
            database.execute("PRAGMA synchronous = NORMAL")
            database.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", (target, stamp))

    def _format(self) -> int:
        return int(self._database.execute("PRAGMA user_version").fetchone()[0])

    def _rows(self, part: Mark, start_ms: int, end_ms: int) -> Iterator[Vector]:
        cursor = self._database.execute(
            "SELECT numbers, statuses FROM samples WHERE branch = ? AND time_ms BETWEEN ? AND ? AND +stamp <= ?"
            " ORDER BY time_ms",
            (part.branch, start_ms, end_ms, part.stamp),
        )
        while chunk := cursor.fetchmany(_CHUNK):
            yield self._layouts.unpacked(part.branch, chunk)

    def _outline(self, start_ms: int, end_ms: int, width_s: float) -> Iterator[Vector]:
        """Like `rows`, but a stretch that is no wider than `width_s` comes as its extremes, if they were kept."""
        for part in self.line():
            asked = part.branch, part.stamp, start_ms, end_ms, width_s * 1000
            kept = kept_stretches(self._database, self._layouts, *asked) if self._format() > 2 else ()
            yield from filled(kept, partial(self._rows, part), start_ms, end_ms)

    def _events_where(self, condition: str, *values: object) -> list[PlantEvent]:
        query = f"SELECT * FROM events WHERE branch = ? AND stamp <= ? AND {condition} ORDER BY stamp"
        rows = (row for part in self.line() for row in self._database.execute(query, (part[0], part.stamp, *values)))
        return [self._event(row).event for row in rows]

    def _event(self, row: tuple[Any, ...]) -> StampedEvent:
        stamp, branch, time_ms, unit, verb, kind, details, *who = row  # nobody is named before format 3
        event = PlantEvent(
            time_ms / 1000, unit, verb, kind, json.loads(details), self._wordings.get(unit, Wording()), *who
        )
        return StampedEvent(stamp, branch, event)
