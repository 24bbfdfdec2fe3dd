"""What a console answers while its plant starts: a page that shows how far it is. All other requests wait."""

import asyncio
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from twin.engine.compiling import Progress

from .pages import template

_LOOK_UP_S = 0.05
_PAGE = Path(__file__).parent / "templates" / "starting.html"


class Starting:
    """The plant is starting within this context manager's block. Outside it, every request passes."""

    def __init__(self) -> None:
        self.progress: Progress = {}
        self._is_starting = self._has_failed = False

    def __enter__(self) -> None:
        self._is_starting = True

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._has_failed = kind is not None
        self._is_starting = False

    def before(self, app: ASGIApp) -> ASGIApp:
        """For the application behind the guard."""

        async def answer(scope: Scope, receive: Receive, send: Send) -> None:
            if self._is_starting and (scope["method"], scope["path"]) == ("GET", "/"):
                page = template(_PAGE).render(progress=self.progress)
                await HTMLResponse(page, headers={"Twin-Starting": "1"})(scope, receive, send)
            elif scope["path"].startswith("/static/") or await self._has_started(scope, receive, send):
                await app(scope, receive, send)

        return answer

    def before_health(self, guard: ASGIApp) -> ASGIApp:
        """For the guard, which would say `ok` to `/healthz` at once."""

        async def answer(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["path"] != "/healthz" or await self._has_started(scope, receive, send):
                await guard(scope, receive, send)

        return answer

    async def _has_started(self, scope: Scope, receive: Receive, send: Send) -> bool:
        """Waits for the start to end. If it fails, the request is answered here."""
        request = Request(scope, receive)
        while self._is_starting:
            # A script that polls with a short timeout must not use up the connections. To ask would spoil a body.
            if request.method in ("GET", "HEAD") and await request.is_disconnected():
                return False
            await asyncio.sleep(_LOOK_UP_S)
        if self._has_failed:
            await JSONResponse({"error": "The twin did not start. Its terminal says why."}, 503)(scope, receive, send)
        return not self._has_failed
