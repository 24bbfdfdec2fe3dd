"""What the parts of `twin serve` share: the folder, the routes, the navigation, and the start and the stop."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import NamedTuple, Self

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

import twin
from twin.errors import InputError

from ..console.api import static_files
from ..console.roles import ForbiddenError, Permission, Role
from ..console.routing import Caller, Restricted, needs, web_application
from ..folders import locked
from ..people.users import Users
from .mounts import Finder, Mounts, nothing
from .refusals import NotFoundError, refusal

_STATIC = Path(__file__).parent / "static"


class Page(NamedTuple):
    """An entry of the navigation. `static/js/pages/<name>.js` builds it."""

    name: str
    title: str
    icon: str
    permission: Permission


class Server:
    """A context manager that holds a folder. `app` must stand behind a `Guard`."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Make it, or give one that is there.")
        self.folder = folder.resolve()
        self.memory = self.folder / "server"
        """Where the server keeps its own files."""
        self.pages: list[Page] = []
        """Someone who opens the home page gets the first that their role has."""
        self.parts: list[AbstractContextManager[object]] = []
        """Entered in order once the folder is held, to carry on what was running. Left in reverse order."""
        self.users = Users(self.folder)
        self.guests: Callable[[str], Role | None] = lambda _: None
        self.open_paths: list[str] = []
        """These three are for the `Guard`. `Access` explains them."""
        self.app = web_application()
        for kind in (NotFoundError, ForbiddenError):
            self.app.add_exception_handler(kind, _refused)
        self.app.include_router(self._routes())
        self.app.mount("/static", Restricted(static_files(), Permission.WATCH))
        self.app.mount("/home", Restricted(StaticFiles(directory=_STATIC), Permission.WATCH))
        self._stack = ExitStack()

    def consoles(self, kind: str, permission: Permission, find: Finder = nothing) -> Mounts:
        """The place of the consoles at `/KIND/NAME/`."""
        mounts = Mounts(self.folder, find)
        self.app.mount(f"/{kind}", Restricted(mounts, permission))
        return mounts

    def __enter__(self) -> Self:
        try:
            self.memory.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self.memory} ({error.strerror}). Serve a folder that you can write to."
            ) from None
        with ExitStack() as stack:
            taken = f"Another `twin serve` has {self.folder}. Use that one, or stop it first."
            stack.enter_context(locked(self.memory / "server.lock", taken))
            for part in self.parts:
                stack.enter_context(part)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _routes(self) -> APIRouter:
        routes = APIRouter(dependencies=needs(Permission.WATCH))

        @routes.get("/")
        def page() -> Response:
            return FileResponse(_STATIC / "index.html")

        @routes.get("/api/server")
        def describe(role: Caller) -> Response:
            pages = [
                {"name": page.name, "title": page.title, "icon": page.icon}
                for page in self.pages
                if role.has(page.permission)
            ]
            who: dict[str, object] = {"name": role.name, "person": role.person, "permissions": role.permissions()}
            who["signed_in"] = role.signed_in
            return JSONResponse({"name": self.folder.name, "version": twin.__version__, "role": who, "pages": pages})

        return routes


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, InputError | ForbiddenError)
    return refusal(request, error)
