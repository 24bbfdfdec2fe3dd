"""Signing in and out: the pages, the cookies, and the one place where passwords are checked."""

import asyncio
import ipaddress
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response

from twin.errors import RunError

from ..people.sessions import Sessions
from ..people.throttle import Throttle
from ..people.users import LONGEST_NAME, LONGEST_PASSWORD, User, Users, digest
from .pages import document, template
from .routing import read_body

log = logging.getLogger("twin")

MOST_WAITING = 40
_REST_S = 0.25
"""After a failure its queue stands still for this long, which bounds the processor time that guessing can take."""
_BODY_S = 10.0
_COOKIE_S = 400 * 86_400  # the most that browsers allow; the server decides when a session ends
_PAGE = Path(__file__).parent / "templates" / "sign_in.html"
_WRONG = "The name or the password is wrong."


def page(status: int, **values: Any) -> Response:
    """The page that asks for a sign-in or a token, or offers to sign out."""
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return document(template(_PAGE).render(**values), status, headers)


class _Queue:
    """Attempts that are checked one at a time."""

    def __init__(self) -> None:
        self.turn, self.waiting = asyncio.Lock(), 0


class SignIn:
    """For the web server's own thread."""

    def __init__(self, users: Users) -> None:
        self.users, self._sessions, self._throttle = users, Sessions(users), Throttle()
        # Browsers do not keep cookies apart by port, so each folder has names of its own.
        self._suffix = digest(str(users.folder))[:8]
        # Browsers that were signed in before have a queue of their own, which strangers cannot fill.
        self._strangers, self._known = _Queue(), _Queue()
        self._checker = ThreadPoolExecutor(1, "passwords")

    def user_of(self, request: Request) -> User | None:
        """Who is signed in on this browser."""
        return next(filter(None, map(self._sessions.user_of, self._cookies(request, "session"))), None)

    async def sign_in(self, request: Request, asks_token: bool) -> Response:
        form = await _form(request) if request.method == "POST" else {}
        name, password, onward = form.get("name", ""), form.get("password", ""), form.get("onward", "")

        def again(status: int, problem: str = "") -> Response:
            shown = {"name": name[:LONGEST_NAME], "onward": onward, "problem": problem}
            return page(status, asks_password=True, asks_token=asks_token, **shown)

        if request.method != "POST":
            return again(200)
        voucher = next(filter(None, map(self._sessions.vouched_by, self._cookies(request, "browser"))), None)
        source = f"browser of {voucher.name}" if voucher else _network(request)
        queue = self._known if voucher else self._strangers
        wait_s = 5.0 if queue.waiting >= MOST_WAITING else self._throttle.attempt(source, name[: 4 * LONGEST_NAME])
        if wait_s:
            refusal = again(429, f"There have been too many attempts. Try again in {math.ceil(wait_s)} s.")
            refusal.headers["Retry-After"] = str(math.ceil(wait_s))
            return refusal
        user = await self._check(queue, name[: 4 * LONGEST_NAME], password[: 4 * LONGEST_PASSWORD])
        if user is None:
            # Without the name, where people often type their password.
            log.warning("A sign-in from %s failed.", request.client.host if request.client else "an unknown address")
            return again(401, _WRONG)
        self._throttle.succeeded(source, name)
        try:
            self._end_sessions(request)
            key = await asyncio.to_thread(self._sessions.begin, user)
        except (RunError, OSError) as error:
            log.error("%s", error)
            return again(503, "The server cannot keep your session. Its log says why.")
        # No slash is left in it, so it cannot lead out of this page's folder.
        response = RedirectResponse(f"./{quote(onward, safe='?=&%+', errors='replace')}", 303)
        self._set_cookie(request, response, "session", key)
        self._set_cookie(request, response, "browser", self._sessions.voucher(user))
        return response

    def sign_out(self, request: Request) -> Response:
        user = self.user_of(request)
        if request.method != "POST" and user is not None:
            return page(200, signed_in=user)
        response = RedirectResponse("./", 303)
        if request.method == "POST":
            self._end_sessions(request)
            self._set_cookie(request, response, "session", "")
        return response

    async def _check(self, queue: _Queue, name: str, password: str) -> User | None:
        queue.waiting += 1
        try:
            async with queue.turn:
                user = await asyncio.wrap_future(self._checker.submit(self.users.with_password, name, password))
                await asyncio.sleep(0 if user else _REST_S)
                return user
        finally:
            queue.waiting -= 1

    def _end_sessions(self, request: Request) -> None:
        for key in self._cookies(request, "session"):
            self._sessions.end(key)

    def _cookies(self, request: Request, kind: str) -> list[str]:
        name = f"twin_{kind}_{self._suffix}"
        return [request.cookies[each] for each in (f"__Host-{name}", name) if request.cookies.get(each)]

    def _set_cookie(self, request: Request, response: Response, kind: str, value: str) -> None:
        # Behind a proxy with TLS, only the browser's Origin tells of it.
        secure = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https://")
        name = f"{'__Host-' if secure else ''}twin_{kind}_{self._suffix}"
        response.set_cookie(name, value, _COOKIE_S if value else 0, secure=secure, httponly=True, samesite="lax")


async def _form(request: Request) -> dict[str, str]:
    try:
        async with asyncio.timeout(_BODY_S):
            return dict(parse_qsl((await read_body(request)).decode(errors="replace"), max_num_fields=10))
    except (TimeoutError, HTTPException, ClientDisconnect, ValueError):
        return {}


def _network(request: Request) -> str:
    """The client's address. One machine can have a whole /64 of IPv6."""
    host = request.client.host if request.client else ""
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
