"""Stands before every route: it checks Host and Origin, finds the role, and sets the headers that fence the page in."""

import hmac
import ipaddress
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .roles import PERMISSIONS, Role

_LINK, _OLD_LINK = "/role/", "/seat/"
_ROLE_HEADER, _PERSON_HEADER = "Twin-Role", "Twin-Person"
_SIGN_IN = Path(__file__).parent / "templates" / "sign_in.html"
_FENCE = "base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
DOCUMENT_POLICY = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; {_FENCE}"
"""For a page that is one file, and has no script."""
_HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; {_FENCE}",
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


class Guard:
    """ASGI middleware. A request that passes has its role in `request.state.role`."""

    def __init__(self, app: ASGIApp, roles: Sequence[Role], loopback: bool, server_secret: str | None = None) -> None:
        self._app, self._roles, self._loopback, self._server_secret = app, roles, loopback, server_secret

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_fenced(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._turn_away(Request(scope)) or self._app)(scope, receive, send_fenced)

    def _turn_away(self, request: Request) -> Response | None:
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
        typed = request.query_params.get("token") if scope["path"] == "/" else None
        role = self._passed_on(request, token) or self._role_of((typed or token).strip())
        if role is None and scope["path"] in ("", "/"):
            page = _SIGN_IN.read_text(encoding="utf-8")
            return HTMLResponse(page, 401, {"Content-Security-Policy": DOCUMENT_POLICY, "WWW-Authenticate": "Bearer"})
        if role is None:
            return _refusal(401, "This console needs a token. Send it as `Authorization: Bearer TOKEN`.")
        if typed is not None or not scope["path"]:
            return RedirectResponse(role_path(role), 303)
        request.state.role = role
        return None

    def _passed_on(self, request: Request, token: str) -> Role | None:
        name, secret = request.headers.get(_ROLE_HEADER, ""), self._server_secret
        if not secret or name not in PERMISSIONS or not hmac.compare_digest(secret.encode(), token.encode()):
            return None
        return Role.named(name, unquote(request.headers.get(_PERSON_HEADER, "")) or None)

    def _role_of(self, token: str) -> Role | None:
        given = token.encode(errors="replace")
        fitting = [
            role for role in self._roles if role.token is None or hmac.compare_digest(role.token.encode(), given)
        ]
        return fitting[0] if fitting else None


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
