"""The class's part of `twin serve`. docs/http-api.md describes each route."""

import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import JSONResponse, Response
from starlette.types import ASGIApp

from twin.errors import InputError
from twin.parsing.validation import validate

from ...console.guard import SEAT_COOKIE
from ...console.pages import document
from ...console.requests import ActionRequest
from ...console.roles import Permission
from ...console.routing import Body, Caller, needs
from ...training.attempts import AttemptStore, selected, write_csv
from ..catalogue import Catalogue
from ..server import Page, Server
from .classroom import MOST_SEATS, Classroom
from .door import Door
from .drills import Drills
from .joining import INSTRUCTOR_COOKIE, JOIN_PATH, joining_routes
from .requests import Assign, Chosen, Upset
from .results import attempt_id, listed, passes, passes_csv, run_folder
from .seat import Seat
from .seated_attempt import SeatedAttempt


def add_class(server: Server) -> None:
    """Gives a server its seats, and the pages of the instructor and the trainee."""
    store = AttemptStore(Path(os.environ.get("TWIN_ATTEMPTS") or server.folder / "attempts").resolve())
    classroom, drills, has_users = Classroom(server.memory, store), Drills(Catalogue(server.folder)), server.users.exist

    def door(name: str, _: Request) -> ASGIApp:
        seats.mount(name, found := Door(classroom, classroom.at(name).seat))
        return found

    seats = server.consoles("seats", Permission.TRAIN, door)
    server.parts.append(classroom)
    server.guests = lambda key: None if (role := classroom.guest(key)) is None or has_users() else role
    server.open_paths.append(JOIN_PATH)
    server.app.include_router(joining_routes(classroom, has_users))
    server.app.include_router(_teaching(classroom, drills, has_users), prefix="/api/class")
    server.app.include_router(_results(classroom, drills), prefix="/api/class")
    server.app.include_router(_training(classroom, drills, has_users), prefix="/api/training")
    server.pages += [
        Page("class", "Class", "people", Permission.TEACH),
        Page("results", "Results", "tick", Permission.TEACH),
        Page("training", "My training", "flag", Permission.TRAIN),
    ]


def _teaching(classroom: Classroom, drills: Drills, has_users: Callable[[], bool]) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.TEACH))

    def names(chosen: Chosen) -> list[str]:
        return chosen.seats or [each.seat for each in classroom.roster.trainees]

    @routes.get("")
    def overview() -> Response:
        lines = [classroom.line(each, instructs=True) for each in classroom.roster.trainees]
        code = None if has_users() else classroom.roster.code
        answer = JSONResponse({"code": code, "most_seats": MOST_SEATS, "trainees": lines})
        answer.set_cookie(INSTRUCTOR_COOKIE, "1", httponly=True)
        return answer

    @routes.get("/drills")
    def offered() -> Response:
        return JSONResponse({"drills": drills.summaries()})

    @routes.post("/assign")
    def assign(role: Caller, body: Body) -> Response:
        asked = validate(Assign, body)
        classroom.assign(names(asked), drills.load(asked.drill), role.who, asked)
        return JSONResponse({})

    @routes.post("/upset")
    def upset(role: Caller, body: Body) -> Response:
        asked = validate(Upset, body)
        action = ActionRequest.parse(asked.action)

        def act(seat: Seat) -> None:
            if seat.state in ("ending", "ended"):
                raise InputError("The drill has ended.")
            seat.service().act(role, action)

        return JSONResponse({"refused": classroom.in_each(names(asked), act)})

    @routes.post("/code")
    def change_code() -> Response:
        classroom.change_code()
        return JSONResponse({})

    def in_plants(path: str, work: Callable[[SeatedAttempt], None]) -> None:
        @routes.post(path)
        def route(role: Caller, body: Body) -> Response:
            chosen = names(validate(Chosen, body))
            return JSONResponse({"refused": classroom.in_each(chosen, lambda seat: seat.service().order(role, work))})

    def on_roster(path: str, work: Callable[[Sequence[str]], None]) -> None:
        @routes.post(path)
        def route(body: Body) -> Response:
            work(names(validate(Chosen, body)))
            return JSONResponse({})

    in_plants("/start", SeatedAttempt.start)
    in_plants("/freeze", lambda attempt: attempt.freeze(True))
    in_plants("/unfreeze", lambda attempt: attempt.freeze(False))
    in_plants("/end", SeatedAttempt.leave)
    on_roster("/withdraw", classroom.withdraw)
    on_roster("/dismiss", classroom.dismiss)
    on_roster("/readmit", classroom.readmit)
    on_roster("/reopen", classroom.reopen)
    return routes


def _results(classroom: Classroom, drills: Drills) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.TEACH))

    def table() -> dict[str, Any]:
        return passes(classroom.attempts(), [each.name for each in classroom.roster.trainees], drills.by_name())

    @routes.get("/passes")
    def who_passed() -> Response:
        return JSONResponse(table())

    @routes.get("/passes.csv")
    def who_passed_as_csv() -> Response:
        return _download("passes.csv", passes_csv(table()))

    @routes.get("/attempts")
    def attempts(trainee: str | None = None) -> Response:
        return JSONResponse(listed(selected(classroom.attempts(), trainee), drills.by_name()))

    @routes.get("/attempts.csv")
    def attempts_as_csv() -> Response:
        write_csv(text := io.StringIO(), classroom.attempts())
        return _download("attempts.csv", text.getvalue())

    return routes


def _training(classroom: Classroom, drills: Drills, has_users: Callable[[], bool]) -> APIRouter:
    routes = APIRouter(dependencies=needs(Permission.TRAIN))

    @routes.get("")
    def place(role: Caller) -> Response:
        if (trainee := classroom.trainee_of(role)) is not None:
            classroom.saw(trainee)
        line = trainee and classroom.line(trainee, instructs=False)
        return JSONResponse({"place": line, "by_name": trainee is not None and not has_users()})

    @routes.post("/join")
    def join(role: Caller) -> Response:
        if role.person is None:
            raise InputError("A seat needs a name. Open /join.")
        classroom.join(role.person)
        return JSONResponse({})

    @routes.post("/leave")
    def leave(request: Request, role: Caller) -> Response:
        if (trainee := classroom.trainee_of(role)) is not None:
            classroom.leave(trainee)
        answer = JSONResponse({})
        if role.token and request.cookies.get(SEAT_COOKIE) == role.token:
            answer.delete_cookie(SEAT_COOKIE)
        return answer

    @routes.get("/attempts")
    def attempts(role: Caller) -> Response:
        own = selected(classroom.attempts(), role.person) if role.person else []
        return JSONResponse(listed(own, drills.by_name()))

    @routes.get("/debriefs/{wanted}")
    def debrief(role: Caller, wanted: str) -> Response:
        readable = classroom.attempts()
        if not role.has(Permission.TEACH):
            readable = selected(readable, role.person) if role.person else []
        for attempt in readable:
            if attempt_id(attempt) == wanted:
                page = classroom.debriefs.page(run_folder(attempt, classroom.runs))
                return document(page)
        raise HTTPException(404, "You have no such attempt.")

    return routes


def _download(name: str, text: str) -> Response:
    # With a byte-order mark, or Excel garbles accented names.
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text.encode("utf-8-sig"), media_type="text/csv; charset=utf-8", headers=headers)
