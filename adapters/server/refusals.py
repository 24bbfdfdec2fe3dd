"""A refusal under a prefix: JSON for a program, and a page with a way home for someone who followed a link."""

from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from twin.errors import InputError, TwinError

from ..console.pages import template
from ..console.routing import status_of

_PAGE = Path(__file__).parent / "templates" / "refusal.html"
_TITLES = {403: "Not for your role", 404: "Not found", 503: "Not ready"}


class NotFoundError(InputError):
    """The folder has nothing of that name."""


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def refusal(request: Request, error: TwinError, home: str = "./") -> Response:
    """`home` is the home page, as seen from the root of the application that was asked."""
    status = 404 if isinstance(error, NotFoundError) else status_of(error)
    if not wants_page(request):
        return JSONResponse({"error": str(error)}, status)
    title, home = _TITLES.get(status, "This cannot be shown"), home + "../" * request.scope["path"][1:].count("/")
    return HTMLResponse(template(_PAGE).render(title=title, message=str(error), home=home), status)
