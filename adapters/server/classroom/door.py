"""What stands before a seat's console: it lets in the seat's own trainee and the instructors."""

import time

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ...console.roles import ForbiddenError, Permission, Role
from ..mounts import HOME
from ..refusals import refusal
from .classroom import Classroom


class Door:
    """The application at `/seats/NAME/`, whoever has that seat now and whatever drill it holds."""

    def __init__(self, classroom: Classroom, name: str) -> None:
        self._classroom, self._name = classroom, name

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        role: Role = scope["state"]["role"]
        trainee, app = self._classroom.trainee_of(role), None
        if trainee is not None and trainee.seat == self._name:
            self._classroom.saw(trainee)
            role, page = role.as_trainee(), "training"
        elif role.has(Permission.TEACH):
            page = "class"
        else:
            await refusal(Request(scope), ForbiddenError("This is not your seat."), HOME)(scope, receive, send)
            return
        if (seat := self._classroom.seats.get(self._name)) is not None:
            seat.looked_at_s, app = time.monotonic(), seat.console
        await (app or _vacant(scope["path"], page))({**scope, "state": scope["state"] | {"role": role}}, receive, send)


def _vacant(path: str, page: str) -> ASGIApp:
    if path == "/":
        return RedirectResponse(f"{HOME}#/{page}", 303)
    return JSONResponse({"error": "This seat has no drill open."}, 410)
