"""Consoles under prefixes such as `/twins/NAME/`, which come and go while the server runs."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from twin.errors import TwinError

from .refusals import NotFoundError, refusal

HOME = "../../"
"""The home page, as seen from a mounted console."""

Finder = Callable[[str, Request], ASGIApp]


def served_state(folder: Path) -> dict[str, object]:
    """What a console learns of the server from each request: the way home, and where a new drill goes."""
    return {"home": HOME, "drills": folder / "drills"}


def nothing(name: str, _: Request) -> ASGIApp:
    raise NotFoundError(f"There is no {name[:80]!r} here. The home page lists what there is.")


class Mounts:
    """An application to mount at `/KIND`. Then `/KIND/NAME/rest` reaches the console of that name as `/rest`.

    For a name that is not mounted, `find` gives the console or raises a `TwinError`. It runs in a thread.
    """

    def __init__(self, folder: Path, find: Finder = nothing) -> None:
        self._find, self._state = find, served_state(folder)
        self._mounted: dict[str, ASGIApp] = {}

    def mount(self, name: str, app: ASGIApp) -> None:
        """From any thread. It takes the place of whatever had that name."""
        self._mounted[name] = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name, slash, rest = scope["path"].removeprefix(scope["root_path"])[1:].partition("/")
        inner = {**scope, "path": f"/{rest}", "root_path": "", "state": scope["state"] | self._state}
        app: ASGIApp = RedirectResponse(f"./{quote(name, safe='')}/" if name else "../", 303)
        if slash:
            try:
                mounted = self._mounted.get(name)
                app = await run_in_threadpool(self._find, name, Request(inner)) if mounted is None else mounted
            except TwinError as error:
                app = refusal(Request(inner), error, HOME)
        await app(inner, receive, send)
