"""Stands before every route: it checks Host and Origin, finds the role, and sets the headers that fence the page in."""

import hmac
import ipaddress
import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..people.users import DamagedUsersError, Users
from .pages import FENCE
from .roles import PERMISSIONS, Permission, Role
from .sign_in import SignIn, page

log = logging.getLogger("twin")

SEAT_COOKIE = "twin_seat"
_LINK, _OLD_LINK = "/role/", "/seat/"
_ROLE_HEADER, _PERSON_HEADER = "Twin-Role", "Twin-Person"
_HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; {FENCE}",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def role_path(role: Role) -> str:
    """Where a role's page is. The token is in the path and no cookie, so two tabs can hold two roles."""
    return "/" if role.token is None else f"{_LINK}{quote(role.token, safe='')}/"


def passing_on(role: Role, server_secret: str) -> dict[str, str]:
    """The headers by which `twin serve` tells a child's console who is asking."""
    person = quote(role.person or "", safe="")
    return {"Authorization": f"Bearer {server_secret}", _ROLE_HEADER: role.name, _PERSON_HEADER: person}


@dataclass(frozen=True)
class Access:
    """The ways in."""

    roles: Sequence[Role]
    """Each by its token. One without a token is for everyone, but only on loopback and while there are no users."""
    users: Users | None = None
    server_secret: str | None = None
    """Whoever has it is believed about who is asking. See `passing_on`."""
    guests: Callable[[str], Role | None] = lambda _: None
    """Knows the tokens that a class has given out."""
    open_paths: Collection[str] = ()
    """Where a stranger is let in, as a guest."""
    users_need: Permission = Permission.JOIN
    """A user whose role lacks it gets nowhere."""


class Guard:
    """ASGI middleware. A request that passes has its role in `request.state.role`."""

    def __init__(self, app: ASGIApp, access: Access, loopback: bool) -> None:
        self._app, self._access, self._loopback = app, access, loopback
        self._sign_in = SignIn(access.users) if access.users else None
        self._had_users = access.users is not None and access.users.exist()
        self._asks_token = any(role.token for role in access.roles)
        self._damage = ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_fenced(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        try:
            answer = await self._turn_away(request)
        except DamagedUsersError as error:
            if str(error) != self._damage:
                log.error("%s Until then nobody can sign in.", error)
            self._had_users, self._damage = True, str(error)
            problem = "The server cannot read its users, so it lets nobody in. Its log says why."
            answer = page(503, problem=problem) if _wants_a_page(request) else _refusal(503, problem)
        await (answer or self._app)(scope, receive, send_fenced)

    async def _turn_away(self, request: Request) -> Response | None:
        scope = request.scope
        if scope["path"] == "/healthz":
            return PlainTextResponse("ok")
        if self._loopback and not is_loopback(_host_name(request)):
            return _refusal(403, "This console answers only to a loopback name. Use the address that it printed.")
        if _is_from_another_site(request):
            return _refusal(403, "Another web site cannot use this console.")

        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        raw_path = scope["raw_path"].decode("latin-1")
        linked = raw_path.startswith((_LINK, _OLD_LINK))
        if linked:
            token, slash, rest = map(unquote, raw_path.split("/", 2)[2].partition("/"))
            scope["path"] = slash + rest
            scope["raw_path"] = quote(scope["path"]).encode()
        # Under any folder, because every page uses relative addresses.
        last = scope["path"].rpartition("/")[2]
        if last in ("sign-in", "sign-out") and "/api/" not in scope["path"]:
            if self._sign_in is None or not self._has_users():
                return RedirectResponse("./", 303)
            if last == "sign-out":
                return self._sign_in.sign_out(request)
            return await self._sign_in.sign_in(request, self._asks_token)

        typed = request.query_params.get("token") if scope["path"] == "/" else None
        role = self._role_of(request, (typed or token).strip())
        if role is None and scope["path"] in self._access.open_paths:
            role = Role.named("guest")
        if role is None:
            return self._ask_who(request, linked, "The token is wrong." if typed else "")
        if role.person is not None and not role.has(self._access.users_need):
            problem = f"The {role.name}'s role may not {self._access.users_need.value}."
            shown = {"problem": problem, "signed_in": {"name": role.person, "role": role.name}}
            return page(403, **shown) if _wants_a_page(request) else _refusal(403, problem)
        if typed is not None or not scope["path"]:
            return RedirectResponse(role_path(role), 303)
        request.state.role = role
        return None

    def _role_of(self, request: Request, token: str) -> Role | None:
        access = self._access
        for role in access.roles:
            if role.token is not None and _is_same(role.token, token):
                return role
        name = request.headers.get(_ROLE_HEADER, "")
        if access.server_secret and name in PERMISSIONS and _is_same(access.server_secret, token):
            return Role.named(name, unquote(request.headers.get(_PERSON_HEADER, "")) or None)
        if self._sign_in is not None and self._has_users():
            user = self._sign_in.users.with_token(token) if token else self._sign_in.user_of(request)
            if user is not None:
                return Role.named(user.role, user.name, token or None)
        seat = token or request.cookies.get(SEAT_COOKIE)
        if seat and (guest := access.guests(seat)):
            return guest
        is_open = self._loopback and not self._had_users
        return next((role for role in access.roles if role.token is None and is_open), None)

    def _has_users(self) -> bool:
        """Once true it stays true, so that a file that has gone cannot open a running server."""
        self._had_users |= self._access.users is not None and self._access.users.exist()
        return self._had_users

    def _ask_who(self, request: Request, linked: bool, problem: str) -> Response:
        if not _wants_a_page(request):
            needs = "a sign-in or a token. Send a token" if self._had_users else "a token. Send it"
            return _refusal(401, f"This console needs {needs} as `Authorization: Bearer TOKEN`.")
        ways = {"asks_password": self._had_users, "asks_token": self._asks_token or not self._had_users}
        if linked or "token" in request.query_params:
            return page(401, action="/sign-in", problem=problem, **ways)
        last, query = request.scope["raw_path"].rpartition(b"/")[2], request.scope["query_string"]
        return page(401, onward=(last + b"?" + query if query else last).decode("latin-1"), **ways)


def _is_same(secret: str, given: str) -> bool:
    return hmac.compare_digest(secret.encode(), given.encode(errors="replace"))


def _wants_a_page(request: Request) -> bool:
    path = request.scope["path"]
    browsing = request.method == "GET" and "text/html" in request.headers.get("accept", "") and "/api/" not in path
    return browsing or path in ("", "/")


def _host_name(request: Request) -> str:
    try:
        return urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        return ""


def _is_from_another_site(request: Request) -> bool:
    headers = request.headers
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    # The browser's own word comes first, because a reverse proxy may have rewritten Host.
    if site == "same-origin":
        return False
    if origin is not None:
        return origin.partition("://")[2].lower() != headers.get("host", "").lower()
    follows_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
    return site not in (None, "none") and not follows_link


def _refusal(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
