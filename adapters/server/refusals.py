"""A refusal under a prefix: JSON for a program, and a page with a way home for someone who followed a link."""

from pathlib import Path

from jinja2 import Template
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from twin.errors import InputError, TwinError

from ..console.roles import ForbiddenError

_PAGE = Path(__file__).parent / "templates" / "refusal.html"
_TITLES = {403: "Not for your role", 404: "Not found", 503: "Not ready"}


class NotFoundError(InputError):
    """The folder has nothing of that name."""


def status_of(error: TwinError) -> int:
    kinds = {ForbiddenError: 403, NotFoundError: 404, InputError: 400, TwinError: 503}
    return next(status for kind, status in kinds.items() if isinstance(error, kind))


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def refusal(request: Request, error: TwinError, home: str) -> Response:
    status = status_of(error)
    if not wants_page(request):
        return JSONResponse({"error": str(error)}, status)
    page = Template(_PAGE.read_text(encoding="utf-8"), autoescape=True)
    return HTMLResponse(
        page.render(title=_TITLES.get(status, "This cannot be shown"), message=str(error), home=home), status
    )
