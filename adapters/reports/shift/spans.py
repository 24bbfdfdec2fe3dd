"""The shifts of a recorded run, and the span that a report is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import time
from itertools import islice

from twin.errors import InputError
from twin.parsing.times import clock as elapsed
from twin.scenario.site import Site
from twin.scenario.site_clock import SLIP_S, SiteClock

from ...folders import slug
from ...store import RunRecord
from ...store.reader import END
from .moments import Moment, TimeOfDay, plant_time, read_moment

_PERIODS = {"first": time(0), "second": time(8), "third": time(16)}


@dataclass(frozen=True)
class Span:
    """A span of plant time that the record covers, in seconds."""

    start_s: float
    end_s: float
    shift: str | None = None
    """Its name, if it is one shift or a part of one."""
    asked_s: float = 0.0
    """The length of the whole shift, or of the span as it was asked for."""
    ended: bool = True
    """False if the record does not reach its end."""

    @property
    def hours(self) -> float:
        return (self.end_s - self.start_s) / 3600

    @property
    def whole(self) -> bool:
        return self.ended and self.end_s - self.start_s > self.asked_s - min(SLIP_S, self.asked_s / 100) - 0.001


def shift_clock(clock: SiteClock | None) -> SiteClock:
    """A run's clock with shifts. Without any there are periods of 8 h, from midnight or else from plant time 0."""
    clock = clock or Site().clock
    return clock if clock.shifts else replace(clock, shifts=_PERIODS)


class Roster:
    """The shifts of a record, as far as its totals reach now."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self.clock = record, record.site_clock()
        self._shifts = shift_clock(self.clock)
        self.has_shifts = bool(self.clock and self.clock.shifts)
        readings = record.readings("totals", END) or record.readings("kpis", END)
        self.end_s = readings[-1][0] / 1000 if readings else 0.0
        first = record.readings("totals", -1) if record.info.scenario.get("state") else []
        self.start_s = first[0][0] / 1000 if first else 0.0
        """A run from a saved state does not begin at 0."""

    def when(self, time_s: float, form: str = "%Y-%m-%d %H:%M") -> str:
        """The time of day, or the plant time of a run that has none."""
        return self.clock.written(time_s, form) if self.clock else elapsed(time_s)

    def title(self, span: Span) -> str:
        if span.shift is None or not self.has_shifts:
            return f"{self.when(span.start_s)} to {self.until(span)}"
        return f"Shift {span.shift}, {self.when(span.start_s)}"

    def until(self, span: Span, form: str = "%Y-%m-%d %H:%M") -> str:
        """Like `when` for a span's end, by the clock as it was before anything set it at that instant."""
        if self.clock is None:
            return elapsed(span.end_s)
        return replace(self.clock, settings=(self.clock.setting(span.end_s - 0.001),)).written(span.end_s, form)

    def file_name(self, span: Span) -> str:
        """One name for each span, even if a time of day comes twice."""
        day = f"{self._shifts.at(span.start_s):%Y-%m-%d-%H%M}-" if self.clock else ""
        if self.has_shifts and span.shift and span.whole:
            # After the clock was set back, a shift of the same date and name may come again.
            again = f"-{span.start_s:.0f}s" if self._shifts.was_set_back(span.start_s) else ""
            return f"{day}{slug(span.shift)}{again}.html"
        return f"{day}{span.start_s:.0f}s-to-{span.end_s:.0f}s.html"

    def shift_at(self, time_s: float) -> Span:
        shift, (_, begins_s, ends_s) = self._shifts.shift(time_s), self._shifts.rostered(time_s)
        assert shift is not None
        ended = shift.end_s <= self.end_s
        return Span(
            max(shift.start_s, self.start_s), min(shift.end_s, self.end_s), shift.name, ends_s - begins_s, ended
        )

    def shifts(self, before_s: float | None = None) -> Iterator[Span]:
        """The shifts that begin before a time, newest first. By default, all."""
        time_s = self.end_s if before_s is None else before_s
        while time_s > self.start_s:
            yield (span := self.shift_at(round(time_s - 0.001, 3)))
            time_s = span.start_s

    def chosen(self, shift: Moment | None, start: Moment | None, end: Moment | None) -> Span:
        """The span for the arguments of `shift_report`."""
        if self.end_s <= self.start_s:
            raise InputError("The run has recorded no totals yet. They come after each minute of plant time.")
        if shift is not None and (start, end) != (None, None):
            raise InputError("Give either a shift, or the two ends of a span.")
        if (start, end) != (None, None):
            return self._between(start, end)
        if shift is None:
            return next((each for each in self.shifts() if each.ended), next(self.shifts()))
        return self._named(shift)

    def _named(self, shift: Moment) -> Span:
        word = " ".join(str(shift).lower().split())
        if word == "current":
            return next(self.shifts())
        names = {" ".join(name.lower().split()): name for name in self._shifts.shifts if self.has_shifts}
        if word == "last" or word in names:
            newest = islice(self.shifts(), 100)
            found = next(
                (each for each in newest if each.ended and (word == "last" or each.shift == names[word])), None
            )
            if found is None:
                raise InputError(f"No such shift has ended yet. {self._reach()} Ask for the shift `current`.")
            return found
        try:
            typed = read_moment(shift, self.clock)
        except InputError:
            known = ", ".join(("last", "current", *names.values()))
            raise InputError(f"{word[:60]!r} is not a shift. Give {known}, or a time within the shift.") from None
        if not self.start_s <= (time_s := self._time_s(typed, self.end_s, after=False)) < self.end_s:
            raise InputError(f"{word[:60]!r} is not within the run. {self._reach()}")
        return self.shift_at(time_s)

    def _between(self, start: Moment | None, end: Moment | None) -> Span:
        first = self.start_s if start is None else read_moment(start, self.clock)
        last = self.end_s if end is None or str(end).strip().lower() == "now" else read_moment(end, self.clock)
        if isinstance(last, TimeOfDay) and last.day is None and start is not None:
            start_s = self._time_s(first, self.end_s, after=False)
            end_s = self._time_s(last, start_s, after=True)
        else:
            end_s = self._time_s(last, self.end_s + 0.001, after=False)
            start_s = self._time_s(first, min(end_s, self.end_s), after=False)
        if start_s >= self.end_s or end_s <= self.start_s:
            raise InputError(f"That span is not within the run. {self._reach()}")
        if end_s <= start_s:
            raise InputError(
                f"The span ends at {self.when(end_s)}, which is not after its start, {self.when(start_s)}."
            )
        return Span(max(start_s, self.start_s), min(end_s, self.end_s), None, end_s - start_s, end_s <= self.end_s)

    def _time_s(self, typed: float | TimeOfDay, near_s: float, *, after: bool) -> float:
        if not isinstance(typed, TimeOfDay):
            return typed
        if self.clock is not None:
            return plant_time(typed, self.clock, near_s, after=after)
        if typed.day and typed.zone and (wall := self._record.wall_clock()).marks:
            return wall.time_s(typed.on(typed.day, self._shifts).timestamp()) or 0.0
        raise InputError(
            f"This run has no time of day, because its scenario has no `site`. Give a plant time like 90 min. "
            f"{self._reach()}"
        )

    def _reach(self) -> str:
        return f"The record reaches from {self.when(self.start_s)} to {self.when(self.end_s)}."
