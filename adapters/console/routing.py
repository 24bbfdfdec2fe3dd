"""What every web application behind a `Guard` shares: a route's permission, its body, and the form of a refusal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from twin.errors import InputError, TwinError

from .requests import parse_body
from .roles import ForbiddenError, Permission, Role

MOST_BODY_BYTES = 65_536


@dataclass(frozen=True)
class Requirement:
    """The dependency behind `needs`."""

    permission: Permission

    async def __call__(self, request: Request) -> None:
        request.state.role.require(self.permission)


def needs(permission: Permission) -> list[Any]:
    """The `dependencies` of a route or a router. Every route must have them."""
    return [Depends(Requirement(permission))]


@dataclass(frozen=True)
class Restricted:
    """An application to mount, for those who have a permission."""

    app: ASGIApp
    permission: Permission
    seat: Callable[[Role], Role] = lambda role: role
    """Gives the role that the application sees. It may refuse with a `ForbiddenError`."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        role = scope["state"]["role"]
        role.require(self.permission)
        await self.app({**scope, "state": scope["state"] | {"role": self.seat(role)}}, receive, send)


def web_application() -> FastAPI:
    """An application without routes, which answers our errors as `{"error": …}`."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    for kind in (TwinError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refusal)
    return app


def status_of(error: Exception) -> int:
    """The HTTP status of a refusal."""
    return 403 if isinstance(error, ForbiddenError) else 400 if isinstance(error, InputError) else 503


async def read_body(request: Request) -> bytes:
    content = b""
    async for chunk in request.stream():
        content += chunk
        if len(content) > MOST_BODY_BYTES:
            raise HTTPException(413, f"The body is over the limit of {MOST_BODY_BYTES} bytes.")
    return content


async def _role(request: Request) -> Role:
    role: Role = request.state.role
    return role


async def _body(request: Request) -> dict[str, Any]:
    return parse_body(await read_body(request))


Caller = Annotated[Role, Depends(_role)]
Body = Annotated[dict[str, Any], Depends(_body)]


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return JSONResponse({"error": f"{first['loc'][-1]}: {first['msg']}."}, 400)
    return JSONResponse({"error": str(error)}, status_of(error))
