"""`/join`: the one address that trainees are given."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response
from starlette.concurrency import run_in_threadpool

from twin.errors import TwinError

from ...console import sign_in
from ...console.guard import SEAT_COOKIE, role_path
from ...console.pages import document, template
from ...console.roles import Permission, Role
from ...console.routing import Caller, needs, read_body, status_of
from ...training.attempts import LONGEST_NAME
from ..refusals import refusal
from .classroom import Classroom

JOIN_PATH = "/join"
INSTRUCTOR_COOKIE = "twin_instructs"
_REMEMBERED_S = 14 * 86_400
_PAGE = Path(__file__).parents[1] / "templates" / "join.html"
_TRAINING = "#/training"
_DISMISSED = "dismissed"
"""A console that has lost its seat comes here with this, and must not take another by itself."""


def joining_routes(classroom: Classroom, has_users: Callable[[], bool]) -> APIRouter:
    """With users it leads to the sign-in. With none it asks for a name and the class code."""
    routes = APIRouter(dependencies=needs(Permission.JOIN))

    @routes.get(JOIN_PATH)
    def page(request: Request, role: Caller) -> Response:
        if has_users():
            if role.person is None:
                return sign_in.page(401, onward=JOIN_PATH[1:], asks_password=True, asks_token=False)
            try:
                role.require(Permission.TRAIN)
                if _DISMISSED not in request.query_params:
                    classroom.join(role.person)
            except TwinError as error:
                return refusal(request, error)
            return RedirectResponse(f"/{_TRAINING}", 303)
        known = classroom.guest(request.cookies.get(SEAT_COOKIE, ""))
        if known is not None and known.person:
            return RedirectResponse(f"/{_TRAINING}", 303)
        # An instructor who tries it out must not turn their own browser into a trainee's.
        remember = INSTRUCTOR_COOKIE not in request.cookies
        form = _form(name="", code=request.query_params.get("code", ""), remember=remember)
        form.delete_cookie(SEAT_COOKIE)
        return form

    @routes.post(JOIN_PATH)
    async def join(request: Request) -> Response:
        form = dict(parse_qsl((await read_body(request)).decode(errors="replace")))
        name, code, remember = form.get("name", ""), form.get("code", ""), "remember" in form
        if await run_in_threadpool(has_users):
            return RedirectResponse(JOIN_PATH, 303)
        try:
            key = await run_in_threadpool(classroom.join_by_name, name, code)
        except TwinError as error:
            return _form(name, code, remember, error)
        if not remember:
            return RedirectResponse(role_path(Role.named("trainee", token=key)) + _TRAINING, 303)
        answer = RedirectResponse(f"/{_TRAINING}", 303)
        answer.set_cookie(SEAT_COOKIE, key, _REMEMBERED_S, httponly=True, secure=request.url.scheme == "https")
        return answer

    return routes


def _form(name: str, code: str, remember: bool, error: TwinError | None = None) -> Response:
    values = {"name": name[:LONGEST_NAME], "code": code[:20], "remember": remember, "longest": LONGEST_NAME}
    return document(template(_PAGE).render(**values, problem=error), status_of(error) if error else 200)
