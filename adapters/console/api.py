"""The routes. docs/http-api.md describes each."""

import mimetypes
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

from twin.errors import InputError
from twin.parsing.times import MAX_SECONDS
from twin.parsing.validation import validate

from .description import describe_plant
from .drill_making import drill_making_routes
from .logbook import logbook_routes
from .pages import document
from .requests import ActionRequest, Backtrack, ClockRequest, Label, LookAhead, Moment, Start
from .roles import Permission
from .routing import Body, Caller, Restricted, needs, web_application
from .service import ConsoleService

MOST_NAMES = 200
MOST_POINTS = 5000
_STATIC = Path(__file__).parent / "static"
PlantTime = Annotated[float, Query(ge=0, le=MAX_SECONDS)]


def static_files() -> StaticFiles:
    """The console's scripts and styles."""
    # Windows may have .js registered as text/plain, which browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    return StaticFiles(directory=_STATIC)


def application(service: ConsoleService) -> FastAPI:
    """The pages and the API. It must stand behind a `Guard`."""
    app = web_application()
    for routes_of in (_operating, _instructing, _training, logbook_routes, drill_making_routes):
        app.include_router(routes_of(service), prefix="/api")
    app.mount("/static", Restricted(static_files(), Permission.WATCH))

    @app.get("/", dependencies=needs(Permission.WATCH))
    def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    return app


def _operating(service: ConsoleService) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.WATCH))

    @routes.get("/plant")
    def plant(role: Caller, request: Request) -> Response:
        return JSONResponse(describe_plant(service.twin.run, role) | {"home": getattr(request.state, "home", None)})

    @routes.get("/state")
    def state(role: Caller) -> Response:
        return JSONResponse(service.state(role))

    @routes.get("/history")
    def history(
        role: Caller,
        names: str,
        start_s: PlantTime = 0,
        end_s: PlantTime = MAX_SECONDS,
        points: Annotated[int, Query(ge=2, le=MOST_POINTS)] = 1200,
    ) -> Response:
        if names.count(",") >= MOST_NAMES:
            raise InputError(f"names: has more than the limit of {MOST_NAMES}. Ask for fewer at a time.")
        return JSONResponse(service.history(role, names.split(","), start_s, end_s, points))

    @routes.get("/events")
    def events(
        role: Caller,
        after: Annotated[int, Query(ge=0, lt=2**63)] = 0,
        whole: Annotated[bool, Query(alias="all")] = False,
    ) -> Response:
        return JSONResponse({"events": service.events(role, after, whole)})

    @routes.post("/actions", dependencies=needs(Permission.OPERATE))
    def act(role: Caller, body: Body) -> Response:
        return JSONResponse({"time_s": service.act(role, ActionRequest.parse(body))})

    @routes.post("/look-ahead", dependencies=needs(Permission.ASSIST))
    def look_ahead(role: Caller, body: Body) -> Response:
        return JSONResponse(service.look_ahead(role, validate(LookAhead, body)))

    @routes.post("/clock", dependencies=needs(Permission.PACE))
    def clock(role: Caller, body: Body) -> Response:
        service.set_clock(role, validate(ClockRequest, body))
        return JSONResponse({})

    @routes.post("/seek", dependencies=needs(Permission.PACE))
    def seek(body: Body) -> Response:
        service.seek(validate(Moment, body).time_s)
        return JSONResponse({})

    return routes


def _instructing(service: ConsoleService) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.DIRECT))

    @routes.get("/faults")
    def faults() -> Response:
        return JSONResponse(service.faults())

    @routes.get("/snapshots")
    def snapshots() -> Response:
        return JSONResponse({"snapshots": service.snapshots()})

    @routes.post("/snapshots")
    def save(role: Caller, body: Body) -> Response:
        return JSONResponse({"id": service.save(role, validate(Label, body).label)})

    @routes.post("/backtrack")
    def backtrack(role: Caller, body: Body) -> Response:
        service.backtrack(role, validate(Backtrack, body))
        return JSONResponse({})

    @routes.post("/take-over")
    def take_over(role: Caller) -> Response:
        return JSONResponse({"folder": service.take_over(role)})

    return routes


def _training(service: ConsoleService) -> APIRouter:
    """`/exercise` is the name of `/drill` in release 0.1.0."""
    routes = APIRouter(dependencies=needs(Permission.TRAIN))

    @routes.post("/drill/start")
    @routes.post("/exercise/start")
    def start(body: Body) -> Response:
        trainee = validate(Start, body).trainee
        service.change(lambda: service.drill().start(trainee))
        return JSONResponse({})

    @routes.post("/drill/hint")
    @routes.post("/exercise/hint")
    def hint() -> Response:
        service.change(service.drill().hint)
        return JSONResponse({})

    @routes.post("/drill/end")
    @routes.post("/exercise/end")
    def end() -> Response:
        service.change(service.drill().end)
        return JSONResponse({})

    @routes.get("/drill/standing", dependencies=needs(Permission.DIRECT))
    @routes.get("/exercise/standing", dependencies=needs(Permission.DIRECT))
    def standing() -> Response:
        drill = service.drill()
        return JSONResponse({"objectives": [] if drill.phase == "briefing" else service.call(drill.standing)})

    @routes.get("/debrief")
    def debrief() -> Response:
        return document(service.drill().debrief())

    return routes
