"""The routes for the time of day, notes and shift reports."""

import threading
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from twin.errors import InputError, choices
from twin.parsing.validation import validate
from twin.scenario.site_clock import SiteClock, comes_twice, utc_offset
from twin.schema import Strict

from ..reports.shift import shift_report
from ..reports.shift.spans import Roster
from ..runs.playback import RecordedRun
from ..store import RunRecord
from .pages import document
from .roles import Permission
from .routing import Body, Caller, needs
from .service import ConsoleService

MOST_SHIFTS = 100
MOST_NOTES = 1000
_AHEAD_S = 400 * 86_400

Typed = Annotated[str | None, Query(max_length=80)]


class NoteRequest(Strict):
    text: str
    unit: str | None = None
    name: str = Field("", max_length=60)


def logbook_routes(service: ConsoleService) -> APIRouter:
    routes, one_at_a_time = APIRouter(), threading.Lock()

    @routes.get("/time-of-day", dependencies=needs(Permission.WATCH))
    def time_of_day() -> Response:
        with RunRecord(service.twin.run.record_path) as record:
            return JSONResponse(_stretches(record.site_clock(), record.end_ms() / 1000 + _AHEAD_S))

    @routes.get("/notes", dependencies=needs(Permission.MONITOR))
    def notes() -> Response:
        with RunRecord(service.twin.run.record_path) as record:
            return JSONResponse({"notes": [note._asdict() for note in record.notes()[-MOST_NOTES:]]})

    @routes.post("/notes", dependencies=needs(Permission.ASSIST))
    def add_note(role: Caller, body: Body) -> Response:
        note, run = validate(NoteRequest, body), service.twin.run
        if isinstance(run, RecordedRun):
            raise InputError("This is a replay, and its record is never changed. Write the note in the live twin.")
        if note.unit is not None and note.unit not in run.scenario.units:
            raise InputError(f"unit: {note.unit[:60]!r} is not a unit. {choices(note.unit, run.scenario.units)}")
        # Anyone can type any name, so it must not look like that of a user.
        typed = " ".join(note.name.split()) if role.person is None else ""
        by = f"{typed} (not signed in)" if typed else role.who
        return JSONResponse({"id": service.change(lambda: run.add_note(by, role.name, note.unit, note.text))})

    @routes.get("/shifts", dependencies=needs(Permission.MONITOR))
    def shifts() -> Response:
        with RunRecord(service.twin.run.record_path) as record, record.unchanging():
            roster = Roster(record)
            listed = [
                {"name": span.shift if roster.has_shifts else None, "start_s": span.start_s, "end_s": span.end_s}
                | {"ended": span.ended, "whole": span.whole}
                for span in islice(roster.shifts(), MOST_SHIFTS)
            ]
        return JSONResponse({"shifts": listed})

    @routes.get("/report", dependencies=needs(Permission.MONITOR))
    def report(
        shift: Typed = None,
        start: Annotated[str | None, Query(alias="from", max_length=80)] = None,
        to: Typed = None,
        form: Annotated[str, Query(alias="format", pattern="^(html|json)$")] = "html",
    ) -> Response:
        service.change(lambda: service.twin.run.record_totals())
        with one_at_a_time:
            made = shift_report(service.twin.run.record_path, shift or None, start=start or None, end=to or None)
            if form == "json":
                return JSONResponse(made.to_dict())
            return document(made.to_html())

    return routes


def _stretches(clock: SiteClock | None, until_s: float) -> dict[str, Any]:
    """The clock as a table, so that a browser needs neither its own zone nor its own idea of the site's."""
    if clock is None:
        return {"zone": None, "stretches": []}
    stretches = []
    for from_s in clock.changes(until_s):
        moment, setting = clock.at(from_s + 0.001), clock.setting(from_s)
        east = moment.utcoffset()
        assert east is not None
        stretches.append(
            {"from_s": from_s, "offset_s": setting.offset_s + east.total_seconds(), "utc_offset": utc_offset(moment)}
            | {"comes_twice": comes_twice(moment), "real": setting.real}
        )
    return {"zone": str(clock.zone), "stretches": stretches}
