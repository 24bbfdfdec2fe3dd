"""Pages that the server makes itself, as opposed to those that a script builds in the browser."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, Template
from starlette.responses import HTMLResponse, Response

FENCE = "base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
DOCUMENT_HEADERS = {"Content-Security-Policy": f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; {FENCE}"}
"""For a page that is one file, and has no script."""


def document(html: str, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """The answer for such a page."""
    return HTMLResponse(html, status, {**DOCUMENT_HEADERS, **(headers or {})})


@cache
def template(path: Path) -> Template:
    """It escapes every value, and may extend one of the console's own."""
    loader = FileSystemLoader([path.parent, Path(__file__).with_name("templates")])
    return Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True).get_template(path.name)
