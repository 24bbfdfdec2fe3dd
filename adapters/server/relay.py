"""Passes a request on to a twin's process, with who is asking."""

import asyncio
import time
from collections.abc import Callable
from urllib.parse import quote

import httpx
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from twin.errors import InputError, RunError

from ..console.guard import passing_on
from ..console.routing import read_body
from .mounts import HOME
from .refusals import refusal, wants_page
from .supervised_twin import SupervisedTwin

_PATIENCE_S = 300.0
_START_S, _LOOK_S = 150.0, 0.1
_OF_ONE_CONNECTION = ("connection", "date", "keep-alive", "transfer-encoding")
_WHY_NOT = {
    "starting": "is starting. Compiling the models, or catching up after an outage, can take a minute or two.",
    "blocked": "waits for another process to let go of its run.",
    "failing": "has failed, and is started again. The home page says why.",
    "stopping": "is stopping.",
    "stopped": "is stopped. An engineer can resume it on the home page.",
}


class Relay:
    """Its connections belong to the web server's thread."""

    def __init__(self) -> None:
        # The child closes an idle connection after 5 s, so we must give it up sooner. There is no TLS to verify.
        limits = httpx.Limits(max_connections=None, keepalive_expiry=2.0)
        self._client = httpx.AsyncClient(trust_env=False, verify=False, timeout=_PATIENCE_S, limits=limits)

    def to(self, find: Callable[[], SupervisedTwin]) -> ASGIApp:
        """An application that answers as the twin's console does."""

        async def relay(scope: Scope, receive: Receive, send: Send) -> None:
            request, twin = Request(scope, receive), find()
            try:
                response = await self._ask(twin, request)
            except RunError as error:
                response = refusal(request, error, HOME)
                response.headers.update({"Retry-After": "2"} | ({"Refresh": "2"} if twin.file.running else {}))
            await response(scope, receive, send)

        return relay

    async def _ask(self, twin: SupervisedTwin, request: Request) -> Response:
        body, until_s = await read_body(request), time.monotonic() + _START_S
        # A script waits for a start, as with `twin up`. Someone who follows a link is told at once.
        while twin.state() == "starting" and not wants_page(request) and time.monotonic() < until_s:
            await asyncio.sleep(_LOOK_S)
            if await request.is_disconnected():
                raise RunError("The caller has given up, so nothing is done.")
        if (port := twin.port) is None:
            raise RunError(f"The twin {twin.name} {_WHY_NOT.get(twin.state(), _WHY_NOT['starting'])}")
        headers = passing_on(request.state.role, twin.secret)
        query = quote(request.scope["query_string"], safe="%&=+")
        try:
            url = httpx.URL(f"http://127.0.0.1:{port}{quote(request.scope['path'])}{'?' * bool(query)}{query}")
            # Read whole, so that a twin that dies in the middle gives a refusal and not half an answer.
            answer = await self._client.request(request.method, url, headers=headers, content=body)
        except httpx.InvalidURL:
            raise InputError("The address is too long. Ask for less at a time.") from None
        except httpx.HTTPError as error:
            unsure = request.method != "GET" and not isinstance(error, httpx.ConnectError)
            advice = " It may or may not have done this. Look at its events when it is back." * unsure
            raise RunError(f"The twin {twin.name} did not answer.{advice}") from None
        kept = {name: value for name, value in answer.headers.items() if name not in _OF_ONE_CONNECTION}
        return Response(answer.content, answer.status_code, kept)
