"""The route behind "Make a drill from here"."""

import threading

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from twin.parsing.validation import validate
from twin.schema import Strict

from .roles import Permission
from .routing import Body, needs
from .service import BusyError, ConsoleService

_making = threading.Lock()  # for all consoles of the process, since it runs a plant several times


class DrillRequest(Strict):
    """It names no file, so that a request cannot choose where to write."""

    at: float | str | None = None
    duration: float | str | None = None
    title: str | None = Field(None, max_length=200)


def drill_making_routes(service: ConsoleService) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.DIRECT))

    @routes.post("/make-drill")
    def make(body: Body, request: Request) -> Response:
        from ..training.from_run import make_drill
        from ..training.from_run.moment import plant_ms

        asked, twin = validate(DrillRequest, body), service.twin
        if not _making.acquire(blocking=False):
            raise BusyError("Another drill is being made. Try again when that is done.")
        try:
            record, now_ms = service.change(lambda: (twin.run.record_path, twin.run.plant.time_ms))
            at = (now_ms if asked.at is None else plant_ms(asked.at)) / 1000
            folder = getattr(request.state, "drills", None)
            made = make_drill(record, at, folder, duration=asked.duration, title=asked.title)
        finally:
            _making.release()
        return JSONResponse({"file": f"{made.path.parent.name}/{made.path.name}", "notes": made.notes})

    return routes
