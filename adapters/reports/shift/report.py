"""A shift report as data, and as a page."""

import os
from collections import Counter
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from twin.alarms.actions import ALARM_VERBS
from twin.engine.history import PlantEvent
from twin.scenario.wording import display_of

from ...folders import write_whole
from ...store import RunRecord
from ...store.notes import Note
from ..agreement import agreement_lines, agreements
from ..page import render
from .happenings import AlarmTally, Gap, find_gaps, real_shares, tally_alarms
from .moments import Moment
from .spans import Roster, Span
from .totals import Figure, Totals, comparable

REPORTS_FOLDER = "reports"
REPORT_VERSION = 1
EARLIER_SHIFTS = 6


@dataclass(frozen=True, repr=False)
class ShiftReport:
    """What `shift_report` returns.

    Attributes
    ----------
    title
        The shift, or the two ends of the span.
    span
        Its `start_s` and `end_s` in plant time, its `hours`, and whether it is a `whole` shift.
    figures
        By `<unit>.<total>`: the `total`, `per_hour` and `per_product`, and those rates over the earlier shifts. All are
        the model's, in the site's display units.
    alarms
        Every alarm that was active, the worst first.
    actions
        What people did, and the scenario's operations.
    gaps
        Outages, lost feeds, dropped rows and jumps of the clock.
    notes
        What people wrote.
    """

    title: str
    span: Span
    figures: dict[str, Figure]
    alarms: list[AlarmTally]
    actions: list[PlantEvent]
    gaps: list[Gap]
    notes: list[Note]
    _page: dict[str, Any] = field(compare=False)

    def __repr__(self) -> str:
        return f"<ShiftReport: {self.title}>"

    def to_html(self) -> str:
        """The report as one page, which needs no other file."""
        return render("shift.html", report=self, **self._page)

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON data, as `twin report --json` prints it."""
        clock, span = self._page["roster"].clock, self.span
        return {
            "version": REPORT_VERSION,
            "run": self._page["info"].run,
            "title": self.title,
            "shift": span.shift if self._page["roster"].has_shifts else None,
            "start_s": span.start_s,
            "end_s": span.end_s,
            "hours": span.hours,
            "whole": span.whole,
            "from": clock and clock.iso(span.start_s),
            "to": clock and clock.iso(span.end_s),
            "figures": {name: asdict(each) for name, each in self.figures.items()},
            "real": self._page["real"],
            "open_loops": self._page["open_loops"],
            "alarms": [asdict(each) | {"active_s": each.active_s} for each in self.alarms],
            "actions": [each.message() for each in self.actions],
            "gaps": [each._asdict() for each in self.gaps],
            "agreement": self._page["agreement"],
            "notes": [each._asdict() for each in self.notes],
        }

    def save(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Writes the page.

        Parameters
        ----------
        path
            A new `.html` file, or a folder for it. By default it goes into the run's folder `reports`, where it
            replaces an earlier report of the same span.

        Returns
        -------
        The file.
        """
        own: Path = self._page["file"]
        file = own if path is None else Path(path)
        file = file if file.suffix.lower() in (".html", ".htm") else file / own.name
        write_whole(file, own, lambda draft: draft.write_text(self.to_html(), encoding="utf-8"))
        return file


def shift_report(
    run: str | os.PathLike[str], shift: Moment | None = None, *, start: Moment | None = None, end: Moment | None = None
) -> ShiftReport:
    """The report of one shift of a run, or of any span. The run may still be going on.

    Parameters
    ----------
    run
        The run's folder.
    shift
        `last`, `current`, a shift's name, or a time within it. By default the last that has ended, or else the current.
    start, end
        The ends of a span, in place of a shift. Each is a time of day such as `"06:00"` or `"2026-06-15 06:00"`, a
        `datetime`, or a plant time such as `"90 min"` or a number of seconds. By default, the ends of the record.

    Returns
    -------
    A `ShiftReport`. Its `save` writes the page.

    Raises
    ------
    InputError
        If the span is not within the run, or a time of day comes twice or is skipped.
    """
    with RunRecord(run) as record, record.unchanging():
        roster = Roster(record)
        return report_of(record, roster, roster.chosen(shift, start, end))


def report_file(record: RunRecord, roster: Roster, span: Span) -> Path:
    """Where the run keeps the report of a span."""
    return record.path.parent / REPORTS_FOLDER / roster.file_name(span)


def report_of(record: RunRecord, roster: Roster, span: Span) -> ShiftReport:
    """The report of a span of an open record."""
    start_ms, end_ms = round(span.start_s * 1000), round(span.end_s * 1000)
    # What happens at a change of shift belongs to the new one.
    last_ms = end_ms if span.end_s >= roster.end_s and not (span.shift and span.ended) else end_ms - 1
    totals = Totals(record)
    before = (each for each in roster.shifts(span.start_s) if each.end_s <= span.start_s)
    own, earlier = totals.rise(span), [totals.rise(each) for each in islice(before, EARLIER_SHIFTS)]
    alarms = tally_alarms(record.events_of("kind", "alarm", last_ms), span)
    events = record.events_between(start_ms, last_ms)
    actions = [each for each in events if each.by or each.kind == "operation" or each.do in ALARM_VERBS[:2]]
    compared, units = agreements(record, start_ms, end_ms), record.info.units
    real = real_shares(record, span)
    page = {
        "info": record.info,
        "roster": roster,
        "file": report_file(record, roster, span),
        "own": own,
        "earlier": earlier,
        "fair": comparable(own, earlier),
        "declared": totals.declared,
        "kpis": {name: _kpis(record, name, start_ms, end_ms) for name in units if not totals.declared[name]},
        "real": real,
        "open_loops": _open_loops(record, real, last_ms),
        "agreement": {name: lines for name in units if (lines := agreement_lines(name, units[name]["tags"], compared))},
        "people": Counter(each.by for each in actions if each.by).most_common(),
        "upsets": _upsets(events),
    }
    return ShiftReport(
        roster.title(span),
        span,
        totals.figures(own, earlier),
        alarms,
        actions,
        find_gaps(record, span, roster.clock, alarms),
        [each for each in record.notes() if start_ms <= round(each.time_s * 1000) <= last_ms],
        page,
    )


def _open_loops(record: RunRecord, real: dict[str, float], end_ms: int) -> list[str]:
    """The units whose loop was opened, and that had real data in the span but not for their controller's inputs."""
    opened = {event.unit for event in record.events_of("verb", "open_loop", end_ms)}
    fed = [name.partition(".") for name, share in real.items() if share]
    driven = {
        unit
        for unit, _, tag in fed
        if record.info.units[unit]["tags"][tag]["owner"] == "controller" and real[f"{unit}.{tag}"] == 1
    }
    return sorted((opened & {unit for unit, _, _ in fed}) - driven)


def _upsets(events: list[PlantEvent]) -> list[list[PlantEvent]]:
    """Those that nobody caused, grouped by unit and verb, with trips first."""
    groups: dict[tuple[bool, str, str], list[PlantEvent]] = {}
    for event in events:
        if not event.by and (event.kind == "upset" or event.meaning):
            groups.setdefault((event.meaning != "trip", event.unit, event.do), []).append(event)
    return [groups[key] for key in sorted(groups)]


def _kpis(record: RunRecord, unit: str, *times_ms: int) -> list[tuple[str, str, list[float | None]]]:
    """For a unit without totals: each KPI's description and unit, and its value at these times."""
    readings, lines = [record.kpis(time_ms) for time_ms in times_ms], []
    for name, declared in record.info.units[unit]["kpis"].items():
        display, key = display_of(declared), f"{unit}.{name}"
        if key in readings[-1]:
            values = [display.shown(each[key]) if key in each else None for each in readings]
            lines.append((declared["description"], display.unit, values))
    return lines
